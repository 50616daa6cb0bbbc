"""Summarize the runs that a notebook shows, with their warnings."""

import pandas as pd

from compendium.inputs import networks
from compendium.output import format_list, plain, say
from compendium.results import labels, paper, privacy, recorded
from erglib.core.validation import format_count
from erglib.core.weights import format_weight_note, is_out_of_scale

WEIGHTS_NOTE = (
    "Its edges weigh from {:,.6g} to {:,.6g}. A node's degree is the total weight of its edges, "
    "and its control counts each edge's resistance times its weight."
)


def what_was_run(*tables: pd.DataFrame) -> pd.DataFrame:
    """Summarize result rows, and display the notes and warnings about them.

    Messages that can name the nodes of a user's network go to `scratch/warnings` if git tracks the
    notebook.

    Parameters
    ----------
    *tables : DataFrame
        Rows from `ends`, `traces`, `described` or a similar function.

    Returns
    -------
    DataFrame
        The budget, seed count, source and any saved edges of each network and label.

    Examples
    --------
    >>> what_was_run(results.ends("karate", ["erg"], 5))  # doctest: +SKIP
    """
    rows = pd.concat(tables, ignore_index=True)
    rows = rows.reindex(columns=rows.columns.union(["dataset", "asked", "edges_file", "warning"]))
    hidden_messages: list[str] = []
    for dataset, source in rows.groupby("dataset", sort=False)["source"]:
        is_computed = source.str.endswith(" now").any()
        hidden_messages += _describe_network(str(dataset), "budget" in rows, is_computed)
    if "label" not in rows:
        privacy.report_privately(hidden_messages)
        return rows.groupby("network", sort=False)[["source"]].first()
    for network, requested_budget in (
        rows[["network", "asked"]].dropna().drop_duplicates().to_numpy()
    ):
        say(
            f"**Warning** ({plain(network)}). "
            f"The network has no room for {requested_budget:,.0f} new edges."
        )
    warning_rows = (
        rows[["dataset", "network", "label", "warning"]]
        .dropna(subset="warning")
        .query("warning != ''")
    )
    for dataset, network, label, text in warning_rows.drop_duplicates().to_numpy():
        if privacy.must_hide_node_ids(dataset):
            hidden_messages.append(f"Warning ({network}; {label}). {text}")
        else:
            say(f"**Warning** ({plain(network)}; {plain(label)}). {plain(text)}")
    privacy.report_privately(hidden_messages)
    runs = rows[rows["method"] != "original"].groupby(["network", "label"], sort=False)
    if "reused" in rows:
        reused = rows.loc[rows["method"] != "original", "reused"]
        say(f"Runs reused from an earlier pass: {reused.sum():,} of {len(reused):,}.")
    table = runs.agg(
        budget=("budget", _format_range),
        seeds=("seed", "nunique"),
        source=("source", lambda sources: format_list(sources.unique())),
        edges=("edges_file", "first"),
    )
    table["seeds"] = table["seeds"].mask(table["source"] == labels.NOT_RUN, 0)
    table = table.astype({"edges": object}).fillna("").reset_index()
    equal_runs = table.groupby(["network", "budget", "seeds", "source", "edges"], sort=False)
    table = equal_runs["label"].agg("; ".join).reset_index().set_index(["network", "label"])
    return table if table["edges"].any() else table.drop(columns="edges")


def _format_range(budgets: pd.Series) -> str:
    return " to ".join(f"{budget:,.0f}" for budget in budgets.agg(["min", "max"]).dropna().unique())


def _describe_network(dataset: str, adds_edges: bool, is_computed: bool) -> list[str]:
    """Display the notes and warnings about `dataset`, and return those that must be hidden."""
    sentences: list[str] = []
    hidden_messages: list[str] = []
    if not is_computed:
        warnings = list(map(plain, recorded.load_parse_warnings(dataset)))
    elif dataset in paper.BUDGETS:
        warnings = list(map(plain, networks.load(dataset).doubts))
    else:
        network = networks.load(dataset)
        groups = zip(network.labels, network.sizes, strict=True)
        sentences = [
            f"**{plain(labels.format_network_title(dataset))}** "
            "is not one of the paper's networks. It has "
            f"{network.n_nodes:,} nodes and {format_count(network.n_edges, 'edge')}. "
            "Its groups are "
            f"{format_list(f'{plain(group)} ({size:,})' for group, size in groups)}.",
        ]
        notes = [note for note in network.notes if note not in network.doubts]
        if privacy.must_hide_node_ids(dataset):
            title = labels.format_network_title(dataset)
            hidden_messages += [f"Note ({title}). {note}" for note in notes]
            hidden_messages += [f"Warning ({title}). {warning}" for warning in network.doubts]
            warnings = []
        else:
            sentences += map(plain, notes)
            warnings = list(map(plain, network.doubts))
        if (network.weights != 1).any():
            sentences.append(WEIGHTS_NOTE.format(network.weights.min(), network.weights.max()))
        if adds_edges and is_out_of_scale(network.weights):
            warnings.append(format_weight_note(network.weights))
        elif adds_edges:
            sentences.append(format_weight_note(network.weights))
    if sentences or warnings:
        say(" ".join(sentences), *(f"**Warning.** {warning}" for warning in warnings))
    return hidden_messages
