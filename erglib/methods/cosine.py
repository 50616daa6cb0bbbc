"""Cos: select the candidate pair whose adjacency rows have the lowest cosine similarity."""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Pair
from erglib.core.tie_breaking import find_best_pair
from erglib.methods.task import Task


def choose(task: Task) -> Iterator[Pair]:
    """Select the pairs with the lowest cosine similarity (``method="cos"``).

    Most pairs have no common neighbour and a similarity of 0, so node order decides most
    selections.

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
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "cos")
    >>> run.edges.values.tolist()
    [[0, 14], [0, 15]]
    """
    adjacency = task.network.adjacency
    candidate_mask = task.candidates.live_matrix()
    added_mask = np.zeros_like(candidate_mask)
    products = adjacency @ adjacency.toarray()
    norms = np.sqrt(products.diagonal())
    upper_bounds = np.zeros(len(candidate_mask))

    def score_row(u: int) -> np.ndarray:
        return np.where(candidate_mask[u], -products[u] / (norms[u] * norms), -np.inf)

    while True:
        u, v = find_best_pair(upper_bounds, score_row)
        yield u, v
        # Row u gains an entry at v, so its product with each neighbour of v grows, and vice versa.
        for endpoint, other in (u, v), (v, u):
            entries = slice(adjacency.indptr[other], adjacency.indptr[other + 1])
            original_edges = adjacency.indices[entries], adjacency.data[entries]
            new_edges = np.flatnonzero(added_mask[other]), 1
            for neighbors, weights in original_edges, new_edges:
                products[endpoint, neighbors] += weights
                products[neighbors, endpoint] += weights
            products[endpoint, endpoint] += 1
            norms[endpoint] = np.sqrt(products[endpoint, endpoint])
        added_mask[u, v] = added_mask[v, u] = True
        for endpoint in u, v:
            scores = score_row(endpoint)
            np.maximum(upper_bounds, scores, out=upper_bounds)
            upper_bounds[endpoint] = scores.max()
