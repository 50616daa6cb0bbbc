"""The paper's budgets and printed values, which are only compared with ours and never reused."""

import os
from typing import Any

import numpy as np
import pandas as pd

from compendium import ROOT
from compendium.experiments import baselines
from compendium.experiments.execution import measure_edge_rate, require_packages
from compendium.inputs import networks
from compendium.results import recorded
from erglib.augmentation import build_task

BUDGETS = {"facebook": 50, "unc28": 5000, "gplus": 5000}
"""The number of edges that the paper's tables add to each dataset."""

ALL_PAPER_BUDGETS = 50, 1000, 5000  # in any of its tables and figures
KEY_COLUMNS = ["dataset", "method", "group", "measure"]
STATISTIC_COLUMNS = {"mean": "value", "std": "sd", "min": "low", "max": "high", "count": "runs"}


def load_printed_values(table: int) -> pd.DataFrame:
    """Load the numbers of one of the paper's tables.

    Parameters
    ----------
    table : int
        The table's number, from 1 to 5.

    Returns
    -------
    pandas.DataFrame
        One row per number, with the columns "dataset", "method", "group", "measure" and
        "printed". The last holds strings, which keep the printed precision.

    Examples
    --------
    >>> load_printed_values(1).iloc[0].tolist()
    ['facebook', 'original', 'female', 'isolation', '221.4']
    """
    values = pd.read_csv(ROOT / "data" / "paper" / "printed_values.csv", dtype={"printed": str})
    values["method"] = baselines.resolve_names(values["method"], "published")
    return values[values["table"] == table].drop(columns="table")


def load_stored_values() -> pd.Series:
    """Load the outputs of the authors' notebooks, which have more digits than the paper prints.

    Returns
    -------
    pandas.Series
        Strings, indexed by dataset, method, group and measure. Only some printed numbers have one.

    Examples
    --------
    >>> load_stored_values()["unc28", "original", "female", "isolation"]
    '608.6562'
    """
    values = pd.read_csv(ROOT / "data" / "paper" / "stored_values.csv", dtype=str)
    return values.set_index(KEY_COLUMNS)["stored"]


def get_requested_budget(dataset: str, budget: int | None) -> int:
    """Return `budget`, or if it is None the paper's for `dataset`, by default its smallest."""
    if budget is not None:
        return budget
    return BUDGETS.get(networks.resolve_name(dataset), min(ALL_PAPER_BUDGETS))


def resolve_budget(dataset: str, budget: int | None, scope: str = "all") -> int:
    """Return the number of edges that a page adds to `dataset`.

    If the requested budget is one of the paper's and exceeds the number of candidate pairs, it is
    reduced to a quarter of the non-edges. Any other budget is returned unchanged.
    """
    dataset = networks.resolve_name(dataset)
    requested_budget = get_requested_budget(dataset, budget)
    if dataset in BUDGETS or requested_budget not in ALL_PAPER_BUDGETS:
        return requested_budget
    candidate_count = count_candidates(dataset, scope)
    if requested_budget <= candidate_count:
        return requested_budget
    non_edge_count = count_candidates(dataset, "all")
    if not non_edge_count:
        raise ValueError(f"dataset={dataset!r} is a complete graph, so no edge can be added.")
    return max(min(non_edge_count // 4, candidate_count), 1)


def count_candidates(dataset: str, scope: str) -> int:
    """Return the number of node pairs in `dataset` that may be joined under `scope`."""
    return build_task(networks.load(dataset), 0, scope=scope).candidates.count


def count_group_hubs(degrees: pd.DataFrame, group: str) -> tuple[list[int], int]:
    """Count a group's members among the hubs, the 5% of nodes with the highest degree.

    Parameters
    ----------
    degrees : pandas.DataFrame
        A degree histogram, with the columns ``group``, ``degree`` and ``people`` (a node count).
    group : str
        The group whose members are counted.

    Returns
    -------
    counts : list of int
        The number of hubs in `group`. If that depends on tie-breaking among nodes of equal
        degree, the list holds the minimum and the maximum.
    hub_count : int
        The total number of hubs, which is at least 1.

    Examples
    --------
    >>> degrees = pd.DataFrame({"group": ["a", "b"], "degree": [9, 1], "people": [1, 39]})
    >>> count_group_hubs(degrees, "a")
    ([1], 2)
    """
    nodes = degrees.loc[degrees.index.repeat(degrees["people"])]
    hub_count = max(len(nodes) // 20, 1)
    threshold = nodes["degree"].nlargest(hub_count).min()
    is_member = nodes["group"] == group
    above_threshold = is_member[nodes["degree"] > threshold]
    at_threshold = is_member[nodes["degree"] == threshold]
    remaining_count = hub_count - len(above_threshold)
    minimum = above_threshold.sum() + max(remaining_count - (~at_threshold).sum(), 0)
    maximum = above_threshold.sum() + min(remaining_count, at_threshold.sum())
    return sorted({int(minimum), int(maximum)}), hub_count


def load_timings(dataset: str) -> pd.DataFrame:
    """Return the recorded edges per second on `dataset`, or else time Table 5's methods now."""
    dataset = networks.resolve_name(dataset)
    timings = recorded.read(f"speed/{dataset}")
    if len(timings) or recorded.is_marked_not_run(f"speed/{dataset}"):
        return timings
    require_packages(load_printed_values(5)["method"])
    network = networks.load(dataset)
    rows = []
    for method in load_printed_values(5)["method"].unique():
        edge_count = min(resolve_budget(dataset, None), 10 if "deepwalk" in method else 50)
        measure_edge_rate(network, 1, method)  # a warm-up, which excludes import time
        rate = measure_edge_rate(network, edge_count, method)
        rows.append((method, edge_count, rate, os.cpu_count()))
    return pd.DataFrame(rows, columns=["method", "edges", "edges_per_second", "cores"])


def beside_the_paper(table: Any, runs: pd.DataFrame, number: int) -> pd.DataFrame:
    """Reshape a page's table to one row per cell, and join the value that the paper prints.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        Our values. The index levels may be ``network``, ``label`` and ``group``. The columns are
        measures, or pairs of a measure and a statistic over seeds: ``mean``, ``std``, ``min``,
        ``max``, ``count``, or ``unique`` for text. A Series has ``measure`` as an index level.
    runs : pandas.DataFrame
        The labelled rows from which `table` was computed.
    number : int
        The number of the paper's table.

    Returns
    -------
    pandas.DataFrame
        One row per cell, with the columns "dataset", "method", "group" and "measure", our
        statistics in "value", "sd", "low", "high" and "runs", and the paper's value in "printed".
        That is NaN if the paper has no such cell, or used another budget or scope.

    Examples
    --------
    >>> from compendium import results
    >>> runs = results.ends("facebook", ["erg"])
    >>> table = runs.groupby(["network", "label", "group"])[["isolation"]].mean()
    >>> cells = beside_the_paper(table, runs, 4)
    >>> cells.query("group == 'female'")[["label", "value", "printed"]].round(1)
          label  value printed
    0  ERG-Link  138.6   138.7
    2  Original  221.4   221.4
    """
    if table.ndim == 2:
        table = table.rename_axis(columns=["measure", None][: table.columns.nlevels])
        table = table.rename(columns={"": "mean"}).stack("measure")
    cells = pd.DataFrame({"mean": table} if table.ndim == 1 else table)
    if "unique" in cells:
        cells["text"] = cells.pop("unique").map(_join_values, na_action="ignore")
    cells = cells.astype(dict.fromkeys(cells.filter(STATISTIC_COLUMNS), float))  # Booleans too
    cells = cells.rename(columns=STATISTIC_COLUMNS).reset_index()

    metadata = runs.filter(["network", "label", "dataset", "method", "scope", "budget", "source"])
    shared_columns = cells.columns.intersection(metadata.columns)
    cells = cells.merge(metadata.drop_duplicates(shared_columns), "left")
    defaults = {"method": "original", "group": "disparity" if number == 2 else "all"}
    cells = cells.assign(**{key: value for key, value in defaults.items() if key not in cells})

    cells = cells.merge(load_printed_values(number), "left", KEY_COLUMNS)
    if "scope" in cells:
        has_paper_budget = cells["budget"] == cells["dataset"].map(BUDGETS)
        cells["printed"] = cells["printed"].where(has_paper_budget & (cells["scope"] == "all"))
    leading_columns = cells.filter([*KEY_COLUMNS, *STATISTIC_COLUMNS.values(), "printed"]).columns
    return cells[leading_columns.union(cells.columns, sort=False)].replace({"runs": {0: np.nan}})


def _join_values(values: Any) -> str:
    return "; ".join(str(value) for value in values if not pd.isna(value))
