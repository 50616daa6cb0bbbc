"""Extract the edges of an edge list, an adjacency list or a matrix."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from erglib.io.builders.edge_table import EdgeTable, Locate, match_edge_filter
from erglib.io.builders.rosters import UNCHECKED_VALUES, is_checkbox_grid, match_column_ids
from erglib.io.builders.rows import get_matrix_names, get_target_columns, validate_roles
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_listing
from erglib.io.table import Table
from erglib.io.text import (
    EMPTY_CELLS,
    NUMBER,
    format_count,
    format_values,
    normalize_value,
    parse_number,
)

DIRECTIONS_NOTE = "Directions were ignored: (u, v) and (v, u) are one edge."
SQUARE_REMEDY = "Remove any totals, or fill in a triangle."


def extract_table_edges(rows: Table, options: Options, listed_ids: Collection[str]) -> EdgeTable:
    validate_roles(rows, get_edge_roles(rows, options))
    rows, notes = filter_rows(rows, options)
    edges = (
        _extract_matrix_edges(rows, options, listed_ids)
        if options.is_matrix
        else _extract_list_edges(rows, options)
    )
    edges = replace(edges, notes=(*notes, *edges.notes))
    if options.layout != "edges":
        edges = edges.with_note(f"Read {rows.name} in the layout {options.layout}.")
    if options.layout != "two-mode":
        return edges
    # Each target becomes a separate event node, even if an actor has the same id.
    events = [value and f"{value} (event)" for value in edges.ids]
    endpoints = edges.endpoints + np.where(edges.endpoints > 0, [0, len(edges.ids)], 0)
    edges = replace(
        edges, ids=np.append(edges.ids, events), endpoints=endpoints, events=frozenset(events)
    )
    return edges.with_note(
        "Events are nodes in no group, so a proposed edge can have one as an endpoint."
    )


def filter_rows(rows: Table, options: Options) -> tuple[Table, list[str]]:
    """Return the rows that match `ties_where`, and notes."""
    if not options.ties_where:
        return rows, []
    if options.is_matrix:
        raise ValueError("A matrix has no column for the edge type, so leave out `ties_where`.")
    keep_mask, notes = match_edge_filter(
        lambda name: rows.get_column(rows.get_column_index(name)), options
    )
    return rows.take(keep_mask), notes


def get_edge_roles(rows: Table, options: Options) -> list[tuple[str, int]]:
    """Return the role and the index of each column that is read from a list."""
    if options.is_matrix:
        return []
    columns = {"source": options.source, "weight": options.weight}
    columns |= {} if options.tie_if in (NONE, options.weight) else {"tie_if": options.tie_if}
    roles = [
        (role, rows.get_column_index(name)) for role, name in columns.items() if name is not None
    ]
    return roles + [("target", column) for column in get_target_columns(rows, options)]


def _extract_list_edges(rows: Table, options: Options) -> EdgeTable:
    sources, targets = (
        rows.get_codes(rows.get_column_index(options.source)),
        get_target_columns(rows, options),
    )
    if options.layout == "adjacency":
        row, column, target_codes = rows.get_nonempty_cells()
        row, target_codes = row[np.isin(column, targets)], target_codes[np.isin(column, targets)]
    else:
        row, target_codes = np.arange(len(rows)), rows.get_codes(targets[0])
    endpoints = np.column_stack([sources[row], target_codes])
    edges = EdgeTable(rows.name, rows.strings, endpoints, lambda edge: rows.locate(int(row[edge])))
    width = sum(map(bool, rows.header)) or rows.width
    has_unused_columns = width > 2 + len(options.ties_where or ())
    if options.weight is not None:
        codes = np.where(
            (endpoints > 0).all(axis=1), rows.get_codes(rows.get_column_index(options.weight)), -1
        )
        cells = np.append(rows.strings, "0")  # for the rows with a missing endpoint
        edges = replace(edges, weights=parse_weights(cells, codes, edges.locate, options))
    elif options.layout != "adjacency" and has_unused_columns:
        edges = edges.with_note(
            f"No column of {rows.name} was named as the weight: it is unweighted."
        )
    if options.tie_if not in (None, NONE):
        is_zero = (
            rows.parse_numbers(rows.get_codes(rows.get_column_index(options.tie_if)))[row] == 0
        )
        note = (
            f"Read {format_count(is_zero.sum(), 'row')} with 0 in column {options.tie_if} as no "
            "edge."
        )
        edges = edges.take(np.flatnonzero(~is_zero)).with_note(note)
    return edges


def _extract_matrix_edges(rows: Table, options: Options, listed_ids: Collection[str]) -> EdgeTable:
    """Match cells to nodes by row and column name, or by number where there are no names."""
    if options.target is not None:
        return _extract_roster_edges(rows, options, listed_ids)
    first_column, row_names, columns = get_matrix_names(rows, options)
    width, is_one_mode = rows.width - first_column, options.layout == "matrix"
    if is_one_mode and not (row_names and columns) and len(rows) != width:
        remedy = suggest_square(len(rows), width)
        size = f"it has {len(rows):,} rows and {width:,} columns of cells. {remedy}"
        raise AmbiguousInputError(
            f"{rows.name} is not a square matrix: {size}", {"layout": "two-mode"}
        )
    row_names = row_names or (columns if is_one_mode else [])
    row_ids = row_names or [str(row + 1) for row in range(len(rows))]
    columns = columns or (row_ids if is_one_mode else [str(column + 1) for column in range(width)])
    is_labelled = is_one_mode and bool(listed_ids) and bool(rows.header) and row_names != columns
    if is_labelled and {*row_names, *listed_ids}.isdisjoint(columns):
        raise AmbiguousInputError(
            f"The matrix columns {format_values(columns, 3)} of {rows.name} match no node id, "
            f"such as {row_ids[0]!r}. Name each column after its node.",
            {"layout": "two-mode"},
        )
    column_ids = dict(enumerate(columns, start=first_column))
    return replace(
        _extract_cell_edges(rows, row_ids, column_ids, options, listed_ids, bool(row_names)),
        is_unnamed=not row_names,
    )


def suggest_square(row_count: int, column_count: int) -> str:
    """Return the likely remedy for a matrix that is not square."""
    short, long = sorted((row_count, column_count))
    if short > 2 and long >= 2 * short - 2:
        return f"If it holds several matrices, save one of them as a file. {SQUARE_REMEDY}"
    return SQUARE_REMEDY


def _extract_roster_edges(rows: Table, options: Options, listed_ids: Collection[str]) -> EdgeTable:
    if options.source in (None, NONE):
        raise ValueError("A matrix with `target` needs `source`, the column of its rows' ids.")
    row_ids = rows.get_column(rows.get_column_index(options.source))
    columns = get_target_columns(rows, options)
    node_ids = set(filter(None, row_ids))
    if not node_ids.isdisjoint(listed_ids):
        node_ids.update(listed_ids)
    column_ids = dict(zip(columns, match_column_ids(rows, columns, node_ids), strict=True))
    return _extract_cell_edges(rows, row_ids, column_ids, options, listed_ids, True)


def _extract_cell_edges(
    rows: Table,
    row_ids: list[str],
    column_ids: dict[int, str],
    options: Options,
    listed_ids: Collection[str],
    has_names: bool,
) -> EdgeTable:
    """Return an edge for each non-zero cell in the columns that `column_ids` maps to nodes."""
    is_one_mode, missing = options.layout == "matrix", options.missing_values
    columns = [column_ids.get(column, "") for column in range(rows.width)]
    id_codes, ids = pd.factorize(np.array(["", *row_ids, *columns], dtype=object))
    row, column, codes = rows.get_nonempty_cells(min(column_ids, default=0))
    endpoints = np.column_stack([id_codes[1 + row], id_codes[1 + len(rows) + column]])

    def locate(cell: int) -> str:
        return f"column {column[cell] + 1}, {rows.locate(row[cell])}"

    groups = {normalize_value(name) for name in options.attributes if not str(name).isdecimal()}
    ignored_names = missing | groups  # a survey has its groups beside the cells
    is_ignored = np.array(
        [
            has_names and normalize_value(value) in ignored_names and value not in listed_ids
            for value in ids
        ]
    )
    no_edge_values = EMPTY_CELLS | UNCHECKED_VALUES | missing
    is_empty = np.array(
        [
            normalize_value(value) in no_edge_values or parse_number(value) == 0
            for value in rows.strings
        ]
    )
    is_edge = ~is_empty[codes] & ~is_ignored[endpoints].any(axis=1)
    if options.target is not None:
        is_edge &= np.isin(column, list(column_ids))
    is_loop = is_edge & (endpoints[:, 0] == endpoints[:, 1]) & is_one_mode
    edge_cells = np.flatnonzero(is_edge & ~is_loop)
    edges = EdgeTable(rows.name, ids, endpoints, locate, None, tuple(filter(None, row_ids))).take(
        edge_cells
    )
    if is_checkbox_grid(rows.strings[codes[edge_cells]], ids[endpoints[edge_cells, 1]], ids):
        weights = np.ones(len(edge_cells))
        marks = format_values(rows.strings[np.unique(codes[edge_cells])].tolist(), 3)
        edges = edges.with_note(f"Read each cell with {marks} as an edge.")
    else:
        weights = parse_weights(rows.strings, codes[edge_cells], edges.locate, options)
    edges = replace(edges, weights=None if options.weight is None else weights)
    if is_loop.any():
        edges = edges.with_note(f"Dropped {format_count(is_loop.sum(), 'self-loop')}.")
    adjacency = sparse.csr_array((weights, tuple(edges.endpoints.T)), shape=(len(ids),) * 2)
    # a symmetric matrix holds every edge twice
    if is_one_mode and not (adjacency != adjacency.T).nnz:
        return edges.take(np.flatnonzero(edges.endpoints[:, 0] < edges.endpoints[:, 1]))
    return edges.with_note(DIRECTIONS_NOTE) if is_one_mode else edges


def parse_weights(
    strings: np.ndarray, codes: np.ndarray, locate: Locate, options: Options
) -> np.ndarray:
    """Parse the cells `strings[codes]` as weights, converting each distinct string once."""
    # A value such as 9 in `missing` may be meant for groups, so only invalid weights count.
    no_edge_values = {
        item
        for item in options.missing_values
        if item.startswith("-") or not NUMBER.fullmatch(item)
    }
    indices, unique_codes = pd.factorize(codes)
    cells = (
        "0" if no_edge_values and normalize_value(value) in no_edge_values else value
        for value in strings[unique_codes]
    )
    weights = np.array([parse_number(cell, options.decimal or ".") for cell in cells])[indices]
    if len(invalid := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
        cell = strings[codes[invalid[0]]]
        raise ValueError(
            f"The weight at {locate(int(invalid[0]))} is {cell!r}; a weight must be a finite "
            f"number, and not negative. If it means no edge, {suggest_listing(cell)}."
        )
    return weights
