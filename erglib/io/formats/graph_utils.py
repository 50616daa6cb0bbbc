"""Helpers shared by the parsers of graph files."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import networkx as nx

from erglib.io.text import NA_VALUES, fold_text


def create_multigraph(nodes: Iterable, edges: Iterable[tuple], is_directed: object) -> nx.Graph:
    """Build a multigraph from (id, attributes) and (source, target, attributes) tuples."""
    graph = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    graph.add_nodes_from(nodes)
    declared_count = len(graph)
    graph.add_edges_from((source, target, None, data) for source, target, data in edges)
    for node in list(graph)[declared_count:]:
        if fold_text(node) in NA_VALUES | {"", "none"}:
            raise ValueError(f"an edge has the source or target {node!r}, which is no node.")
    return graph


def convert_value(text: str, *converters: Callable[[str], Any]) -> Any:
    """Apply the first converter that accepts `text`, or else return `text`, as it may be unused."""
    for convert in converters:
        with suppress(ValueError, KeyError):
            return convert(text)
    return text


def unwrap_singletons(attributes: dict[str, list]) -> dict[str, Any]:
    """Replace each one-item list of attribute values by its item."""
    return {name: values[0] if len(values) == 1 else values for name, values in attributes.items()}
