"""Summaries of a network before any edge is added. None of them identifies a node."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse

import erglib
from compendium import RAW_DIRECTORY
from compendium.experiments.execution import PERCENTILES, WORKER_COUNT
from erglib import Network
from erglib.core.report import MEASURES
from erglib.datasets import fetch_dataset, loaders
from erglib.significance import median_test

TOP_SHARE = 0.05
BINS = 30
SOURCES_PER_BLOCK = 32  # searched at once; their path counts stay in a core's cache


def describe_groups(network: Network) -> pd.DataFrame:
    """Return each group's size, measures, mean degree, and fraction of the top 5% by degree."""
    degrees = network.degrees
    top = (degrees >= np.quantile(degrees, 1 - TOP_SHARE)) & (network.codes >= 0)
    top_count = max(top.sum(), 1)  # the top nodes may all be in no group
    table = _get_report(network).by_group.copy()
    table["mean_degree"] = network.averaging @ degrees
    table["top_share"] = np.bincount(network.codes[top], minlength=len(table)) / top_count
    return table.reset_index()


def describe_stated_gender(network: Network, dataset: str) -> pd.DataFrame:
    """Return Google+'s node counts, leaf counts and measures by stated gender.

    The paper's "female" there is all but code 1. Any other dataset gets no rows.
    """
    if dataset != "gplus":
        return pd.DataFrame(columns=["gender", "size", "leaves", *MEASURES])
    _, features = fetch_dataset(dataset, cache=RAW_DIRECTORY)
    genders = loaders.read_gplus_genders(features).reindex(network.nodes, fill_value="none")
    node_table = _get_report(network).by_node.assign(leaf=network.degrees == 1)
    node_table["gender"] = pd.Categorical(genders, loaders.GPLUS_GENDERS)
    by_gender = node_table.groupby("gender", observed=False)
    counts = by_gender["leaf"].agg(size="size", leaves="sum")
    return counts.join(by_gender[MEASURES].mean()).reset_index()


def describe_statistics(network: Network) -> pd.DataFrame:
    """Return size, density and homophily: the within-group fraction of labelled edges."""
    n, m = network.n_nodes, network.n_edges
    endpoint_groups = network.codes[network.edges]
    endpoint_groups = endpoint_groups[(endpoint_groups >= 0).all(axis=1)]
    values = {"nodes": n, "edges": m, "density": 2 * m / (n * (n - 1))}
    values |= dict(zip(map(str, network.labels), network.sizes, strict=True))
    values["homophily"] = np.mean(endpoint_groups[:, 0] == endpoint_groups[:, 1])
    return pd.DataFrame(values.items(), columns=["measure", "value"])


def describe_significance(network: Network) -> pd.DataFrame:
    """Return the permutation tests of the disparities in means, ranks and medians."""
    tests = erglib.permutation_test, erglib.rank_test, median_test
    table = pd.concat([test(network, _get_report(network)) for test in tests], axis=1)
    return table.rename_axis("measure").reset_index()


def describe_parse_warnings(network: Network) -> pd.DataFrame:
    """Return the warnings that the input may have been misread."""
    return pd.DataFrame({"doubt": list(network.doubts)})


def describe_degrees(network: Network) -> pd.DataFrame:
    """Return the number of nodes with each group and degree."""
    node_table = pd.DataFrame({"group": network.groups, "degree": network.degrees})
    return node_table.groupby(["group", "degree"]).size().reset_index(name="people")


def describe_centrality(network: Network) -> pd.DataFrame:
    """Return the mean and percentiles of shortest-path closeness and betweenness in each group."""
    rows = []
    for quantity, values in _compute_centralities(network).items():
        for group_index, group in enumerate(network.labels):
            group_values = values[network.codes == group_index]
            percentiles = dict(
                zip(PERCENTILES, np.percentile(group_values, range(101)), strict=True)
            )
            rows.append(
                {"group": group, "quantity": quantity, "mean": group_values.mean(), **percentiles}
            )
    return pd.DataFrame(rows)


def describe_histograms(network: Network) -> pd.DataFrame:
    """Return each group's node count in each bin of closeness and of betweenness.

    Betweenness spans many decades, so its bins are logarithmic, after one for 0.
    """
    tables = []
    for quantity, values in _compute_centralities(network).items():
        values = values.round(12)  # rounding must not move a node to the next bin
        if quantity == "closeness":
            edges = np.linspace(0.99 * values.min(), 1.01 * values.max(), BINS + 1)
        else:
            minimum = values.min(where=values > 0, initial=1)
            edges = np.geomspace(0.99 * minimum, 1.01 * max(values.max(), minimum), BINS)
            edges = np.concatenate([[0], edges])
        for group_index, group in enumerate(network.labels):
            counts, _ = np.histogram(values[network.codes == group_index], edges)
            columns = {"group": group, "quantity": quantity, "low": edges[:-1], "high": edges[1:]}
            tables.append(pd.DataFrame(columns | {"people": counts}))
    return pd.concat(tables, ignore_index=True)


@lru_cache(maxsize=1)
def _get_report(network: Network) -> erglib.Report:
    return erglib.measure(network, engine="exact")


@lru_cache(maxsize=1)
def _compute_centralities(network: Network) -> dict[str, np.ndarray]:
    """Return unweighted closeness and betweenness."""
    n, adjacency = network.n_nodes, network.adjacency.astype(bool).astype(float)
    blocks = np.array_split(np.arange(n), n // SOURCES_PER_BLOCK + 1)
    searches = Parallel(WORKER_COUNT, prefer="threads")(
        delayed(_search_from)(adjacency, b) for b in blocks
    )
    distances, dependencies = np.sum(searches, axis=0)
    return {
        "closeness": (n - 1) / distances,
        "betweenness": dependencies / max((n - 1) * (n - 2), 1),
    }


def _search_from(adjacency: sparse.csr_array, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's total distance from `sources`, and its dependency on them.

    This is Brandes's algorithm (2001), with a column for each source and a product for each step.
    """
    paths = np.zeros((adjacency.shape[0], len(sources)))
    paths[sources, range(len(sources))] = 1
    frontiers = [paths > 0]  # the nodes at distance 0, 1, 2, ...

    def propagate(values: np.ndarray, frontier: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(frontier.any(axis=1))
        return adjacency[rows].T @ (values[rows] * frontier[rows])

    while not paths.all():
        arriving = propagate(paths, frontiers[-1])
        frontiers.append((paths == 0) & (arriving > 0))
        paths += arriving * frontiers[-1]
    dependencies = np.zeros_like(paths)
    for outer, inner in pairwise(reversed(frontiers[1:])):
        dependencies += inner * paths * propagate((1 + dependencies) / paths, outer)
    distances = np.arange(len(frontiers)) @ np.sum(frontiers, axis=2)
    return distances, dependencies.sum(axis=1)


SUMMARIES = {
    "groups": describe_groups,
    "statistics": describe_statistics,
    "degrees": describe_degrees,
    "centrality": describe_centrality,
    "histograms": describe_histograms,
    "chance": describe_significance,
    "doubts": describe_parse_warnings,
}
"""The function that computes each summary, by the name of its recorded file."""
