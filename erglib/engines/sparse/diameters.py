"""Each node's largest resistance, from the columns of L⁺ for a few peripheral nodes.

A maximum of noisy estimates is biased upwards, so estimates only select which columns to solve.
A maximum over a subset of the columns is biased downwards, so it comes with a truncation error.
"""

import numpy as np

from erglib.engines.sparse.solver import LaplacianSolver

COLUMNS_PER_BATCH = 16
# Columns × edges, a second or two. Up to this cost, every remaining candidate's column is solved.
MAX_EXHAUSTIVE_WORK = 50_000_000


class DiameterSearch:
    """A search for max_v (L⁺_vv − 2L⁺_uv), which is u's diameter minus L⁺_uu, for each node u.

    `offsets` has these maxima over the columns v that were solved, and `truncation_error`
    estimates what the other columns would add. The number of columns doubles until the groups'
    mean diameters converge. `sketch` has a row of random potentials for each node, and the mean
    squared difference between two rows estimates their resistance.
    """

    def __init__(
        self, solver: LaplacianSolver, diagonal: np.ndarray, sketch: np.ndarray, tolerance: float
    ) -> None:
        n = solver.network.n_nodes
        averaging = solver.network.averaging
        self.offsets = np.full(n, -np.inf)
        self.truncation_error = np.zeros(n)
        self._solver = solver
        self._unsolved = np.ones(n, dtype=bool)
        self._argmax_diagonal = np.zeros(n)  # for each u, L⁺_vv of the v that attains its maximum
        self._min_entry = 0.0  # of the solved columns

        min_resistances = np.full(n, np.inf)  # from each node to any solved node
        next_check = COLUMNS_PER_BATCH
        previous_offsets = None
        while self._unsolved.any():
            nodes = _select_peripheral_nodes(diagonal, min_resistances, sketch, self._unsolved)
            offsets, exact_diagonal = self._solve_columns(nodes)
            min_resistances = np.minimum(min_resistances, diagonal + offsets.min(axis=0))
            self._latest_diagonal = exact_diagonal[::2]  # of the nodes selected by isolation
            if n - self._unsolved.sum() == next_check < n:
                self._max_error = tolerance / 2 * (averaging @ (diagonal + self.offsets))
                if previous_offsets is not None:
                    increase = self.offsets - previous_offsets
                    if all(averaging @ increase <= self._max_error):
                        self.truncation_error = increase
                        return
                previous_offsets = self.offsets
                next_check *= 2

    def refine(self, upper_bounds: np.ndarray) -> None:
        """Solve the columns that could still raise a maximum, given upper bounds on each L⁺_vv.

        Convergence is weak evidence if many nodes are about equally isolated, as after ERG-Link.
        If there are too many candidates, the truncation error assumes that the unsolved ones
        would add as much as the solved ones did.
        """
        network = self._solver.network
        initial_offsets = self.offsets
        candidates = np.flatnonzero(self._unsolved)
        order = np.argsort(-upper_bounds[candidates].astype(np.float32), kind="stable")
        candidates = candidates[order]
        solved_count = 0
        while True:
            # L⁺_uv can be negative, so a node with a smaller L⁺_vv can still be the farthest.
            max_offsets = upper_bounds[candidates] - 2 * self._min_entry
            candidates = candidates[max_offsets > self.offsets.min()]
            if not len(candidates):
                break
            max_diagonal = min(self._extrapolate_max_diagonal(), upper_bounds[candidates[0]])
            max_increase = (max_diagonal - self._argmax_diagonal).clip(min=0)
            work = (solved_count + COLUMNS_PER_BATCH) * network.n_edges
            is_expensive = work > MAX_EXHAUSTIVE_WORK
            if is_expensive and all(network.averaging @ max_increase <= self._max_error):
                error = max_increase + self.offsets - initial_offsets
                self.truncation_error = np.maximum(self.truncation_error, error)
                return
            nodes, candidates = np.split(candidates, [COLUMNS_PER_BATCH])
            _, self._latest_diagonal = self._solve_columns(nodes)
            solved_count += len(nodes)
        if not self._unsolved.any():
            self.truncation_error = np.zeros_like(self.truncation_error)

    def _extrapolate_max_diagonal(self) -> float:
        """Estimate the largest unsolved L⁺_vv: the last batch's maximum plus its top 4's range."""
        largest = np.sort(self._latest_diagonal)[-4:]
        return 2 * largest[-1] - largest[0]

    def _solve_columns(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Update the maxima. Return the row L⁺_vv − 2L⁺_uv, and L⁺_vv, for each v in `nodes`."""
        rows = self._solver.compute_columns(nodes)
        diagonal = rows[np.arange(len(nodes)), nodes]
        self._min_entry = min(self._min_entry, rows.min())
        rows *= -2
        rows += diagonal[:, None]
        for row, diagonal_entry in zip(rows, diagonal, strict=True):
            self._argmax_diagonal[row > self.offsets] = diagonal_entry
            self.offsets = np.maximum(self.offsets, row)
        self._unsolved[nodes] = False
        return rows, diagonal


def _select_peripheral_nodes(
    diagonal: np.ndarray, min_resistances: np.ndarray, sketch: np.ndarray, unsolved: np.ndarray
) -> np.ndarray:
    """Select, alternately, the most isolated unsolved node and the farthest from all selected."""
    # Rounding to float32 keeps platform-dependent last digits from deciding between equal scores.
    isolations, distances = (
        np.where(unsolved, values / diagonal.max(), -np.inf).astype(np.float32)
        for values in (diagonal, min_resistances)
    )
    scale = np.float32(1 / sketch.shape[1] / diagonal.max())
    nodes = []
    for index in range(min(COLUMNS_PER_BATCH, unsolved.sum())):
        node = int((distances if index % 2 else isolations).argmax())
        nodes.append(node)
        differences = sketch - sketch[node]
        node_distances = np.einsum("ij,ij->i", differences, differences) * scale
        np.minimum(distances, node_distances, out=distances)
        isolations[node] = distances[node] = -np.inf
    return np.array(nodes)
