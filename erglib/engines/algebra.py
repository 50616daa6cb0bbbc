"""Dense linear algebra: the pseudoinverse L⁺, and its low-rank update for new edges."""

import numpy as np
from scipy.linalg import blas, lapack

from erglib.core.network import Network
from erglib.engines.identities import apply_laplacian
from erglib.engines.precision import PrecisionError

TRANSPOSE_BLOCK_ROWS = 256


def invert_laplacian(laplacian: np.ndarray) -> np.ndarray:
    """Return the lower triangle of L⁺, with zeros above. Overwrites a C-contiguous `laplacian`.

    Raises `PrecisionError` if the Cholesky factorisation fails.
    """
    # (L + c11ᵀ)⁻¹ = L⁺ + 11ᵀ/(cn²). This c makes the new eigenvalue the mean degree, so the
    # condition number does not depend on the unit of the weights.
    n = len(laplacian)
    shift = laplacian.diagonal().mean() / n
    laplacian += shift
    upper, _ = lapack.dpotri(_compute_cholesky(laplacian.T), overwrite_c=True)
    return blas.dsyr(-1 / (shift * n * n), np.ones(n), a=upper, overwrite_a=True).T


def symmetrize_lower(lower: np.ndarray) -> np.ndarray:
    """Copy the lower triangle into the upper one, which must be zero, in place."""
    for start in range(0, len(lower), TRANSPOSE_BLOCK_ROWS):
        rows = slice(start, start + TRANSPOSE_BLOCK_ROWS)
        lower[:start, rows] = lower[rows, :start].T
        lower[rows, rows] += np.tril(lower[rows, rows], -1).T
    return lower


def compute_woodbury_updates(
    potentials: np.ndarray, network: Network, added_edges: np.ndarray, tolerance: float
) -> np.ndarray:
    """Return W such that adding new edges of weight 1 changes L⁺ to L⁺ − WᵀW.

    Row k of W is the rank-one update for the k-th new edge, given the edges before it.
    `added_edges` has every edge that is not in `network`, with the new ones last. `potentials`
    has the row L⁺(e_u − e_v) for each new edge (u, v), and is overwritten.

    Raises PrecisionError if the updated L⁺ leaves a relative residual above `tolerance` for random
    currents along the new edges.
    """
    n = network.n_nodes
    u, v = added_edges[-len(potentials) :].T
    flows = np.random.default_rng(0).standard_normal(len(u))
    currents = np.bincount(u, flows, n) - np.bincount(v, flows, n)
    old_solution = np.einsum("i,ij", flows, potentials)

    coupling = potentials[:, u] - potentials[:, v]
    factor = _compute_cholesky(np.eye(len(u)) + (coupling + coupling.T) / 2)
    updates = blas.dtrsm(1.0, factor, potentials.T, side=1, overwrite_b=True).T

    new_solution = old_solution - np.einsum("i,ij", np.einsum("ij,j", updates, currents), updates)
    residual = currents - apply_laplacian(network, new_solution, added_edges)
    squared_norm = (residual**2 / np.maximum(network.degrees, 1)).sum()
    if not squared_norm <= tolerance**2 * (flows**2).sum():
        raise PrecisionError(
            f"The update for new edges has a relative residual above {tolerance:g}."
        )
    return updates


def _compute_cholesky(matrix: np.ndarray) -> np.ndarray:
    factor, info = lapack.dpotrf(matrix, overwrite_a=True)
    if info or not np.isfinite(factor.diagonal()).all():
        raise PrecisionError("The Cholesky factorisation failed because of rounding errors.")
    return factor
