"""Edge constraints, and their brute-force interpretation."""

from collections import Counter
from itertools import combinations

import numpy as np

from tests.helpers import reference

TWO_HOP = "friends-of-friends"
EXCLUDED = [(0, 5), (2, 7)]
CONSTRAINTS = {
    "two-hop": {"candidates": TWO_HOP},
    "pair list": {"candidates": [(v, u) for u, v in combinations(range(7), 2) if (u + v) % 3]},
    "cap": {"max_per_person": 1},
    "combined": {
        "candidates": TWO_HOP,
        "max_per_person": 2,
        "scope": "disadvantaged",
        "exclude": EXCLUDED,
    },
}


def to_reference_arguments(network, candidates=None, max_per_person=None, **other_constraints):
    allowed = candidates and {tuple(sorted(pair)) for pair in candidates}
    if candidates == TWO_HOP:
        a = reference.build_adjacency(network)
        allowed = set(map(tuple, np.argwhere(a @ a).tolist()))
    return {"allowed_pairs": allowed, "cap": max_per_person, **other_constraints}


def list_allowed_pairs(network, constraints):
    allowed = to_reference_arguments(network, **constraints)["allowed_pairs"]
    scope = constraints.get("scope", "all")
    pairs = reference.list_candidate_pairs(network, scope, constraints.get("exclude", ()))
    return [pair for pair in pairs if allowed is None or pair in allowed]


def satisfies_cap(pairs, constraints):
    return max(Counter(np.ravel(pairs)).values()) <= constraints.get("max_per_person", np.inf)
