"""Products with L⁺, for a network and for the same network with added edges.

Added edges decrease L⁺ by WᵀW, where W comes from the columns of their endpoints (the Woodbury
identity). So the set-up, and every cached column, remain valid as edges are added. P, Q and S are
defined in `erglib.engines.sparse.elimination`.
"""

import copy
from typing import Self

import numpy as np

from erglib.core import memory
from erglib.core.network import Network
from erglib.core.progress import create_progress_bar
from erglib.engines.algebra import compute_woodbury_updates
from erglib.engines.precision import MAX_RESIDUAL, PrecisionError, build_precision_error
from erglib.engines.sparse.elimination import eliminate_nodes
from erglib.engines.sparse.iterative import ConjugateGradientSolver, create_core_solver
from erglib.engines.sparse.parallel import multiply_rows, split_into_batches

MAX_CACHE_BYTES = 2**30  # for solved columns
MAX_UPDATES = 512
MAX_UPDATE_BYTES = 2**29
MAX_DEGREE = 1e30  # some steps use float32, whose range is about 1e±38


class LaplacianSolver:
    """Solves Lx = b. Arguments and results have one vector in each row.

    `updates` is W, with a row for each edge that was added after the set-up.
    """

    def __init__(self, network: Network) -> None:
        if not 1 / MAX_DEGREE < network.degrees.min() <= network.degrees.max() < MAX_DEGREE:
            raise build_precision_error(
                network,
                f"The sparse engine needs weighted degrees from {1 / MAX_DEGREE:g} to "
                f"{MAX_DEGREE:g}.",
            )
        self.network = network
        self._base_network = network  # without added edges
        with create_progress_bar("Preparing the solver", 2, "step") as bar:
            core, self._prolongation, self.eliminated_factor = eliminate_nodes(network.adjacency)
            bar.update()
            self.core_solver = create_core_solver(core)
        self._prolongation_mean = self._prolongation.mean(axis=0)
        factor_mean = self.eliminated_factor.mean(axis=0)
        # The h for which the rows and columns of QQᵀ − h1ᵀ − 1hᵀ sum to 0.
        self._centering = self.eliminated_factor @ factor_mean - np.square(factor_mean).sum() / 2
        self.updates = np.empty((0, network.n_nodes))
        self._column_cache: dict[bytes, np.ndarray] = {}
        self._max_cache_bytes = min(MAX_CACHE_BYTES, memory.get_available_bytes() // 4)

    def solve(self, currents: np.ndarray) -> np.ndarray:
        """Return L⁺b for each row b, which must sum to 0. Raises ValueError if a solve fails."""
        potentials = self.solve_core_part(currents) + self.solve_eliminated_part(currents)
        if len(self.updates):
            potentials -= (currents @ self.updates.T) @ self.updates
        return potentials

    def solve_core_part(self, currents: np.ndarray) -> np.ndarray:
        """Return the term P S⁺ Pᵀ b of a solve, centred."""
        core_potentials = self._solve_core(multiply_rows(self._prolongation.T, currents))
        return _center_rows(multiply_rows(self._prolongation, core_potentials))

    def solve_eliminated_part(self, currents: np.ndarray) -> np.ndarray:
        """Return the term QQᵀb of a solve, centred. It is exact."""
        factor = self.eliminated_factor
        return _center_rows(multiply_rows(factor, multiply_rows(factor.T, currents)))

    def compute_columns(
        self, nodes: np.ndarray, row_indices: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the columns of L⁺ for `nodes`, restricted to `row_indices` if that is given."""
        prolongation = self._prolongation
        factor = self.eliminated_factor
        selection = slice(None) if row_indices is None else row_indices
        if row_indices is not None:
            prolongation = prolongation[row_indices]
            factor = factor[row_indices]
        columns = np.empty((len(nodes), prolongation.shape[0]))
        with create_progress_bar("Exact columns", len(nodes), "solve") as bar:
            for batch in split_into_batches(np.arange(len(nodes)), self.network.n_nodes):
                batch_nodes = nodes[batch]
                output = columns[batch[0] : batch[-1] + 1]
                core_columns = self._compute_core_columns(batch_nodes)
                np.subtract(
                    multiply_rows(prolongation, core_columns),
                    self._centering[selection],
                    out=output,
                )
                means = np.einsum("ij,j->i", core_columns, self._prolongation_mean)
                output -= (means + self._centering[batch_nodes])[:, None]
                eliminated_part = (factor @ self.eliminated_factor[batch_nodes].T).tocoo()
                output[eliminated_part.col, eliminated_part.row] += eliminated_part.data
                bar.update(len(batch))
        if len(self.updates):
            columns -= self.updates[:, nodes].T @ self.updates[:, selection]
        return columns

    def with_edges(self, pairs: np.ndarray) -> Self | None:
        """Return a solver for the network with `pairs` added as edges of weight 1.

        Return None if a new set-up is needed: either it is cheaper for this many edges, or the
        update is inaccurate, as when the new edges are far heavier than the existing ones.
        """
        update_count = len(self.updates) + len(pairs)
        update_bytes = 8 * update_count * self.network.n_nodes
        if update_count > MAX_UPDATES or update_bytes > MAX_UPDATE_BYTES:
            return None
        solver = copy.copy(self)
        solver.network = self.network.with_edges(pairs)
        added_edges = solver.network.edges[self._base_network.n_edges :]
        u, v = added_edges[-len(pairs) :].T
        potentials = self.compute_columns(u)
        potentials -= self.compute_columns(v)
        try:
            updates = compute_woodbury_updates(
                potentials, self._base_network, added_edges, MAX_RESIDUAL
            )
        except PrecisionError:
            return None
        solver.updates = np.concatenate([self.updates, updates])
        return solver

    def _solve_core(self, currents: np.ndarray) -> np.ndarray:
        """Apply S⁺. If Chebyshev iteration fails, switch to conjugate gradients permanently."""
        try:
            return self.core_solver(currents)
        except PrecisionError as error:
            if isinstance(self.core_solver, ConjugateGradientSolver):
                raise build_precision_error(self._base_network, error) from None
        self.core_solver = ConjugateGradientSolver(
            eliminate_nodes(self._base_network.adjacency).core
        )
        return self._solve_core(currents)

    def _compute_core_columns(self, nodes: np.ndarray) -> np.ndarray:
        """Return S⁺Pᵀ(e_v − 1/n) for each v in `nodes`. Equal rows of P share a cached solve."""
        cache = self._column_cache
        rows = self._prolongation[nodes]
        boundaries = rows.indptr[1:-1]
        keys = [
            indices.tobytes() + values.tobytes()
            for indices, values in zip(
                np.split(rows.indices, boundaries), np.split(rows.data, boundaries), strict=True
            )
        ]
        if missing := {key: index for index, key in enumerate(keys) if key not in cache}:
            currents = rows[list(missing.values())].toarray() - self._prolongation_mean
            cache.update(zip(missing, self._solve_core(currents), strict=True))
        columns = np.array([cache[key] for key in keys])
        capacity = self._max_cache_bytes // columns[0].nbytes
        for key in list(cache)[capacity:]:
            del cache[key]
        return columns


def _center_rows(rows: np.ndarray) -> np.ndarray:
    """Subtract each row's mean, in place."""
    rows -= rows.mean(axis=1, keepdims=True)
    return rows
