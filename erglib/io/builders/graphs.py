"""Extract the edges and attributes of a networkx graph."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from erglib.io.builders.edge_table import EdgeTable, match_edge_filter
from erglib.io.builders.layouts import DIRECTIONS_NOTE, parse_weights
from erglib.io.options import NONE, Options
from erglib.io.text import (
    fold_text,
    format_count,
    match_name,
    normalize_integer,
    parse_number,
    unwrap_tensor,
)


def extract_graph_edges(graph: nx.Graph, options: Options) -> EdgeTable:
    if not graph.number_of_edges():
        raise ValueError("The network has no edges.")
    ids = list(graph)
    for node in ids:
        is_missing = (
            not node.strip()
            if isinstance(node, str)
            else node is pd.NA or (isinstance(node, float) and math.isnan(node))
        )
        if is_missing and graph.degree(node):
            raise ValueError(
                f"An edge has the source or target {node!r}, which is a missing value and no "
                "node id. Remove the edges that lack an endpoint."
            )
    if options.graph_id not in (None, NONE):
        ids = get_attribute_strings(graph, options.graph_id)
        if len(set(ids) - {""}) < len(graph):
            raise ValueError(f"The nodes' {options.graph_id!r} does not tell them all apart.")
    pairs, indices = list(graph.edges()), {node: row for row, node in enumerate(graph, start=1)}
    endpoints = np.array([(indices[u], indices[v]) for u, v in pairs])

    def locate(edge: int) -> str:
        return f"edge {pairs[edge][0]!r}-{pairs[edge][1]!r}"

    edges = EdgeTable(
        graph.name, np.fromiter(["", *ids], object), endpoints, locate, declared_ids=tuple(ids)
    )
    rows = np.arange(len(pairs))
    if options.ties_where:
        keep_mask, notes = match_edge_filter(
            lambda name: get_attribute_values(graph.edges, name, "edge"), options
        )
        rows, edges = rows[keep_mask], replace(edges.take(rows[keep_mask]), notes=tuple(notes))
    if options.tie_if not in (None, NONE):
        is_zero = find_zero_edges(graph, options.tie_if)[rows]
        if is_zero.all():
            raise ValueError(
                f"Every edge has 0 as its {options.tie_if!r}, which means no edge. To keep them, "
                "remove that attribute or, for a file, set the option `tie_if` to none."
            )
        description = f"{format_count(is_zero.sum(), 'edge')} with 0 as {options.tie_if!r}"
        rows, edges = rows[~is_zero], edges.take(np.flatnonzero(~is_zero))
        edges = edges.with_note(f"Read {description} as no edge.")
    if options.weight is not None:
        weights = get_attribute_values(graph.edges, options.weight, "edge")
        edges = _attach_weights(edges, [weights[row] for row in rows], options)
    elif any(weight != 1 for _, weight in iter_weight_attributes(graph)):
        edges = edges.with_note(
            "The edges' weights were not asked for, so the network is unweighted."
        )
    return edges.with_note(DIRECTIONS_NOTE) if graph.is_directed() else edges


def find_zero_edges(graph: nx.Graph, name: Any) -> np.ndarray:
    """Return a mask of the edges whose attribute `name` is 0, at all times if it is dynamic."""
    return np.array(list(map(_is_zero, get_attribute_values(graph.edges, name, "edge"))), bool)


def _is_zero(value: object) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(_is_zero, value))
    number = parse_number(value) if isinstance(value, str) else value
    return isinstance(number, float | int | Real) and bool(number == 0)


def _attach_weights(edges: EdgeTable, weights: list[Any], options: Options) -> EdgeTable:
    """Set the weights. A weight with several values gives one repeated edge for each."""
    values = [items if isinstance(items, list) and items else [items] for items in weights]
    for edge, items in enumerate(values):
        if not options.repeats and len(set(map(str, items))) > 1:
            raise ValueError(
                f"The weight of {edges.locate(edge)} has several values, as when it changes over "
                "time. To join them, set the option `repeats` to sum, mean or max."
            )
    edges = edges.take(np.repeat(np.arange(len(values)), list(map(len, values))))
    cells = np.array([str(value) for items in values for value in items], dtype=object)
    return replace(
        edges, weights=parse_weights(cells, np.arange(len(cells)), edges.locate, options)
    )


def get_attribute_values(view: Any, name: Any, kind: str = "node") -> list[Any]:
    """Return one attribute of all nodes or edges in `view`."""
    attributes = [item[-1] for item in view(data=True)]  # faster than view.values()
    valid_names = dict.fromkeys(key for data in attributes for key in data)
    key = match_name(name, list(valid_names), f"{kind} attribute")
    return [unwrap_tensor(data.get(key)) for data in attributes]


def get_group_values(graph: nx.Graph, name: Any) -> list[Any]:
    """Return a node attribute, with a dynamic one that never changes as its single value."""
    values = get_attribute_values(graph.nodes, name)
    return [v[0] if isinstance(v, list) and len(set(map(str, v))) == 1 else v for v in values]


def get_attribute_strings(
    graph: nx.Graph, name: object, types: Any = str | int | float
) -> list[str]:
    """Return a node attribute as strings, with 2.0 as "2", and "" where it is not of `types`."""
    matches = (
        [v for k, v in data.items() if fold_text(k) == fold_text(name)]
        for data in graph.nodes.values()
    )
    return [
        _format_id(values[0]) if values and isinstance(values[0], types) else ""
        for values in matches
    ]


def _format_id(value: object) -> str:
    return normalize_integer(str(value)) if isinstance(value, float) else str(value)


def get_node_names(graph: nx.Graph, exclude: Collection[object] = ()) -> list[str] | None:
    """Return the name or label of each node, or None if these only repeat the ids."""
    for attribute in (
        attribute for attribute in ("name", "label") if attribute not in map(fold_text, exclude)
    ):
        # a float is a measurement, not a name
        values = get_attribute_strings(graph, attribute, str | int)
        names = [name or str(node) for name, node in zip(values, graph, strict=True)]
        if names != list(map(str, graph)):
            return names
    return None


def iter_weight_attributes(graph: nx.Graph) -> Iterable[tuple[str, Any]]:
    """Yield the name and value of each numeric edge attribute called weight or value."""
    items = (item for *_, data in graph.edges(data=True) for item in data.items())
    names = "weight", "value"
    return ((k, v) for k, v in items if str(k).lower() in names and isinstance(v, Real))
