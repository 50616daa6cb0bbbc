"""Two iterative solvers for the core's Laplacian, and the choice between them.

Chebyshev iteration needs few matrix-vector products if the spectral gap is large. A graph with
bottlenecks needs a preconditioner, which costs far more per iteration. The residual cannot
distinguish the two cases: a weak bridge hardly affects it, yet can carry most of the resistance.
So the spectral gap is estimated first, and determines the solver and the number of iterations.
"""

import math
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import approx_chol
import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from erglib.engines.precision import ACCURACY, MAX_RESIDUAL, PrecisionError
from erglib.engines.sparse.parallel import solve_in_blocks

MAX_CHEBYSHEV_ITERATIONS = 80  # beyond this, preconditioned conjugate gradients are faster
MAX_CG_ITERATIONS = 500
# ACCURACY is a solve's relative error in the energy norm. Conjugate gradients may have ten times
# that error, since their error in a resistance is its square.
CG_TOLERANCE = 10 * ACCURACY

type LinearMap = Callable[[np.ndarray], np.ndarray]

# In a worker process, the preconditioner of the last solver that it received.
_WORKER_FACTOR_CACHE: dict[uuid.UUID, Any] = {}


def create_core_solver(core: sparse.csr_array) -> LinearMap:
    """Return a map from rows of currents that sum to 0 to rows of potentials, up to a constant."""
    if core.shape[0] == 1:
        return np.zeros_like
    scale = 1 / np.sqrt(core.sum(axis=1))
    normalized = core.copy()  # D^(−1/2) A D^(−1/2)
    normalized.data *= np.repeat(scale, np.diff(core.indptr)) * scale[core.indices]
    spectral_gap = estimate_spectral_gap(normalized, 1 / scale)
    if spectral_gap is None:
        return ConjugateGradientSolver(core)
    return ChebyshevSolver(normalized, scale, spectral_gap)


def estimate_spectral_gap(normalized: sparse.csr_array, null_vector: np.ndarray) -> float | None:
    """Return a slight underestimate of the smallest non-zero eigenvalue of I − `normalized`.

    Return None if it is too small for Chebyshev iteration.

    White noise has a component of about 1 along every eigenvector. Once conjugate gradients have
    reduced its residual norm to 1e-4, they have resolved the whole spectrum, and the Lanczos
    tridiagonal matrix of their coefficients gives its lower end.
    """
    noise = np.random.default_rng(0).standard_normal(len(null_vector))
    noise -= _project_onto(noise, null_vector)
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    previous_ratio = 0.0
    iterations = _iter_conjugate_gradients(lambda x: x - normalized @ x, noise, np.copy)
    for _, alpha, beta, squared_residual in iterations:
        diagonal.append(1 / alpha + previous_ratio)
        min_ritz_value = eigvalsh_tridiagonal(diagonal, off_diagonal, "i", (0, 0))[0]
        # Rounding down to a coarse grid makes the result independent of LAPACK's last digits.
        spectral_gap = 2 ** (math.floor(4 * math.log2(0.95 * max(min_ritz_value, 1e-12))) / 4)
        if _count_chebyshev_iterations(spectral_gap) > MAX_CHEBYSHEV_ITERATIONS:
            break
        if squared_residual < 1e-8:
            return spectral_gap
        off_diagonal.append(math.sqrt(beta) / alpha)
        previous_ratio = beta / alpha
    return None


def _count_chebyshev_iterations(spectral_gap: float) -> int:
    convergence_rate = math.acosh((2 + spectral_gap) / (2 - spectral_gap))
    return math.ceil(math.acosh(1 / ACCURACY) / convergence_rate)


class ChebyshevSolver:
    """Applies a fixed polynomial that is within `ACCURACY` of 1/λ for λ in [spectral_gap, 2].

    It needs no inner products, so float32 suffices, and every column gets the same linear map.
    """

    def __init__(
        self, normalized: sparse.csr_array, scale: np.ndarray, spectral_gap: float
    ) -> None:
        center = 1 + spectral_gap / 2
        iteration_matrix = (normalized + sparse.eye_array(len(scale)) * (center - 1)) / center
        self._matrix = iteration_matrix.astype(np.float32)
        self._scale = scale / math.sqrt(center)
        self._spectral_radius = (2 - spectral_gap) / (2 + spectral_gap)
        self._iteration_count = _count_chebyshev_iterations(spectral_gap)

    def __call__(self, currents: np.ndarray) -> np.ndarray:
        return solve_in_blocks(self, currents, self._iteration_count * self._matrix.nnz, "threads")

    def solve_block(self, currents: np.ndarray) -> np.ndarray:
        """Return a column of potentials for each column of `currents`."""
        scaled = currents * self._scale[:, None]
        # Dividing by a power of two is exact, and keeps any unit of weight in float32's range.
        magnitudes = 2.0 ** np.frexp(abs(scaled).max(axis=0))[1]
        rhs = (scaled / magnitudes).astype(np.float32, order="C")
        previous, solution = np.zeros_like(rhs), rhs
        weight = 2.0
        for _ in range(self._iteration_count - 1):
            weight = 1 / (1 - self._spectral_radius**2 * weight / 4)
            updated = self._matrix @ solution
            updated += rhs
            updated -= previous
            updated *= weight
            updated += previous
            previous, solution = solution, updated
        # The map is linear, so the residual of the columns' sum checks them all.
        self._check_residual(rhs.sum(axis=1), solution.sum(axis=1))
        return solution * self._scale[:, None] * magnitudes

    def _check_residual(self, rhs: np.ndarray, solution: np.ndarray) -> None:
        residual = rhs + self._matrix @ solution - solution
        residual = residual - _project_onto(residual, 1 / self._scale)
        if not _dot_product(residual, residual) <= MAX_RESIDUAL**2 * (1 + _dot_product(rhs, rhs)):
            raise PrecisionError(
                f"A Laplacian solve has a relative residual above {MAX_RESIDUAL:g}."
            )


class ConjugateGradientSolver:
    """Conjugate gradients, with an approximate Cholesky factor as the preconditioner."""

    def __init__(self, core: sparse.csr_array) -> None:
        # Conjugate gradients on a singular matrix drift along its null space. Grounding the node
        # of highest degree makes it positive definite, and only shifts the solution by a constant.
        degrees = core.sum(axis=1)
        degrees[degrees.argmax()] *= 2
        self._matrix = (sparse.diags_array(degrees) - core).tocsr()
        self._degrees = degrees
        self._cache_key = uuid.uuid4()
        self._factor: Any = None
        self._is_unpickled = False

    def __getstate__(self) -> dict[str, Any]:
        # The factor cannot be pickled. Its seed is fixed, so a worker computes an identical one.
        return vars(self) | {"_factor": None, "_is_unpickled": True}

    def __call__(self, currents: np.ndarray) -> np.ndarray:
        # approx-chol holds the GIL, so this needs processes. They take a second to start, so the
        # work passed is that of one iteration, which raises the threshold for using them.
        return solve_in_blocks(self, currents, self._matrix.nnz, "processes")

    def solve_block(self, currents: np.ndarray) -> np.ndarray:
        """Return a column of potentials for each column of `currents`."""
        if self._factor is None:
            cached_factor = _WORKER_FACTOR_CACHE.get(self._cache_key)
            self._factor = cached_factor or approx_chol.factorize(self._matrix)
            if self._is_unpickled:
                _WORKER_FACTOR_CACHE.clear()
                _WORKER_FACTOR_CACHE[self._cache_key] = self._factor
        return np.array([self._solve_column(np.array(column)) for column in currents.T]).T

    def _solve_column(self, currents: np.ndarray) -> np.ndarray:
        if not currents.any():
            return currents
        squared_reduction = 1.0  # of the preconditioned residual norm
        iterations = _iter_conjugate_gradients(self._matrix.dot, currents, self._factor.solve)
        for solution, _, beta, _ in iterations:
            squared_reduction *= beta
            if squared_reduction <= CG_TOLERANCE**2:
                # The recurrence's residual can drift from the true one.
                residual = currents - self._matrix @ solution
                squared_norm = _dot_product(residual, residual / self._degrees)
                if squared_norm <= MAX_RESIDUAL**2 * _dot_product(currents, solution):
                    return solution
                break
        raise PrecisionError(
            f"A Laplacian solve did not converge in {MAX_CG_ITERATIONS} iterations."
        )


def _iter_conjugate_gradients(
    apply_matrix: LinearMap, rhs: np.ndarray, apply_preconditioner: LinearMap
) -> Iterator[tuple[np.ndarray, float, float, float]]:
    """Yield each iteration's solution, α, β and squared preconditioned residual norm.

    SciPy's `cg` does not expose α and β, and its sums depend on the number of BLAS threads.
    """
    solution = np.zeros_like(rhs)
    residual = rhs.copy()
    direction = apply_preconditioner(residual)
    squared_residual = _dot_product(residual, direction)
    for _ in range(MAX_CG_ITERATIONS):
        product = apply_matrix(direction)
        curvature = _dot_product(direction, product)
        if not curvature > 0:
            return
        alpha = squared_residual / curvature
        solution += alpha * direction
        residual -= alpha * product
        preconditioned = apply_preconditioner(residual)
        previous_squared_residual = squared_residual
        squared_residual = abs(_dot_product(residual, preconditioned))
        beta = squared_residual / previous_squared_residual
        yield solution, alpha, beta, squared_residual
        direction = preconditioned + beta * direction


def _project_onto(vector: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return _dot_product(vector, direction) / _dot_product(direction, direction) * direction


def _dot_product(a: np.ndarray, b: np.ndarray) -> float:
    """Return a · b without BLAS, so that the result does not depend on its thread count."""
    return float(np.einsum("i,i", a, b))
