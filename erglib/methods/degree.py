"""Degree: select the candidate pair with the lowest sum of unweighted degrees."""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Pair
from erglib.core.tie_breaking import find_best_index, find_best_pair
from erglib.methods.task import Task


def choose(task: Task) -> Iterator[Pair]:
    """Select the pairs with the lowest sum of unweighted degrees (``method="degree"``).

    Each degree gets a random jitter in [0, 0.5), which is drawn again when the node gains an
    edge. The jitter of a pair is below 1, so it only decides between equal sums.

    Parameters
    ----------
    task : Task
        The network, its candidate pairs and the seed.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "degree")
    >>> run.edges.values.tolist()
    [[11, 20], [15, 21]]
    """
    candidates = task.candidates
    n = task.network.n_nodes
    rng = np.random.default_rng(task.seed)
    degrees = np.diff(task.network.adjacency.indptr) + rng.random(n) / 2
    upper_bounds = np.zeros(n)  # scores never increase, so a bound stays valid in later steps

    def score_row(u: int) -> np.ndarray:
        return np.where(candidates.build_row(u), -degrees[u] - degrees, -np.inf)

    while True:
        if candidates.initial_pairs is None:
            np.minimum(
                upper_bounds, -degrees - degrees[candidates.is_unsaturated].min(), out=upper_bounds
            )
            u, v = find_best_pair(upper_bounds, score_row)
        else:
            pairs = candidates.list_remaining_pairs()
            u, v = pairs[find_best_index(-degrees[pairs].sum(axis=1))]
        yield u, v
        degrees[[u, v]] = degrees[[u, v]] // 1 + 1 + rng.random(2) / 2
