"""Random: select a candidate pair uniformly at random."""

from collections.abc import Iterator

import numpy as np

from erglib.core.network import Pair
from erglib.methods.task import Task

BATCH_SIZE = 4096


def choose(task: Task) -> Iterator[Pair]:
    """Select candidate pairs uniformly at random (``method="random"``).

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
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "random")
    >>> run.edges.values.tolist()
    [[21, 28], [9, 17]]
    """
    candidates = task.candidates
    for draws in _draw_batches(task):
        # Under a cap most draws have a saturated endpoint, so those are filtered as an array.
        draws = np.sort(
            draws[candidates.is_unsaturated[draws[:, 0]] & candidates.is_unsaturated[draws[:, 1]]],
            axis=1,
        )
        if len(draws):
            pairs = draws[candidates.was_candidate(*draws.T)].tolist()
            yield from ((u, v) for u, v in pairs if candidates.is_remaining(u, v))


def _draw_batches(task: Task) -> Iterator[np.ndarray]:
    """Yield batches of random node pairs, for rejection sampling."""
    rng = np.random.default_rng(task.seed)
    pairs = task.candidates.initial_pairs
    while True:
        if pairs is None:
            yield rng.integers(task.network.n_nodes, size=(BATCH_SIZE, 2))
        else:
            yield from np.split(rng.permutation(pairs), range(BATCH_SIZE, len(pairs), BATCH_SIZE))
