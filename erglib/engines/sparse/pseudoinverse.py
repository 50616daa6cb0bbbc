"""The parts of L⁺ that the pooled methods need, computed on demand."""

import numpy as np

from erglib.core.progress import create_progress_bar
from erglib.engines.sparse.parallel import split_into_batches
from erglib.engines.sparse.projections import (
    average_neighbors,
    compute_local_diagonal,
    draw_currents,
)
from erglib.engines.sparse.solver import LaplacianSolver

DRAW_COUNT = 64


class SparseInverse:
    """An `Inverse` whose rows come from Laplacian solves, and whose diagonal is estimated."""

    def __init__(self, solver: LaplacianSolver, seed: int) -> None:
        self._solver = solver
        self._seed = seed
        self._diagonal: np.ndarray | None = None

    @property
    def diagonal(self) -> np.ndarray:
        if self._diagonal is None:
            self._diagonal = self._estimate_diagonal()
        return self._diagonal

    def rows(self, nodes: np.ndarray) -> np.ndarray:
        return self._solver.compute_columns(nodes)

    def block(self, nodes: np.ndarray) -> np.ndarray:
        block = self._solver.compute_columns(nodes, row_indices=nodes)
        return (block + block.T) / 2  # otherwise solver error would decide between equal scores

    def extend(self, pairs: np.ndarray) -> None:
        solver = self._solver
        self._diagonal = None
        self._solver = solver.with_edges(pairs) or LaplacianSolver(solver.network.with_edges(pairs))

    def _estimate_diagonal(self) -> np.ndarray:
        # This estimate selects the pools, so any change to it changes the edges for a given seed.
        network = self._solver.network
        # The stream differs for each pool and from the trace's. Selecting edges by the noise that
        # also measures them would bias the trace in the method's favour.
        seed = self._seed + network.n_edges
        diagonal = compute_local_diagonal(network)
        with create_progress_bar("Estimating isolation", DRAW_COUNT, "solve") as bar:
            for draw_indices in split_into_batches(range(DRAW_COUNT), network.n_nodes):
                potentials = self._solver.solve(draw_currents(network, seed, draw_indices))
                smoothed = average_neighbors(network, potentials)
                diagonal += np.square(smoothed).sum(axis=0) / DRAW_COUNT
                bar.update(len(draw_indices))
        return diagonal
