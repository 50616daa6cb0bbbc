"""Tidy, labelled rows for a page's parameters. A network that is not run gets empty rows."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import pandas as pd

from compendium.experiments import baselines
from compendium.experiments.execution import PERCENTILES
from compendium.inputs import networks
from compendium.parameters import to_list
from compendium.results import labels, paper, recorded, retraining
from erglib.core.report import MEASURES
from erglib.methods import deepwalk

GROUPS = ["female", "male"]  # of a network that is not run
VALUE_COLUMNS: dict[Callable, list[str]] = {
    recorded.load_final_measures: MEASURES,
    recorded.load_traces: ["added", *MEASURES],
    recorded.load_distributions: ["added", "quantity", *PERCENTILES],
}


def ends(
    datasets: Any,
    methods: Any,
    budget: int | None = None,
    scope: str = "all",
    seeds: int | None = None,
    variant: str = "published",
    other_versions: bool = False,
) -> pd.DataFrame:
    """Return each group's measures before any new edge, and at the end of each run.

    Parameters
    ----------
    datasets : str or list of str
        Dataset names, or paths of network descriptions.
    methods : str or list of str
        Method names, or paths of Python or CSV files.
    budget : int, optional
        The number of new edges. The default is the paper's for that network, or else 50.
    scope : {"all", "disadvantaged"}, default "all"
        The candidate pairs; see `erglib.augment`.
    seeds : int, optional
        The number of seeds of a random method. The default is all the recorded ones, or else 3.
    variant : {"published", "textbook"}, default "published"
        What the names "sdrf" and "deepwalk" mean.
    other_versions : bool, default False
        Whether to add the textbook SDRF and DeepWalk, and Algorithm 1, where they are available.

    Returns
    -------
    pandas.DataFrame
        A row for each network, label, seed and group. What was not recorded is computed.

    Raises
    ------
    ValueError
        If an argument is invalid, or a result is not recorded and cannot be computed.

    Examples
    --------
    >>> ends("karate", "erg")["label"].unique().tolist()
    ['Original', 'ERG-Link']
    """
    if deepwalk_methods := _find_unavailable(methods, variant):
        ends(datasets, deepwalk_methods, budget, scope, seeds, variant, other_versions)
    requested_methods, tables = to_list(methods), []
    has_erg = "erg" in baselines.resolve_names(requested_methods, variant)
    for dataset in validate_datasets(datasets):
        names = baselines.resolve_names(requested_methods, variant)
        if other_versions and not recorded.is_marked_not_run(f"runs/{dataset}/textbook_trace"):
            names += [m for m in requested_methods if m in baselines.PUBLISHED and m not in names]
        tables.append(
            _load_labeled_runs(
                recorded.load_final_measures, dataset, budget, names, scope, seeds=seeds
            )
        )
        if other_versions and scope == "all" and has_erg and _fits_budget(dataset, budget):
            restricted = _load_labeled_runs(
                recorded.load_final_measures, dataset, budget, ["erg"], "disadvantaged"
            )
            tables.append(restricted.query("method == 'erg'").assign(method="algorithm 1"))
    return pd.concat(tables, ignore_index=True)


def _find_unavailable(methods: Any, variant: str) -> list[str]:
    """Return the methods that lack gensim, unless they are all of `methods`.

    Callers load these first, so that a run that is not stored fails before any other work.
    """
    methods = to_list(methods)
    names = baselines.resolve_names(methods, variant)
    unavailable = [
        method
        for method, name in zip(methods, names, strict=True)
        if retraining.is_deepwalk(name) and not deepwalk.is_gensim_installed()
    ]
    return unavailable if len(unavailable) < len(methods) else []


def _fits_budget(dataset: str, budget: int | None) -> bool:
    if dataset in paper.BUDGETS:
        return True
    return paper.resolve_budget(dataset, budget) <= paper.count_candidates(dataset, "disadvantaged")


def traces(
    dataset: str,
    methods: Any,
    budget: int | None = None,
    scope: str = "all",
    seeds: int | None = None,
    variant: str = "published",
) -> pd.DataFrame:
    """Return each group's measures at each recorded step of each run.

    Parameters
    ----------
    dataset : str
        A dataset name, or the path of a network description.
    methods : str or list of str
        Method names, or paths of Python or CSV files.
    budget : int, optional
        The number of new edges. The default is the paper's for that network, or else 50.
    scope : {"all", "disadvantaged"}, default "all"
        The candidate pairs; see `erglib.augment`.
    seeds : int, optional
        The number of seeds of a random method. The default is all the recorded ones, or else 3.
    variant : {"published", "textbook"}, default "published"
        What the names "sdrf" and "deepwalk" mean.

    Returns
    -------
    pandas.DataFrame
        A row for each label, seed, number of added edges and group.

    Raises
    ------
    ValueError
        If an argument is invalid, or a result is not recorded and cannot be computed.

    Examples
    --------
    >>> len(traces("karate", "erg", budget=5))
    12
    """
    if deepwalk_methods := _find_unavailable(methods, variant):
        traces(dataset, deepwalk_methods, budget, scope, seeds, variant)
    methods = baselines.resolve_names(to_list(methods), variant)
    return _load_labeled_runs(recorded.load_traces, dataset, budget, methods, scope, seeds=seeds)


def distributions(
    datasets: Any,
    methods: Any,
    budgets: Any,
    scope: str = "all",
    variant: str = "published",
    traced: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return percentiles of the measures before any new edge and after each budget, for seed 0.

    Parameters
    ----------
    datasets : str or list of str
        Dataset names, or paths of network descriptions.
    methods : str or list of str
        Method names, or paths of Python or CSV files.
    budgets : int or list of int
        The numbers of new edges.
    scope : {"all", "disadvantaged"}, default "all"
        The candidate pairs; see `erglib.augment`.
    variant : {"published", "textbook"}, default "published"
        What the names "sdrf" and "deepwalk" mean.
    traced : pandas.DataFrame, optional
        The result of `traces`. A custom method's edges are taken from it, and not selected again.

    Returns
    -------
    pandas.DataFrame
        A row for each network, label, group and quantity, with the columns p0 to p100.

    Raises
    ------
    ValueError
        If an argument is invalid, or a result is not recorded and cannot be computed.

    Examples
    --------
    >>> distributions("karate", "erg", 50)["added"].unique().tolist()
    [0, 50]
    """
    if deepwalk_methods := _find_unavailable(methods, variant):
        distributions(datasets, deepwalk_methods, budgets, scope, variant)
    methods, tables = baselines.resolve_names(to_list(methods), variant), []
    for dataset in validate_datasets(datasets):
        requested_by_budget = {
            paper.resolve_budget(dataset, requested_budget, scope): requested_budget
            for requested_budget in to_list(budgets)
        }
        for _, requested_budget in sorted(requested_by_budget.items()):
            rows = _load_labeled_runs(
                recorded.load_distributions,
                dataset,
                requested_budget,
                methods,
                scope,
                traced=traced,
            )
            tables.append(rows)
    return pd.concat(tables, ignore_index=True)


def _load_labeled_runs(
    read: Callable,
    dataset: str,
    requested_budget: int | None,
    methods: Sequence[str],
    scope: str,
    **options: Any,
) -> pd.DataFrame:
    dataset = networks.validate_dataset(dataset)
    budget = paper.resolve_budget(dataset, requested_budget, scope)
    runs = read(dataset, budget, methods, scope, **options)
    if runs.empty:
        runs = pd.DataFrame(product(["original", *methods], GROUPS), columns=["method", "group"])
        runs = runs.reindex(columns=[*runs, *VALUE_COLUMNS[read]]).assign(
            seed=0, source=labels.NOT_RUN
        )
    return add_requested_budget(
        labels.add_labels(runs, dataset, budget, scope), dataset, budget, requested_budget
    )


def add_requested_budget(
    runs: pd.DataFrame, dataset: str, budget: int, requested_budget: int | None = None
) -> pd.DataFrame:
    """Add the requested budget as the column "asked" if `budget` is lower, for a warning."""
    target_budget = paper.get_requested_budget(dataset, requested_budget)
    return runs.assign(asked=target_budget) if budget < target_budget else runs


def load_schedule_comparison(datasets: Any) -> pd.DataFrame:
    """Return the final measures of DeepWalk on the paper's retraining schedule and on ours.

    Parameters
    ----------
    datasets : str or list of str
        Dataset names, or paths of network descriptions.

    Returns
    -------
    pandas.DataFrame
        A row for each network, schedule, seed and group.

    Raises
    ------
    ValueError
        If a dataset is unknown, or none has such runs.

    Examples
    --------
    >>> sorted(set(load_schedule_comparison("facebook")["schedule"]))
    ['ours', 'paper']
    """
    tables = []
    for dataset in validate_datasets(datasets):
        if len(runs := recorded.read_schedule_runs(dataset)):
            budget = runs["added"].max()
            tables.append(labels.add_labels(runs[runs["added"] == budget], dataset, budget))
    return pd.concat(tables, ignore_index=True)


def described(datasets: Any, summary: str) -> pd.DataFrame:
    """Return a summary of each network before any edge is added.

    Parameters
    ----------
    datasets : str or list of str
        Dataset names, or paths of network descriptions.
    summary : str
        "groups", "statistics", "degrees", "centrality", "histograms", "chance" or "doubts".

    Returns
    -------
    pandas.DataFrame
        The summary, with the columns network, dataset and source.

    Raises
    ------
    ValueError
        If an argument is invalid, or a result is not recorded and cannot be computed.

    Examples
    --------
    >>> described("karate", "groups")["size"].tolist()
    [17, 17]
    """
    tables = []
    for dataset in validate_datasets(datasets):
        table, name = (
            recorded.load_summary(dataset, summary).copy(),
            f"networks/{dataset}/{summary}",
        )
        source = labels.COMPUTED if recorded.read(name).empty else labels.RECORDED
        if recorded.is_unavailable(dataset):
            template = recorded.read(f"networks/facebook/{summary}")
            table, source = template.filter(["group", "measure"]).drop_duplicates(), labels.NOT_RUN
            table = table.reindex(columns=template.columns)
        table.insert(0, "network", labels.format_network_title(dataset))
        tables.append(table.assign(dataset=dataset, source=source))
    return pd.concat(tables, ignore_index=True)


def load_speeds(datasets: Any) -> pd.DataFrame:
    """Return each method's rate in edges per second, as recorded or else timed now.

    Parameters
    ----------
    datasets : str or list of str
        Dataset names, or paths of network descriptions.

    Returns
    -------
    pandas.DataFrame
        A row for each network and method.

    Raises
    ------
    ValueError
        If an argument is invalid, or a result is not recorded and cannot be computed.

    Examples
    --------
    >>> "edges_per_second" in load_speeds("facebook")
    True
    """
    tables = []
    for dataset in map(networks.resolve_name, to_list(datasets)):
        source = labels.COMPUTED if recorded.read(f"speed/{dataset}").empty else labels.RECORDED
        if (table := paper.load_timings(dataset)).empty:
            table = pd.DataFrame({"method": paper.load_printed_values(5)["method"].unique()})
            source = labels.NOT_RUN
        table = table.reindex(columns=["method", "edges", "cores", "edges_per_second"])
        table.insert(0, "label", table["method"].map(labels.format_run_label))
        table.insert(0, "network", labels.format_network_title(dataset))
        tables.append(table.assign(dataset=dataset, budget=table["edges"], seed=0, source=source))
    return pd.concat(tables, ignore_index=True)


def validate_datasets(datasets: Any) -> list[str]:
    """Return `datasets` as a list. Raise ValueError unless they exist and have distinct titles."""
    datasets, titles = [networks.validate_dataset(each) for each in to_list(datasets) or [""]], []
    for dataset in datasets:
        if (title := labels.format_network_title(dataset)) in titles:
            raise ValueError(f"Two networks are called {title!r}. Give each file a `title`.")
        titles.append(title)
    return datasets
