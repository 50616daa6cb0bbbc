"""The sparse engine's estimates, confidence intervals and edges, against exact values."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import erglib
from benchmarks import accuracy, networks
from compendium import ROOT
from compendium.results import recorded
from erglib import engines
from erglib.augmentation import build_task, select_edges
from erglib.core.report import MEASURES, compute_disparity
from erglib.datasets import OTHER_EGOS
from erglib.datasets.generators import generate_synthetic
from erglib.engines.sparse import diameters, elimination, iterative, projections, solver
from erglib.engines.sparse.standard_errors import (
    compute_disparity_stderr,
    compute_squared_stderr,
    estimate_squared_skewness,
)
from tests.helpers import reference
from tests.helpers.graphs import SMALL_NETWORKS, make_network, make_random_network

STRESS_NETWORKS = {
    "path": make_network(nx.path_graph(300)),
    "cycle": make_network(nx.cycle_graph(200)),
    "grid": make_network(nx.grid_2d_graph(20, 20)),
    "lollipop": make_network(nx.lollipop_graph(60, 60)),
    "star": make_network(nx.star_graph(50)),
    "complete": make_network(nx.complete_graph(12)),
    "pair": make_network(nx.path_graph(2)),
    "clustered": networks.generate_clustered(1500),
    **{name: networks.build_shape(name) for name in networks.SHAPES if name != "grid"},
    "weighted": make_random_network(0, n=200, p=0.02, weighted=True, groups=["a", "b", "c", None]),
}


def assert_within_one_percent(network):
    estimate = erglib.measure(network, engine="sparse")
    assert_allclose(estimate.by_group, erglib.measure(network).by_group, rtol=0.01)


@pytest.mark.parametrize("network", STRESS_NETWORKS.values(), ids=STRESS_NETWORKS)
def test_default_accuracy_stress_networks(network):
    assert_within_one_percent(network)


@pytest.mark.parametrize("name", ["facebook", "unc28", *(f"facebook/{ego}" for ego in OTHER_EGOS)])
@pytest.mark.slow
def test_default_accuracy_real_networks(load_real_dataset, name):
    assert_within_one_percent(load_real_dataset(name))


@pytest.mark.slow
def test_deezer_matches_direct_solves(load_real_dataset):
    report = erglib.measure(load_real_dataset("deezer"))
    expected = recorded.read("benchmarks/exact_solves")[MEASURES]
    assert report.engine == "sparse"
    assert_allclose(report.by_group[MEASURES], expected, rtol=0.01)


@pytest.mark.parametrize("max_degree", [1, 2, 4])
@pytest.mark.parametrize("deflation_rank", [0, 2])
def test_projections_unbiased_over_all_signs(deflation_rank, max_degree, monkeypatch):
    monkeypatch.setattr(elimination, "MAX_ELIMINATED_DEGREE", max_degree)
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        [(0, 1, 2), (1, 2, 1), (2, 0, 0.5), (2, 3, 1), (3, 4, 3), (4, 1, 1), (4, 5, 1), (0, 4, 1)]
    )
    network = make_network(graph, weight="weight")
    sampler = projections.ProjectionSampler(solver.LaplacianSolver(network), seed=0)
    if deflation_rank:
        sampler.deflate(range(deflation_rank))
    weights = [weight for *_, weight in graph.edges(data="weight")]
    incidence = nx.incidence_matrix(graph, oriented=True) * np.sqrt(weights)
    signs = 2 * np.array(list(np.ndindex((2,) * len(weights)))) - 1
    monkeypatch.setattr(projections, "draw_currents", lambda *_: signs @ incidence.T)

    draws = sampler.draw(range(len(signs)))
    diagonal = draws.diagonal.mean(axis=0)
    adjacency = reference.build_adjacency(network)
    expected = reference.compute_measures(adjacency, reference.compute_resistances(adjacency))
    assert_allclose(6 * diagonal + diagonal.sum(), expected[:, 0], rtol=1e-5)
    assert_allclose(draws.control.mean(axis=0), expected[:, 2], rtol=1e-5)


@pytest.mark.slow
def test_confidence_interval_coverage():
    network = generate_synthetic(400, 2400)
    exact = erglib.measure(network)
    covered = []
    for seed in range(150):
        report = erglib.measure(network, engine="sparse", tolerance=0.01, seed=seed)
        groups = abs(report.by_group - exact.by_group) <= 1.96 * report.stderr
        disparities = abs(report.disparity - exact.disparity) <= 1.96 * report.disparity_stderr
        covered.append(np.vstack([groups[MEASURES], disparities]))
    coverage = np.mean(covered, axis=0)
    assert ((coverage > 0.89) & (coverage < 1)).all(), coverage  # 0.95 − 3.3 standard errors


@pytest.mark.parametrize("name", ["40 groups", "3 hubs and 300 others"])
@pytest.mark.slow
def test_coverage_minimum_sample_size(name):
    results = accuracy.measure_accuracy(name, 100, accuracy.LOOSE_TOLERANCE)
    coverage = results[["coverage", "disparity_coverage", "person_coverage"]]
    assert coverage.min().min() >= 0.87, coverage  # 0.95 − 3.7 standard errors


def test_disparity_coverage_many_equal_groups():
    samples = np.random.default_rng(0).normal(size=(400, 16, 10))
    zeros = np.zeros(10)
    stderr = np.array([compute_disparity_stderr(draws, zeros, zeros) for draws in samples])
    assert 0.92 < np.mean(compute_disparity(samples.mean(axis=1).T) <= 1.96 * stderr) < 0.995


def test_recorded_coverage():
    results = recorded.read("benchmarks/accuracy")
    assert set(results["dataset"]) == set(accuracy.DATASETS)
    assert results.filter(like="coverage").min().min() >= 0.9


@pytest.mark.parametrize("exhaustive", [True, False])
@pytest.mark.slow
def test_diameter_coverage_after_erg_link(exhaustive, monkeypatch):
    if not exhaustive:  # the code path of a network that is too large to search
        monkeypatch.setattr(diameters, "MAX_EXHAUSTIVE_WORK", 0)
    run = erglib.augment(generate_synthetic(400, 2400), 300)
    reports = [erglib.measure(run.network, engine="sparse", seed=seed) for seed in range(30)]
    z_scores = [
        (report.by_group - run.after.by_group)["diameter"] / report.stderr["diameter"]
        for report in reports
    ]
    assert (np.abs(z_scores) < 1.96).mean() >= 0.85


@pytest.mark.parametrize("weights", [[1], [1] * 3, [1] + [0.05] * 40, [1] * 30], ids=len)
@pytest.mark.parametrize("target_count", [4, 30, 60])
def test_stderr_coverage_with_optional_stopping(weights, target_count):
    """Sampling stops at the expected squared standard error of `target_count` draws."""
    vectors = np.random.default_rng(0).normal(size=(1500, 160, len(weights))) * np.sqrt(weights)
    draws = np.einsum("ijk,ijk->ji", vectors, vectors)
    threshold = 2 * np.square(weights).sum() / target_count
    squared_skewness = estimate_squared_skewness(vectors[:, :16] @ vectors[:, :16].mT)
    covered = np.ones(len(vectors), dtype=bool)
    for count in range(160, 15, -8):  # descending, so that the earliest stop is assigned last
        variance = draws[:count].var(axis=0, ddof=1)
        squared_stderr = compute_squared_stderr(variance, count, squared_skewness)
        in_interval = (draws[:count].mean(axis=0) - sum(weights)) ** 2 <= 1.96**2 * squared_stderr
        covered = np.where((squared_stderr <= threshold) | (count == 160), in_interval, covered)
    assert 0.92 < covered.mean() < 0.99


def test_gram_matrices_match_dense_quadratic_forms():
    network = STRESS_NETWORKS["weighted"]
    core, total = np.random.default_rng(0).normal(size=(2, 4, network.n_nodes))
    gram_matrices = projections.iter_gram_matrices(network, core, total)
    for node_weights, actual in zip(network.averaging.toarray(), gram_matrices, strict=True):
        edge_weights = network.adjacency.toarray() * np.add.outer(node_weights, node_weights)
        isolation = core * (network.n_nodes * node_weights + 1) @ core.T
        diagonal = core * node_weights @ core.T
        control = total @ (np.diag(edge_weights.sum(axis=1)) - edge_weights) @ total.T
        assert_allclose(actual, [isolation, diagonal, control])


@pytest.mark.parametrize("tolerance", [0.01, 0.0005])
def test_stderr_within_tolerance(tolerance):
    report = erglib.measure(STRESS_NETWORKS["weighted"], engine="sparse", tolerance=tolerance)
    assert (report.stderr / report.by_group).max().max() <= tolerance


def test_estimate_reproducible_and_displays_stderr():
    report = erglib.measure(SMALL_NETWORKS["grid"], engine="sparse")
    assert report.by_node.equals(erglib.measure(SMALL_NETWORKS["grid"], engine="sparse").by_node)
    assert report.stderr.index.equals(report.by_group.index)
    assert report.stderr.columns.equals(report.by_group.columns)
    run = erglib.augment(SMALL_NETWORKS["grid"], 4, engine="sparse", tolerance=0.02)
    assert (run.trace["isolation_stderr"] > 0).all()
    for text in repr(report), report._repr_html_(), repr(run), run._repr_html_():
        assert "±" in text
        assert "Exact" not in text


def test_non_convergence_raises(monkeypatch):
    monkeypatch.setattr(iterative, "MAX_CG_ITERATIONS", 2)
    with pytest.raises(ValueError, match="did not converge in 2 iterations"):
        erglib.measure(STRESS_NETWORKS["grid"], engine="sparse")


def test_infeasible_tolerance_raises():
    with pytest.raises(ValueError, match="tolerance=1e-07 would take about"):
        erglib.measure(STRESS_NETWORKS["weighted"], engine="sparse", tolerance=1e-7)


@pytest.mark.parametrize("scope", ["all", "disadvantaged"])
@pytest.mark.parametrize("method", ["erg", "maximin"])
@pytest.mark.slow
def test_sparse_edges_match_exact_improvement(method, scope):
    network = generate_synthetic()
    exact_run = erglib.augment(network, 120, method, scope)
    sparse_run = erglib.augment(network, 120, method, scope, engine="sparse")
    initial, after_exact, after_sparse = (
        report.by_group["isolation"].max()
        for report in (exact_run.before, exact_run.after, erglib.measure(sparse_run.network))
    )
    assert (initial - after_sparse) / (initial - after_exact) >= 0.98


@pytest.mark.parametrize("method", ["erg", "maximin", "random", "fosr"])
def test_sparse_methods_respect_exclude(method):
    network = SMALL_NETWORKS["random 0"]
    excluded = reference.list_candidate_pairs(network)[::5]
    allowed = reference.list_candidate_pairs(network, exclude=excluded)
    run = erglib.augment(network, len(allowed), method, engine="sparse", exclude=excluded)
    assert sorted(run.edges.itertuples(index=False, name=None)) == allowed


@pytest.mark.parametrize("method", ["s-erg", "cos", "sdrf", "deepwalk"])
def test_exact_only_methods_reject_sparse_engine(method):
    with pytest.raises(ValueError, match=rf"(?i){method}.*sparse.*erg"):
        erglib.augment(SMALL_NETWORKS["path"], 1, method, engine="sparse")


def test_auto_engine_depends_on_method(monkeypatch):
    monkeypatch.setattr(engines, "AUTO_EXACT_NODES", 5)
    assert erglib.augment(SMALL_NETWORKS["path"], 1, "erg").engine == "sparse"
    assert erglib.augment(SMALL_NETWORKS["path"], 1, "cos").engine == "exact"


@pytest.mark.parametrize("name", ["grid", "weighted", "clustered", "tree"])
@pytest.mark.parametrize("max_updates", [512, 7], ids=["solver reused", "solver rebuilt"])
@pytest.mark.slow
def test_trace_within_standard_errors(name, max_updates, monkeypatch):
    monkeypatch.setattr(solver, "MAX_UPDATES", max_updates)
    exact_run = erglib.augment(STRESS_NETWORKS[name], 20)
    sparse_run = erglib.evaluate(STRESS_NETWORKS[name], exact_run.edges, engine="sparse")
    merged = sparse_run.trace.merge(exact_run.trace, on=["added", "group"], suffixes=["", "_exact"])
    assert sorted(set(merged["added"])) == [0, 5, 10, 15, 20]
    for measure in MEASURES:
        errors = abs(merged[measure] - merged[f"{measure}_exact"])
        assert (errors <= 5 * merged[f"{measure}_stderr"]).all(), measure


def test_tie_breaking_matches_exact_engine():
    karate = erglib.load_dataset("karate")
    expected = erglib.augment(karate, 10).edges
    assert erglib.augment(karate, 10, engine="sparse").edges.equals(expected)


@pytest.mark.parametrize("method", ["erg", "maximin"])
@pytest.mark.slow
def test_seeded_edges_match_release(method):
    released = pd.read_csv(ROOT / "tests/data/releases/17fed9e/sparse_edges.csv")
    edges = erglib.augment(generate_synthetic(12_000, 60_000), 30, method).edges
    assert edges.values.tolist() == released.query("method == @method").values[:, 1:].tolist()


@pytest.mark.parametrize("method", ["erg", "maximin", "random", "fosr", "degree"])
@pytest.mark.slow
def test_candidate_list_allocates_no_dense_matrix(method):
    n = 25_000
    network = networks.generate_mixed(n)
    candidates = pd.DataFrame(np.random.default_rng(0).integers(n, size=(30_000, 2)))
    tracemalloc.start()
    task = build_task(network, 3, method, candidates=candidates, max_per_person=1)
    pairs = select_edges(task, method)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < n * n / 2  # half the size of a Boolean matrix
    assert len(np.unique(pairs)) == 6
    assert set(map(frozenset, pairs.tolist())) <= set(map(frozenset, candidates.values.tolist()))
