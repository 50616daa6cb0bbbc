"""In an IPython session, a cell that reads a result of earlier parameters raises before it runs."""

import sys

import matplotlib
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from compendium import ROOT, staleness
from compendium.staleness import StaleResultError
from tests.helpers.notebook_runner import Kernel

PARAMETERS = "size = 2\nname = 'mine'"
SETUP = """
import functools
import networkx as nx
import numpy as np
import pandas as pd
from compendium import pages
pages.start()
"""
READING = "with pages.reading('size'):\n    runs = pd.DataFrame({'x': range(size)})"
DERIVING = "columns = ['x']\ntable = runs[columns] + 1"


class Session:
    """An IPython shell in this process."""

    def __init__(self, shell):
        self.shell, self.variables = shell, shell.user_ns

    def run(self, *cells):
        for cell in cells:
            self.shell.run_cell(cell, store_history=True).raise_error()


@pytest.fixture
def empty_session(isolated_output, monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delattr("builtins._", raising=False)  # left by doctest; it disables IPython's `_`
    monkeypatch.setattr(staleness, "current", staleness.NotebookState())
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    with matplotlib.rc_context(), pd.option_context("display.width", 80):
        yield Session(shell)
    shell.cleanup()
    InteractiveShell.clear_instance()


@pytest.fixture
def session(empty_session):
    empty_session.run(PARAMETERS, SETUP, READING, DERIVING)
    return empty_session


@pytest.mark.parametrize("reruns_reading", [False, True])
@pytest.mark.parametrize(
    "cell",
    [
        "table",
        "print(f'{table}')",
        "table = table + 1",
        "[row for row in table]",
        "%%time\ntable",
        "%time table",
        "time table",
        "shown = %time table",
        "if True:\n    %time print(table)",
        "%%capture output\n%%time\nprint(table)",
        "%%timeit -n 1 -r 1\ntable",
        "%%timeit -n 1 -r 1 rows = table\nrows",
        "%timeit -n1 -r1 table.sum()",
        "%%prun -q\ntable",
        "%prun -q -l 5 table",
        "def show():\n    print(table)\nshow()",
        "print(*map(lambda column: table[column], columns))",
        "pages.save_table(name, table, table)",
    ],
)
def test_cell_reading_stale_result_is_rejected(session, cell, reruns_reading):
    session.run("size = 3", *[READING] * reruns_reading)
    with pytest.raises(StaleResultError, match=r"`table`.*`size`.*pages\.reading.*columns = "):
        session.run(cell)
    session.run(READING, DERIVING, cell)


@pytest.mark.parametrize(
    ("definitions", "use"),
    [
        (["%%time\ntotal = table.sum()"], "total"),
        (["%%capture output\ntotal = table.sum()"], "total"),
        (["%%capture output\nprint(table)"], "output.show()"),
        (["%%prun -q\ntotal = table.sum()"], "total"),
        (["double = 2 * size"], "double"),
        (["table"], "_"),
        (["rows = []\nrows.append(len(table))"], "rows"),
        (["rows = []", "alias = rows", "alias.append(len(table))"], "rows"),
        (["rows = {'a': []}", "rows['a'] += [len(table)]"], "rows"),
        (["rows = []", "def log(): rows.append(len(table))", "log()"], "rows"),
        (["mine = pd.DataFrame([1])", "mine.loc[0, 0] = len(table)"], "mine"),
        (["array = np.zeros(2)", "np.copyto(array, len(table))"], "array"),
        (["graph = nx.Graph()", "graph.add_nodes_from(table.x)"], "graph"),
        (["grid = pages.panels(1, 1)\naxes = grid[0, 0]\naxes.plot(table)"], "grid"),
        (["grid = pages.panels(1, 1)\naxes = grid[0, 0]", "axes.plot(table)"], "grid"),
        (["def count(rows=table): return len(rows)"], "count()"),
        (["@functools.cache\ndef count(): return len(table)", "count()"], "count()"),
        (["def compute():\n    global total\n    total = len(table)", "compute()"], "total"),
    ],
)
def test_derived_value_stays_stale_after_its_input_is_recomputed(session, definitions, use):
    session.run(*definitions, use, "size = 3", READING, DERIVING)
    with pytest.raises(StaleResultError, match="`size`"):
        session.run(use)


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("def inner(): return table\ndef outer(): return inner()", "outer()"),
        ("views = {'a': lambda: table}", "views['a']()"),
        ("view = functools.partial(lambda n: head(n), 1)\ndef head(n): return table[:n]", "view()"),
        ("class View:\n    def show(self): return table\nview = View()", "view.show()"),
    ],
)
def test_function_is_rejected_only_while_its_globals_are_stale(session, definition, use):
    session.run(definition, use, "size = 3", READING)
    with pytest.raises(StaleResultError, match="`table`"):
        session.run(use)
    session.run(DERIVING, use)


@pytest.mark.parametrize(
    "cell",
    [
        PARAMETERS,
        SETUP,
        "print(size, name, columns)",
        "[table for table in range(2)]",
        "def show(): return table",
        "show = lambda: table",
        "def show(): return table\nviews = {'a': show}",
        "%%time\ntable = 1\ntable",
        "%%writefile notes.txt\ntable",
        "del table",
        "globals()['table']",
        "try:\n    table\nexcept NameError:\n    pass",
        "grid = pages.panels(1, 1)\ngrid[0, 0].plot([1])\npages.save_figure('other', grid)",
    ],
)
def test_cell_without_stale_input_runs(session, cell):
    session.run("size = 3", cell)


@pytest.mark.parametrize("cell", ["%%timeit -n1 -r1\ntable = 1", "%%capture\n1 / 0\ntable = 1"])
def test_assignment_without_effect_leaves_variable_stale(session, cell):
    session.run("size = 3", READING)
    session.shell.run_cell(cell)
    with pytest.raises(StaleResultError):
        session.run("table")


def test_parameter_change_in_same_cell_is_detected(session):
    session.run("size = 2\ntable")
    with pytest.raises(StaleResultError, match="`size`"):
        session.run("size = 3\ntable")


def test_restoring_parameter_makes_result_current(session):
    session.run("size = 3", "size = 2", "table")


def test_results_can_be_collected_across_parameters(session):
    session.run("history = {}")
    for size in 3, 4, 5:
        session.run(f"size = {size}", SETUP, READING, DERIVING, "history[size] = len(table)")
    assert session.variables["history"] == {3: 3, 4: 4, 5: 5}


def test_notebook_in_one_cell_is_tracked(empty_session):
    empty_session.run("\n".join([PARAMETERS, SETUP, READING, DERIVING]), "size = 3")
    with pytest.raises(StaleResultError, match="`size`"):
        empty_session.run("table")


def test_experiment_notebook_is_tracked(empty_session, monkeypatch):
    monkeypatch.delenv("COMPENDIUM_OUTPUT")
    parameters, loading, measuring, *_ = Kernel("describe_network").cells
    empty_session.run(parameters, loading, measuring, "dataset = 'synthetic'")
    with pytest.raises(StaleResultError, match="`dataset`"):
        empty_session.run("report")
    empty_session.run(loading, measuring, "report")


def test_notebook_runs_from_top_after_parameter_change(empty_session):
    parameters, *cells = Kernel("table_02_disparity").cells
    for dataset in "karate", ROOT / "data/own/example.yaml":
        changes = f"datasets, methods, budget = {str(dataset)!r}, 'erg', 2"
        empty_session.run(f"{parameters}\n{changes}", *cells)
