"""SDRF (Topping et al. 2022): stochastic discrete Ricci flow, without sampling or edge removal.

For an edge (i, j), let X be the neighbours of i that are not j or adjacent to j, and Y likewise for
j. Each cross edge, between X and Y, closes a 4-cycle. The balanced Forman curvature is 0 if an
endpoint has degree 1, and otherwise::

    2/d_i + 2/d_j − 2 + triangles · (2/d_max + 1/d_min) + squares / (γ · d_max)

Here `squares` is the number of nodes that have a cross edge, and γ is the largest number of cross
edges at one node. The code stores curvature + 2. That is positive, so the relative tolerance for
equal scores also works at curvature 0.
"""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Pair
from erglib.core.tie_breaking import get_tie_threshold
from erglib.core.validation import validate_choice
from erglib.methods import sdrf_published
from erglib.methods.task import VARIANTS, Task

CHUNK_SIZE = 4096  # in edges


def choose(task: Task, *, variant: str = "textbook") -> Iterator[Pair]:
    """Select the pairs that increase the lowest edge curvature most (``method="sdrf"``).

    Each step finds the edge of lowest balanced Forman curvature. It selects the pair, with one
    node from each endpoint's closed neighbourhood, that increases that curvature most. An edge
    with no such candidate pair is skipped. Weights are ignored.

    Parameters
    ----------
    task : Task
        The network and its candidate pairs.
    variant : {"textbook", "published"}, default "textbook"
        "textbook" uses Definition 1 of Topping et al. "published" is the different algorithm that
        the paper's authors ran, and equals ``method="sdrf-published"``.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Raises
    ------
    ValueError
        If `variant` is unknown.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "sdrf")
    >>> run.edges.values.tolist()
    [[0, 24], [3, 33]]
    """
    validate_choice("variant", variant, VARIANTS)
    return _choose_textbook(task) if variant == "textbook" else sdrf_published.choose(task)


def _choose_textbook(task: Task) -> Iterator[Pair]:
    candidate_mask = task.candidates.live_matrix()
    bounds = _CurvatureBounds(task)
    while (edge := bounds.find_lowest_edge()) is not None:
        pair = _find_best_pair(bounds.adjacency, candidate_mask, *bounds.endpoints[:, edge])
        if pair is None:
            bounds.is_skipped[edge] = True
            continue
        yield pair
        bounds.add_edge(*pair)


def _compute_shifted_curvature(
    d_i: np.ndarray, d_j: np.ndarray, triangles: np.ndarray, squares: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """Return the balanced Forman curvature + 2."""
    d_min, d_max = np.minimum(d_i, d_j), np.maximum(d_i, d_j)
    cycle_terms = triangles * (2 / d_max + 1 / d_min) + squares / (np.maximum(gamma, 1) * d_max)
    return np.where(d_min == 1, 2.0, 2 / d_min + 2 / d_max + cycle_terms)


def _find_cross_edges(
    adjacency: np.ndarray, i: int, j: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return X, Y and the biadjacency matrix between them, for the edge (i, j)."""
    x = np.flatnonzero(adjacency[i] > adjacency[j])
    y = np.flatnonzero(adjacency[j] > adjacency[i])
    x, y = x[x != j], y[y != i]
    return x, y, adjacency.take(x, axis=0).take(y, axis=1)


class _CurvatureBounds:
    """Lower bounds on each edge's curvature + 2, made exact only if the edge could be lowest."""

    def __init__(self, task: Task) -> None:
        network = task.network
        capacity = network.n_edges + task.budget
        self.adjacency = network.adjacency.astype(bool).toarray()
        self.degrees = self.adjacency.sum(axis=1)
        self.n_edges = network.n_edges
        self.endpoints = np.zeros((2, capacity), dtype=np.intp)
        self.endpoints[:, : self.n_edges] = network.edges.T
        self.triangles, self.squares, self.gamma = np.zeros((3, capacity), dtype=np.int64)
        self.is_exact, self.is_skipped = np.zeros((2, capacity), dtype=bool)
        self.values = np.full(capacity, np.inf)
        bitsets = np.packbits(self.adjacency, axis=1)
        for start in range(0, self.n_edges, CHUNK_SIZE):
            chunk = np.arange(start, min(start + CHUNK_SIZE, self.n_edges))
            i, j = self.endpoints[:, chunk]
            self.triangles[chunk] = np.bitwise_count(bitsets[i] & bitsets[j]).sum(axis=1)
            self._update_values(chunk)

    def find_lowest_edge(self) -> int | None:
        """Return the index of the edge of lowest curvature, or None if every edge is skipped."""
        values = np.where(self.is_skipped, np.inf, self.values)
        if values.min() == np.inf:
            return None
        threshold = -get_tie_threshold(-values.min(where=self.is_exact, initial=np.inf))
        inexact = np.flatnonzero((values <= threshold) & ~self.is_exact & (values < np.inf))
        for edge in inexact[np.argsort(values[inexact])]:
            if values[edge] > threshold:
                break
            self._count_squares(edge)
            values[edge] = self.values[edge]
            threshold = min(threshold, -get_tie_threshold(-values[edge]))
        minima = np.flatnonzero(values <= threshold)
        return int(minima[np.lexsort(self.endpoints[::-1, minima])[0]])

    def add_edge(self, u: int, v: int) -> None:
        i, j = self.endpoints[:, : self.n_edges]
        # Bit flags for each node: 1 is adjacent to u, 2 is adjacent to v, and 4 is u or v itself.
        flags = (self.adjacency[u] + 2 * self.adjacency[v]).astype(np.uint8)
        flags[[u, v]] = 4
        flags_i, flags_j = flags.take(i), flags.take(j)
        incident = np.flatnonzero((flags_i | flags_j) & 4)
        # A cross edge of (u, v) gains one 4-cycle. Its `squares` cannot decrease, and its γ
        # increases by at most 1.
        cross = np.flatnonzero(flags_i * flags_j == 2)
        self.gamma[cross] += 1
        # An edge from u or v to a common neighbour gains a triangle.
        self.triangles[incident] += flags_i[incident] + flags_j[incident] == 7
        self.squares[incident] = 0
        self.is_skipped[incident] = False

        self.endpoints[:, self.n_edges] = u, v
        self.triangles[self.n_edges] = np.count_nonzero(flags == 3)
        self.adjacency[u, v] = self.adjacency[v, u] = True
        self.degrees[[u, v]] += 1
        changed = np.concatenate([incident, cross, [self.n_edges]])
        self.n_edges += 1
        self.is_exact[changed] = False
        self._update_values(changed)

    def _count_squares(self, edge: int) -> None:
        """Count the 4-cycles through `edge`, which makes its value exact."""
        *_, cross = _find_cross_edges(self.adjacency, *self.endpoints[:, edge])
        cross_degrees = np.concatenate([cross.sum(axis=1), cross.sum(axis=0)])
        self.squares[edge] = np.count_nonzero(cross_degrees)
        self.gamma[edge] = cross_degrees.max(initial=0)
        self.is_exact[edge] = True
        self._update_values(edge)

    def _update_values(self, edges: np.ndarray | int) -> None:
        d_i, d_j = self.degrees[self.endpoints[:, edges]]
        cycle_counts: tuple = self.triangles[edges], self.squares[edges], self.gamma[edges]
        self.values[edges] = _compute_shifted_curvature(d_i, d_j, *cycle_counts)


def _find_best_pair(
    adjacency: np.ndarray, candidate_mask: np.ndarray, i: int, j: int
) -> Pair | None:
    """Return the candidate pair near the edge (i, j) that maximises its curvature, or None."""
    x, y, cross = _find_cross_edges(adjacency, i, j)
    common = np.flatnonzero(adjacency[i] & adjacency[j])
    d_i, d_j = adjacency[i].sum(), adjacency[j].sum()
    triangles = np.array(len(common))
    row_sums, column_sums = cross.sum(axis=1), cross.sum(axis=0)
    cross_degrees = np.concatenate([row_sums, column_sums])
    squares = np.array(np.count_nonzero(cross_degrees))
    gamma = cross_degrees.max(initial=0)

    row_nodes = np.concatenate([x, common, [i]])
    column_nodes = np.concatenate([y, common, [j]])
    current = _compute_shifted_curvature(d_i, d_j, triangles, squares, gamma)
    scores = np.full((len(row_nodes), len(column_nodes)), current)
    # An edge from X to Y closes a 4-cycle.
    scores[: len(x), : len(y)] = _compute_shifted_curvature(
        d_i,
        d_j,
        triangles,
        squares + (row_sums == 0)[:, None] + (column_sums == 0),
        np.maximum(gamma, np.maximum.outer(row_sums, column_sums) + 1),
    )
    # An edge from i to a node of Y closes a triangle and removes that node from Y. Likewise for j.
    scores[-1, : len(y)] = _compute_shifted_curvature(
        d_i + 1, d_j, triangles + 1, *_count_squares_without_each_column(cross)
    )
    scores[: len(x), -1] = _compute_shifted_curvature(
        d_i, d_j + 1, triangles + 1, *_count_squares_without_each_column(cross.T)
    )

    scores[~candidate_mask[np.ix_(row_nodes, column_nodes)]] = 0
    if not scores.any():
        return None
    rows, columns = np.nonzero(scores >= get_tie_threshold(scores.max()))
    us, vs = row_nodes[rows], column_nodes[columns]
    n = len(candidate_mask)
    first_key = (np.minimum(us, vs) * n + np.maximum(us, vs)).min()
    return divmod(int(first_key), n)


def _count_squares_without_each_column(cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `squares` and γ after deleting each column of the biadjacency matrix in turn."""
    row_sums = cross.sum(axis=1, keepdims=True) - cross
    column_sums = cross.sum(axis=0)
    second_largest, largest = np.sort(np.concatenate([[0, 0], column_sums]))[-2:]
    squares = np.count_nonzero(row_sums, axis=0) + np.count_nonzero(column_sums) - (column_sums > 0)
    other_columns_max = np.where(column_sums == largest, second_largest, largest)
    return squares, np.maximum(row_sums.max(axis=0, initial=0), other_columns_max)
