"""Rerunning the cells of a notebook in any order gives current results or an error."""

import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from compendium import ROOT, output, pages, parameters
from compendium.pages.setup import format_for_display
from erglib.core.files import write_atomically
from tests.helpers.notebook_runner import open_notebook

SMALL_PARAMETERS = {"datasets": "karate", "dataset": "karate", "budget": 3}
SAVING_CELLS = [
    "from compendium import pages\nimport pandas as pd",
    "with pages.reading('size', also='more'):\n    table = pd.DataFrame({'size': [size]})",
    "pages.save_table(name, table, table)",
    "grid = pages.panels(1, 1)\ngrid[0, 0].plot(table)\npages.save_figure(name, grid)",
    "pages.save_csv(table, f'figures/{name}_more')",
]


def read_figure_files(directory):
    return {path.name: path.read_bytes() for path in directory.glob("figures/*") if path.is_file()}


@pytest.fixture
def table_2(isolated_output):
    """Yield a kernel in which Table 2 has run once from the top."""
    with open_notebook("table_02_disparity") as kernel:
        kernel.set_parameters(**SMALL_PARAMETERS, methods=["erg"], name="first")
        kernel.run(*kernel.cells[1:])
        yield kernel


def test_changed_parameter_is_rejected_until_reading_cell_runs(table_2, tmp_path):
    before = read_figure_files(tmp_path)
    for change, expected_names in (
        ("methods.append('cos')", "`methods`"),
        ("budget = 6", "`budget` and"),
    ):
        for saving in "save_table", "save_metrics":
            with pytest.raises(ValueError, match=f"changed {expected_names}.*pages.reading"):
                table_2.run(change, table_2.get_cells_from(saving)[0])
    assert read_figure_files(tmp_path) == before
    table_2.run(*table_2.get_cells_from("pages.reading"))
    assert set(pd.read_csv(tmp_path / "figures/first.csv")["budget"]) == {6}


def test_name_can_change_without_recomputing(table_2, tmp_path):
    table_2.set_parameters(**SMALL_PARAMETERS, methods=["erg"], name="second")
    table_2.run(*table_2.get_cells_from("save_table"))
    saved = read_figure_files(tmp_path)
    assert saved["second.csv"] == saved["first.csv"]


def test_skipped_cell_is_detected(table_2, tmp_path):
    before, [reading, *_] = read_figure_files(tmp_path), table_2.get_cells_from("pages.reading")
    table_2.run(
        reading, table_2.get_cells_from("save_table")[0], *table_2.get_cells_from("save_metrics")
    )
    table_2.run("budget = 6", reading)
    for saving in "save_metrics", "save_table":
        with pytest.raises(ValueError, match="was computed before you changed `budget`"):
            table_2.run(table_2.get_cells_from(saving)[0])
    assert read_figure_files(tmp_path) == before


def test_failed_cell_leaves_result_stale(table_2):
    table_2.run("budget = 6", table_2.get_cells_from("pages.reading")[0])
    with pytest.raises(ZeroDivisionError):
        table_2.run("1 / 0\n" + table_2.get_cells_from("disparities = ")[0])
    with pytest.raises(ValueError, match="`disparities` was computed before"):
        table_2.run(*table_2.get_cells_from("save_table"))


def test_stale_global_of_function_is_detected(isolated_output):
    with open_notebook("evolution") as kernel:
        kernel.set_parameters(**SMALL_PARAMETERS, methods=["erg"])
        kernel.run(*kernel.cells[1:], "budget = 4", kernel.get_cells_from("pages.reading")[0])
        kernel.run(kernel.get_cells_from("measures = ")[0], kernel.get_cells_from("def draw")[0])
        with pytest.raises(ValueError, match="`disparities` was computed before"):
            kernel.run(*kernel.get_cells_from("save_figure"))


def test_unused_stale_variable_is_preserved(table_2):
    table_2.run(
        "import numpy as np\nold = disparities",
        "budget = 6",
        *table_2.get_cells_from("pages.reading"),
    )
    table_2.run("pages.save_csv(disparities.map(np.log1p), 'figures/logs')")
    assert not table_2.names["old"].equals(table_2.names["disparities"])


def test_nothing_is_saved_after_reading_cell_fails(table_2):
    with pytest.raises(ValueError, match="nonsense"):
        table_2.run("methods = ['nonsense']", *table_2.get_cells_from("pages.reading"))
    with pytest.raises(ValueError, match="changed `methods`"):
        table_2.run(*table_2.get_cells_from("save_table"))
    with pytest.raises(ValueError, match="did not finish"):
        table_2.run("methods = ['erg']", *table_2.get_cells_from("save_table"))


@pytest.mark.parametrize("write_count", range(6))
def test_files_of_one_name_come_from_one_run(write_count, isolated_output, tmp_path, monkeypatch):
    others = ["mine_other.csv", "mine_other.png", "mine/report.html", "mine.notes"]
    for other in others:
        write_atomically(tmp_path / "figures" / other, "kept")
    allowed, write = iter(range(write_count)), write_atomically
    with open_notebook("evolution") as kernel:
        kernel.run("name, size = 'mine', 1", *SAVING_CELLS)
        before = read_figure_files(tmp_path)
        monkeypatch.setattr(
            pages.saving, "write_atomically", lambda *file: (next(allowed), write(*file))
        )
        with pytest.raises(StopIteration):
            kernel.run("size = 2", *SAVING_CELLS)
    assert all((tmp_path / "figures" / other).read_text() == "kept" for other in others)
    result_files = {
        name: content for name, content in read_figure_files(tmp_path).items() if name not in others
    }
    assert len(result_files) == write_count
    assert all(content != before[name] for name, content in result_files.items())


def test_failed_figure_preserves_previous_files(isolated_output, tmp_path, monkeypatch):
    with open_notebook("evolution") as kernel:
        kernel.run("name, size = 'mine', 1", *SAVING_CELLS)
        before = read_figure_files(tmp_path)
        monkeypatch.setattr(Figure, "savefig", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            kernel.run("size = 2", SAVING_CELLS[1], SAVING_CELLS[3])
    assert read_figure_files(tmp_path) == before


def test_script_without_reading_keeps_all_files(isolated_output, tmp_path):
    with open_notebook("evolution") as kernel:
        kernel.run(SAVING_CELLS[0], "name, table = 'mine', pd.DataFrame([1])", SAVING_CELLS[2])
        kernel.run("table = table + 1", SAVING_CELLS[3])
    assert len(read_figure_files(tmp_path)) == 5


@pytest.mark.parametrize("directory", ["notebooks/executed", "notebooks/executed/paper"])
def test_stage_links_to_final_paths(directory, isolated_output, monkeypatch):
    monkeypatch.setenv("COMPENDIUM_PAGE", f"{directory}/page.ipynb")
    with open_notebook("evolution") as kernel:
        text = kernel.run("name, size = 'mine', 1", *SAVING_CELLS[:3])
    links = dict(re.findall(r"\[`(.*?)`\]\((.*?)\)", text))
    assert list(links) == ["figures/mine.csv", "figures/mine.tex"]
    assert all((ROOT / directory / link).resolve() == ROOT / path for path, link in links.items())


def test_manual_run_links_to_scratch(monkeypatch):
    monkeypatch.chdir(ROOT / "notebooks")
    with open_notebook("evolution") as kernel:
        pages.show_saved_links([output.get_output_root() / "figures/a (b).pdf"])
    link = "[`scratch/figures/a (b).pdf`](../scratch/figures/a%20%28b%29.pdf)"
    assert kernel.shown == [f"Saved {link}."]


def test_style_is_set_once():
    with open_notebook("evolution"):
        matplotlib.rcParams["font.size"] = 30
        assert pages.panels(1, 1)[0, 0].text(0, 0, "with no start").get_size() == 10.56
        pages.start()
        matplotlib.rcParams["font.size"] = 30
        pages.start()
        assert pages.panels(1, 1)[0, 0].text(0, 0, "the user's").get_size() == 30


def test_corrected_parameter_name_is_accepted():
    first, start = "budget = 1", "start()"
    history = [first, "# Parameters\nbugdet = 5", start]
    for later_cells in [], [start], [first, "# Parameters\nbudgt = 5", start]:
        with pytest.raises(ValueError, match="Unknown parameter 'bu"):
            parameters._validate_parameter_names(history + later_cells, [])
    for correction in [first], ["# Parameters\nbudget = 5"], [first, "# Parameters\nbudget = 5"]:
        parameters._validate_parameter_names([*history, *correction, start], [])


def test_format_for_display_hides_nan_and_integer_decimals():
    columns = {"count": [400, np.nan], "share": [np.nan, 0.25], "text": ["a", None]}
    table = pd.DataFrame(columns | {"far": [np.inf, 1], "none": np.nan}, index=["x", "x"])
    rows = format_for_display(table).to_string(header=False).splitlines()
    assert [row.split() for row in rows] == [["x", "400", "a", "inf"], ["x", "0.25", "1.0"]]
    assert table["count"].dtype == float
