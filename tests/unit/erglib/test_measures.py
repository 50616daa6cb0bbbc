"""The exact measures and resistances, against closed forms and rational arithmetic."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import erglib
from erglib.core.report import MEASURES
from erglib.engines import dense
from erglib.significance import median_test
from tests.helpers import reference
from tests.helpers.graphs import SMALL_NETWORKS, make_network, make_random_network

parametrize_networks = pytest.mark.parametrize(
    "network", SMALL_NETWORKS.values(), ids=SMALL_NETWORKS
)
parametrize_seeds = pytest.mark.parametrize("seed", range(12))


@parametrize_networks
def test_measures_match_rational_arithmetic(network):
    adjacency = reference.build_adjacency(network)
    resistances = reference.compute_exact_resistances(adjacency)
    expected = reference.compute_measures(adjacency, resistances)
    assert_allclose(erglib.resistance_matrix(network), resistances.astype(float), rtol=1e-12)
    assert_allclose(erglib.measure(network).by_node[MEASURES], expected, rtol=1e-12)


@pytest.mark.parametrize("n", [2, 3, 12, 300])
def test_resistance_complete_graph(n):
    network = make_network(nx.complete_graph(n))
    assert_allclose(erglib.resistance_matrix(network), 2 / n * (1 - np.eye(n)), rtol=1e-12)
    assert erglib.total_resistance(network) == pytest.approx(n - 1)


def test_resistance_path_and_cycle():
    n = 400
    path, cycle = make_network(nx.path_graph(n)), make_network(nx.cycle_graph(n))
    distances = abs(np.subtract.outer(range(n), range(n)))
    assert_allclose(erglib.resistance_matrix(path), distances, rtol=1e-9)
    assert_allclose(erglib.resistance_matrix(cycle), distances * (n - distances) / n)
    assert erglib.total_resistance(path) == pytest.approx((n**3 - n) / 6)


def test_measure_group_means_and_disparity():
    report = erglib.measure(make_network(nx.path_graph(5), ["end", "mid", "centre", "mid", None]))
    assert report.by_group.to_dict("index") == {
        "centre": pytest.approx({"size": 1, "isolation": 6, "diameter": 2, "control": 2}),
        "end": pytest.approx({"size": 1, "isolation": 10, "diameter": 4, "control": 1}),
        "mid": pytest.approx({"size": 2, "isolation": 7, "diameter": 3, "control": 2}),
    }
    assert report.disparity.tolist() == pytest.approx([4, 2, 1])
    assert (report.disadvantaged, report.engine, report.stderr) == ("end", "exact", None)


@parametrize_networks
def test_commute_times_match_hitting_times(network):
    n = network.n_nodes
    adjacency = reference.build_adjacency(network)
    transition_matrix = adjacency / adjacency.sum(axis=1, keepdims=True)
    hitting_times = np.zeros((n, n))
    for target in range(n):
        sources = np.arange(n) != target
        system = np.eye(n - 1) - transition_matrix[sources][:, sources]
        hitting_times[sources, target] = np.linalg.solve(system, np.ones(n - 1))
    expected = hitting_times + hitting_times.T
    assert_allclose(erglib.commute_times(network), expected)
    points = erglib.commute_time_embedding(network).to_numpy()
    assert_allclose(((points[:, None] - points) ** 2).sum(axis=2), expected)


def test_pseudoinverse_gives_centering_projection():
    network = SMALL_NETWORKS["weighted"]
    inverse = erglib.pseudoinverse(network).to_numpy()
    assert_allclose(network.laplacian @ inverse, np.eye(14) - 1 / 14)
    assert_allclose(inverse.sum(axis=0), 0, atol=1e-13)


def test_curvature_star_and_cycle():
    star, cycle = make_network(nx.star_graph(4)), make_network(nx.cycle_graph(6))
    assert_allclose(erglib.node_curvature(star), [-1, 0.5, 0.5, 0.5, 0.5])
    assert erglib.link_curvature(star).loc[0, 3] == pytest.approx(-1)
    assert_allclose(erglib.link_curvature(cycle), 4 / 5)


@parametrize_seeds
def test_control_sum_and_bounds(seed):
    network = make_random_network(seed, n=30, p=0.08, weighted=seed % 2)
    control = erglib.measure(network).by_node["control"]
    neighbor_counts = np.count_nonzero(reference.build_adjacency(network), axis=1)
    assert control.sum() == pytest.approx(2 * 30 - 2)
    assert control.between(1 - 1e-12, neighbor_counts + 1e-12).all()


@parametrize_seeds
def test_resistance_rayleigh_monotonicity(seed):
    network = make_random_network(seed, weighted=seed % 2)
    augmented = erglib.augment(network, 1, "random", seed=seed).network
    decrease = (erglib.resistance_matrix(network) - erglib.resistance_matrix(augmented)).to_numpy()
    assert decrease.min() > -1e-12
    assert decrease.max() > 1e-3


@parametrize_seeds
def test_measure_invariant_under_relabeling(seed):
    network = make_random_network(seed, groups="abc")
    graph = network.to_networkx()
    relabeled = nx.Graph()
    for node in np.random.default_rng(seed).permutation(graph):
        relabeled.add_node(f"n{node}", **graph.nodes[node])
    relabeled.add_edges_from((f"n{u}", f"n{v}") for u, v in graph.edges)
    expected = erglib.measure(network)
    actual = erglib.measure(erglib.from_networkx(relabeled))
    pd.testing.assert_frame_equal(actual.by_group, expected.by_group, rtol=1e-12)
    relabeled_ids = [f"n{node}" for node in graph]
    assert_allclose(actual.by_node.loc[relabeled_ids, MEASURES], expected.by_node[MEASURES])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_resistance_scales_inversely_with_weights(unit):
    graph = nx.Graph([(0, 1, {"w": 2 * unit}), (1, 2, {"w": 4 * unit})])
    resistances = erglib.resistance_matrix(make_network(graph, weight="w"))
    assert resistances.loc[0, 2] * unit == pytest.approx(0.75, rel=1e-12)


def test_measure_rejects_ill_conditioned_weights():
    graph = nx.Graph([(0, 1, {"w": 1e12}), (1, 2, {"w": 1e-12}), (2, 3, {"w": 1e12})])
    with pytest.raises(ValueError, match="orders of magnitude"):
        erglib.measure(make_network(graph, weight="w"))


def test_exact_engine_rejects_large_network():
    with pytest.raises(ValueError, match=r"50,000 nodes.*70\.0 GB.*12,000 nodes"):
        erglib.measure(make_network(nx.path_graph(50_000)), engine="exact")


def test_insufficient_memory_fails_exact_and_selects_sparse(monkeypatch):
    monkeypatch.setattr(dense, "BYTES_PER_PAIR", 10**15)
    with pytest.raises(ValueError, match="GB is free"):
        erglib.measure(SMALL_NETWORKS["path"], engine="exact")
    assert erglib.measure(SMALL_NETWORKS["path"]).engine == "sparse"


@pytest.mark.parametrize("graph", [nx.path_graph(3), np.ones((3, 3))], ids=["networkx", "array"])
@pytest.mark.parametrize(
    "function",
    [
        erglib.measure,
        erglib.pseudoinverse,
        erglib.resistance_matrix,
        erglib.commute_times,
        erglib.commute_time_embedding,
        erglib.total_resistance,
        erglib.node_curvature,
        erglib.link_curvature,
        erglib.isolation_bound,
    ],
)
def test_non_network_error_names_from_networkx(function, graph):
    with pytest.raises(ValueError, match="from_networkx"):
        function(graph)


@pytest.mark.parametrize("function", [erglib.permutation_test, erglib.rank_test, median_test])
def test_non_network_with_report_error_names_from_networkx(function):
    network = SMALL_NETWORKS["path"]
    with pytest.raises(ValueError, match="from_networkx"):
        function(network.to_networkx(), erglib.measure(network))


def test_html_repr_escapes_group_labels():
    network = make_network(nx.path_graph(3), ["<b>x</b>", "y", "y"])
    for result in network, erglib.measure(network), erglib.augment(network, 1):
        html = result._repr_html_()
        assert "<table" in html
        assert "&lt;b&gt;x" in html
        assert "<b>" not in html


@pytest.mark.slow
def test_import_skips_optional_dependencies():
    code = "import erglib, sys; print({'gensim', 'matplotlib', 'dvc'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
