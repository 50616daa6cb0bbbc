"""For any weights, a result matches rational arithmetic or an error names the weights' range."""

import functools
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import erglib
from benchmarks import networks
from erglib.core.report import MEASURES
from erglib.engines import algebra, dense
from erglib.engines.precision import PrecisionError
from erglib.engines.sparse import iterative, projections
from erglib.engines.sparse.solver import LaplacianSolver
from tests.helpers import reference
from tests.helpers.graphs import make_network, make_random_network

NODE_COUNT = 10
# 10**exponent scales all weights ("unit"), each by a random power ("span"), or only a "bridge".
KINDS = ("unit", "span", "bridge")
MODERATE_CASES = [(kind, exponent) for kind in KINDS for exponent in (-8, -5, 5, 8)]
MODERATE_CASES += [("unit", 18)]
EXTREME_CASES = [(kind, exponent) for kind in KINDS for exponent in (-18, -13, -11, -10)]
EXTREME_CASES += [("span", 13), ("span", 18), ("bridge", 11), ("bridge", 13)]
EXTREME_CASES += [("unit", -60), ("unit", 60)]


def make_weighted_network(graph, weights, labels=None):
    """Return a Network with an explicit `weight_unit` of 1, so that edges may be added to it."""
    graph = graph.copy()
    weights = np.broadcast_to(weights, graph.size())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "w")
    return replace(make_network(graph, labels, "w"), weight_unit=1)


@functools.cache
def make_case(kind, exponent):
    """Return a network, 12 new edges, and the exact node measures after 0, 3 and 12 of them."""
    rng = np.random.default_rng([len(kind), exponent + 100])
    if kind == "bridge":
        graph = nx.barbell_graph(NODE_COUNT // 2, 0)
    else:
        seed = int(rng.integers(100))
        graph = make_random_network(seed, NODE_COUNT, rng.choice([0.05, 0.4])).to_networkx()
    bridge = NODE_COUNT // 2 - 1, NODE_COUNT // 2
    powers = {
        "unit": 1,
        "span": rng.random(graph.size()),
        "bridge": np.array([edge == bridge for edge in graph.edges]),
    }[kind]
    weights = rng.uniform(1, 4, graph.size()) * 10.0 ** (exponent * powers)
    network = make_weighted_network(graph, weights)
    pairs = rng.permutation(np.argwhere(np.triu(reference.build_adjacency(network) == 0, 1)))[:12]
    expected = {}
    for added_count in 0, 3, 12:
        adjacency = reference.build_adjacency(network.with_edges(pairs[:added_count]))
        resistances = reference.compute_exact_resistances(adjacency)
        expected[added_count] = reference.compute_measures(
            reference.to_fractions(adjacency), resistances
        )
    return network, pairs.tolist(), expected


def call_allowing_precision_error(function, *args, **kwargs):
    """Return the result of `function`, or None if it raises an error that names the weights."""
    try:
        return function(*args, **kwargs)
    except ValueError as error:
        message = str(error)
    assert re.search(r"weights run from \S+ to \S+", message)
    return None


def assert_trace_matches(run, network, expected):
    for added_count, node_values in expected.items():
        rows = run.trace[run.trace["added"] == added_count]
        group_values = network.averaging @ node_values
        errors = abs(rows[MEASURES].to_numpy() - group_values)
        if run.engine == "exact":
            assert (errors <= 1e-5 * group_values).all()
        else:
            stderr = rows.filter(like="_stderr").to_numpy()
            assert (errors <= 5 * stderr).all()
            assert (stderr <= 0.0201 * rows[MEASURES].to_numpy()).all()
    if run.engine == "exact":
        assert_allclose(run.after.by_node[MEASURES], node_values, rtol=1e-5)


@pytest.mark.parametrize("engine", ["exact", "sparse"])
@pytest.mark.parametrize(("kind", "exponent"), MODERATE_CASES)
def test_trace_moderate_weights(kind, exponent, engine):
    network, pairs, expected = make_case(kind, exponent)
    run = erglib.evaluate(network, pairs, engine=engine, tolerance=0.02)
    assert_trace_matches(run, network, expected)


@pytest.mark.parametrize("engine", ["exact", "sparse"])
@pytest.mark.parametrize(("kind", "exponent"), EXTREME_CASES)
def test_trace_extreme_weights_accurate_or_raises(kind, exponent, engine):
    network, pairs, expected = make_case(kind, exponent)
    for budget in 0, 12:
        run = call_allowing_precision_error(
            erglib.evaluate, network, pairs[:budget], engine=engine, tolerance=0.02
        )
        if run is not None:
            checkpoints = {count: values for count, values in expected.items() if count <= budget}
            assert_trace_matches(run, network, checkpoints)


@pytest.mark.parametrize(("kind", "exponent"), MODERATE_CASES[::2] + EXTREME_CASES[::2])
def test_bound_below_achieved_isolation(kind, exponent):
    network, _, expected = make_case(kind, exponent)
    lower_bound = call_allowing_precision_error(erglib.isolation_bound, network, 12)
    if lower_bound is None:
        assert (kind, exponent) in EXTREME_CASES
    else:
        assert 0 < lower_bound <= (network.averaging @ expected[12])[:, 0].max()


@pytest.mark.parametrize("constraints", [{}, {"max_per_person": 3}])
@pytest.mark.parametrize("seed", range(3))
def test_bound_small_weights(seed, constraints):
    network = make_weighted_network(nx.random_labeled_tree(8, seed=seed), 1e-9)
    achieved = erglib.augment(network, 9, "erg", **constraints).after.by_group["isolation"].max()
    assert 0 < erglib.isolation_bound(network, 9, **constraints) <= achieved


@pytest.mark.parametrize("method", ["erg", "gtr", "maximin"])
def test_greedy_choices_optimal_after_cancellation(method):
    weights = 1e-9 * np.random.default_rng(0).uniform(1, 4, 8)
    network = make_weighted_network(nx.path_graph(9), weights)
    pairs = erglib.augment(network, 20, method).edges.to_numpy()

    def compute_cost(adjacency, u, v):
        if method == "erg":
            return -reference.compute_resistances(adjacency)[u, v]
        augmented = reference.add_edge(adjacency, u, v)
        if method == "gtr":
            return reference.compute_resistances(augmented).sum()
        return max(reference.compute_group_isolations(augmented, network.groups.values).values())

    for added_count in range(12, 20):
        adjacency = reference.build_adjacency(network.with_edges(pairs[:added_count]))
        candidates = np.argwhere(np.triu(adjacency == 0, 1))
        min_cost = min(compute_cost(adjacency, u, v) for u, v in candidates)
        assert compute_cost(adjacency, *pairs[added_count]) == pytest.approx(min_cost, rel=1e-8)


@pytest.mark.parametrize("weight", [1e-5, 1e-8])
def test_sparse_trace_small_weights(weight):
    graph = nx.connected_watts_strogatz_graph(300, 8, 0.005, seed=0)
    network = make_weighted_network(graph, weight, [node >= 100 for node in graph])
    run = erglib.augment(network, 120, "maximin", engine="sparse", tolerance=0.01)
    errors = abs(run.after.by_group - erglib.measure(run.network).by_group)
    assert (errors <= 4 * run.after.stderr).all(axis=None)


def test_precision_error_names_weight_range():
    network = make_weighted_network(nx.path_graph(5), [1e-18, 2e-18, 2e-18, 3e-18])
    with pytest.raises(ValueError, match="from 1e-18 to 3e-18, and a new edge weighs 1"):
        erglib.evaluate(network, [(0, 2), (2, 4)])
    with pytest.raises(ValueError, match="from 1e-14 to 1,"):
        erglib.commute_time_embedding(make_weighted_network(nx.path_graph(4), [1, 1e-14, 1]))


@pytest.mark.parametrize("factor", [1.01, -1e3], ids=["large residual", "not positive definite"])
def test_failed_update_recomputes_inverse(factor, monkeypatch):
    def compute_corrupted_updates(potentials, *args):
        return algebra.compute_woodbury_updates(potentials * factor, *args)

    network, pairs, expected = make_case("unit", 0)
    monkeypatch.setattr(dense, algebra.compute_woodbury_updates.__name__, compute_corrupted_updates)
    assert_trace_matches(erglib.evaluate(network, pairs), network, expected)


def test_corrupted_pending_updates_recompute_inverse():
    network, pairs, expected = make_case("unit", 0)
    inverse = dense.DenseInverse(network)
    for u, v in pairs:
        inverse.add(u, v)[0] += 1e-3
    inverse.apply_pending_updates()
    assert_allclose(inverse.compute_diameters(), expected[12][:, 1], rtol=1e-12)


def test_failed_chebyshev_solve_switches_to_conjugate_gradients(monkeypatch):
    monkeypatch.setattr(iterative, "estimate_spectral_gap", lambda *_: 0.5)
    network = make_network(nx.ring_of_cliques(8, 7))
    solver = LaplacianSolver(network)
    expected = erglib.pseudoinverse(network)[:5]
    assert_allclose(solver.compute_columns(np.arange(5)), expected, atol=1e-3)
    assert isinstance(solver.core_solver, iterative.ConjugateGradientSolver)


def test_conjugate_gradients_verify_true_residual(monkeypatch):
    def iter_false_convergence(apply_matrix, rhs, apply_preconditioner):
        yield rhs, 1, 0, 0

    monkeypatch.setattr(iterative, "_iter_conjugate_gradients", iter_false_convergence)
    solver = iterative.ConjugateGradientSolver(networks.generate_mixed(50).adjacency)
    with pytest.raises(PrecisionError, match="did not converge"):
        solver.solve_block(np.eye(50, 1) - 1 / 50)


def test_estimate_rejects_wrong_control_sum(monkeypatch):
    draw_currents = projections.draw_currents
    monkeypatch.setattr(projections, "draw_currents", lambda *args: 1.2 * draw_currents(*args))
    with pytest.raises(ValueError, match="sum to 2n − 2"):
        erglib.measure(networks.generate_mixed(1000), engine="sparse")
