"""The sparse engine's Laplacian solver, and its parallel execution."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy.sparse.linalg import splu

import erglib
from benchmarks import networks
from erglib.engines.sparse import parallel
from erglib.engines.sparse.elimination import eliminate_nodes
from erglib.engines.sparse.iterative import ChebyshevSolver, ConjugateGradientSolver
from erglib.engines.sparse.solver import LaplacianSolver
from tests.helpers import reference
from tests.helpers.graphs import SMALL_NETWORKS, make_network

NETWORKS_BY_SOLVER = {
    ChebyshevSolver: networks.generate_mixed(1500),
    ConjugateGradientSolver: networks.generate_clustered(3000),
}
parametrize_networks = pytest.mark.parametrize(
    "network", NETWORKS_BY_SOLVER.values(), ids=["mixed", "clustered"]
)


def compute_reference_rows(network, nodes):
    """Return rows of L⁺ by direct solves, with node 0 grounded."""
    rows = np.eye(network.n_nodes)[nodes] - 1 / network.n_nodes
    factor = splu(network.laplacian[1:, 1:].tocsc(), "MMD_AT_PLUS_A")
    rows[:, 1:] = factor.solve(rows[:, 1:].T).T
    rows[:, 0] = 0
    return rows - rows.mean(axis=1, keepdims=True)


def serialize_sparse_run(network):
    run = erglib.augment(network, 4, engine="sparse", tolerance=0.02)
    return pd.concat([run.edges, run.trace, run.after.by_node]).to_csv()


@pytest.mark.parametrize("network", SMALL_NETWORKS.values(), ids=SMALL_NETWORKS)
def test_elimination_preserves_resistances(network):
    core, prolongation, factor = (matrix.toarray() for matrix in eliminate_nodes(network.adjacency))
    core_inverse = np.linalg.pinv(np.diag(core.sum(axis=1)) - core, rcond=1e-10)
    gram = factor @ factor.T + prolongation @ core_inverse @ prolongation.T
    resistances = gram.diagonal() + gram.diagonal()[:, None] - 2 * gram
    assert_allclose(
        resistances, reference.compute_resistances(reference.build_adjacency(network)), atol=1e-10
    )


@pytest.mark.parametrize("solver_class", NETWORKS_BY_SOLVER)
@pytest.mark.slow
def test_solver_selection_and_columns(solver_class):
    base_solver = LaplacianSolver(NETWORKS_BY_SOLVER[solver_class])
    assert isinstance(base_solver.core_solver, solver_class)
    nodes = np.arange(0, 1500, 37)
    pairs = erglib.augment(base_solver.network, 6, "random").network.edges[-6:]
    for solver in base_solver, base_solver.with_edges(pairs[:2]).with_edges(pairs[2:]):
        expected = compute_reference_rows(solver.network, nodes)
        assert_allclose(solver.compute_columns(nodes), expected, atol=2e-4)
        block = solver.compute_columns(nodes, row_indices=nodes)
        assert_allclose(block, expected[:, nodes], atol=2e-4)


@pytest.mark.slow
def test_estimate_with_weak_bridge():
    graph = nx.disjoint_union(*[nx.random_regular_graph(12, 600, seed=0)] * 2)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edge(0, 600, weight=0.001)
    network = make_network(graph, weight="weight")
    estimate = erglib.measure(network, engine="sparse")
    assert_allclose(estimate.by_group, erglib.measure(network).by_group, rtol=0.01)


def test_estimate_independent_of_batch_size(monkeypatch):
    network = NETWORKS_BY_SOLVER[ChebyshevSolver]
    expected = erglib.measure(network, engine="sparse").by_group
    monkeypatch.setattr(parallel, "MAX_FULL_BATCH_LENGTH", 0)
    monkeypatch.setattr(parallel, "MAX_BLOCKED_LENGTH", 0)
    assert_allclose(erglib.measure(network, engine="sparse").by_group, expected, rtol=1e-6)


@parametrize_networks
@pytest.mark.slow
def test_run_independent_of_n_jobs(network):
    with parallel_config(n_jobs=1):
        expected = serialize_sparse_run(network)
    with parallel_config(n_jobs=2):
        assert serialize_sparse_run(network) == expected


@pytest.mark.parametrize(
    "config",
    [
        {"prefer": "processes"},
        {"prefer": "threads", "n_jobs": 2},
        {"require": "sharedmem"},
        {"backend": "loky", "require": "sharedmem"},
        {"backend": "threading", "n_jobs": 2},
        {"backend": "sequential"},
        {"n_jobs": 2, "max_nbytes": 1, "mmap_mode": "r"},
    ],
    ids=str,
)
@parametrize_networks
@pytest.mark.slow
def test_solve_independent_of_joblib_config(network, config, monkeypatch):
    monkeypatch.setattr(parallel, "MAX_SINGLE_PRODUCT_LENGTH", 0)
    currents = np.eye(40, network.n_nodes) - 1 / network.n_nodes
    expected = LaplacianSolver(network).solve(currents)
    with parallel_config(**config):
        assert np.array_equal(LaplacianSolver(network).solve(currents), expected)


@pytest.mark.slow
def test_dask_scatters_solver_once_and_matches_serial(monkeypatch):
    distributed = pytest.importorskip("distributed")
    serial_results = [serialize_sparse_run(network) for network in NETWORKS_BY_SOLVER.values()]
    scatter = distributed.Client.scatter
    get_state = ConjugateGradientSolver.__getstate__
    scattered_types = []
    pickled_solvers = []

    def record_scatter(client, data, **options):
        scattered_types.append(type(data))
        return scatter(client, data, **options)

    def record_get_state(solver):
        pickled_solvers.append(solver)
        return get_state(solver)

    monkeypatch.setattr(distributed.Client, "scatter", record_scatter)
    monkeypatch.setattr(ConjugateGradientSolver, "__getstate__", record_get_state)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster),
        parallel_config("dask"),
    ):
        for network, expected in zip(NETWORKS_BY_SOLVER.values(), serial_results, strict=True):
            initial_task_count = cluster.scheduler.n_tasks
            assert serialize_sparse_run(network) == expected
            assert cluster.scheduler.n_tasks > initial_task_count + 4
    scattered_solvers = [cls for cls in scattered_types if cls in NETWORKS_BY_SOLVER]
    assert scattered_solvers == list(NETWORKS_BY_SOLVER)
    assert len(pickled_solvers) <= 2  # Dask may try two serialisers


@pytest.mark.slow
def test_child_process_starts_no_workers():
    program = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import active_children, get_context
from benchmarks.networks import generate_clustered
import erglib.engines.sparse.parallel

def count_workers():
    erglib.engines.sparse.parallel.MIN_PARALLEL_WORK = 0
    erglib.measure(generate_clustered(3000), engine="sparse", tolerance=0.02)
    return len(active_children())

with ProcessPoolExecutor(1, get_context("fork")) as pool:
    assert pool.submit(count_workers).result() == 0
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=200)
