"""Variations on maximin, to show what its design choices cost."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from compendium.experiments.execution import RunKey, compute_outcome, measure_groups, select_with
from erglib import Network
from erglib.core.network import Pair
from erglib.core.report import MEASURES, compute_disparity
from erglib.methods.maximin import MaximinPool
from erglib.methods.pool import search_pools
from erglib.methods.task import Task


class DisparityPool(MaximinPool):
    """Minimises the worst group's isolation plus the isolation disparity."""

    def compute_scores(self, candidate_mask: np.ndarray) -> np.ndarray:
        outcomes = np.array(list(self.iter_isolations(self.compute_resistances())))
        return np.where(
            candidate_mask, -(outcomes.max(axis=0) + compute_disparity(outcomes)), -np.inf
        )


def _minimize_with_disparity(task: Task) -> Iterator[Pair]:
    return search_pools(task, task.dense_inverse(), DisparityPool)


def list_settings(fractions: Sequence[float], pools: Sequence[int]) -> list[tuple[str, float]]:
    return [
        ("erg", 0),
        ("gap", 0),
        *(("fraction", fraction) for fraction in fractions),
        *(("pool", size) for size in pools),
    ]


def run_setting(network: Network, budget: int, variant: str, setting: float) -> pd.DataFrame:
    """Return each group's measures after one of `list_settings`."""
    if variant == "gap":
        table = measure_groups(network, select_with(network, budget, _minimize_with_disparity))
    elif variant == "erg":
        table = compute_outcome(network, budget, RunKey("erg"))
    else:
        table = compute_outcome(network, budget, RunKey("maximin"), **{variant: setting})
    table = table.assign(variant=variant, setting=setting, added=budget)
    return table[["variant", "setting", "added", "group", *MEASURES]]
