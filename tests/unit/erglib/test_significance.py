"""The permutation tests, against exhaustive enumeration and SciPy."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import erglib
from erglib.significance import _stratify_by_degree, compute_exclusion_p_value, median_test
from tests.helpers.graphs import SMALL_NETWORKS, make_network, make_random_network


def enumerate_labelings(labels):
    """Return every distinct permutation of `labels`."""
    if not len(labels):
        return [[]]
    _, first_indices = np.unique(labels, return_index=True)
    return [
        [labels[index], *suffix]
        for index in first_indices
        for suffix in enumerate_labelings(np.delete(labels, index))
    ]


def make_ring_lattice(group_count):
    """Return a vertex-transitive network, whose true disparities are all 0."""
    labels = [node // 40 % group_count for node in range(240)]
    return make_network(nx.watts_strogatz_graph(240, 6, 0), labels)


def make_center_periphery_path():
    return make_network(nx.path_graph(60), [15 < node < 45 for node in range(60)])


def test_p_value_matches_enumeration():
    network = make_network(nx.path_graph(9), list("aabbbbbba"))
    isolation = erglib.measure(network).by_node["isolation"].to_numpy().round(9)

    def compute_disparity(members):
        return abs(isolation[list(members)].mean() - np.delete(isolation, members).mean())

    null = np.array([compute_disparity(members) for members in combinations(range(9), 3)])
    expected = np.mean(null >= compute_disparity((0, 1, 8)) - 1e-9)
    p_value = erglib.permutation_test(network).loc["isolation", "p_value"]
    assert p_value == pytest.approx(expected, abs=4 * np.sqrt(expected / 9999))


@pytest.mark.slow
def test_p_values_uniform_under_null():
    network = make_random_network(0, n=80, p=0.04, groups=[*"aaaaabbbc", None])
    rng = np.random.default_rng(0)
    tables = []
    for seed in range(200):
        labels = pd.Series(rng.permutation(network.groups), network.nodes, dtype=object)
        relabeled = replace(network, groups=labels)
        tables.append(erglib.permutation_test(relabeled, permutations=199, seed=seed))
    for column in "p_value", "p_within_degree", "p_any_group":
        for p_values in np.array([table[column] for table in tables]).T:
            assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_p_within_degree_controls_for_degree():
    graph = nx.barabasi_albert_graph(300, 2, seed=0)
    by_degree = erglib.permutation_test(
        make_network(graph, [degree <= 3 for _, degree in graph.degree])
    )
    assert by_degree.loc["isolation", "p_value"] < 0.001
    assert by_degree.loc["isolation", "p_within_degree"] == 1
    by_centrality = erglib.permutation_test(make_center_periphery_path())
    assert by_centrality.loc["isolation", "p_within_degree"] < 0.001


def test_zero_disparity_not_significant():
    table = erglib.permutation_test(SMALL_NETWORKS["cycle"], permutations=99)
    assert (table.filter(like="p_") == 1).all(axis=None)


def test_seed_determines_result():
    first, repeated, other_seed = (
        erglib.permutation_test(SMALL_NETWORKS["random 0"], seed=seed) for seed in (1, 1, 2)
    )
    assert first.equals(repeated)
    assert not first.equals(other_seed)


def test_report_of_other_network_raises():
    with pytest.raises(ValueError, match="another network"):
        erglib.permutation_test(SMALL_NETWORKS["path"], erglib.measure(SMALL_NETWORKS["star"]))


@pytest.mark.parametrize("function", [erglib.permutation_test, erglib.rank_test, median_test])
def test_report_of_wrong_type_raises(function):
    with pytest.raises(ValueError, match="report must be.*got int"):
        function(SMALL_NETWORKS["path"], 999)


def test_report_with_other_groups_is_regrouped():
    original = make_network(nx.path_graph(6), list("ababab"))
    relabeled = make_network(nx.path_graph(6), list("abbbba"))
    table = erglib.permutation_test(relabeled, erglib.measure(original), permutations=99)
    assert table["disparity"]["isolation"] == pytest.approx(5)
    assert table.equals(erglib.permutation_test(relabeled, permutations=99))
    with pytest.raises(ValueError, match="estimate for other groups"):
        erglib.permutation_test(relabeled, erglib.measure(original, engine="sparse"))


@pytest.mark.parametrize("group_count", [2, 6])
@pytest.mark.slow
def test_permutation_test_ignores_estimation_noise(group_count):
    network = make_ring_lattice(group_count)
    for seed in range(4):
        report = erglib.measure(network, engine="sparse", tolerance=0.02, seed=seed)
        table = erglib.permutation_test(network, report, permutations=99)
        assert (table.filter(like="p_") == 1).all(axis=None)


@pytest.mark.parametrize("labels", ["aaabbbbbbb", "aaabbbbccc"])
@pytest.mark.parametrize("stderr", [0.5, 1.5])
def test_permutation_test_subtracts_four_standard_errors(labels, stderr):
    network = make_network(nx.path_graph(10), list(np.roll(list(labels), -1)))
    exact = erglib.measure(network)
    estimate = replace(
        exact,
        stderr=0 * exact.by_group + stderr / 3,
        disparity_stderr=0 * exact.disparity + stderr,
    )
    isolation = exact.by_node["isolation"].to_numpy()
    sizes = network.sizes
    labelings = np.array(enumerate_labelings(network.codes))
    means = np.array([(labelings == code) @ isolation / size for code, size in enumerate(sizes)])
    disparities = np.ptp(means, axis=0)
    deviations = np.sqrt(sizes @ (means - isolation.mean()) ** 2 / 10)
    is_observed = (labelings == network.codes).all(axis=1)
    expected = [np.mean(disparities >= disparities[is_observed] - 4 * stderr - 1e-9)] * 2
    if len(sizes) > 2:
        expected[1] = np.mean(deviations >= deviations[is_observed] - 4 * stderr / 3)
    row = erglib.permutation_test(network, estimate).loc["isolation"]
    assert row[["p_value", "p_any_group"]].tolist() == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("permutations", [1, 19])
def test_p_value_counts_observed_labeling(permutations):
    min_p_value = 1 / (permutations + 1)
    table = erglib.permutation_test(make_center_periphery_path(), permutations=permutations)
    assert table.loc["isolation"].filter(like="p_").tolist() == [min_p_value] * 3
    assert (
        compute_exclusion_p_value(np.array([50, 0]), np.array([0, 50]), permutations, 0)
        == min_p_value
    )
    assert compute_exclusion_p_value(np.array([5, 5]), np.array([5, 5]), permutations, 0) == 1


def test_permutation_test_partial_batch(monkeypatch):
    monkeypatch.setattr("erglib.significance.BATCH_ENTRIES", 7 * 12)
    table = erglib.permutation_test(SMALL_NETWORKS["cycle"], permutations=30)
    assert (table.filter(like="p_") == 1).all(axis=None)


def test_zero_permutations_raises():
    with pytest.raises(ValueError, match="permutations must be.* 1"):
        erglib.permutation_test(SMALL_NETWORKS["cycle"], permutations=0)


@pytest.mark.parametrize(
    ("counts", "strata"),
    [
        ([4, 6, 9, 1, 12], [0, 0, 1, 1, 2]),
        ([9, 3, 10, 9], [0, 0, 1, 1]),
        ([3, 4], [0, 0]),
        ([10, 9, 1], [0, 1, 1]),
    ],
)
def test_stratify_by_degree(counts, strata):
    degrees = np.repeat(np.arange(1.0, len(counts) + 1), counts)
    degrees[::2] *= 1 + 1e-15
    assert _stratify_by_degree(degrees[::-1]).tolist() == np.repeat(strata, counts)[::-1].tolist()


def test_exclusion_p_value_unequal_groups():
    sizes, excluded = np.array([6, 30]), np.array([3, 3])
    statistics = np.array([k**2 / 6 + (6 - k) ** 2 / 30 for k in range(7)])
    expected = stats.hypergeom(36, 6, 6).pmf(range(7))[statistics >= statistics[3]].sum()
    p_value = compute_exclusion_p_value(sizes - excluded, excluded, 99_999, 0)
    assert p_value == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("excluded", [[8, 2], [5, 4], [1, 9]])
def test_exclusion_p_value_matches_fisher_for_equal_groups(excluded):
    excluded = np.array(excluded)
    expected = stats.fisher_exact([20 - excluded, excluded]).pvalue
    assert compute_exclusion_p_value(20 - excluded, excluded, 99_999, 0) == pytest.approx(
        expected, abs=0.005
    )


def test_p_any_group_matches_enumeration():
    labels = list("abbcccca")
    network = make_network(nx.lollipop_graph(4, 4), labels)
    isolation = erglib.measure(network).by_node["isolation"].to_numpy()

    def compute_sum_of_squares(labeling):
        samples = (isolation[np.array(labeling) == group] for group in "abc")
        return sum(len(sample) * (sample.mean() - isolation.mean()) ** 2 for sample in samples)

    null = np.array([compute_sum_of_squares(labeling) for labeling in enumerate_labelings(labels)])
    expected = np.mean(null >= compute_sum_of_squares(labels) - 1e-9)
    p_value = erglib.permutation_test(network).loc["isolation", "p_any_group"]
    assert p_value == pytest.approx(expected, abs=4 * np.sqrt(expected / 9999))


def test_p_any_group_equals_p_value_for_two_groups():
    table = erglib.permutation_test(SMALL_NETWORKS["random 1"])
    assert table["p_any_group"].tolist() == table["p_value"].tolist()


def test_p_any_group_power_with_singleton_groups():
    network = make_random_network(0, n=400, p=0.01)
    rng = np.random.default_rng(0)
    isolation = erglib.measure(network).by_node["isolation"]
    rows = []
    for seed in range(40):
        noisy_scores = stats.zscore(isolation) + rng.normal(size=400)
        labels = np.where(noisy_scores > 0, "far", "near").astype(object)
        labels[rng.choice(400, 4, replace=False)] = list("wxyz")
        relabeled = replace(network, groups=pd.Series(labels, network.nodes, dtype=object))
        rows.append(erglib.permutation_test(relabeled, permutations=199, seed=seed).iloc[0])
    power = (pd.DataFrame(rows) < 0.05).mean()
    assert power["p_any_group"] > 0.8
    assert power["p_value"] < 0.2


@pytest.mark.parametrize("labels", [list("abbaabbb"), list("abbcccca")], ids="".join)
def test_rank_and_median_tests_match_enumeration(labels):
    network = make_network(nx.lollipop_graph(4, 4), labels)  # three nodes have equal values
    report = erglib.measure(network)
    values = report.by_node["isolation"].to_numpy().round(9)
    ranks = stats.rankdata(values)

    def compute_statistics(labeling):
        masks = [np.array(labeling) == group for group in set(labels)]
        rank_statistic = sum(ranks[mask].sum() ** 2 / mask.sum() for mask in masks)
        return np.array([rank_statistic, np.ptp([np.median(values[mask]) for mask in masks])])

    observed = compute_statistics(labels)
    null = np.array([compute_statistics(labeling) for labeling in enumerate_labelings(labels)])
    p_ranks, p_medians = (null >= observed - 1e-9).mean(axis=0)
    rank_row = erglib.rank_test(network).loc["isolation"]
    median_row = median_test(network, report, permutations=1999).loc["isolation"]
    assert rank_row["p_ranks"] == pytest.approx(p_ranks, abs=0.02)
    assert median_row["p_medians"] == pytest.approx(p_medians, abs=0.04)
    assert median_row["median_disparity"] == pytest.approx(observed[1])


@pytest.mark.parametrize("groups", [[*"aab", None], [*"aaabbc", None]])
def test_rank_test_matches_scipy(groups):
    network = make_random_network(0, n=200, p=0.03, groups=groups)
    node_table = erglib.measure(network).by_node.dropna().round(9)
    for measure, row in erglib.rank_test(network).iterrows():
        samples = dict(iter(node_table.groupby("group")[measure]))
        assert row["p_ranks"] == pytest.approx(stats.kruskal(*samples.values()).pvalue, abs=0.02)
        superiority = {}
        for group, sample in samples.items():
            complement = node_table[measure].drop(sample.index)
            u_statistic = stats.mannwhitneyu(sample, complement).statistic
            superiority[group] = u_statistic / (len(sample) * len(complement))
        assert row["highest"] == max(superiority, key=superiority.get)
        assert row["share_above"] == pytest.approx(max(superiority.values()))


def test_rank_and_median_tests_ignore_rounding():
    cycle = make_network(nx.cycle_graph(60), [node < 30 for node in range(60)])
    table = erglib.rank_test(cycle, permutations=99)
    assert table[["share_above", "p_ranks"]].to_numpy().tolist() == [[0.5, 1]] * 3
    assert (median_test(cycle, erglib.measure(cycle), permutations=99)["p_medians"] == 1).all()


@pytest.mark.parametrize("group_count", [2, 6])
@pytest.mark.slow
def test_rank_test_ignores_estimation_noise(group_count):
    network = make_ring_lattice(group_count)
    for seed in range(4):
        report = erglib.measure(network, engine="sparse", tolerance=0.02, seed=seed)
        assert (erglib.rank_test(network, report, permutations=99)["p_ranks"] > 0.5).all()


def test_median_test_rejects_estimate():
    with pytest.raises(ValueError, match="needs exact values"):
        median_test(
            SMALL_NETWORKS["cycle"], erglib.measure(SMALL_NETWORKS["cycle"], engine="sparse")
        )


def test_rank_test_detects_effect_in_estimate():
    graph = nx.barabasi_albert_graph(300, 2, seed=0)
    network = make_network(graph, ["few" if degree <= 3 else "many" for _, degree in graph.degree])
    table = erglib.rank_test(network, erglib.measure(network, engine="sparse"), permutations=99)
    assert table.loc["isolation", ["highest", "p_ranks"]].tolist() == ["few", 0.01]


@pytest.mark.parametrize("groups", ["ab", "abc"])
def test_estimated_p_values_bracket_exact_p_value(groups):
    network = make_random_network(1, n=150, p=0.03, groups=groups)
    reports = erglib.measure(network), erglib.measure(network, engine="sparse", tolerance=0.005)
    tests = erglib.permutation_test, erglib.rank_test
    exact, estimated = (
        pd.concat([test(network, report, permutations=199) for test in tests], axis=1)
        for report in reports
    )
    assert exact.filter(like="least").empty
    for name in "any_group", "within_degree", "ranks":
        assert exact[f"p_{name}"].between(estimated[f"least_{name}"], estimated[f"p_{name}"]).all()
