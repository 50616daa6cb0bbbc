"""An example of your own method: join the two non-adjacent nodes with the lowest total degree.

In a weighted network, a node's degree is the total weight of its edges.
"""

from collections.abc import Iterator

import numpy as np

from erglib.methods.task import Task


def choose(task: Task) -> Iterator[tuple[int, int]]:
    """Yield pairs of nodes, as indices into `task.network.nodes`."""
    degrees = task.network.degrees.copy()
    candidate_mask = task.candidates.live_matrix()  # updated after each yielded pair
    while True:
        totals = np.where(candidate_mask, degrees[:, None] + degrees, np.inf)
        u, v = divmod(int(totals.argmin()), len(degrees))
        yield u, v
        degrees[[u, v]] += 1
