"""The variant of SDRF that the paper's authors ran.

Its curvature is that of Topping et al.'s code, which differs from the definition in their paper.
For an edge (x, y), let K be the common neighbours, and D and δ the larger and smaller degree::

    C = 2/D + 2/δ − 2 + |K| (2/D + 1/δ) + (D + δ − z) / D²

A single-triangle edge is one that lies in exactly one triangle, and z is the number of
single-triangle edges from x or y to K.
"""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Network, Pair
from erglib.methods.task import Task

CHUNK_SIZE = 4096  # in edges


def choose(task: Task) -> Iterator[Pair]:
    """Select pairs by the published variant of SDRF (``method="sdrf-published"``).

    Each step finds the edge of lowest curvature, compared in single precision, and joins one of
    its endpoints to a neighbour of the other. An edge with no such candidate pair is skipped.
    Weights are ignored.

    Parameters
    ----------
    task : Task
        The network and its candidate pairs.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "sdrf-published")
    >>> run.edges.values.tolist()
    [[2, 31], [0, 33]]
    """
    candidate_mask = task.candidates.live_matrix()
    curvatures = Curvatures(task.network, task.budget)
    while (edge := curvatures.find_lowest_edge()) is not None:
        pair = curvatures.find_best_pair(candidate_mask, *curvatures.endpoints[:, edge])
        if pair is None:
            curvatures.values[edge] = np.inf  # skipped until `add_edge` recomputes it
            continue
        yield pair
        curvatures.add_edge(*pair)


class Curvatures:
    """The curvature of each edge in `values`, with capacity for `budget` new edges.

    The adjacency matrices of all edges and of the single-triangle edges are stored as bitsets.
    """

    def __init__(self, network: Network, budget: int = 0) -> None:
        adjacency = network.adjacency.sorted_indices()
        capacity = network.n_edges + budget
        self.neighbors = np.split(adjacency.indices, adjacency.indptr[1:-1])
        self.degrees = np.diff(adjacency.indptr)
        self.n_edges = network.n_edges
        edges_by_endpoint = np.argsort(network.edges.ravel(), kind="stable") // 2
        self.incident_edges = np.split(edges_by_endpoint, adjacency.indptr[1:-1])
        self.endpoints = np.zeros((2, capacity), dtype=np.intp)
        self.endpoints[:, : self.n_edges] = network.edges.T
        self.values = np.full(capacity, np.inf, dtype=np.float32)  # the published code's dtype
        shape = network.n_nodes, network.n_nodes // 64 + 1
        self.adjacency, self.single_triangle = np.zeros((2, *shape), dtype=np.uint64)
        _toggle_edges(self.adjacency, *network.edges.T)
        chunks = np.array_split(np.arange(self.n_edges), self.n_edges // CHUNK_SIZE + 1)
        for x, y in (self.endpoints[:, chunk] for chunk in chunks):
            is_single = _count_common(self.adjacency[x], self.adjacency[y]) == 1
            _toggle_edges(self.single_triangle, x[is_single], y[is_single])
        for chunk in chunks:
            self._update_values(chunk)

    def find_lowest_edge(self) -> int | None:
        """Return the index of the edge of lowest curvature, or None if every edge is skipped."""
        if (minimum := self.values.min()) == np.inf:
            return None
        minima = np.flatnonzero(self.values == minimum)
        return int(minima[np.lexsort(self.endpoints[::-1, minima])[0]])

    def find_best_pair(self, candidate_mask: np.ndarray, x: int, y: int) -> Pair | None:
        """Return the first candidate pair with the largest gain for the edge (x, y), or None.

        The pair joins one endpoint, p, to a neighbour of the other endpoint, q.
        """
        best_gain = -1
        pair = None
        for p, q in (y, x), (x, y):
            partners = self.neighbors[q][candidate_mask[p, self.neighbors[q]]]
            rows = self.adjacency[partners]
            gains = _count_common(rows, self.single_triangle[p] & self.adjacency[q])
            gains += _count_common(rows, self.adjacency[p]) > 1
            gains += _count_common(rows, self.adjacency[q]) > 1
            if gains.max(initial=-1) > best_gain:
                best_gain = gains.max()
                partner = int(partners[gains.argmax()])
                pair = min(int(p), partner), max(int(p), partner)
        return pair

    def add_edge(self, u: int, v: int) -> None:
        common = np.intersect1d(self.neighbors[u], self.neighbors[v])
        affected_nodes = {u, v}
        for node, other in (u, v), (v, u):
            # Each edge to a common neighbour gains a triangle. One that had none becomes a
            # single-triangle edge, and one that had exactly one ceases to be.
            toggled = common[_count_common(self.adjacency[common], self.adjacency[node]) <= 1]
            _toggle_edges(self.single_triangle, np.full(len(toggled), node), toggled)
            affected_nodes.update(toggled)
            self.incident_edges[node] = np.concatenate([self.incident_edges[node], [self.n_edges]])
            # New neighbours follow the original ones. This order decides between equal gains.
            self.neighbors[node] = np.concatenate([self.neighbors[node], [other]])
        _toggle_edges(self.adjacency, np.array([u]), np.array([v]))
        if len(common) == 1:
            _toggle_edges(self.single_triangle, np.array([u]), np.array([v]))
        self.degrees[[u, v]] += 1
        self.endpoints[:, self.n_edges] = u, v
        self.n_edges += 1
        self._update_values(np.concatenate([self.incident_edges[node] for node in affected_nodes]))

    def _update_values(self, edges: np.ndarray) -> None:
        x, y = endpoints = self.endpoints[:, edges]
        d_min, d_max = np.sort(self.degrees[endpoints], axis=0).astype(float)
        neighbors_x, neighbors_y = self.adjacency.take(x, axis=0), self.adjacency.take(y, axis=0)
        z = _count_common(self.single_triangle.take(x, axis=0), neighbors_y)
        z += _count_common(self.single_triangle.take(y, axis=0), neighbors_x)
        triangle_term = _count_common(neighbors_x, neighbors_y) * (2 / d_max + 1 / d_min)
        square_term = (d_max + d_min - z) / d_max**2
        self.values[edges] = 2 / d_max + 2 / d_min - 2 + triangle_term + square_term


def _count_common(bitsets: np.ndarray, other_bitsets: np.ndarray) -> np.ndarray:
    """Return the size of each intersection of two bitsets, with broadcasting."""
    return np.bitwise_count(bitsets & other_bitsets).sum(axis=-1, dtype=np.int64)


def _toggle_edges(bitsets: np.ndarray, u: np.ndarray, v: np.ndarray) -> None:
    """Flip the bits (u[k], v[k]) and (v[k], u[k]) in place."""
    for row, column in (u, v), (v, u):
        np.bitwise_xor.at(
            bitsets, (row, column // 64), np.uint64(1) << (column % 64).astype(np.uint64)
        )
