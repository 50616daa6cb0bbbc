"""Practical interventions: constraints on the new edges, and a link recommender."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import erglib
from compendium.experiments.execution import measure_groups, select_with
from erglib import Network
from erglib.augmentation import FRIENDS_OF_FRIENDS, build_task
from erglib.core.validation import validate_integer

CONSTRAINTS: dict[str, dict[str, Any]] = {
    "no limit": {},
    "a friend in common": {"candidates": FRIENDS_OF_FRIENDS},
    "one new tie each": {"max_per_person": 1},
    "both": {"candidates": FRIENDS_OF_FRIENDS, "max_per_person": 1},
}
METHODS = ["random", "degree", "erg", "maximin"]


def _run_constrained(network: Network, budget: int, limit: str, method: str) -> pd.DataFrame:
    pairs = select_with(network, budget, method, **CONSTRAINTS[limit])
    return measure_groups(network, pairs).assign(method=method)


def compare_with_bound(network: Network, budget: int, limit: str) -> pd.DataFrame:
    """Return each group's measures after each method, with the lower bound and its duration."""
    start_time = time.perf_counter()
    bound = erglib.isolation_bound(network, budget, **CONSTRAINTS[limit])
    seconds = time.perf_counter() - start_time
    rows = [measure_groups(network, network.edges[:0]).assign(method="original")]
    rows += [_run_constrained(network, budget, limit, method) for method in METHODS]
    return pd.concat(rows).assign(added=budget, limit=limit, bound=bound, seconds=seconds)


def run_recommender(network: Network, budgets: Sequence[int]) -> pd.DataFrame:
    """Return each group's measures after adding the pairs with most common neighbours.

    Pairs are ranked once. Two columns count how many of ERG-Link's first 50 have such a neighbour.
    """
    adjacency = network.adjacency.astype(bool).astype(float)
    common, task = (adjacency @ adjacency).toarray(), build_task(network, 0, engine="exact")
    candidate_pairs = np.argwhere(np.triu(task.candidates.matrix()))
    ranked = candidate_pairs[np.argsort(-common[*candidate_pairs.T], kind="stable")]
    for budget in budgets:
        validate_integer("budget", budget, maximum=len(candidate_pairs))
    rows = [measure_groups(network, ranked[:added]).assign(added=added) for added in [0, *budgets]]
    erg_pairs = select_with(network, min(50, len(candidate_pairs)), "erg")
    two_hop_count = np.count_nonzero(common[*erg_pairs.T])
    return pd.concat(rows).assign(erg_pairs=len(erg_pairs), erg_pairs_with_a_friend=two_hop_count)
