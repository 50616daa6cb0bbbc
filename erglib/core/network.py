"""The graph type: connected and undirected, with a group for each node."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

Pair = tuple[int, int]


class ParseWarningNote(str):
    """A note that the input may have been misread, as opposed to only cleaned."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected, undirected network whose nodes belong to two or more groups.

    Create one with `load_dataset`, `read_network`, `from_networkx` or `from_arrays`.

    Attributes
    ----------
    groups : pandas.Series
        The group of each node, or a missing value, indexed by node id. The order of the nodes
        decides between equal scores.
    edges : numpy.ndarray
        One row (u, v) of node indices for each edge, with u < v.
    weights : numpy.ndarray
        The weight of each edge. All are 1 in an unweighted network.
    notes : tuple of str
        What was dropped, merged or assumed while the input was read.
    left_out : pandas.Series or None
        The group of each node outside the largest component, indexed by node id.
    names : pandas.Series or None
        The display name of each node, if the input had names beside its ids.
    reading : dict or None
        The options of `read_network`, as given or inferred, if it created this network.
    left_out_names : pandas.Series or None
        The display names of the nodes in `left_out`.
    weight_unit : float or None
        The number that the input's weights were divided by, if `weight_unit` was given.

    Examples
    --------
    >>> import erglib
    >>> network = erglib.load_dataset("karate")
    >>> network.n_nodes, network.n_edges
    (34, 78)
    """

    groups: pd.Series
    edges: np.ndarray
    weights: np.ndarray
    notes: tuple[str, ...] = ()
    left_out: pd.Series | None = None
    names: pd.Series | None = None
    reading: dict[str, Any] | None = None
    left_out_names: pd.Series | None = None
    weight_unit: float | None = None

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes that say the input may have been misread."""
        return tuple(note for note in self.notes if isinstance(note, ParseWarningNote))

    @property
    def nodes(self) -> pd.Index:
        """The node ids. A node's index is its position here."""
        return self.groups.index

    @cached_property
    def index_by_id(self) -> dict[Hashable, int]:
        return {node_id: index for index, node_id in enumerate(self.nodes.tolist())}

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.groups)

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @cached_property
    def labels(self) -> pd.Index:
        """The groups, in the order that every table uses."""
        labels = self.groups.dropna().unique()
        order = sorted(labels, key=lambda label: (isinstance(label, str), _get_sort_key(label)))
        return pd.Index(order, name="group", tupleize_cols=False)

    @cached_property
    def codes(self) -> np.ndarray:
        """The group of each node as an index into `labels`, or -1 for none."""
        return pd.Index(self.labels, dtype=object, tupleize_cols=False).get_indexer(self.groups)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each group."""
        return np.bincount(self.codes[self.codes >= 0])

    @cached_property
    def averaging(self) -> sparse.csr_array:
        """The matrix that turns values by node into means by group."""
        members = np.flatnonzero(self.codes >= 0)
        codes = self.codes[members]
        shape = len(self.labels), self.n_nodes
        return sparse.csr_array((1 / self.sizes[codes], (codes, members)), shape=shape)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The weighted adjacency matrix."""
        return build_symmetric_matrix(self.edges, self.weights, self.n_nodes)

    @cached_property
    def degrees(self) -> np.ndarray:
        """The weighted degree of each node."""
        return np.bincount(self.edges.ravel(), np.repeat(self.weights, 2), self.n_nodes)

    @property
    def laplacian(self) -> sparse.csr_array:
        """The weighted Laplacian matrix."""
        return (sparse.diags_array(self.degrees) - self.adjacency).tocsr()

    def with_edges(self, pairs: np.ndarray) -> Network:
        """Return a copy with an edge of weight 1 for each non-adjacent pair of node indices."""
        return replace(
            self,
            edges=np.concatenate([self.edges, np.sort(pairs, axis=1)]),
            weights=np.concatenate([self.weights, np.ones(len(pairs))]),
        )

    def to_networkx(self) -> nx.Graph:
        """Convert the network to a networkx graph.

        Returns
        -------
        networkx.Graph
            It has the same node ids in the same order. Nodes have the attribute "group", and the
            edges of a weighted network have "weight".
        """
        graph = nx.Graph()
        for node, group, code in zip(self.nodes, self.groups, self.codes, strict=True):
            graph.add_node(node, group=group if code >= 0 else None)
        sources, targets = (self.nodes[endpoints] for endpoints in self.edges.T)
        if (self.weights == 1).all():
            graph.add_edges_from(zip(sources, targets, strict=True))
        else:
            graph.add_weighted_edges_from(zip(sources, targets, self.weights.tolist(), strict=True))
        return graph

    def __repr__(self) -> str:
        group_sizes = format_group_sizes(self.groups)
        return f"<Network of {self.n_nodes:,} nodes, {self.n_edges:,} edges; {group_sizes}>"

    def _repr_html_(self) -> str:
        rows = {"nodes": f"{self.n_nodes:,}", "edges": f"{self.n_edges:,}"}
        rows |= {"groups": format_group_sizes(self.groups)}
        rows |= {f"note {number}": note for number, note in enumerate(self.notes, start=1)}
        return pd.Series(rows).to_frame().to_html(header=False, border=0)


def validate_network(network: object) -> None:
    """Raise ValueError unless `network` is a `Network`."""
    if not isinstance(network, Network):
        raise ValueError(
            f"network must be an erglib.Network, got {type(network).__name__}. Convert a networkx "
            "graph with erglib.from_networkx, a matrix with from_arrays, or a file with "
            "read_network."
        )


def _get_sort_key(label: object) -> tuple[float, str]:
    return (label if isinstance(label, int | float) else 0, str(label))


def build_symmetric_matrix(pairs: np.ndarray, values: np.ndarray, size: int) -> sparse.csr_array:
    """Return the sparse matrix with `values` at each pair (u, v) and at (v, u)."""
    endpoints = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int32).T
    return sparse.csr_array((np.tile(values, 2), tuple(endpoints)), shape=(size, size))


def format_group_sizes(groups: pd.Series) -> str:
    """Format the group sizes, as in "female: 3, male: 2, no group: 1"."""
    counts = sorted((str(label), count) for label, count in groups.value_counts().items())
    if missing_count := groups.isna().sum():
        counts.append(("no group", missing_count))
    return ", ".join(f"{label}: {count:,}" for label, count in counts)
