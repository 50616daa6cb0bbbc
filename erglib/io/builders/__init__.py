"""Step three: build the node table and the edge table from cells and complete options.

This package has no heuristics. It raises only for input that the options cannot describe.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, takewhile

import networkx as nx
import numpy as np
import pandas as pd

from erglib.io.builders.edge_table import EdgeTable, Locate, match_ids
from erglib.io.builders.graphs import (
    extract_graph_edges,
    get_attribute_values,
    get_group_values,
    get_node_names,
)
from erglib.io.builders.groups import build_group_labels
from erglib.io.builders.layouts import extract_table_edges, get_edge_roles
from erglib.io.builders.node_table import extract_nodes, get_listed_ids, get_node_roles, link_ids
from erglib.io.builders.rows import select_data_rows, validate_roles
from erglib.io.options import Options
from erglib.io.table import Table
from erglib.io.text import format_count, normalize_value, parse_integers, split_ids


@dataclass(frozen=True)
class NetworkTables:
    nodes: pd.DataFrame
    """The columns id, group and name. A name is empty unless the input has one beside the id."""
    edges: pd.DataFrame
    """The columns source and target, as row indices into `nodes`, and weight."""
    locate: Locate
    """Describes where in the input a row of `edges` came from."""
    notes: list[str]
    """What was dropped or merged."""


def extract_edges(
    edge_input: Table | nx.Graph, options: Options, listed_ids: Collection[str]
) -> EdgeTable:
    if isinstance(edge_input, Table):
        return extract_table_edges(select_data_rows(edge_input, options), options, listed_ids)
    return extract_graph_edges(edge_input, options)


def build_tables(
    edge_input: Table | nx.Graph, node_table: Table, options: Options
) -> NetworkTables:
    rows = select_data_rows(node_table, options)
    edges, ids = link_ids(
        extract_edges(edge_input, options, get_listed_ids(rows, options)), rows, options
    )
    # one table holds both
    if isinstance(edge_input, Table) and edge_input.has_same_rows(node_table):
        groups = get_node_roles(rows, options)[: len(options.attributes)]
        validate_roles(rows, get_edge_roles(rows, options) + groups)
    groups_by_id, names, notes = extract_nodes(rows, ids, options)
    if not names and not isinstance(edge_input, Table):
        graph_names = get_node_names(edge_input) or list(edge_input)
        names = (
            {}
            if parse_integers(graph_names)
            else dict(zip(edges.declared_ids, graph_names, strict=True))
        )
    attributes = (
        rows.get_unique_values(rows.get_column_index(name)) for name in options.attributes
    )
    notes += _note_unused_missing_values(attributes, edge_input, edges, options)
    edges = match_ids(edges, groups_by_id.keys(), options)
    notes += _note_skipped_lines(options, edge_input, node_table)
    return _join_tables(edges, groups_by_id, names, notes)


def build_graph_tables(graph: nx.Graph, options: Options) -> NetworkTables:
    """Build the tables of a graph that holds its own groups. Node ids keep their types."""
    edges = extract_graph_edges(graph, options)
    attributes = [get_group_values(graph, name) for name in options.attributes]
    labels, notes = build_group_labels(attributes, options)
    notes += _note_unused_missing_values(attributes, graph, edges, options)
    names = dict(zip(graph, get_node_names(graph, exclude=options.attributes) or (), strict=False))
    return _join_tables(edges, dict(zip(edges.declared_ids, labels, strict=True)), names, notes)


def _note_unused_missing_values(
    groups: Iterable, edge_input: object, edges: EdgeTable, options: Options
) -> Iterator[str]:
    """Yield a note for each value of `missing` that matches no group, id, cell or weight."""
    unused = {normalize_value(item).rstrip("."): str(item) for item in options.missing or ()}
    values = chain(*groups, edges.ids, edge_input.strings if isinstance(edge_input, Table) else ())
    if isinstance(edge_input, nx.Graph) and options.weight is not None:
        values = chain(values, get_attribute_values(edge_input.edges, options.weight, "edge"))
    if options.split:
        values = chain(
            values, (part for cell in edges.ids for part in split_ids(cell, options.split))
        )
    for value in takewhile(lambda _: unused, values):
        unused.pop(normalize_value(value).rstrip("."), None)
    for item in unused.values():
        yield f"The code {item!r} in `missing` occurs nowhere in the groups or the edges."


def _note_skipped_lines(options: Options, *inputs: Table | nx.Graph) -> Iterator[str]:
    for table in (item for item in inputs if isinstance(item, Table)):
        rows = select_data_rows(table, options)
        if count := len(table) - len(rows) - bool(rows.header):
            lines = format_count(count, "line")
            yield f"Skipped {lines} of {table.name} with a title, a comment or a header."


def _join_tables(
    edges: EdgeTable, groups: dict, names: dict[Hashable, str], notes: list[str]
) -> NetworkTables:
    """Join the edges to the nodes. Listed nodes come first, in order, and then unlisted ones."""
    listed_index = pd.Index(list(groups), dtype=object, tupleize_cols=False)
    indices = listed_index.get_indexer(pd.Index(edges.ids, dtype=object, tupleize_cols=False))
    unknown_ids = np.unique(edges.endpoints[(indices[edges.endpoints] < 0) & (edges.endpoints > 0)])
    indices[unknown_ids] = len(groups) + np.arange(len(unknown_ids))
    if unlisted_count := len(set(edges.ids[unknown_ids]) - edges.events):
        edges = edges.with_note(
            f"The node table lacks {unlisted_count:,} of the nodes with an edge."
        )
    complete_rows = np.flatnonzero((edges.endpoints > 0).all(axis=1))
    if incomplete_count := len(edges.endpoints) - len(complete_rows):
        edges = edges.with_note(
            f"Skipped {format_count(incomplete_count, 'row')} with an endpoint missing."
        )
    edges, ids = edges.take(complete_rows), [*groups, *edges.ids[unknown_ids].tolist()]
    labels = [*groups.values(), *[None] * len(unknown_ids)]
    columns = {"id": ids, "group": labels, "name": list(map(names.get, ids))}
    pairs = pd.DataFrame(indices[edges.endpoints], columns=["source", "target"])
    pairs["weight"] = 1.0 if edges.weights is None else edges.weights
    table = pd.DataFrame(
        {name: pd.Series(values, dtype=object) for name, values in columns.items()}
    )
    return NetworkTables(table, pairs, edges.locate, [*edges.notes, *notes])
