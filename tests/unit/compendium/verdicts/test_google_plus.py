"""Tests of the verdicts on Google+, with synthetic results and files."""

import shutil

import networkx as nx
import pandas as pd
import pytest

import erglib
from compendium import NOT_RUN, RESULTS_DIRECTORY, verdicts
from compendium.experiments import description
from compendium.results import paper, recorded
from compendium.verdicts import article, scorecard
from compendium.verdicts.claim import FAILS, HOLDS, HOLDS_IN_PART, NOT_TESTED
from compendium.verdicts.values import COMPARED_METHODS
from erglib.core.report import MEASURES
from erglib.datasets import loaders

CLAIMS = {claim.id: claim.judge for claim in verdicts.CLAIMS}
SHORTCUT = {"retrain_every": 10, "coarse_after": 50, "coarse_every": 500}


@pytest.fixture
def write_results(tmp_path, monkeypatch, no_data):
    """Return a writer of results, whose keywords set a method's final female isolation."""
    shutil.copytree(RESULTS_DIRECTORY, tmp_path / "results")
    monkeypatch.setattr(recorded, "RESULTS_DIRECTORY", tmp_path / "results")
    printed = paper.load_printed_values(4).query("dataset == 'gplus'").astype({"printed": float})
    final_measures = printed.pivot(index=["method", "group"], columns="measure", values="printed")
    final_measures = final_measures[MEASURES]
    final_measures.loc["original", "isolation"] = [564.0781, 287.6493]

    def write_runs(**changes):
        runs = []
        for name in [*COMPARED_METHODS, "s-erg", "literal"]:
            method, scope = ("erg", "disadvantaged") if name == "literal" else (name, "all")
            last = final_measures.loc["original" if name == "s-erg" else method].copy()
            last.loc["female", "isolation"] = changes.get(name, last["isolation"]["female"])
            for seed in range(3 if name in ("fosr", "random", "deepwalk-published") else 1):
                steps = {
                    0: final_measures.loc["original"],
                    5000: last * (1 + [0, 0.01, -0.01][seed]),
                }
                run = pd.concat(steps, names=["added"]).reset_index()
                runs.append(run.assign(method=method, scope=scope, seed=seed))
        table, directory = pd.concat(runs), tmp_path / "results"
        deepwalk = table["method"] == "deepwalk-published"
        table[~deepwalk].to_csv(directory / "runs/gplus/augment_trace.csv", index=False)
        shortcut = table[deepwalk].assign(**SHORTCUT)
        shortcut.to_csv(directory / "runs/gplus/deepwalk_trace.csv", index=False)
        final_measures.loc["original"].to_csv(directory / "networks/gplus/groups.csv")
        (directory / "networks/gplus/statistics.csv").write_text("measure,value\nnodes,3508\n")

    return write_runs


def build_gplus_scorecard():
    return (
        scorecard.build_scorecard()
        .query("dataset == 'gplus'")
        .set_index(paper.KEY_COLUMNS[1:])
        .sort_index()
    )


def test_printed_values_support_claims(write_results):
    write_results()
    for name in "narrows_by_as_much", "baselines_leave_large_gaps", "beats_the_baselines":
        assert CLAIMS[name]("gplus").verdict == HOLDS, name
    assert "from 276 to 37.0 in isolation" in CLAIMS["narrows_the_gaps"]("gplus").evidence
    male = build_gplus_scorecard().loc["original", "male", "isolation"]
    assert (
        male["why"].tolist() == ["The authors' notebook stores 287.6491, which matches ours."] * 2
    )


@pytest.mark.parametrize(("disparity", "verdict"), [(37.4, HOLDS), (39.8, HOLDS), (39.9, FAILS)])
def test_decrease_tolerance_is_one_percentage_point(write_results, disparity, verdict):
    write_results(erg=108.5 + disparity)
    assert CLAIMS["narrows_by_as_much"]("gplus").verdict == verdict


@pytest.mark.parametrize(
    ("unrestricted", "literal", "verdict"),
    [(37, 37, NOT_TESTED), (60, 60, NOT_TESTED), (36, 38.5, NOT_TESTED)]
    + [(37, 20, FAILS), (20, 37, HOLDS)],
)
def test_indistinguishable_scopes_leave_claim_untested(
    write_results, unrestricted, literal, verdict
):
    write_results(erg=108.5 + unrestricted, literal=108.5 + literal)
    assert CLAIMS["algorithm_1_gives_the_table"]("gplus").verdict == verdict
    overall = [CLAIMS["algorithm_1_gives_the_table"](d).verdict for d in ("facebook", "unc28")]
    assert overall == [NOT_TESTED, FAILS]


def test_shortcut_deepwalk_is_not_judged(write_results):
    write_results(**{"deepwalk-published": 284.7})  # which would beat ERG-Link's disparity
    rows = build_gplus_scorecard().loc["deepwalk-published"]
    assert set(rows["verdict"]) == {"shortcut"}
    assert set(rows["why"]) == {""}
    for name in "beats_the_baselines", "baselines_leave_large_gaps", "best_on_both_counts":
        verdict, evidence = CLAIMS[name]("gplus")
        assert verdict == HOLDS
        assert "takes our shortcut" in evidence


def test_random_interval_assumes_mean_of_three_runs(write_results):
    write_results()
    row = build_gplus_scorecard().loc[[("random", "female", "isolation")]].iloc[0]
    expected = scorecard.compute_prediction_interval(305.1, 3.051, runs=3, draws=3)
    assert (row["low"], row["high"]) == pytest.approx(expected)


@pytest.fixture
def synthetic_ego_network(tmp_path, monkeypatch):
    """Return a graph whose gender codes cycle through 1, 2, 3 and none, and its table by code."""
    graph = nx.lollipop_graph(5, 4)
    graph.add_edges_from([(0, 9), (1, 10), (2, 11)])
    edges, features = tmp_path / "ego.edges", tmp_path / "ego.feat"
    edges.write_text("".join(f"{10**20 + u} {10**20 + v}\n" for u, v in graph.edges))
    flags = ["1 0 0 1", "0 1 0 1", "0 0 1 0", "0 0 0 1"]
    node_ids = [*range(11), 12]  # 11 has an edge and no features, and 12 the reverse
    features.write_text("".join(f"{10**20 + u} {flags[u % 4]}\n" for u in reversed(node_ids)))
    monkeypatch.setattr(description, "fetch_dataset", lambda *_, **__: [edges, features])
    with pytest.warns(erglib.DataWarning, match="is not the graph"):
        network = loaders.load_gplus(edges, features)
    assert network.groups.value_counts().to_dict() == {"female": 9, "male": 3}
    return graph, description.describe_stated_gender(network, "gplus")


def test_gender_code_measures_match_networkx(synthetic_ego_network):
    graph, table = synthetic_ego_network
    resistance = pd.DataFrame(nx.resistance_distance(graph)).sort_index()
    control = resistance * nx.to_pandas_adjacency(graph)
    by_node = pd.concat([resistance.sum(), resistance.max(), control.sum()], axis=1)
    assert table["gender"].tolist() == ["code 1", "code 2", "code 3", "none"]
    assert table[["size", "leaves"]].to_numpy().tolist() == [[3, 1]] * 4
    expected = by_node.groupby(by_node.index % 4).mean()
    assert table[MEASURES].to_numpy() == pytest.approx(expected.to_numpy())


def test_gender_code_table_empty_for_other_datasets(synthetic_ego_network):
    table = description.describe_stated_gender(erglib.load_dataset("karate"), "karate")
    assert table.empty
    assert list(table) == list(synthetic_ego_network[1])


def test_gender_claim_reports_both_disparities(write_results, synthetic_ego_network):
    write_results()
    table = synthetic_ego_network[1].assign(isolation=[300.0, 320.5, 400.0, 800.0])
    table.to_csv(recorded.RESULTS_DIRECTORY / "networks/gplus/stated_gender.csv", index=False)
    verdict, evidence = CLAIMS["women_are_worse_off"]("gplus")
    assert verdict == HOLDS_IN_PART
    for text in evidence, article.format_google_plus_summary().data:
        assert "code 2 minus code 1 is 20.5, where the paper's female minus male is 276.4" in text


@pytest.mark.parametrize("has_placeholder", [False, True])
def test_results_without_gender_code_table_open(write_results, has_placeholder):
    write_results()
    path = recorded.RESULTS_DIRECTORY / "networks/gplus/stated_gender.csv"
    path.write_text(NOT_RUN)
    if not has_placeholder:
        path.unlink()
    verdict, evidence = CLAIMS["women_are_worse_off"]("gplus")
    assert verdict == HOLDS_IN_PART
    assert "those who state no gender" in evidence
    assert "hold no measures by stated gender" in article.format_google_plus_summary().data
