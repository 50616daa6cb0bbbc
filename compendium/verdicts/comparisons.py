"""Compare the methods' means over seeds, by Welch's t-test at the 5% level."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from compendium.experiments import baselines
from compendium.output import format_list
from compendium.verdicts.claim import grade_conditions
from compendium.verdicts.values import BASELINES, format_methods


class Comparison(NamedTuple):
    """The result of comparing methods with a threshold.

    Attributes
    ----------
    below : list of str
        The methods whose mean is significantly below the threshold.
    inconclusive : list of str
        The methods whose seeds cannot show on which side of the threshold the mean is.
    """

    below: list[str]
    inconclusive: list[str]


def compare_means(
    runs: pd.Series, reference: str, factor: float = 1, methods: Sequence[str] = BASELINES
) -> Comparison:
    """Compare the mean of each of `methods` with `factor` times the mean of `reference`.

    `runs` is indexed by method and seed.
    """
    threshold = factor * runs[reference]
    comparison = Comparison(below=[], inconclusive=[])
    for method in methods:
        if method == reference or method not in runs:
            continue
        difference = threshold.mean() - runs[method].mean()
        margin = compute_welch_margin(runs[method], threshold)
        variance_unknown = _has_single_seed(runs, method) or _has_single_seed(runs, reference)
        if abs(difference) < margin or (difference > 0 and variance_unknown):
            comparison.inconclusive.append(method)
        elif difference > 0:
            comparison.below.append(method)
    return comparison


def compute_welch_margin(*samples: pd.Series) -> float:
    """Return the half-width of Welch's 95% interval for a difference of means.

    A constant sample, such as a single run, contributes no variance.
    """
    varying = [sample for sample in samples if sample.nunique() > 1]
    if not varying:
        return 0.0
    counts = np.array([len(sample) for sample in varying])
    variances = np.array([sample.var() for sample in varying]) / counts
    degrees_of_freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    return stdtrit(degrees_of_freedom, 0.975) * np.sqrt(variances.sum())


def grade_comparisons(comparisons: Iterable[Comparison]) -> str:
    """Return the verdict on a claim that no method is below the threshold in any comparison."""
    return grade_conditions(*(not comparison.below for comparison in comparisons))


def format_inconclusive_note(comparisons: Mapping[str, Comparison]) -> str:
    """Return a sentence that lists the inconclusive comparisons, or "" if there are none."""
    parts = [
        f"{format_methods(comparison.inconclusive)} on {criterion}"
        for criterion, comparison in comparisons.items()
        if comparison.inconclusive
    ]
    return f" Our seeds cannot decide the comparison with {format_list(parts)}." if parts else ""


def format_losses(comparisons: Mapping[str, Comparison]) -> list[str]:
    """Return "<methods> on <criterion>" for each comparison with a method below the threshold."""
    return [
        f"{format_methods(comparison.below)} on {criterion}"
        for criterion, comparison in comparisons.items()
        if comparison.below
    ]


def _has_single_seed(runs: pd.Series, method: str) -> bool:
    """Return whether `method` is stochastic and has only one run."""
    return method != "original" and baselines.is_random_name(method) and len(runs[method]) == 1
