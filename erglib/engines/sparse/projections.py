"""Unbiased estimates of L⁺_uu and of control, from random projections.

Send a random current ±√w along every edge, and let b be the net current at each node. Then b has
covariance L, and the potentials x = L⁺b have covariance L⁺ (Spielman and Srivastava 2011).
The mean of x² is unbiased, but two terms are computed exactly instead, to reduce the variance.

1. The local term. With y = D⁻¹Ax, each node's weighted mean over its neighbours,

       L⁺_uu = E[y_u²] + (1 − 2/n)/d_u
       R_uv  = E[(y_u − y_v)²] + 1/d_u + 1/d_v − 2w_uv/(d_u d_v)

   In a social network the exact terms are most of the total.
2. Deflation. If VᵀLV = I, then x is the sum of VVᵀb, with covariance VVᵀ, and an uncorrelated
   remainder. For the diagonal, the solver's Q is such a V, and makes pendant paths exact.
   `ProjectionSampler.deflate` adds approximate eigenvectors for the smallest eigenvalues, which
   dominate the variance in a graph with bottlenecks.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from erglib.core.network import Network
from erglib.engines.sparse.parallel import MAX_BLOCKED_LENGTH, multiply_rows, split_into_batches
from erglib.engines.sparse.solver import LaplacianSolver


class Draws(NamedTuple):
    """A batch of draws. Each field has shape (draws, nodes)."""

    diagonal: np.ndarray
    control: np.ndarray
    potentials: np.ndarray
    smoothed_core: np.ndarray
    """y for the deflated core part of x. The random term of `diagonal` is its square."""
    smoothed_total: np.ndarray
    """y for all of the deflated x. The random term of `control` is its local energy."""


class ProjectionSampler:
    """Draws projections for a solver without added edges. A seed and an index fix each draw."""

    def __init__(self, solver: LaplacianSolver, seed: int) -> None:
        network = solver.network
        self._solver = solver
        self._seed = seed
        self._network = network
        self._deflation_basis = np.empty((0, network.n_nodes))

        inverse_degrees = 1 / network.degrees
        factor = solver.eliminated_factor
        smoothed_factor = sparse.diags_array(inverse_degrees) @ (network.adjacency @ factor)
        factor_mean = factor.mean(axis=0)
        local_diagonal = compute_local_diagonal(network)
        self._exact_diagonal = local_diagonal + smoothed_factor.power(2).sum(axis=1)
        self._exact_diagonal += np.square(factor_mean).sum() - 2 * (smoothed_factor @ factor_mean)
        self._exact_control = 1 + network.adjacency @ inverse_degrees
        self._exact_control -= 2 * inverse_degrees * (network.adjacency.power(2) @ inverse_degrees)

    def draw(self, draw_indices: Sequence[int]) -> Draws:
        """Return one draw for each index."""
        network = self._network
        currents = draw_currents(network, self._seed, draw_indices)
        core_part = self._solver.solve_core_part(currents)
        eliminated_part = self._solver.solve_eliminated_part(currents)
        potentials = core_part + eliminated_part
        if len(self._deflation_basis):
            core_part -= (currents @ self._deflation_basis.T) @ self._deflation_basis
        core_part = average_neighbors(network, core_part)
        smoothed_total = core_part + average_neighbors(network, eliminated_part)
        control = self._exact_control + compute_local_energy(network, smoothed_total)
        diagonal = self._exact_diagonal + core_part**2
        return Draws(diagonal, control, potentials, core_part, smoothed_total)

    def deflate(self, draw_indices: Sequence[int]) -> None:
        """Reduce the variance of later draws, by three steps of inverse subspace iteration.

        The currents of `draw_indices` are the starting vectors. Call this at most once.
        """
        network = self._network
        basis = draw_currents(network, self._seed, draw_indices)
        laplacian = network.laplacian
        for _ in range(3):
            batches = split_into_batches(basis, network.n_nodes)
            basis = np.vstack([*map(self._solver.solve_core_part, batches)])
            del batches  # these views would keep the previous basis in memory
            eigenvalues, eigenvectors = np.linalg.eigh(basis @ multiply_rows(laplacian, basis).T)
            independent = eigenvalues > 1e-8 * eigenvalues.max()
            if not independent.any():
                return
            basis = (eigenvectors[:, independent] / np.sqrt(eigenvalues[independent])).T @ basis
        self._deflation_basis = basis
        for batch in split_into_batches(basis, network.n_nodes):
            smoothed = average_neighbors(network, batch)
            self._exact_diagonal += np.square(smoothed).sum(axis=0)
            self._exact_control += compute_local_energy(network, smoothed).sum(axis=0)


def iter_gram_matrices(
    network: Network, smoothed_core: np.ndarray, smoothed_total: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield, for each group, the Gram matrices of the draws for isolation, L⁺_uu and control.

    The random term of a group mean is a quadratic form yᵀMy, and its Gram matrix has y_iᵀMy_j
    for draws i and j. `smoothed_core` and `smoothed_total` are as in `Draws`.
    """
    averaging = network.averaging
    neighbor_sums = multiply_rows(network.adjacency, smoothed_total)
    endpoint_weights = (averaging @ network.adjacency + averaging * network.degrees).tocsr()
    unit_weights = sparse.csr_array(np.ones((1, network.n_nodes)))
    trace = _compute_weighted_gram(unit_weights, 0, smoothed_core, smoothed_core)
    for group in range(len(network.labels)):
        diagonal = _compute_weighted_gram(averaging, group, smoothed_core, smoothed_core)
        squares = _compute_weighted_gram(endpoint_weights, group, smoothed_total, smoothed_total)
        cross_terms = _compute_weighted_gram(averaging, group, smoothed_total, neighbor_sums)
        control = squares - cross_terms - cross_terms.T
        yield np.array([network.n_nodes * diagonal + trace, diagonal, control])


def _compute_weighted_gram(
    weights: sparse.csr_array, row_index: int, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """Return a · diag(weights[row_index]) · bᵀ, copying a bounded number of columns at a time."""
    row_start, row_stop = weights.indptr[row_index : row_index + 2]
    gram = np.zeros((len(a), len(b)))
    for start in range(row_start, row_stop, MAX_BLOCKED_LENGTH):
        entries = slice(start, min(start + MAX_BLOCKED_LENGTH, row_stop))
        nodes = weights.indices[entries]
        gram += (a.take(nodes, axis=1) * weights.data[entries]) @ b.take(nodes, axis=1).T
    return gram


def draw_currents(network: Network, seed: int, draw_indices: Sequence[int]) -> np.ndarray:
    """Return a row b of random net currents for each index.

    Each draw has its own random stream, so the original edges keep their currents after edges are
    added. With these common random numbers, the noise largely cancels along a trace.
    """
    n = network.n_nodes
    u, v = np.ascontiguousarray(network.edges.T)
    amplitudes = np.sqrt(network.weights)
    currents = np.empty((len(draw_indices), n))
    for row, draw_index in zip(currents, draw_indices, strict=True):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[draw_index]))
        flows = rng.random(len(u))
        flows -= 0.5
        np.copysign(amplitudes, flows, out=flows)
        np.subtract(np.bincount(u, flows, n), np.bincount(v, flows, n), out=row)
    return currents


def compute_local_diagonal(network: Network) -> np.ndarray:
    """Return the exact local term of L⁺_uu for each node u."""
    return (1 - 2 / network.n_nodes) / network.degrees


def average_neighbors(network: Network, rows: np.ndarray) -> np.ndarray:
    """Return D⁻¹Ax, each node's weighted mean over its neighbours, for each row x."""
    return multiply_rows(network.adjacency, rows) / network.degrees


def compute_local_energy(network: Network, rows: np.ndarray) -> np.ndarray:
    """Return the Dirichlet energy Σ_v w_uv (y_u − y_v)² at each node u, for each row y."""
    neighbor_sums = multiply_rows(network.adjacency, rows)
    return multiply_rows(network.adjacency, rows**2) + rows * (
        network.degrees * rows - 2 * neighbor_sums
    )
