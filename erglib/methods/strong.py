"""S-ERG, the paper's control: select the candidate pair with the smallest effective resistance.

Non-adjacent nodes have R_uv ≥ 1/d_u + 1/d_v (the Nash-Williams inequality), so the minimum is
between nodes of high degree. The search is restricted to a pool of those, which is enlarged
whenever the inequality no longer rules out the pairs outside it.
"""

from collections.abc import Iterator

import numpy as np

from erglib.core import memory
from erglib.core.network import Pair
from erglib.core.tie_breaking import find_best_index, get_tie_threshold
from erglib.methods.task import Task

INITIAL_POOL_SIZE = 64


def choose(task: Task) -> Iterator[Pair]:
    """Select the pairs with the smallest effective resistance (S-ERG, ``method="s-erg"``).

    The method needs the exact engine.

    Parameters
    ----------
    task : Task
        The network and its candidate pairs.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Raises
    ------
    ValueError
        If the search does not fit in the available memory.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "s-erg")
    >>> run.edges.values.tolist()
    [[2, 33], [0, 33]]
    """
    inverse = task.dense_inverse()
    candidate_mask = task.candidates.live_matrix()
    degrees = task.network.degrees.copy()
    pool_size = INITIAL_POOL_SIZE
    while True:
        pool = np.sort(np.argsort(-degrees, kind="stable")[:pool_size])
        # The pool's rows of L⁺, and the arrays over its pairs.
        required_bytes = 8 * len(pool) * (len(candidate_mask) + 4 * len(pool))
        memory.require_available_bytes(required_bytes, "S-ERG's search", "Try a smaller network.")
        max_degree_outside = np.delete(degrees, pool).max(initial=0)
        i, j = np.nonzero(np.triu(candidate_mask[np.ix_(pool, pool)]))
        us, vs = pool[i], pool[j]
        off_diagonal = inverse.rows(pool)[i, vs]
        scores = 2 * off_diagonal - inverse.diagonal[us] - inverse.diagonal[vs]
        while True:
            # An upper bound on the score, −R, of a pair with an endpoint outside the pool.
            bound = -1 / degrees.max() - 1 / max_degree_outside if max_degree_outside else -np.inf
            if get_tie_threshold(scores.max(initial=-np.inf)) <= bound:
                break
            best_index = find_best_index(scores)
            u, v = int(us[best_index]), int(vs[best_index])
            yield u, v
            degrees[[u, v]] += 1
            w = inverse.add(u, v)
            scores += (w.take(us) - w.take(vs)) ** 2
            scores[best_index] = -np.inf
            if not task.candidates.is_unsaturated[[u, v]].all():
                scores[~candidate_mask[us, vs]] = -np.inf
        pool_size += pool_size // 4
