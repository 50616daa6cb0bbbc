"""ERG-Link: select the candidate pair with the largest effective resistance.

Adding an edge never increases a resistance (Rayleigh's monotonicity law). So once a pass has
shortlisted the pairs above a cutoff, no other pair can be the maximum while the shortlist's maximum
stays above that cutoff. Only the shortlist is updated, and the result equals an exhaustive search.
"""

from collections.abc import Iterator
from math import isqrt

import numpy as np

from erglib.core.network import Pair
from erglib.core.tie_breaking import find_best_index, get_tie_threshold
from erglib.engines.dense import DenseInverse
from erglib.engines.precision import MAX_SHRINK_FACTOR
from erglib.methods.candidates import Candidates
from erglib.methods.pool import Pool, search_pools
from erglib.methods.task import Task

SHORTLIST_PAIRS_PER_NODE = 8
PRUNE_INTERVAL = 8  # in edges

# The first endpoints, the second endpoints, their resistances and the cutoff.
type Shortlist = tuple[np.ndarray, np.ndarray, np.ndarray, float]


def choose(task: Task) -> Iterator[Pair]:
    """Select the pairs with the largest effective resistance (ERG-Link, ``method="erg"``).

    The exact engine searches all candidate pairs. The sparse engine searches the pairs among each
    group's most isolated nodes, so its edges can differ.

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
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "erg")
    >>> run.edges.values.tolist()
    [[11, 16], [11, 26]]
    """
    inverse = task.engine.create_inverse()
    if isinstance(inverse, DenseInverse):  # an exhaustive search needs all of L⁺
        return _search_all_pairs(inverse, task.candidates)
    return search_pools(task, inverse, Pool)


def _search_all_pairs(inverse: DenseInverse, candidates: Candidates) -> Iterator[Pair]:
    candidate_mask = candidates.live_matrix()
    while True:
        us, vs, resistances, cutoff = _build_shortlist(
            inverse, candidate_mask, candidates.scope_mask
        )
        maximum = resistances.max(initial=cutoff)
        # more equal maxima than the shortlist holds, as in a star
        if get_tie_threshold(maximum) <= cutoff:
            u, v = _find_first_pair(get_tie_threshold(maximum), inverse, candidate_mask)
            yield u, v
            inverse.add(u, v)
            continue
        cutoff = max(cutoff, maximum / MAX_SHRINK_FACTOR)
        step = 0
        while get_tie_threshold(resistances.max(initial=0)) > cutoff:
            best_index = find_best_index(resistances)
            u, v = int(us[best_index]), int(vs[best_index])
            yield u, v
            w = inverse.add(u, v)
            decrease = w.take(us)
            decrease -= w.take(vs)
            resistances -= np.square(decrease, out=decrease)
            resistances[best_index] = 0
            if not candidates.is_unsaturated[[u, v]].all():
                resistances[~candidate_mask[us, vs]] = 0
            step += 1
            if step % PRUNE_INTERVAL == 0:
                keep = np.flatnonzero(resistances > cutoff)
                us, vs, resistances = us[keep], vs[keep], resistances[keep]


def _build_shortlist(
    inverse: DenseInverse, candidate_mask: np.ndarray, scope_mask: np.ndarray
) -> Shortlist:
    """Return the O(n) candidate pairs with the largest resistances, in node order."""
    inverse.apply_pending_updates()
    size = SHORTLIST_PAIRS_PER_NODE * len(candidate_mask)
    diagonal = inverse.diagonal
    # The pairs among the most isolated nodes give an initial cutoff.
    ranking = np.argsort(-diagonal)
    sample_size = 2 * isqrt(size)
    sample = np.union1d(ranking[:sample_size], ranking[scope_mask[ranking]][:sample_size])
    *_, cutoff = _collect_pairs_above(0.0, size, inverse, candidate_mask, sample)
    # An upper bound on each node's largest resistance then prunes most nodes.
    bounds = inverse.compute_resistance_bounds()
    upper_bounds = diagonal + np.where(scope_mask, bounds.max(), bounds[scope_mask].max())
    nodes = np.flatnonzero(upper_bounds >= get_tie_threshold(cutoff))
    return _collect_pairs_above(cutoff, size, inverse, candidate_mask, nodes)


def _collect_pairs_above(
    cutoff: float, size: int, inverse: DenseInverse, candidate_mask: np.ndarray, nodes: np.ndarray
) -> Shortlist:
    """Return the candidate pairs among `nodes` whose resistance exceeds `cutoff`.

    The cutoff is increased until at most `size` pairs exceed it.
    """
    n = len(candidate_mask)
    pair_count = 0
    key_chunks = []  # the key of (u, v) is u * n + v
    value_chunks = []
    for rows, block in inverse.iter_resistance_blocks(nodes):
        above_cutoff = block > cutoff
        v, u = np.nonzero(above_cutoff)
        keys = nodes[u] * n + nodes[rows][v]
        is_candidate = candidate_mask.take(keys)
        key_chunks.append(keys[is_candidate])
        value_chunks.append(block[above_cutoff][is_candidate])
        pair_count += len(key_chunks[-1])
        if pair_count > 3 * size or rows.stop == len(nodes):
            keys, values = np.concatenate(key_chunks), np.concatenate(value_chunks)
            if pair_count > size:
                cutoff = float(np.partition(values, -size)[-size])
            keep = np.flatnonzero(values > cutoff)
            key_chunks, value_chunks = [keys[keep]], [values[keep]]
            pair_count = len(keep)
    order = np.argsort(key_chunks[0])
    us, vs = np.divmod(key_chunks[0][order], n)
    return us, vs, value_chunks[0][order], cutoff


def _find_first_pair(threshold: float, inverse: DenseInverse, candidate_mask: np.ndarray) -> Pair:
    """Return the first candidate pair in node order whose resistance is at least `threshold`."""
    n = len(candidate_mask)
    first_key = n * n
    for rows, block in inverse.iter_resistance_blocks():
        matches = (block >= threshold) & candidate_mask[rows, : rows.stop]
        if matches.any():
            u = int(matches.any(axis=0).argmax())
            first_key = min(first_key, u * n + rows.start + int(matches[:, u].argmax()))
    return divmod(first_key, n)
