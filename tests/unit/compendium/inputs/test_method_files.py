"""Loading and running a user's network, method and metric files."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import psutil
import pytest

import erglib
from compendium import ROOT
from compendium.experiments import execution
from compendium.inputs import isolation, method_files, networks
from compendium.inputs.modules import PythonMetric
from compendium.pages import styles
from compendium.results import labels, on_demand, paper, recorded
from erglib.cli import main
from erglib.methods import METHODS
from tests.helpers.notebook_runner import run_page, write_network
from tests.helpers.processes import is_alive, wait_until

EXAMPLE_CONFIG = "data/own/example.yaml"
EXAMPLE_METHOD = "data/own/fewest.py"
EXAMPLE_EDGES = "data/own/example_edges.csv"

pytestmark = pytest.mark.usefixtures("isolated_output")


def get_final_isolation(dataset, method, budget=3):
    final_measures = recorded.load_final_measures(dataset, budget, [method])
    return final_measures[final_measures["method"] == method]["isolation"].tolist()


@pytest.mark.slow
def test_notebook_opens_audit_config(tmp_path):
    write_network(tmp_path, nx.path_graph(6), ["a", "b", "b"])
    flags = ["--attribute", "team", "--budget", "1", "--out", "club"]
    assert main(["audit", "ties.csv", "people.csv", *flags]) == 0
    output = run_page("table_01_social_capital", datasets="club/network.json")
    assert "**club** is not one of" in output
    # On a path of 6, the resistances of nodes 0 and 3 add up to 15 and 9.
    assert re.search(r" a .*12\.0", output)


@pytest.mark.slow
def test_example_files_match_library():
    output = run_page(
        "table_02_disparity",
        datasets=EXAMPLE_CONFIG,
        methods=f"erg,{EXAMPLE_METHOD},{EXAMPLE_EDGES}",
    )
    directory = ROOT / "data/own"
    network = erglib.read_network(
        directory / "example_ties.csv", directory / "example_people.csv", "role"
    )
    run = erglib.evaluate(network, pd.read_csv(ROOT / EXAMPLE_EDGES))
    assert re.search(rf"example_edges +{run.after.disparity['isolation']:.2f} ", output)
    assert re.search(r"Example school, 50 edges +Original.*\n.*ERG-Link.*\n +fewest ", output)


def test_example_method_minimizes_degree_sum():
    karate = erglib.load_dataset("karate")
    pairs = execution.select_pairs(karate, 1, execution.RunKey(EXAMPLE_METHOD))
    graph = karate.to_networkx()
    minimum_degree_sum = min(graph.degree[u] + graph.degree[v] for u, v in nx.non_edges(graph))
    assert karate.degrees[pairs[0]].sum() == minimum_degree_sum


def test_other_dataset_omits_published_values():
    output = run_page("table_02_disparity", datasets="karate", methods="erg,cos")
    assert "Karate club, 50 edges" in output
    assert "Facebook" not in output


@pytest.mark.slow
def test_large_weights_keep_significant_digits(tmp_path):
    config_path = write_network(tmp_path, nx.path_graph(3), "aba", weight="seconds")
    (tmp_path / "ties.csv").write_text("source,target,seconds\np0,p1,10000\np1,p2,10000\n")
    output = run_page("table_01_social_capital", datasets=config_path)
    assert re.search(r"a +0.000300 +0.000200 .*\n +b +0.000200 +0.000100 ", output)


@pytest.mark.slow
def test_only_default_budgets_are_capped(tmp_path):
    config_path = write_network(tmp_path, nx.cycle_graph(11), "ab")  # 44 non-adjacent pairs
    assert [paper.resolve_budget(config_path, requested) for requested in (None, 50, 5000, 44)] == [
        11,
        11,
        11,
        44,
    ]
    assert [paper.resolve_budget("karate", requested) for requested in (None, 50, 1000)] == [
        50,
        50,
        120,
    ]
    output = run_page("evolution", dataset=config_path, methods="erg")
    assert "(club, 11 edges). The network has no room for 50 new edges" in output
    with pytest.raises(ValueError, match="largest budget possible here is 44"):
        run_page("evolution", dataset=config_path, methods="erg", budget=45)


@pytest.mark.parametrize(
    "code", ["NO", "on", "010", "0x8", "1_0", "1.50", "1:30", "2024-1-01", "~"]
)
def test_config_keeps_scalars_as_strings(tmp_path, code):
    write_network(tmp_path, nx.cycle_graph(8), ["8", "10", "SE", code])
    files = "edges: ties.csv\nnodes: people.csv\nattribute: team\n"
    (tmp_path / "club.yaml").write_text(f"{files}missing:\n- {code}\ntitle: {code}0")
    assert set(networks.load("club.yaml").labels) == {"8", "10", "SE"}
    assert networks.get_title("club.yaml") == f"{code}0"


def test_config_accepts_numbers_and_nulls(tmp_path):
    (tmp_path / "ties.csv").write_text("by hand\nfrom,to,NULL\na,b,10\nb,c,20\nc,d,5\n")
    (tmp_path / "people.csv").write_text("id,age\na,20\nb,21\nc,60\nd,61\n")
    options = "attribute: 2\nbins: 2\nweight: NULL\nweight_unit: 2.5\nlayout: null\nmissing:"
    options += "\nheader_line: 2"
    (tmp_path / "club.yaml").write_text(f"edges: ties.csv\nnodes: people.csv\n{options}")
    network = networks.load("club.yaml")
    assert network.weights.tolist() == [4, 8, 2]
    assert network.sizes.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("edges: [", "cannot be read"),
        ("- ties.csv", "must name the edge file"),
        ("edges: ties.csv\natribute: team", "has the unknown key 'atribute'"),
        ("edges: gone.csv", "There is no file .*gone.csv"),
        ("edges: ties.csv\nnodes: people.csv\nattribute: teem", "teem"),
    ],
)
def test_invalid_config_raises(tmp_path, text, message):
    write_network(tmp_path, nx.cycle_graph(6), "ab")
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"^bad.yaml.*{message}"):
        networks.load("bad.yaml")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.py", "def choose(task):\n    yield 1 / 0", "failed at line 2: ZeroDivisionError"),
        ("m.py", "import os; os._exit(3)", "failed.*terminated"),
        ("m.py", "def choose(task:", "failed.*SyntaxError"),
        ("m.py", "def pick(task): ...", "failed.*no function called `choose`"),
        ("m.py", "def choose(task): return [(0, 9)] * 3", "chose 0 and 9 a second time"),
        ("m.csv", "source,target\n0,9\n9,0\n0,14\n", "chose 9 and 0 a second time"),
        ("m.csv", "source,target\n0,9\n0,14\n0,99\n", "failed.*edge 3 names '99', which is not"),
        ("m.csv", "source,target\n0,9\n0,14\n", "stopped after 2 edges, and the budget is 3"),
    ],
)
def test_invalid_method_file_raises(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"^The method '{name}' {message}"):
        get_final_isolation("karate", name)


def get_isolation_after_one_edge(dataset, *methods):
    """Return each method's isolation after one edge and one seed."""
    trace = recorded.load_traces(dataset, 1, methods, seeds=1).query("added == 1")
    return [trace.loc[trace["method"] == method, "isolation"].tolist() for method in methods]


def compute_expected_isolation(*pairs):
    run = erglib.evaluate(erglib.load_dataset("karate"), pairs)
    return pytest.approx(run.after.by_group["isolation"].tolist())


def test_sibling_modules_are_isolated(tmp_path):
    for target in 9, 14:
        (directory := tmp_path / f"to_{target}").mkdir()
        (directory / "utils.py").write_text(f"TARGET = {target}")
        (directory / "m.py").write_text("import utils\ndef choose(task): yield 0, utils.TARGET")
    actual = get_isolation_after_one_edge("karate", "to_9/m.py", "to_14/m.py")
    assert actual == [compute_expected_isolation((0, 9)), compute_expected_isolation((0, 14))]
    assert "utils" not in sys.modules
    assert sorted(path.name for path in directory.iterdir()) == ["m.py", "utils.py"]


def test_method_sees_changed_dependencies(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "m.py").write_text(
        "import sys; sys.path.insert(0, 'far'); import helper\n"
        "def choose(task): yield helper.SOURCE, int(open('model').read())"
    )
    for source, target in (0, 9), (11, 14):
        (tmp_path / "far/helper.py").write_text(f"SOURCE = {source}")
        (tmp_path / "model").write_text(str(target))
        assert get_isolation_after_one_edge("karate", "m.py") == [
            compute_expected_isolation((source, target))
        ]


MODULE = """from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
import pickle

@dataclass
class Target:
    index: "int"

runs = []

def get_target(seed):
    return Target(14 + seed)

def choose(task):
    runs.append(task.seed)
    assert len(runs) == 1, "a run did not start from a clean state"
    with ProcessPoolExecutor(1) as pool:
        yield 11, pickle.loads(pickle.dumps(pool.submit(get_target, task.seed).result())).index
"""


@pytest.mark.parametrize("name", ["mine.py", "random.py"])
@pytest.mark.slow
def test_method_file_is_reimported_per_run(tmp_path, name):
    (tmp_path / name).write_text(MODULE)
    final_measures = recorded.load_final_measures("karate", 1, [name], seeds=3).query("seed == 2")
    assert final_measures["isolation"].tolist() == compute_expected_isolation((11, 16))


POOL_MODULE = """import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING
import joblib
import helpers.inner, sibling
if TYPE_CHECKING:
    from decimal import Decimal

def get_target():
    from namespace import inner
    assert Path(__file__).with_name("data.txt").exists()
    return 2 + sibling.get_offset() + helpers.inner.OFFSET + inner.OFFSET

def target(network: Decimal) -> Decimal:
    targets = joblib.Parallel(2)([joblib.delayed(get_target)()])
    with ProcessPoolExecutor(1) as pool:
        assert pool.submit(sibling.get_offset).result() == 4
        targets.append(pool.submit(get_target).result())
    for start_method in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(start_method).Pool(1) as pool:
            targets.append(pool.apply(get_target))
    [result] = set(targets)
    return result

def choose(task: Decimal, unused: Decimal = 0) -> Decimal:
    with ProcessPoolExecutor(1) as pool:
        yield 0, pool.submit(get_target).result()
"""


@pytest.mark.parametrize("name", ["mine_v1.2.py", "random.py", "my method.py"])
@pytest.mark.slow
def test_process_pools_use_original_text(tmp_path, name):
    sources = {
        name: POOL_MODULE,
        "sibling.py": "def get_offset(): return 4",
        "helpers/__init__.py": "",
        "helpers/inner.py": "from .constants import OFFSET",
        "helpers/constants.py": "OFFSET = 2",
        "namespace/inner.py": "OFFSET = 1",
        "data.txt": "",
    }
    for relative_path, source in sources.items():
        (tmp_path / relative_path).parent.mkdir(exist_ok=True)
        (tmp_path / relative_path).write_text(source)
    method, metric = method_files.load_method(name), PythonMetric("target", name)
    for relative_path in sources:
        (tmp_path / relative_path).write_text("import os; os._exit(1)")
    karate = erglib.load_dataset("karate")
    assert erglib.augment(karate, 1, method).edges.to_numpy().tolist() == [[0, 9]]
    assert metric(karate) == 9


def test_fingerprint_changes_with_file_or_sibling(tmp_path):
    fingerprints = []
    for source, target in (0, 9), (0, 14), (11, 14), (0, 9):
        (tmp_path / "sibling.py").write_text(f"TARGET = {target}")
        (tmp_path / "m.py").write_text(
            f"def choose(task):\n import sibling\n yield {source}, sibling.TARGET"
        )
        fingerprints.append(method_files.load_method("m.py").get_fingerprint())
    assert len(set(fingerprints) - {None}) == 3
    assert fingerprints[0] == fingerprints[-1]


@pytest.mark.slow
def test_resume_reuses_method_file_until_sibling_changes(tmp_path):
    (tmp_path / "m.py").write_text("import sibling\ndef choose(task): yield 0, sibling.TARGET")
    karate = {"karate": erglib.load_dataset("karate")}
    reused = []
    for target in 9, 9, 14:
        (tmp_path / "sibling.py").write_text(f"TARGET = {target}")
        runs = erglib.compare(
            karate, [method_files.load_method("m.py")], 1, 1, folder="runs", resume=True
        )
        reused.append(runs["reused"].iloc[-1])
    assert reused == [False, True, False]


@pytest.mark.slow
def test_subprocess_and_its_children_end_with_unguarded_script(tmp_path):
    (tmp_path / "m.py").write_text(
        "import subprocess\nchild = subprocess.Popen(['sleep', '100'])\n"
        "open('started', 'w').close()\nchild.wait()"
    )
    (tmp_path / "script.py").write_text(
        "from compendium.inputs.modules import PythonMetric\nPythonMetric('m', 'm.py')(None)"
    )
    (temporary_directory := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary_directory)}
    caller = psutil.Popen([sys.executable, "script.py"], env=environment)
    wait_until((tmp_path / "started").exists)
    descendants = caller.children(recursive=True)
    assert "sleep" in [process.name() for process in descendants]
    caller.kill()
    caller.wait()
    wait_until(lambda: not any(map(is_alive, descendants)), timeout=20)
    if isolation.USE_FORK:
        assert not list(temporary_directory.iterdir())


@pytest.mark.parametrize("page", ["table_02_disparity", "compare_methods"])
@pytest.mark.slow
def test_notebook_respects_is_random(tmp_path, page):
    source = "def choose(task):\n assert task.seed == 0\n yield 0, 9\nchoose.is_random = False"
    (tmp_path / "once.py").write_text(source)
    assert "once" in run_page(page, datasets="karate", budget=1, methods="once.py", seeds=3)


def test_cache_key_includes_edges_weights_and_groups(tmp_path):
    actual = set()
    for last_edge, groups in (
        ("p2,p3,1", "aab"),
        ("p2,p3,2", "aab"),
        ("p1,p3,2", "aab"),
        ("p1,p3,2", "ab"),
    ):
        config_path = write_network(tmp_path, nx.path_graph(4), groups, weight="w")
        (tmp_path / "ties.csv").write_text(f"source,target,w\np0,p1,1\np1,p2,1\n{last_edge}\n")
        (tmp_path / "m.csv").write_text("source,target\np0,p3\n")
        actual.add(tuple(get_final_isolation(config_path, "m.csv", 1)))
    assert len(actual) == 4


@pytest.mark.parametrize(
    ("target", "requested", "displayed_seed_count", "repeats"),
    [
        (lambda seed, calls: 14, None, 1, True),
        (lambda seed, calls: 14, 4, 4, True),
        (lambda seed, calls: 14 + (seed == 2), None, 3, True),
        (lambda seed, calls: 14 + (seed == 3), 4, 4, True),
        (lambda seed, calls: 14 + calls, 4, 4, False),
    ],
)
def test_custom_method_gets_requested_seeds(
    monkeypatch, target, requested, displayed_seed_count, repeats
):
    def choose(task):
        calls.append(task.seed)
        yield 11, target(task.seed, len(calls))

    calls = []
    monkeypatch.setitem(METHODS, "mine", choose)
    page = run_page(
        "table_02_disparity", datasets="karate", budget=1, methods="mine", seeds=requested
    )
    assert set(calls) == set(range(requested or 3))
    assert ("does not repeat" in page) != repeats
    assert bool(re.search(r" mine .*±", page)) == (displayed_seed_count > 1)
    assert len(list(on_demand.RUNS_DIRECTORY.glob("edges/*/mine*.csv"))) == (requested or 3)


@pytest.mark.parametrize("page", ["table_02_disparity", "evolution", "synthetic_graphs"])
def test_method_options_error_names_comparison_notebook(page):
    with pytest.raises(ValueError, match="'alpha': 0.2} is no name.*compare_methods.*form is"):
        run_page(page, datasets="karate", methods=[{"file": "mix.py", "alpha": 0.2}])


def test_saved_edges_round_trip_with_special_ids(tmp_path):
    ids = ["=1+1", "a,b", "007", "7", "Zoë", "-a b", "#x"]
    config_path = write_network(tmp_path, nx.path_graph(7), "ab")
    pd.DataFrame({"source": ids[:-1], "target": ids[1:]}).to_csv("ties.csv", index=False)
    pd.DataFrame({"id": ids, "team": [*"abababa"]}).to_csv("people.csv", index=False)
    output = run_page("table_04_groups", datasets=config_path, methods="erg", budget=9)
    [file] = re.findall(r"ERG-Link .*computed now +(.*csv)", output)
    assert get_final_isolation(config_path, file, 9) == pytest.approx(
        get_final_isolation(config_path, "erg", 9)
    )
    assert not re.search("(?m)(^|,)=", Path(file).read_text("utf-8"))


def test_distributions_use_traced_run(monkeypatch):
    targets = iter([14, 16])
    monkeypatch.setitem(METHODS, "mine", lambda task: [(11, next(targets))])
    trace = recorded.load_traces("karate", 1, ["mine"], seeds=1)
    distributions = recorded.load_distributions("karate", 1, ["mine"], traced=trace).set_index(
        "method"
    )
    run = erglib.evaluate(erglib.load_dataset("karate"), [(11, 14)])
    largest = distributions.query("quantity == 'resistance'")["p100"]["mine"]
    assert largest == pytest.approx(run.after.by_node["diameter"].max())


@pytest.mark.slow
def test_notebook_shows_warning_of_method_file(tmp_path):
    source = "import warnings\ndef choose(task):\n warnings.warn('Not converged')\n yield 0, 9"
    (tmp_path / "m.py").write_text(source)
    output = run_page("table_04_groups", datasets="karate", methods="m.py", budget=1)
    assert re.search(r"Warning.*; m\)\..*Not converged", output)


@pytest.mark.slow
def test_reregistered_method_reaches_workers(monkeypatch):
    monkeypatch.setattr(execution, "WORKER_COUNT", 2)
    karate, jobs = erglib.load_dataset("karate"), execution.build_run_keys(["erg", "cos"], 1)
    for pair in (0, 9), (11, 16):
        monkeypatch.setitem(METHODS, "mine", lambda task, pair=pair: [pair])
        expected = erglib.evaluate(karate, [pair]).after.by_group["isolation"].tolist()
        trace, _ = execution.trace_runs(karate, [*jobs, execution.RunKey("mine")], 1)
        assert trace["isolation"].tolist()[-2:] == pytest.approx(expected)
        assert get_final_isolation("karate", "mine", 1) == pytest.approx(expected)


def test_custom_methods_get_distinct_styles():
    paths = ["a/gnn.py", "b/gnn.csv", "c/gnn.csv", "random.py"]
    namespace = runpy.run_path(styles.__file__) | runpy.run_path(labels.__file__)
    for style_map in namespace["METHOD_LABELS"], namespace["COLOURS"], namespace["MARKERS"]:
        used_styles = set(style_map.values())
        assert len({style_map[method] for method in paths} - used_styles) == len(paths)
    assert [namespace["METHOD_LABELS"][m] for m in paths] == [
        "gnn",
        "gnn.csv",
        "c/gnn.csv",
        "random.py",
    ]


def test_git_ignores_user_files_except_examples(tmp_path):
    shutil.copy(ROOT / ".gitignore", tmp_path)
    subprocess.run(["git", "init", "--quiet"], check=True)
    private = ["data/own/school.yaml", "data/own/2024/ties.csv", "mine.ipynb", "scratch/runs/x"]
    command = [
        "git",
        "check-ignore",
        *private,
        EXAMPLE_CONFIG,
        EXAMPLE_METHOD,
        EXAMPLE_EDGES,
        "data/own/mix.py",
    ]
    assert subprocess.check_output(command, text=True).split() == private
