"""Exact Gaussian elimination of the low-degree nodes of a Laplacian (Kron reduction).

Removing a node and joining its neighbours in pairs (the star-mesh transform) changes no resistance
between the other nodes. The remaining graph, the core, is smaller and has no pendant paths, which
slow an iterative solver. With S the core's Laplacian, which is a Schur complement of L,

    L⁺ = QQᵀ + P S⁺ Pᵀ

up to a constant in each row and column. P (`prolongation`) interpolates the core's potentials to
all nodes, and Q (`eliminated_factor`) has a sparse column for each eliminated node. QᵀLQ = I and
QᵀLP = 0.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

MAX_ELIMINATED_DEGREE = 4  # a higher degree causes too much fill-in
MAX_ROUNDS = 40


class Reduction(NamedTuple):
    """The core's weighted adjacency matrix, P and Q."""

    core: sparse.csr_array
    prolongation: sparse.csr_array
    eliminated_factor: sparse.csr_array


def eliminate_nodes(adjacency: sparse.csr_array) -> Reduction:
    """Eliminate independent sets of low-degree nodes until few are left."""
    n = adjacency.shape[0]
    core = adjacency
    prolongation = sparse.eye_array(n, format="csr")
    factor_blocks = [sparse.csr_array((n, 0))]
    for round_index in range(MAX_ROUNDS):
        eliminated = _select_independent_set(core, round_index)
        if not eliminated.any():
            break
        incident_weights = core[eliminated][:, ~eliminated]
        degrees = incident_weights.sum(axis=1)
        interpolation = sparse.diags_array(1 / degrees) @ incident_weights
        fill_in = sparse.triu(incident_weights.T @ interpolation, 1, "csr")
        core = core[~eliminated][:, ~eliminated] + (fill_in + fill_in.T)
        eliminated_columns = prolongation[:, eliminated]
        factor_blocks.append(eliminated_columns @ sparse.diags_array(1 / np.sqrt(degrees)))
        prolongation = prolongation[:, ~eliminated] + eliminated_columns @ interpolation
    return Reduction(core, prolongation, sparse.hstack(factor_blocks, format="csr"))


def _select_independent_set(core: sparse.csr_array, seed: int) -> np.ndarray:
    """Return a mask of non-adjacent low-degree nodes. It is all False if too few qualify."""
    n = core.shape[0]
    degrees = np.diff(core.indptr)
    selected = np.zeros(n, dtype=bool)
    candidates = np.flatnonzero(degrees <= MAX_ELIMINATED_DEGREE)
    if n > 1 and (degrees.min() <= 2 or len(candidates) > n / 100):
        ranks = degrees + np.random.default_rng(seed).random(n)
        rows = core[candidates]
        min_neighbor_ranks = np.minimum.reduceat(ranks[rows.indices], rows.indptr[:-1])
        selected[candidates] = ranks[candidates] < min_neighbor_ranks
    return selected
