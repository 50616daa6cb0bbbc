"""An example of a method with an option: add edges between nodes of low degree, with noise."""

from collections.abc import Iterator

import numpy as np

from erglib.methods.task import Task


def choose(task: Task, alpha: float = 0.1) -> Iterator[tuple[int, int]]:
    """Yield pairs of node indices. `alpha=0` scores nodes by degree, and `alpha=1` at random."""
    rng = np.random.default_rng(task.seed)
    degrees = task.network.degrees.copy()
    candidate_mask = task.candidates.live_matrix()
    while True:
        scores = (1 - alpha) * degrees / degrees.max() + alpha * rng.random(len(degrees))
        totals = np.where(candidate_mask, scores[:, None] + scores, np.inf)
        u, v = divmod(int(totals.argmin()), len(degrees))
        yield u, v
        degrees[[u, v]] += 1
