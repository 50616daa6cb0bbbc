"""FOSR (Karhadkar, Banerjee and Montúfar 2023): first-order spectral rewiring."""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Pair
from erglib.core.tie_breaking import find_best_index, find_best_pair
from erglib.methods.task import Task

INITIAL_ITERATIONS = 20


def choose(task: Task) -> Iterator[Pair]:
    """Select the pairs that increase the spectral gap most, to first order (``method="fosr"``).

    Let x be an estimate of the second eigenvector of the normalised adjacency matrix. Each step
    selects the pair with the smallest ``x_u x_v / √((1 + d_u)(1 + d_v))``. The estimate starts as
    a random vector, gets 20 power iterations, and then one more after each edge.

    Parameters
    ----------
    task : Task
        The network, its candidate pairs and the seed.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "fosr")
    >>> run.edges.values.tolist()
    [[16, 32], [5, 33]]
    """
    network = task.network
    n = network.n_nodes
    degrees = network.degrees.copy()
    added_edges = np.empty((0, 2), dtype=np.int64)

    def run_power_iteration(x: np.ndarray) -> np.ndarray:
        sqrt_degrees = np.sqrt(degrees)
        x = x - (x * sqrt_degrees).sum() / degrees.sum() * sqrt_degrees
        z = x / sqrt_degrees
        added_sums = np.bincount(added_edges.ravel(), z[added_edges[:, ::-1].ravel()], n)
        neighbor_sums = network.adjacency @ z + added_sums
        # Adding x shifts the spectrum into [0, 2], so a negative eigenvalue cannot dominate.
        x = x + neighbor_sums / sqrt_degrees
        return x / np.sqrt((x * x).sum())

    def score_row(u: int) -> np.ndarray:
        return np.where(task.candidates.build_row(u), -y[u] * y, -np.inf)

    x = np.random.default_rng(task.seed).uniform(-1, 1, n)
    for _ in range(INITIAL_ITERATIONS):
        x = run_power_iteration(x)
    scope_mask = task.candidates.scope_mask
    while True:
        y = x / np.sqrt(1 + degrees)
        if task.candidates.initial_pairs is None:
            partner_min = np.where(scope_mask, y.min(), y[scope_mask].min())
            partner_max = np.where(scope_mask, y.max(), y[scope_mask].max())
            u, v = find_best_pair(np.maximum(-y * partner_min, -y * partner_max), score_row)
        else:
            pairs = task.candidates.list_remaining_pairs()
            u, v = pairs[find_best_index(-y[pairs].prod(axis=1))]
        yield u, v
        added_edges = np.vstack([added_edges, (u, v)])
        degrees[[u, v]] += 1
        x = run_power_iteration(x)
