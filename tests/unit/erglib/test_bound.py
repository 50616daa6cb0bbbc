"""The lower bound, against exhaustive search and the optimum of the convex relaxation."""

from itertools import chain, combinations, repeat

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize

import erglib
from compendium.results import recorded
from erglib import bound
from erglib.engines.precision import PrecisionError
from tests.helpers import reference
from tests.helpers.constraints import CONSTRAINTS, list_allowed_pairs, satisfies_cap
from tests.helpers.graphs import SMALL_NETWORKS, make_network, make_random_network


def compute_group_isolations(network, pairs, weights):
    """Return each group's isolation after adding `pairs` with `weights`."""
    adjacency = network.adjacency.toarray()
    u, v = np.transpose(pairs)
    adjacency[u, v] = adjacency[v, u] = weights
    return network.averaging @ reference.compute_resistances(adjacency).sum(axis=1)


def solve_relaxation(network, pairs, budget, max_per_node):
    """Minimise the largest group isolation over fractional weights on `pairs`."""
    incidence = np.array([[node in pair for pair in pairs] for node in range(network.n_nodes)])

    def compute_slacks(variables):
        weights, max_isolation = variables[:-1], variables[-1]
        return [
            *(max_isolation - compute_group_isolations(network, pairs, weights)),
            budget - weights.sum(),
            *(max_per_node - incidence @ weights),
        ]

    initial = [*np.zeros(len(pairs)), 100]
    result = minimize(
        lambda variables: variables[-1],
        initial,
        bounds=[(0, None)] * len(initial),
        constraints={"type": "ineq", "fun": compute_slacks},
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize("constraints", [{}, *CONSTRAINTS.values()], ids=["none", *CONSTRAINTS])
@pytest.mark.parametrize(("seed", "budget"), [(0, 1), (1, 2), (2, 2), (3, 3)])
def test_bound_between_relaxed_and_integer_optima(seed, budget, constraints):
    network = make_random_network(
        seed, 9 - budget // 3, 0.1, seed == 3, groups=["a", "b", "c", None]
    )
    pairs = list_allowed_pairs(network, constraints)
    optimum = min(
        compute_group_isolations(network, subset, 1).max()
        for subset in combinations(pairs, budget)
        if satisfies_cap(subset, constraints)
    )
    relaxed = solve_relaxation(network, pairs, budget, constraints.get("max_per_person", budget))
    assert 0.99 * relaxed <= erglib.isolation_bound(network, budget, **constraints) <= optimum


def test_gains_match_finite_differences():
    network = SMALL_NETWORKS["three groups and none"]
    group_weights = np.array([0.5, 0.2, 0.3])
    pairs = reference.list_candidate_pairs(network)
    weights = np.random.default_rng(0).random(len(pairs))
    upper = np.zeros((14, 14))
    upper[*np.transpose(pairs)] = weights
    isolations, gains, error = bound._evaluate_relaxation(network, upper + upper.T, group_weights)
    assert isolations == pytest.approx(compute_group_isolations(network, pairs, weights))
    assert 0 < error < 1e-12
    for pair, step in zip(pairs, 1e-6 * np.eye(len(pairs)), strict=True):
        perturbed = compute_group_isolations(network, pairs, weights + step)
        decrease = group_weights @ (isolations - perturbed)
        assert gains[pair] == pytest.approx(decrease / 1e-6, rel=1e-4)


@pytest.mark.parametrize("max_per_node", [0, 2])
def test_max_gain_matches_lagrangian(max_per_node):
    rng = np.random.default_rng(0)
    gains = np.triu(rng.random((60, 60)), 1)
    multipliers = max_per_node * rng.random(60) / 10
    reduced_gains = sorted(
        gains[u, v] - multipliers[u] - multipliers[v] for u, v in combinations(range(60), 2)
    )
    for budget in 1, 40, 500, 1700:
        expected = sum(max(gain, 0) for gain in reduced_gains[-budget:])
        expected += max_per_node * multipliers.sum()
        actual = bound._compute_max_gain(gains + gains.T, budget, max_per_node, multipliers)
        assert actual == pytest.approx(expected)


def test_tight_bound_strictly_below_optimum():
    path = make_network(
        nx.path_graph(6)
    )  # the only candidate makes it a cycle, with isolation 35/6
    lower_bound = erglib.isolation_bound(path, 1, candidates=[(0, 5)])
    assert 35 / 6 * (1 - 1e-8) < lower_bound < 35 / 6 * (1 - 1e-10)


def test_bound_zero_and_full_budget():
    network = SMALL_NETWORKS["nearly complete"]
    assert erglib.isolation_bound(network, 0) == erglib.measure(network).by_group["isolation"].max()
    complete_isolation = 8 * 2 / 9
    assert 0.99 * complete_isolation < erglib.isolation_bound(network, 6) <= complete_isolation


def test_bound_single_candidate():
    achieved = compute_group_isolations(SMALL_NETWORKS["path"], [(1, 8)], 1).max()
    lower_bound = erglib.isolation_bound(SMALL_NETWORKS["path"], 1, candidates=[(1, 8)])
    assert achieved * (1 - bound.DUALITY_GAP_TOLERANCE) < lower_bound < achieved


def test_bound_when_greedy_exhausts_candidates():
    constraints = {"candidates": [(0, 10), (0, 5), (6, 10)], "max_per_person": 1}
    with pytest.raises(ValueError, match="only 1 edge"):
        erglib.augment(SMALL_NETWORKS["path"], 2, "maximin", **constraints)
    achieved = compute_group_isolations(SMALL_NETWORKS["path"], [(0, 5), (6, 10)], 1).max()
    assert 0 < erglib.isolation_bound(SMALL_NETWORKS["path"], 2, **constraints) <= achieved


def corrupt_inverse(monkeypatch, accurate_call_count):
    """Scale the bound's inverses by 1.001 after the first `accurate_call_count` calls."""
    invert = bound.invert_laplacian
    factors = chain(repeat(1, accurate_call_count), repeat(1.001))
    monkeypatch.setattr(bound, "invert_laplacian", lambda matrix: invert(matrix) * next(factors))


def test_inaccurate_first_inverse_raises(monkeypatch):
    corrupt_inverse(monkeypatch, 0)
    with pytest.raises(PrecisionError, match="2n − 2.*weights run from 1 to 1, and a new edge"):
        erglib.isolation_bound(SMALL_NETWORKS["path"], 2)


def test_inaccurate_later_inverse_returns_previous_bound(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bound, "MAX_ITERATIONS", 3)
        expected = erglib.isolation_bound(SMALL_NETWORKS["path"], 2)
    corrupt_inverse(monkeypatch, 3)
    assert erglib.isolation_bound(SMALL_NETWORKS["path"], 2) == expected


def test_recorded_bound_facebook():
    """test_drift.py recomputes the bound on another real network."""
    rows = recorded.read("limits").query("dataset == 'facebook' and limit == 'no limit'")
    assert 128.5 <= rows["bound"].iloc[0] < 135.13


def test_bound_memory_limit(monkeypatch):
    monkeypatch.setattr(bound.memory, "get_available_bytes", lambda: 56 * 5000**2)
    assert bound.fits_in_memory(5000)
    with pytest.raises(ValueError, match=r"5,001 nodes is too large.*need 1\.4 GB"):
        erglib.isolation_bound(make_network(nx.path_graph(5001)), 1)


def test_bound_node_limit(monkeypatch):
    monkeypatch.setattr(bound, "MAX_NODES", 11)
    assert erglib.isolation_bound(SMALL_NETWORKS["path"], 1)
    with pytest.raises(ValueError, match="12 nodes is too large for the bound"):
        erglib.isolation_bound(SMALL_NETWORKS["cycle"], 1)
