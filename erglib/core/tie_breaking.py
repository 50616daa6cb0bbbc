"""Tie-breaking: scores within a relative 1e-9 of the best are tied, and the first one wins.

Rounding differs between processors and thread counts by far less than this, so results do not.
"""

from collections.abc import Callable

import numpy as np

from erglib.core.network import Pair

TOLERANCE = 1e-9


def get_tie_threshold(best: float) -> float:
    """Return the lowest score that ties with `best`."""
    return best - TOLERANCE * abs(best)


def find_best_index(scores: np.ndarray) -> int:
    """Return the flat index of the first score that ties with the largest."""
    return int(np.argmax(scores >= get_tie_threshold(scores.max())))


def find_best_pair(bounds: np.ndarray, get_row: Callable[[int], np.ndarray]) -> Pair:
    """Return the best pair of a symmetric score matrix, evaluating as few rows as possible.

    `get_row(u)` gives u's scores, with −∞ for pairs that are not allowed. `bounds[u]` is an
    upper bound on them, and is tightened in place.
    """
    while True:
        best_row = int(bounds.argmax())
        bounds[best_row] = get_row(best_row).max()
        if bounds[best_row] >= bounds.max():
            break
    threshold = get_tie_threshold(bounds[best_row])
    for u in map(int, np.flatnonzero(bounds >= threshold)):
        scores = get_row(u)
        bounds[u] = scores.max()
        if bounds[u] >= threshold:
            break
    v = int(np.argmax(scores >= threshold))
    return min(u, v), max(u, v)
