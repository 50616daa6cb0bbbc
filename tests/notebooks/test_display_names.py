"""Every notebook accepts display names, and raises the same error for an unknown name."""

import re

import pytest

from compendium.experiments import baselines
from compendium.inputs import networks
from tests.helpers.notebook_runner import Kernel, open_notebook
from tests.notebooks.test_page_rules import PAGES

pytestmark = pytest.mark.usefixtures("isolated_output")

NAMES = [page.removeprefix("notebooks/").removesuffix(".ipynb") for page in PAGES]
SMALL = {"budget": 1, "seeds": 1, "methods": ["erg"]}


def find_pages_with(parameter):
    return [name for name in NAMES if re.search(f"(?m)^{parameter} =", Kernel(name).cells[0])]


def run_reading_cell(name, dataset, **parameters):
    """Return the output of the cell that reads the parameters."""
    with open_notebook(name) as kernel:
        kernel.set_parameters(**SMALL | {"dataset": dataset, "datasets": [dataset]} | parameters)
        remaining_cells = kernel.get_cells_from("pages.reading")
        kernel.run(*kernel.cells[1 : -len(remaining_cells)])
        return kernel.run(remaining_cells[0])


@pytest.mark.parametrize("name", find_pages_with("datasets?"))
def test_page_accepts_dataset_display_name(name):
    # On the karate club, these would run a whole study.
    is_slow = name in ("cascades", "imperfect_data", "maximin", "table_05_speed")
    display, recorded = ("Facebook", "facebook") if is_slow else ("Karate club", "karate")
    assert run_reading_cell(name, display) == run_reading_cell(name, recorded)


@pytest.mark.parametrize("name", find_pages_with("methods"))
def test_page_accepts_method_display_name(name):
    display = run_reading_cell(name, "karate", methods=["ERG-Link", "Cos"])
    assert display == run_reading_cell(name, "karate", methods=["erg", "cos"])


@pytest.mark.parametrize("name", find_pages_with("datasets?"))
def test_unknown_dataset_raises_standard_error(name):
    with pytest.raises(ValueError, match="Unknown dataset 'UNC29'") as expected:
        networks.validate_dataset("UNC29")
    with pytest.raises(ValueError, match=f"^{re.escape(str(expected.value))}$"):
        run_reading_cell(name, "UNC29")


@pytest.mark.parametrize("name", find_pages_with("methods"))
def test_unknown_method_raises_standard_error(name):
    with pytest.raises(ValueError, match="Unknown method 'ERG-Lnk'") as expected:
        baselines.resolve_method("ERG-Lnk")
    with pytest.raises(ValueError, match=f"^{re.escape(str(expected.value))}$"):
        run_reading_cell(name, "karate", methods=["ERG-Lnk"])


def test_display_names_resolve_to_recorded_names():
    assert [*map(networks.resolve_name, ["UNC28", "Google+", "unc28"])] == [
        "unc28",
        "gplus",
        "unc28",
    ]
    display = ["S-ERG", "SDRF", "SDRF (textbook)", "DeepWalk"]
    recorded = ["s-erg", "sdrf-published", "sdrf", "deepwalk-published"]
    assert (
        baselines.resolve_names(display, "published")
        == baselines.resolve_names(display, "textbook")
        == recorded
    )


def test_replication_rejects_unknown_campus():
    with pytest.raises(ValueError, match=r"'Smith'.*Smith60"):
        run_reading_cell("replication", None, apart=["Smith"])
