"""Tests that pages read DeepWalk's schedule from the stored runs, and never mix schedules."""

import shutil

import pandas as pd
import pytest

from compendium import ROOT
from compendium.results import ends, recorded, retraining, traces
from tests.helpers.marks import needs_gensim
from tests.helpers.notebook_runner import run_page

METHOD = "deepwalk-published"
SHORTCUT_LABEL = "DeepWalk, shortcut (every 500)"


def build_trace(seeds, coarse_every, isolation):
    steps = [(seed, added, g) for seed in range(seeds) for added in (0, 50, 100) for g in "ab"]
    table = pd.DataFrame(steps, columns=["seed", "added", "group"])
    table = table.assign(method=METHOD, scope="all", isolation=isolation, diameter=1, control=1)
    return table.assign(retrain_every=10, coarse_after=50, coarse_every=coarse_every)


@pytest.fixture
def recorded_results(tmp_path, monkeypatch):
    """Record one seed on the paper's schedule, and two traces and four seeds on the shortcut."""
    paper_trace = build_trace(1, 10, 1).assign(schedule="paper", dataset="karate")
    files = {
        "deepwalk_schedules_karate": paper_trace,
        "runs/karate/deepwalk_trace": build_trace(2, 500, 2),
    }
    for name, table in (files | {"seeds/karate": build_trace(4, 500, 2)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    monkeypatch.setattr(recorded, "RESULTS_DIRECTORY", tmp_path)


@pytest.mark.parametrize(
    ("budget", "seeds", "label", "count"),
    [(100, None, "DeepWalk", 1), (100, 2, SHORTCUT_LABEL, 2), (50, None, "DeepWalk", 4)],
)
def test_ends_prefers_paper_schedule(recorded_results, budget, seeds, label, count):
    runs = ends("karate", METHOD, budget, seeds=seeds).query("method != 'original'")
    assert runs.groupby("label")["seed"].nunique().to_dict() == {label: count}


@pytest.mark.parametrize(
    ("schedule", "budget", "expected"),
    [
        ((10, 50, 500), 50, ""),
        ((10, 50, 500), 51, "shortcut (every 500)"),
        ((10, 50, 10), 5000, ""),
        ((7, 0, 10), 5000, ""),
        ((20, 50, 500), 50, "shortcut (every 20)"),
        ((5, 50, 5), 99, "own schedule (every 5)"),
    ],
)
def test_describe_schedule(schedule, budget, expected):
    assert (
        retraining.describe_schedule(
            dict(zip(retraining.SCHEDULE_COLUMNS, schedule, strict=True)), budget
        )
        == expected
    )


@pytest.mark.slow
def test_figure_11_does_not_mix_schedules(isolated_output):
    """The violins use one seed and the lines several, so their schedules can differ."""
    page = run_page("figure_11_control", dataset="facebook", budget=5000, methods=METHOD, seeds=4)
    assert "shortcut" not in page
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorded, "read_schedule_runs", lambda _: pd.DataFrame())
        page = run_page("figure_11_control", dataset="facebook", budget=5000, methods=METHOD)
    figure = page.names["grid"][0, 0].figure
    assert figure.legends[0].texts[0].get_text() == SHORTCUT_LABEL
    assert [text.get_text() for text in figure.axes[2].get_xticklabels()] == [
        "Original",
        "DeepWalk",
    ]


def test_stored_results_without_schedule(monkeypatch, no_data):
    monkeypatch.setattr(recorded, "RESULTS_DIRECTORY", ROOT / "tests/data/releases/977232e/results")
    trace = recorded.load_traces("facebook", 5000, [METHOD])
    pd.testing.assert_frame_equal(trace, recorded.read("runs/facebook/deepwalk_trace"))
    assert set(traces("facebook", METHOD, 5000)["label"]) == {"DeepWalk, schedule unknown"}
    assert set(recorded.read_schedule_runs("facebook")["schedule"]) == {"paper", "ours"}


@needs_gensim
@pytest.mark.slow
def test_params_schedule_labels_only_new_runs(isolated_output, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data/results", tmp_path / "results")
    monkeypatch.setattr(recorded, "RESULTS_DIRECTORY", tmp_path / "results")
    monkeypatch.setattr(retraining, "ROOT", tmp_path)
    schedule = "{retrain_every: 10, coarse_after: 010, coarse_every: 777}"
    (tmp_path / "params.yaml").write_text(f"deepwalk_schedule: {schedule}")
    page = run_page("table_02_disparity", datasets="unc28")
    assert "DeepWalk (textbook), shortcut (every 500)" in page
    assert "every 777" not in page
    page = run_page("evolution", dataset="karate", budget=20, methods="deepwalk", seeds=1)
    assert "DeepWalk, shortcut (every 777)" in page
    parameters = {"datasets": "karate", "budget": 11, "methods": "DeepWalk", "seeds": 1}
    assert "DeepWalk, shortcut (every 777)" in run_page("compare_methods", **parameters)


@pytest.mark.parametrize("name", ["table_02_disparity", "table_04_groups"])
@pytest.mark.parametrize("seeds", [1, 2])
def test_saved_table_labels_schedule(recorded_results, isolated_output, tmp_path, name, seeds):
    run_page(name, datasets="karate", budget=100, methods=METHOD, seeds=seeds)
    latex = (tmp_path / f"figures/{name}.tex").read_text("utf-8")
    assert "DeepWalk" in latex
    assert (SHORTCUT_LABEL in latex) == (seeds == 2)
