"""Tests of the notebooks' tables and figures against independently computed values.

nbval checks only reproducibility. These tests still fail after `dvc repro` has recorded a bug.
"""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import erglib
from compendium import RESULTS_DIRECTORY, ROOT, results
from erglib.core.report import MEASURES
from tests.helpers.notebook_runner import open_notebook, run_page

pytestmark = pytest.mark.usefixtures("isolated_output", "skip_rendering")

KARATE = erglib.load_dataset("karate")
GROUPS = pd.read_csv(RESULTS_DIRECTORY / "networks/facebook/groups.csv").set_index("group")
FACEBOOK_PARAMETERS = {
    "dataset": "facebook",
    "datasets": "facebook",
    "budget": 50,
    "methods": "erg,cos",
}


def get_legend_handles(artist):
    legend = artist.legends[0] if hasattr(artist, "legends") else artist.get_legend()
    names = (text.get_text() for text in legend.texts)
    return dict(zip(names, legend.legend_handles, strict=True))


@pytest.mark.parametrize(
    ("page", "measure"), [("evolution", "isolation"), ("figure_11_control", "control")]
)
def test_legend_style_identifies_method_and_group(page, measure):
    axes = run_page(page, **FACEBOOK_PARAMETERS).names["grid"][0, 0]
    legend = get_legend_handles(axes.figure)
    trace = pd.read_csv(RESULTS_DIRECTORY / "runs/facebook/augment_trace.csv")
    final_rows = trace.query("scope == 'all' and added == 50")
    for (method, group), rows in final_rows.groupby(["method", "group"]):
        if label := {"erg": "ERG-Link", "cos": "Cos"}.get(method):
            style = legend[label].get_color(), legend[group].get_linestyle()
            [line] = [
                line for line in axes.lines if (line.get_color(), line.get_linestyle()) == style
            ]
            assert line.get_ydata()[-1] == pytest.approx(rows[measure].item())


@pytest.mark.parametrize("page", ["figure_05_degrees", "figure_06_centrality"])
def test_histogram_legend_identifies_group_mean_and_size(page):
    axes = run_page(page, **FACEBOOK_PARAMETERS).names["grid"][0, 0]
    centrality = pd.read_csv(
        RESULTS_DIRECTORY / "networks/facebook/centrality.csv", index_col=[1, 0]
    )
    means = GROUPS["mean_degree"] if "degrees" in page else centrality["mean"]["closeness"]
    for group, mean in means.items():
        [group_handle] = [
            handle for name, handle in get_legend_handles(axes).items() if name.split()[0] == group
        ]
        color = to_hex(group_handle.get_edgecolor())
        [line] = [line for line in axes.lines if to_hex(line.get_color()) == color]
        [steps] = [patch for patch in axes.patches if to_hex(patch.get_edgecolor()) == color]
        assert line.get_xdata()[0] == pytest.approx(mean)
        if "degrees" in page:
            assert steps.get_data().values.sum() == GROUPS["size"][group]
            top = re.search(r"top 5%: (\d+)(?: to (\d+))? of (\d+)", steps.get_label())
            minimum, maximum, hub_total = int(top[1]), int(top[2] or top[1]), int(top[3])
            assert minimum - 1 <= GROUPS["top_share"][group] * hub_total <= maximum + 1


@pytest.mark.parametrize(("page", "panel"), [("figure_08_violins", 3), ("figure_11_control", 2)])
def test_violin_legend_identifies_group_range(page, panel):
    axes = run_page(page, **FACEBOOK_PARAMETERS).names["grid"][0, panel]
    percentiles = pd.read_csv(RESULTS_DIRECTORY / "runs/facebook/augment_distributions.csv")
    highest = (
        percentiles.query("added == 0 and quantity == 'control'").groupby("group")["p100"].first()
    )
    ranges = sorted(
        (x for x in axes.lines if len(x.get_xdata()) == 2), key=lambda x: x.get_xdata()[0]
    )
    if "violins" in page:
        groups = {
            handle.get_color(): name for name, handle in get_legend_handles(axes.figure).items()
        }
        group_names = [groups[line.get_color()] for line in ranges[:2]]
    else:
        group_names = axes.get_title().partition(": ")[2].split(", ")
    assert [line.get_ydata()[1] for line in ranges[:2]] == pytest.approx(
        highest[group_names].tolist()
    )


@pytest.mark.parametrize(
    ("name", "group"),
    [("table_01_social_capital", "female"), ("table_02_disparity", ""), ("table_04_groups", "")],
)
def test_latex_rows_match_csv_rows(name, group):
    cells = pd.read_csv(ROOT / f"figures/{name}.csv").query("measure == 'isolation'")
    body = (ROOT / f"figures/{name}.tex").read_text("utf-8").split("\\midrule\n")[1]
    rows = [line.split(" & ") for line in body.splitlines()[:-2]]
    assert rows[0][0].startswith("Facebook")
    assert rows[0][-7] == (group or "Original")
    assert [row[-7] for row in rows] == cells["group" if group else "label"].tolist()
    formatted = [row[-6].partition(" $")[0] for row in rows]
    assert formatted == ["not run" if np.isnan(v) else f"{v:.2f}" for v in cells["value"]]


def test_table_2_and_robustness_match_library():
    def compute_report(method, seed=0):
        return erglib.augment(KARATE, 5, method, seed=seed).after

    page = run_page(
        "table_02_disparity", datasets="karate", budget=5, methods="erg,random", seeds=5
    )
    reports = [compute_report("random", seed) for seed in range(5)]
    disparities = pd.DataFrame([report.disparity for report in reports])
    table, robustness = (
        page.names[name].xs("Random", level=1).iloc[0] for name in ("table", "robustness")
    )
    for measure in MEASURES:
        assert table[measure][["mean", "std"]].tolist() == pytest.approx(
            disparities[measure].agg(["mean", "std"]).tolist(), rel=1e-5
        )
    lower_count = (disparities["isolation"] < compute_report("erg").disparity["isolation"]).sum()
    fraction = np.mean([r.disparity["isolation"] / r.by_group["isolation"].max() for r in reports])
    assert robustness.tolist() == [5, lower_count, round(100 * fraction, 1)]


def test_table_2_includes_added_columns(tmp_path):
    extra_cell = """
disparities["verdict"] = (disparities["isolation"] < 1e9).map({True: "=small"})
disparities["ratio"] = disparities["isolation"] / 0
disparities["empty"] = float("nan")
disparities["yes"] = True
"""
    with open_notebook("table_02_disparity") as kernel:
        kernel.set_parameters(datasets="karate", budget=5, methods="random", seeds=2)
        remaining_cells = kernel.get_cells_from("save_table")
        output = kernel.run(*kernel.cells[1 : -len(remaining_cells)], extra_cell, *remaining_cells)
    assert re.search(r"Random .* =small +inf +1 ± 0", output)
    saved = pd.read_csv(tmp_path / "figures/table_02_disparity.csv").query("method == 'random'")
    karate = saved.query("dataset == 'karate'").set_index("measure")
    assert set(karate["status"]) == {"run"}
    assert karate["value"][["ratio", "yes"]].tolist() == [np.inf, 1]
    assert karate["text"].dropna().to_dict() == {"verdict": "'=small"}
    assert "Infinity" not in (tmp_path / "figures/disparities.json").read_text()


def test_table_4_decrease_is_relative_to_original():
    run = erglib.augment(KARATE, 5)
    before, after = (report.by_group["isolation"] for report in (run.before, run.after))
    decreases = run_page("table_04_groups", datasets="karate", budget=5, methods="erg").names[
        "decreases"
    ]
    expected = 100 * (before - after) / before
    assert decreases.set_index("group")["fall"].to_dict() == pytest.approx(expected.to_dict())


def test_disparity_summary_matches_trace():
    steps = erglib.augment(KARATE, 50).trace.pivot(
        index="added", columns="group", values="isolation"
    )
    disparity = (steps["Mr. Hi"] - steps["Officer"]).abs()
    summary = (
        run_page("evolution", dataset="karate", methods="erg").names["summary"].loc["ERG-Link"]
    )
    expected = (
        disparity[0],
        disparity.max(),
        disparity.idxmax(),
        disparity[50],
        (disparity < disparity[0] / 2).idxmax(),
    )
    assert summary.tolist() == pytest.approx(expected, rel=1e-4)


def test_figure_3_counts_dominating_methods():
    means = run_page("figure_03_pareto", datasets="unc28").names["means"]
    points = means[["disparity", "sum"]].to_numpy()
    assert means["beaten by"].tolist() == [(points < point).all(axis=1).sum() for point in points]


def test_worked_examples_match_library():
    by_node = run_page("table_01_social_capital", datasets="karate").names["by_node"]
    pd.testing.assert_frame_equal(
        by_node, erglib.measure(KARATE).by_node[MEASURES], check_names=False
    )
    homophily = nx.attribute_mixing_matrix(KARATE.to_networkx(), "group").trace()
    output = run_page("table_03_datasets", datasets="karate")
    actual = [float(value) for value in re.findall(r"homophily +([\d.]+)", output)]
    assert actual == pytest.approx([homophily] * 2, abs=1e-4)


def test_printed_values_require_paper_budget():
    for budget, is_expected in (50, True), (40, False):
        orders = results.read("orders/facebook").query("method == 'cos'")
        orders = results.add_labels(orders, "facebook", budget)
        table = orders.groupby(["network", "label"])[["isolation"]].max()
        assert results.beside_the_paper(table, orders, 2)["printed"].notna().item() == is_expected
