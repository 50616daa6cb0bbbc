import networkx as nx
import pandas as pd
import pytest
from scipy import stats

import erglib
from compendium.experiments import description
from tests.helpers.graphs import make_network, make_random_network


@pytest.mark.parametrize("seed", range(3))
def test_node_centralities_match_networkx(seed):
    tree = make_network(nx.random_labeled_tree(70, seed=seed))
    for network in tree, make_random_network(seed, n=70, p=0.04, weighted=True):
        for quantity, actual in description._compute_centralities(network).items():
            expected = getattr(nx, f"{quantity}_centrality")(network.to_networkx())
            assert actual == pytest.approx(list(expected.values()))


def test_descriptions_match_networkx():
    network = erglib.load_dataset("karate")
    graph = network.to_networkx()
    actual = description.describe_centrality(network).set_index(["quantity", "group"])
    for quantity in "closeness", "betweenness":
        expected = (
            pd.Series(getattr(nx, f"{quantity}_centrality")(graph)).groupby(network.groups).mean()
        )
        assert actual.loc[quantity, "mean"].to_dict() == pytest.approx(expected.to_dict())
    counts = description.describe_histograms(network).groupby(["quantity", "group"])["people"].sum()
    assert counts.tolist() == [17] * 4
    statistics = description.describe_statistics(network).set_index("measure")["value"]
    assert statistics["density"] == pytest.approx(nx.density(graph))
    assert statistics["homophily"] == pytest.approx(
        nx.attribute_mixing_matrix(graph, "group").trace()
    )


def test_homophily_ignores_ungrouped_nodes():
    """It would be 3/7 if ungrouped nodes formed one group, and 1/7 if each formed its own."""
    path = make_network(nx.path_graph(8), ["a", "a", "b", "a", None, None, None, "b"])
    assert description.describe_statistics(path).set_index("measure")["value"]["homophily"] == 1 / 3


def test_rank_and_median_tests_match_scipy():
    network = erglib.load_dataset("karate")
    by_group = erglib.measure(network).by_node.round(9).groupby("group")["isolation"]
    first, second = (values for _, values in by_group)
    row = description.describe_significance(network).set_index("measure").loc["isolation"]
    assert row["median_disparity"] == pytest.approx(abs(first.median() - second.median()))
    assert row["p_ranks"] == pytest.approx(stats.mannwhitneyu(first, second).pvalue, abs=0.03)
