"""Infer the layout of an edge table. The rules for each layout are in their own modules."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from erglib.io.builders.layouts import extract_table_edges, filter_rows
from erglib.io.builders.rows import get_matrix_names, get_target_columns, select_data_rows
from erglib.io.inference import adjacency_lists, edge_lists, matrices, rosters
from erglib.io.inference.headers import infer_edge_header
from erglib.io.inference.heuristics import HALF, choose_list_delimiters
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_options
from erglib.io.table import Table
from erglib.io.text import NUMBER, THOUSANDS, split_ids


def infer_edge_options(table: Table, options: Options, known_ids: set[str]) -> Options:
    options = _infer_layout(table, options, known_ids)
    rows = select_data_rows(table, options)
    if not len(rows):
        raise ValueError(f"{table.name} has no edges.")
    rows, _ = filter_rows(rows, options)
    if options.layout == "adjacency":
        options = adjacency_lists.infer_list_columns(rows, options, known_ids)
    elif not options.is_matrix:
        options = edge_lists.infer_zero_filter(
            rows, edge_lists.infer_endpoint_columns(rows, options, known_ids)
        )
    if options.layout in ("edges", "adjacency"):
        options = options.with_defaults(
            split=_infer_list_delimiters(rows, get_target_columns(rows, options), known_ids)
        )
    if options.decimal is None and (options.is_matrix or options.weight is not None):
        options = options.with_defaults(decimal=_infer_decimal_mark(rows, options))
    return options


def check_layout(
    table: Table, options: Options, user_options: Options, known_ids: set[str]
) -> Iterator[str | AmbiguousInputError]:
    """Yield warnings. Raises ValueError if an inferred layout has an equally likely alternative."""
    rows, _ = filter_rows(select_data_rows(table, options), options)
    is_inferred = user_options.layout is None
    if options.is_matrix:
        if options.target is not None:
            yield from rosters.check_unmatched_rows(rows, options, known_ids, is_inferred)
            if user_options.target is None:
                yield from rosters.check_adjacent_columns(rows, options)
        elif is_inferred and options.source != NONE:
            yield from matrices.check_skipped_header(table, options)
        if options.weight is None:
            yield from matrices.check_unused_weights(
                extract_table_edges(rows, options.with_defaults(weight=1), known_ids)
            )
        return
    if options.layout == "adjacency" and rows.header:
        columns = get_target_columns(rows, options)
        if len(columns) > 1 and rosters.has_roster_cells(rows, columns):
            if is_inferred:
                raise rosters.create_unmatched_roster_error(rows, columns)
            yield rosters.create_unmatched_roster_error(rows, columns)
    if user_options.source is None and options.layout == "edges":
        if not rows.header and rows.width > 2 and not (options.weight or options.ties_where):
            yield from adjacency_lists.check_third_column(rows, known_ids, is_inferred)
        if is_inferred:
            yield from edge_lists.check_two_mode(rows, options, known_ids)
    if options.layout != "adjacency":
        yield from edge_lists.check_table_edge_types(rows, options)
    if rows.header and user_options.layout in (None, "adjacency"):
        yield from adjacency_lists.check_unread_nominations(rows, options, known_ids)
    if options.layout != "adjacency" and options.weight is None:
        yield from edge_lists.check_non_edges(rows, options, not is_inferred)


def _infer_layout(table: Table, options: Options, known_ids: set[str]) -> Options:
    """Infer the layout together with the header."""
    if " ".join(table.get_row(0)).split()[:2] == ["%", "bip"]:  # as KONECT marks two-mode data
        options = options.with_defaults(layout="two-mode")
    if re.search(r"\.sif(\.gz)?$", table.name, re.IGNORECASE) and options.source is None:
        message = f"{table.name} is in SIF format. Cytoscape can export it as GraphML."
        raise AmbiguousInputError(message) if table.width == 3 else ValueError(message)
    if options.layout == "matrix" and None not in (options.source, options.target):
        return infer_edge_header(table, options, known_ids)
    if roster := _infer_roster(table, options, known_ids):
        return roster
    is_unspecified = options.layout is None and options.source is None
    may_be_matrix = is_unspecified or (
        options.layout in ("matrix", "two-mode") and options.target is None
    )
    may_be_matrix = may_be_matrix and (options.layout == "matrix" or not options.ties_where)
    if may_be_matrix and (matrix := matrices.infer_matrix(table, options, known_ids)):
        return matrix
    if is_unspecified and options.weight is None and table.width > 2:
        as_list = infer_edge_header(table, options.with_defaults(layout="adjacency"), known_ids)
        rows = select_data_rows(table, as_list)
        if rows.header:
            is_list = adjacency_lists.is_nomination_table(filter_rows(rows, options)[0], known_ids)
        else:
            is_list = not options.ties_where and adjacency_lists.is_adjacency_list(rows, known_ids)
        if is_list:
            return as_list
    return infer_edge_header(table, options.with_defaults(layout="edges"), known_ids)


def _infer_roster(table: Table, options: Options, known_ids: set[str]) -> Options | None:
    if options.layout not in (None, "matrix") or options.source == NONE:
        return None
    if table.width <= rosters.MIN_ROSTER_COLUMNS:
        return None
    if options.source is None and options.target is None and _is_numeric_table(table, known_ids):
        return None
    with_header = infer_edge_header(table, options.with_defaults(layout="matrix"), set())
    with_header = replace(with_header, layout=options.layout)
    if not with_header.header_line and options.header_line is None and options.source is None:
        # The header of a roster may consist of node ids, which also occur in the rows.
        first_line = int(table.lines[table.lines > (with_header.skip or 0)][:1].sum())
        with_header = replace(with_header, header_line=first_line, skip=options.skip)
    return rosters.infer_roster(select_data_rows(table, with_header), with_header)


def _is_numeric_table(table: Table, known_ids: set[str]) -> bool:
    """Return whether only ids head the columns, and every cell below is an id or a number."""
    corner, *names = table.get_row(0)
    if not known_ids.issuperset(names):
        return False
    values = set(table.strings[1:].tolist()) - known_ids - {corner}
    return all(map(NUMBER.fullmatch, values))


def _infer_list_delimiters(rows: Table, columns: list[int], known_ids: set[str]) -> str | None:
    """Return the delimiters of cells such as "b|c" that are no id, but whose parts mostly are."""
    used_delimiters = set()
    for cell in (
        value
        for value in rows.get_unique_values(*columns)
        if not (value.isalnum() or value in known_ids)
    ):
        delimiters = choose_list_delimiters(cell)
        ids = split_ids(cell, delimiters)
        if ids != [cell] and sum(node_id in known_ids for node_id in ids) > HALF * len(ids):
            used_delimiters |= set(delimiters) & set(cell)
    return "".join(sorted(used_delimiters)) or None


def _infer_decimal_mark(rows: Table, options: Options) -> str:
    """A comma is the decimal mark, unless every comma could be a thousands separator."""
    if options.is_matrix:
        cells = rows.strings[
            np.unique(rows.get_nonempty_cells(get_matrix_names(rows, options)[0])[2])
        ].tolist()
    else:
        cells = rows.get_unique_values(rows.get_column_index(options.weight))
    commas = [cell for cell in cells if "," in cell]
    if not all(map(THOUSANDS["."].fullmatch, commas)):
        return ","
    if not commas or any("." in cell or cell.count(",") > 1 for cell in cells):
        return "."
    if options.separator == ";":  # which spreadsheets use only where the comma is decimal
        return ","
    row = next(row for row in range(len(rows)) if commas[0] in rows.get_row(row))
    raise ValueError(
        f"The weight {commas[0]!r} at {rows.locate(row)} is ambiguous. If its comma marks "
        f"decimals, {suggest_options(decimal=',')}. If it marks thousands, "
        f"{suggest_options(decimal='.')}."
    )
