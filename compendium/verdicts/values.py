"""Load the recorded values that the rules read, over all recorded seeds."""

from collections.abc import Iterable, Sequence

import pandas as pd

from compendium.output import format_list
from compendium.results import labels, paper, recorded, retraining
from erglib.core.report import MEASURES, compute_disparity

BASELINES = ["random", "sdrf-published", "fosr", "deepwalk-published", "cos"]
COMPARED_METHODS = [*BASELINES, "erg"]


def drop_modified_deepwalk(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Drop the DeepWalk variants whose retraining schedule differs from the paper's."""
    variants = runs[runs["method"].map(retraining.is_deepwalk)].drop_duplicates("method")
    is_modified = retraining.describe_schedules(variants, budget) != ""
    return runs[~runs["method"].isin(variants["method"][is_modified])]


def load_disparities(
    dataset: str, budget: int | None = None, methods: Sequence[str] = COMPARED_METHODS
) -> pd.DataFrame:
    """Return the final disparities by method and seed. The method "original" adds no edge."""
    budget = budget or paper.BUDGETS[dataset]
    final_measures = drop_modified_deepwalk(
        recorded.load_final_measures(dataset, budget, methods), budget
    )
    return compute_disparity(final_measures.groupby(["method", "seed"])[MEASURES])


def load_group_measures(dataset: str, budget: int | None = None) -> pd.DataFrame:
    """Return the final measures by method, seed and group."""
    budget = budget or paper.BUDGETS[dataset]
    runs = drop_modified_deepwalk(
        recorded.load_final_measures(dataset, budget, COMPARED_METHODS), budget
    )
    return runs.set_index(["method", "seed", "group"])[MEASURES].sort_index()


def load_disparity_traces(dataset: str, measure: str, budget: int) -> pd.DataFrame:
    """Return the disparity in `measure` at each recorded step, one column per method and seed."""
    traces = drop_modified_deepwalk(recorded.load_traces(dataset, budget, COMPARED_METHODS), budget)
    return compute_disparity(traces.groupby(["added", "method", "seed"])[measure]).unstack([1, 2])


def load_significance_tests(dataset: str, measure: str = "isolation") -> pd.Series:
    """Return the tests of the disparity in `measure`, with NaN for any that is not stored."""
    tests = recorded.load_summary(dataset, "chance").set_index("measure").loc[measure]
    return tests.reindex(["p_value", "p_ranks", "highest", "share_above", "p_medians"])


def average_over_seeds(runs: pd.Series) -> pd.Series:
    return runs.groupby("method").mean()


def find_best_baseline(values: pd.Series) -> str:
    """Return the key of the baseline with the lowest of `values`, which is indexed by method."""
    return str(values.filter(BASELINES).idxmin())


def format_deepwalk_note(runs: pd.Series | pd.DataFrame) -> str:
    """Return a sentence if DeepWalk was dropped from `runs` or has one seed, otherwise ""."""
    if "deepwalk-published" not in runs.index:
        return " DeepWalk takes our shortcut here, so we do not judge the paper by it."
    if len(runs.loc["deepwalk-published"]) == 1:
        return " DeepWalk's values rest on one seed."
    return ""


def format_methods(methods: Iterable[str]) -> str:
    """Join the labels of `methods`, as in "Random, FOSR and Cos"."""
    return format_list(labels.METHOD_LABELS[method] for method in methods)
