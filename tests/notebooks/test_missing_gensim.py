"""Without gensim, a notebook that needs a new DeepWalk run stops before any other run."""

import pytest

from compendium import results
from erglib.methods import METHODS, deepwalk
from tests.helpers.notebook_runner import run_page

pytestmark = pytest.mark.usefixtures("isolated_output")


@pytest.fixture(autouse=True)
def uninstall_gensim(monkeypatch):
    monkeypatch.setattr(deepwalk, "find_spec", lambda name: None)


@pytest.mark.parametrize(
    "notebook",
    [
        "evolution",
        "table_02_disparity",
        "table_04_groups",
        "figure_03_pareto",
        "figure_08_violins",
        "figure_11_control",
        "synthetic_graphs",
        "compare_methods",
    ],
)
def test_error_gives_both_remedies_before_other_runs(notebook, monkeypatch):
    started_runs = []
    monkeypatch.setitem(METHODS, "probe", lambda task: started_runs.append(task))
    parameters = {"dataset": "karate", "datasets": ["karate"], "budget": 2}
    with pytest.raises(ValueError, match="gensim.*`make`.*`methods`"):
        run_page(notebook, methods=["probe", "deepwalk"], **parameters)
    assert started_runs == []


def test_recorded_deepwalk_runs_are_loaded():
    assert "DeepWalk" in set(results.ends("facebook", ["erg", "deepwalk"])["label"])
