"""The directory of a comparison loses no row or file, and git tracks no node id in it."""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import erglib
from compendium import ROOT
from erglib.runs import RunStore
from tests.helpers.graphs import make_network

KARATE = erglib.load_dataset("karate")
RELEASED_STUDY = ROOT / "tests/data/releases/bce517f/comparison"
NON_NEIGHBORS = [9, 14, 15, 16, 18, 20]  # of node 0


@pytest.fixture(autouse=True)
def _use_temporary_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def choose(task, offset=0):
    return [(0, target) for target in NON_NEIGHBORS[int(offset) + task.seed :]]


def resume_study(methods, networks=None, budget=1, seeds=2, folder="study", **arguments):
    networks = networks or {"club": KARATE}
    return erglib.compare(networks, methods, budget, seeds, folder=folder, resume=True, **arguments)


def read_index():
    return pd.read_csv("study/index.csv")


def test_index_lists_edge_files():
    resume_study([{"method": choose, "sweep": {"offset": [0, 1, 2]}}], budget=[1, 2])
    assert len(read_index()) == 12
    for run in read_index().itertuples():
        name = f"choose_offset={run.offset}_budget_{run.budget}_seed_{run.seed}"
        assert run.file == f"club/{name}.csv"
        targets = pd.read_csv(Path("study", run.file))["target"].tolist()
        assert targets == NON_NEIGHBORS[run.offset + run.seed :][: run.budget]


@pytest.mark.parametrize("name", ["index.csv", "club/choose_budget_2_seed_1.csv"])
@pytest.mark.parametrize("lost_bytes", [2, 5, 9, 30])
def test_truncated_file_is_not_reused(name, lost_bytes):
    expected = resume_study([choose], budget=2).drop(columns="reused")
    path = Path("study", name)
    path.write_bytes(path.read_bytes()[:-lost_bytes])
    runs = resume_study([choose], budget=2)
    assert runs.pop("reused").tolist() == [False, True, False]
    pd.testing.assert_frame_equal(runs, expected)
    assert len(read_index()) == 2


def test_file_names_are_unique_and_stay_in_directory(tmp_path):
    labels = ["../../out", "a/b", "a_b", "A_B", "=1+1"]
    methods = [
        {"method": lambda task, target=target: [(0, target)], "label": label}
        for label, target in zip(labels, NON_NEIGHBORS, strict=False)
    ]
    first, second = (resume_study(methods, {"..": KARATE}, seeds=1) for _ in range(2))
    assert second.pop("reused").sum() == read_index()["file"].str.lower().nunique() == 5
    pd.testing.assert_frame_equal(second, first.drop(columns="reused"))
    assert read_index()["method"].iloc[-1] == "'=1+1"
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


@pytest.mark.parametrize("text", ["page,title\n1,Preface\n", "Preface"])
def test_foreign_index_is_preserved(text):
    Path("study").mkdir()
    Path("study/index.csv").write_text(text)
    with pytest.raises(ValueError, match="not an index of runs"):
        resume_study([choose])
    assert Path("study/index.csv").read_text() == text


def test_unlisted_file_is_preserved():
    resume_study(["erg"])
    path = Path("study/club/choose_budget_1_seed_0.csv")
    path.write_text("notes")
    resume_study([choose])
    assert resume_study([choose])["reused"].sum() == 2
    assert path.read_text() == "notes"


@pytest.mark.parametrize(
    "dialect",
    [
        {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
        {"decimal": ",", "encoding": "utf-8-sig"},
    ],
)
def test_index_saved_by_spreadsheet_is_reused(dialect):
    methods = [{"method": choose, "label": "Müller; é", "sweep": {"offset": [0.5, 1.5]}}]
    resume_study(methods)
    expected = read_index()
    edited = expected[::-1].assign(comment="checked")
    edited.to_csv("study/index.csv", index=False, **dialect)
    assert resume_study(methods)["reused"].sum() == 4
    pd.testing.assert_frame_equal(read_index().drop(columns="comment"), expected)
    assert read_index()["comment"].tolist() == ["checked"] * 4


def test_released_directory_keeps_rows_and_files():
    shutil.copytree(RELEASED_STUDY, "study")
    store = RunStore("study")
    released_rows = store.read_rows()
    assert list(map(store.read_warning, released_rows)) == ["", *["A stored warning."] * 2]
    resume_study(["erg", "random"], seeds=1)
    rows = store.read_rows()
    assert [row["method"] for row in rows] == ["Mine", "Mine", "erg", "random"]
    assert rows[:2] == released_rows[1:]
    for row in released_rows:
        assert Path("study", row["file"]).read_text() == (RELEASED_STUDY / row["file"]).read_text()


def test_digests_converted_to_numbers_lose_no_row():
    shutil.copytree(RELEASED_STUDY, "study")
    damaged = read_index().assign(slot="1,23E+15", inputs="0", checksum="4,5E+99")
    damaged.to_csv("study/index.csv", index=False, sep=";")
    assert not resume_study(["erg"])["reused"].any()
    assert sorted(read_index()["file"]) == sorted(damaged["file"])


def test_nested_studies_keep_runs_with_equal_keys():
    inner = [{"method": choose, "label": "random"}, {"method": "maximin", "options": {"pool": 9}}]

    def run_inner_study(row, run):
        if row["seed"] == 0:
            resume_study(inner)

    resume_study(["random"], on_run=run_inner_study)
    assert len(read_index()) == 5
    assert resume_study(["random"])["reused"].sum() == 2
    assert resume_study(inner)["reused"].sum() == 3


@pytest.mark.slow
def test_concurrent_processes_keep_all_rows():
    program = (
        "import pathlib, sys, time, erglib\n"
        "club = {'club': erglib.load_dataset('karate')}\n"
        "pathlib.Path(sys.argv[1] + '.ready').touch()\n"
        "while len(list(pathlib.Path().glob('*.ready'))) < 2: time.sleep(0.01)\n"
        "erglib.compare(club, ['random'], 2, 20, folder='study', max_per_person=int(sys.argv[1]))"
    )
    processes = [subprocess.Popen([sys.executable, "-c", program, cap]) for cap in "12"]
    assert [process.wait(timeout=100) for process in processes] == [0, 0]
    assert len(read_index()) == 40
    for cap in 1, 2:
        assert (
            resume_study(["random"], budget=2, seeds=20, max_per_person=cap)["reused"].sum() == 20
        )


@pytest.mark.parametrize("directory", ["study", ".", "released"])
@pytest.mark.filterwarnings("ignore:The method")
def test_git_tracks_user_files_and_no_node_id(directory):
    def warn_of_node(task):
        warnings.warn(f"{task.network.nodes[0]} is isolated.", stacklevel=1)
        yield 0, 5

    subprocess.run(["git", "init", "-q"], check=True)
    shutil.copytree(RELEASED_STUDY, "released")
    user_files = {"notes.txt", "club/notes.txt", "released/club/notes.txt"}
    Path("club").mkdir()
    for name in user_files:
        Path(name).write_text("notes")
    network = make_network(nx.relabel_nodes(nx.path_graph(6), "Private{}".format))
    resume_study([warn_of_node], {"club": network}, folder=directory)
    command = ["git", "ls-files", "--others", "--exclude-standard"]
    names = subprocess.check_output(command, text=True).split()
    assert user_files <= set(names)
    assert [name for name in names if "Private" in Path(name).read_text()] == []
    with pytest.warns(UserWarning, match="Private0 is isolated"):
        assert (
            resume_study([warn_of_node], {"club": network}, folder=directory)["reused"].sum() == 2
        )
