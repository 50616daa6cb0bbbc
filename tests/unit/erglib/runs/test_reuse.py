"""`resume` reuses every finished run whose inputs are unchanged, and no other."""

import os
import runpy
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from functools import cached_property, partial
from importlib import metadata
from pathlib import Path

import joblib
import networkx as nx
import pandas as pd
import pytest

import erglib
from erglib.methods import deepwalk
from erglib.runs import parallel
from tests.helpers.graphs import make_network

KARATE = erglib.load_dataset("karate")
NETWORKS = {"club": KARATE}
NON_NEIGHBORS = sorted(nx.non_neighbors(nx.karate_club_graph(), 0))
calls = []


@pytest.fixture(autouse=True)
def _reset_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls.clear()


def choose(task, k=0):
    """Record the call. The environment, which no fingerprint covers, can alter the outcome."""
    calls.append((k, task.seed))
    if error_name := os.environ.get(f"ERROR_{k}_{task.seed}"):
        raise {"bug": RuntimeError, "interrupt": KeyboardInterrupt}[error_name]
    offset = k + task.seed + int(os.environ.get(f"OFFSET_{k}", 0))
    return [(0, target) for target in NON_NEIGHBORS[offset:]]


SWEEP = [{"method": choose, "sweep": {"k": [0, 1, 2]}}]
REPLAYS = {(0, 0), (1, 0), (2, 0)}


def resume_study(methods=SWEEP, networks=NETWORKS, budget=1, seeds=2, **arguments):
    return erglib.compare(
        networks, methods, budget, seeds, folder="study", resume=True, **arguments
    )


def read_index():
    return pd.read_csv("study/index.csv")


def assert_same_rows(runs, expected):
    pd.testing.assert_frame_equal(runs.drop(columns="reused"), expected)


@pytest.mark.parametrize("error_name", ["bug", "interrupt"])
def test_resume_computes_only_unfinished_run(error_name, monkeypatch):
    monkeypatch.setenv("ERROR_2_1", error_name)
    with pytest.raises((ValueError, KeyboardInterrupt)):
        resume_study()
    stored_seconds = read_index()["seconds"].tolist()
    monkeypatch.delenv("ERROR_2_1")
    calls.clear()
    runs = resume_study(timed=True)
    assert set(calls) == {*REPLAYS, (2, 1)}
    assert runs["reused"].tolist() == [False, *[True] * 5, False]
    assert runs["seconds"][1:6].tolist() == pytest.approx(stored_seconds)
    assert_same_rows(runs.drop(columns="seconds"), erglib.compare(NETWORKS, SWEEP, 1, 2))


@pytest.mark.slow
def test_resume_after_kill():
    Path("study.py").write_text(
        "import os, erglib\n"
        "def mine(task):\n"
        "    if task.seed == 2 and os.path.exists('kill'): os._exit(9)\n"
        "    yield 0, 14 + task.seed\n"
        "club = {'club': erglib.load_dataset('karate')}\n"
        "runs = erglib.compare(club, ['erg', mine], 1, 3, folder='study', resume=True)\n"
    )
    Path("kill").touch()
    assert subprocess.run([sys.executable, "study.py"], check=False).returncode == 9
    Path("kill").unlink()
    assert runpy.run_path("study.py")["runs"]["reused"].tolist() == [False, True, True, True, False]
    resume_study([{"method": choose, "label": "mine"}], seeds=3)
    assert len(read_index()) == 4  # The killed study protects no run from being replaced.


def test_new_metric_seed_or_budget_reuses_stored_runs():
    resume_study()
    calls.clear()
    assert resume_study(metrics={"edges": lambda network: network.n_edges})["edges"].max() == 79
    assert sorted(calls) == sorted(REPLAYS)
    assert resume_study(seeds=3)["reused"].sum() == resume_study(budget=[1, 2])["reused"].sum() == 6
    assert len(read_index()) == 15


def test_nothing_is_reused_without_resume():
    resume_study()
    assert not erglib.compare(NETWORKS, SWEEP, 1, 2, folder="study")["reused"].any()
    assert len(read_index()) == 6


def test_failing_metric_loses_no_run():
    with pytest.raises(ValueError, match="The metric 'late' failed: ZeroDivisionError"):
        resume_study(["erg"], metrics={"late": lambda network: 1 / (79 - network.n_edges)})
    assert resume_study(["erg"])["reused"][1]


class CallableMethod:
    def __init__(self, target):
        self.target = target

    def __call__(self, task):
        return [(0, self.target)]


class CachingMethod(CallableMethod):
    @cached_property
    def pairs(self):
        return [(0, self.target)]

    def __call__(self, task):
        return self.pairs


def load_from_file(target):
    Path("mine.py").write_text(f"def mine(task): return [(0, {target})]")
    return runpy.run_path("mine.py")["mine"]


@pytest.mark.parametrize(
    "build_method",
    [
        load_from_file,
        CallableMethod,
        CachingMethod,
        lambda target: CallableMethod(target).__call__,
        lambda target: lambda task: [(0, target)],
        lambda target: lambda task, default=target: [(0, default)],
        lambda target: partial(choose, k=NON_NEIGHBORS.index(target)),
        lambda target: (inner := CallableMethod(target)) and (lambda task: inner(task)),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")  # The fingerprint detects it, not the replay.
def test_changed_method_is_recomputed(build_method):
    for target, reused in (9, False), (9, True), (14, False):
        run = resume_study([{"method": build_method(target), "label": "Mine"}], seeds=1).iloc[1]
        expected = erglib.evaluate(KARATE, [(0, target)]).after.disparity["isolation"]
        assert (run["reused"], run["isolation_disparity"]) == (reused, pytest.approx(expected))
    assert len(read_index()) == 1


def build_networks(edit_graph):
    graph = nx.karate_club_graph()
    nx.set_edge_attributes(graph, 1, "weight")
    edit_graph(graph)
    return {"club": erglib.from_networkx(graph, "club", weight="weight")}


@pytest.mark.parametrize(
    "changes",
    [
        {"networks": build_networks(lambda graph: graph.add_edge(16, 26, weight=1))},
        {"networks": build_networks(lambda graph: graph.add_edge(0, 1, weight=2))},
        {"networks": build_networks(lambda graph: graph.add_node(5, club="Officer"))},
        {"methods": [{"method": "maximin", "options": {"fraction": 0.5}}]},
        {"methods": [{"method": "cos", "label": "maximin"}]},
        {"scope": "disadvantaged"},
        {"max_per_person": 1},
        {"exclude": [(16, 26)]},
    ],
)
def test_changed_argument_is_recomputed(changes):
    arguments = {"methods": ["maximin"], "networks": build_networks(id)}
    assert [resume_study(**arguments)["reused"][1] for _ in range(2)] == [False, True]
    assert not resume_study(**arguments | changes)["reused"].any()


@pytest.mark.parametrize(
    ("target", "replacement"),
    [
        ("erglib.runs.inputs.compute_library_digest", lambda: "edited"),
        ("importlib.metadata.version", lambda name, get=metadata.version: get(name) + ".1"),
    ],
)
def test_changed_library_or_dependency_is_recomputed(target, replacement, monkeypatch):
    resume_study(["erg"])
    monkeypatch.setattr(target, replacement)
    assert not resume_study(["erg"])["reused"].any()


def test_option_without_fingerprint_is_never_reused():
    method = {"method": lambda task, lock: [(0, 9)], "options": {"lock": threading.Lock()}}
    for _ in range(2):
        with pytest.warns(UserWarning, match="No run of '<lambda>' can be reused"):
            assert not resume_study([method])["reused"].any()


def test_replay_mismatch_invalidates_all_runs_of_setting(monkeypatch):
    resume_study(seeds=3)
    monkeypatch.setenv("OFFSET_1", "3")
    with pytest.warns(UserWarning, match="'choose' with k = 1 on 'club'.*different edges"):
        runs = resume_study(seeds=2)
    assert runs["reused"][1:].tolist() == [True, True, False, False, True, True]
    assert_same_rows(resume_study(seeds=3), erglib.compare(NETWORKS, SWEEP, 1, 3))


def test_new_result_without_resume_invalidates_other_seeds(monkeypatch):
    resume_study(seeds=2)
    monkeypatch.setenv("OFFSET_1", "3")
    erglib.compare(NETWORKS, SWEEP, 1, 1, folder="study")
    assert_same_rows(resume_study(seeds=2), erglib.compare(NETWORKS, SWEEP, 1, 2))


def test_replay_detects_stale_budget(monkeypatch):
    resume_study([choose], budget=2)
    monkeypatch.setenv("OFFSET_0", "3")
    resume_study([choose], budget=1)
    with pytest.warns(UserWarning, match="different edges"):
        runs = resume_study([choose], budget=[1, 2])
    assert_same_rows(runs, erglib.compare(NETWORKS, [choose], [1, 2], 2))


def test_failed_replay_reuses_nothing_and_discards_nothing(monkeypatch):
    resume_study()
    monkeypatch.setenv("ERROR_1_0", "bug")
    with pytest.warns(UserWarning, match="replay failed"), pytest.raises(ValueError, match="k = 1"):
        resume_study()
    monkeypatch.delenv("ERROR_1_0")
    assert resume_study()["reused"].sum() == 6


def choose_from_text(task):
    return [(0, int(target)) for target in Path(f"seed_{task.seed}").read_text().split()]


def test_data_file_change_in_last_edge_of_last_seed_is_detected():
    text = " ".join(map(str, NON_NEIGHBORS[:11]))
    for name in "seed_0", "seed_1":
        Path(name).write_text(f"{text} 32")
    resume_study([choose_from_text], budget=12)
    Path("seed_1").write_text(f"{text} 32\n")
    assert resume_study([choose_from_text], budget=12)["reused"].sum() == 2
    Path("seed_1").write_text(f"{text} 33\n")
    with pytest.warns(UserWarning, match="'seed_1' has changed"):
        runs = resume_study([choose_from_text], budget=12)
    assert not runs["reused"].any()
    assert_same_rows(runs, erglib.compare(NETWORKS, [choose_from_text], 12, 2))


def test_change_in_file_read_by_compiled_code_is_detected():
    def execute_sql(statement):
        with closing(sqlite3.connect("targets.db", autocommit=True)) as connection:
            return connection.execute(statement).fetchall()

    methods = [lambda task: execute_sql(f"SELECT 0, 14 + {task.seed} * step FROM steps")]
    execute_sql("CREATE TABLE steps AS SELECT 1 AS step")
    resume_study(methods)
    execute_sql("UPDATE steps SET step = 2")
    with pytest.warns(UserWarning, match="'targets.db' has changed"):
        assert_same_rows(resume_study(methods), erglib.compare(NETWORKS, methods, 1, 2))


def test_self_mutating_method_is_reused():
    assert [resume_study()["reused"].sum() for _ in range(3)] == [0, 6, 6]


def test_rerun_recomputes_listed_labels():
    methods = ["erg", {"method": choose, "label": "Mine"}]
    resume_study(methods)
    assert resume_study(methods, rerun=["Mine"])["reused"].tolist() == [False, True, False, False]
    assert resume_study(methods, rerun="erg")["reused"].tolist() == [False, False, True, True]
    with pytest.raises(ValueError, match="rerun.*'mine'"):
        resume_study(methods, rerun=["mine"])


def test_deepwalk_is_reused_without_gensim(monkeypatch):
    pytest.importorskip("gensim")
    expected = resume_study(["deepwalk"], seeds=1).drop(columns="reused")
    monkeypatch.setitem(sys.modules, "gensim", None)
    monkeypatch.setattr(metadata, "version", lambda name: "0")
    assert not deepwalk.is_gensim_installed()
    assert_same_rows(resume_study(["deepwalk"], seeds=1), expected)
    with pytest.raises(ValueError, match="gensim"):
        resume_study(["erg", "deepwalk"], seeds=2, on_run=pytest.fail)


def test_custom_method_is_reused_without_its_package(monkeypatch):
    def choose_with_package(task):
        import seaborn  # noqa: F401

        yield 0, 9

    def choose_with_fallback(task):
        try:
            yield from choose_with_package(task)
        except ImportError:
            yield 0, 9

    resume_study([choose_with_package, choose_with_fallback], seeds=1)
    monkeypatch.setitem(sys.modules, "seaborn", None)
    with pytest.warns(UserWarning, match="'choose_with_fallback'.*packages have changed"):
        runs = resume_study([choose_with_package, choose_with_fallback], seeds=1)
    assert runs["reused"].tolist() == [False, True, False]


@pytest.mark.slow
def test_workers_give_same_rows_and_keep_finished_runs_after_failure():
    fixed_marker = Path("fixed").absolute()

    def choose_or_fail(task, k):
        assert k < 2 or os.path.exists(fixed_marker)
        yield 0, 14 + k

    methods = ["fosr", {"method": choose_or_fail, "sweep": {"k": [0, 1, 2]}}]
    message = "k = 2 and 1 edge, 'choose_or_fail' on 'club', seed .: .*Assert"
    with pytest.raises(ValueError, match=message):
        resume_study(methods, n_jobs=2)
    fixed_marker.touch()
    runs = resume_study(methods, n_jobs=2, metrics={"process": lambda network: os.getpid()})
    assert runs["reused"].sum() == 6
    assert os.getpid() not in set(runs.pop("process")[1:])
    assert_same_rows(runs, erglib.compare(NETWORKS, methods, 1, 2))


@pytest.mark.slow
def test_dask_cluster_gives_same_rows():
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    methods = ["erg", "fosr", "random"]
    with (
        distributed.LocalCluster(n_workers=2, protocol="tcp", **local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as tasks,
        joblib.parallel_config("dask"),
    ):
        runs = resume_study(methods, budget=3, n_jobs=-1)
    assert tasks.data
    assert_same_rows(runs, erglib.compare(NETWORKS, methods, 3, 2))


def test_worker_count_fits_available_memory(monkeypatch):
    spec = erglib.runs.RunSpec(
        make_network(nx.cycle_graph(4000)), "erg", 1, "all", 0, "ring", "erg"
    )
    for gigabytes, expected in (0.1, 1), (3, 2), (100, 4):
        monkeypatch.setattr(
            "erglib.core.memory.get_available_bytes", lambda g=gigabytes: int(g * 2**30)
        )
        assert parallel.count_workers(4, [spec] * 9) == expected
