"""Isolation and control from the diagonal of L⁺ alone, and products with the Laplacian L."""

import numpy as np

from erglib.core.network import Network

NO_PAIRS = np.empty((0, 2), dtype=np.int64)


def compute_isolation(diagonal: np.ndarray) -> np.ndarray:
    """Return Σ_v R_uv for each u. It equals n · L⁺_uu + tr L⁺, since the rows of L⁺ sum to 0."""
    return len(diagonal) * diagonal + diagonal.sum()


def compute_control(
    network: Network, diagonal: np.ndarray, added_edges: np.ndarray = NO_PAIRS
) -> np.ndarray:
    """Return Σ_v w_uv R_uv for each u.

    It equals 2 − 2/n + Σ_v w_uv (L⁺_vv − L⁺_uu), since (LL⁺)_uu = 1 − 1/n. `added_edges` are the
    edges of weight 1 that L⁺ includes and `network` does not. The result sums to 2n − 2 for any
    `diagonal`, so its sum is no test of accuracy.
    """
    return 2 - 2 / network.n_nodes - apply_laplacian(network, diagonal, added_edges)


def apply_laplacian(
    network: Network, potentials: np.ndarray, added_edges: np.ndarray = NO_PAIRS
) -> np.ndarray:
    """Return L @ potentials, where L includes `added_edges` with weight 1."""
    n = network.n_nodes
    u, v = added_edges.T
    currents = network.degrees * potentials - network.adjacency @ potentials
    flows = potentials[u] - potentials[v]
    return currents + np.bincount(u, flows, n) - np.bincount(v, flows, n)
