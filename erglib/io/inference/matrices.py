"""Detect adjacency matrices, and whether their rows and columns are labelled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from erglib.io.builders.edge_table import EdgeTable
from erglib.io.builders.layouts import suggest_square
from erglib.io.builders.rows import get_matrix_names, select_data_rows
from erglib.io.inference import heuristics
from erglib.io.inference.headers import get_last_comment, set_first_row
from erglib.io.inference.heuristics import (
    EDGE_ROW_WIDTH,
    HALF,
    MAJORITY,
    find_named_endpoints,
    holds_varied_node_ids,
    is_unique,
)
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_listing, suggest_options
from erglib.io.table import Table
from erglib.io.text import EMPTY_CELLS, NUMBER, normalize_integer, normalize_value, parse_integers

MIN_CERTAIN_SIZE = 8  # no edge list has this many columns and as many rows
MIN_LIKELY_SIZE = 5  # for a DataFrame, or with the same names on both axes
MIN_ZERO_FRACTION = 1 / 3
MAX_TITLE_ROWS, BINARY_SAMPLE_ROWS = (
    10,
    50,
)
BINARY = {"", "0", "1"}
OTHER_LAYOUTS = {"layout": "two-mode"}, {"layout": "edges"}


def infer_matrix(table: Table, options: Options, known_ids: set[str]) -> Options | None:
    """Return the options that read `table` as a matrix, or None if it is not one."""
    rows = _skip_title(table, options)
    if len(rows) < 2 or not rows.widths[0]:
        return None
    matrix_options = options.with_defaults(layout="matrix")
    names, line = get_last_comment(table, options, rows.width)  # where numpy.savetxt puts a header
    if 0 <= rows.width - len(names) <= 1 and len(known_ids.intersection(names)) > MAJORITY * len(
        names
    ):
        matrix_options = matrix_options.with_defaults(header_line=line)
    matrix_options = set_first_row(
        rows, matrix_options, _has_column_names(rows, options, known_ids)
    )
    if _has_row_names(rows, matrix_options, known_ids):
        matrix_options = matrix_options.with_defaults(
            source=select_data_rows(
                table, matrix_options.with_defaults(source="")
            ).get_column_label(0)
        )
    matrix_options = matrix_options.with_defaults(source=NONE)
    if options.layout == "two-mode":
        is_matrix = options.is_matrix or (
            rows.width > 2 and _compute_binary_fraction(rows) > MAJORITY
        )
        return matrix_options if is_matrix else None
    if _is_shifted_triangle(table, matrix_options, known_ids):
        raise ValueError(f"{table.name} is a triangle of a matrix. Fill in the whole square.")
    _validate_not_stacked(rows)
    if options.layout == "matrix" or _is_matrix(
        select_data_rows(table, matrix_options), matrix_options, known_ids
    ):
        return _match_columns_by_position(table, matrix_options, known_ids)
    is_wide = (
        rows.width if _has_corner(rows, known_ids) else rows.get_modal_width()
    ) > EDGE_ROW_WIDTH
    min_fraction = MAJORITY if rows.width >= MIN_CERTAIN_SIZE else 1
    if (
        is_wide
        and _compute_binary_fraction(rows) >= min_fraction
        and not find_named_endpoints(rows.get_row(0), known_ids)
    ):
        if any(
            holds_varied_node_ids(rows, known_ids, *item)
            for item in heuristics.find_column_series(rows.get_row(0))
        ):
            return None  # a survey, with questions of yes or no beside its nominations
        remedy = suggest_square(len(rows), rows.width)
        cause = f"it has {len(rows):,} rows and {rows.width:,} columns. {remedy}"
        if len(rows) == rows.width:
            cause = "a row lacks a cell, has one that is no number, or has another row's name."
        raise AmbiguousInputError(f"{table.name} is not a square matrix: {cause}", *OTHER_LAYOUTS)
    return None


def _validate_not_stacked(rows: Table) -> None:
    """Raise ValueError for several square matrices with zero diagonals, one below the other."""
    if rows.width <= MIN_LIKELY_SIZE:
        return
    for first_column in 0, 1:  # without and with a column of row names
        size = rows.width - first_column
        if len(rows) <= size or len(rows) % size or (rows.widths != rows.width).any():
            continue
        if first_column and rows.get_column(0)[:size] != rows.get_column(0)[size : 2 * size]:
            continue
        diagonal = rows.cell_codes[rows.starts + first_column + np.arange(len(rows)) % size]
        if not rows.parse_numbers(diagonal).any():
            raise ValueError(
                f"{rows.name} holds {len(rows) // size} matrices of {size} rows, one below the "
                "other. Save one of them as a file."
            )


def _is_shifted_triangle(table: Table, options: Options, known_ids: set[str]) -> bool:
    """Return whether the table is a left-aligned upper triangle, or a triangle with no diagonal."""
    steps = set(np.diff(table.widths[2:]).tolist())  # below any size and header
    cells = table.get_row(2 + int(table.widths[2:].argmax()))[1:] if steps in ({1}, {-1}) else ()
    is_list = len(parse_integers(cells)) == len(cells)  # an adjacency list has no repeats in a row
    if is_list or len(cells) < EDGE_ROW_WIDTH or not all(map(NUMBER.fullmatch, cells)):
        return False  # blanks keep the cells in their columns
    # one more than any row has cells
    names = known_ids.intersection(table.get_column(0)[-table.width :])
    return steps == {-1} or (len(names) == table.width and not options.header_line)


def _skip_title(table: Table, options: Options) -> Table:
    """Skip leading rows that are much narrower than the matrix, or hold only its size."""
    skip = options.header_line - 1 if options.header_line else options.skip
    rows = select_data_rows(table, replace(options, header_line=0, skip=skip))
    widest = rows.width - 2 if options.separator == "space" else 1
    head = rows.head(MAX_TITLE_ROWS)
    is_title = [len(row) <= widest and not any(map(NUMBER.fullmatch, row)) for row in head]
    is_size = rows.head(1) == [(str(len(rows) - 1),)]
    if skip is not None or not len(rows):
        return rows
    return rows.take(slice(int(np.argmin(is_title)) or int(is_size), None))


def _has_column_names(rows: Table, options: Options, known_ids: set[str]) -> bool:
    """Return whether the first row has distinct values and a corner cell, or is an extra row."""
    first_row = rows.get_row(0)
    is_distinct = (
        len(set(first_row)) == len(first_row)
        and not set(map(normalize_integer, first_row[1:])) <= BINARY
    )
    has_corner = _has_corner(rows, known_ids)
    if options.layout == "two-mode":
        return is_distinct
    if len(rows) == rows.width - 1:  # the names of the rows, unless a crosstab has a corner too
        return is_distinct and has_corner and not known_ids.isdisjoint(first_row[1:])
    is_full = (rows.widths[1:] == rows.width).all()
    is_extra = len(first_row) == rows.width - 1 or len(rows) == rows.width + 1  # R writes no corner
    return is_distinct and (has_corner or (is_extra and (is_full or options.layout == "matrix")))


def _has_row_names(rows: Table, options: Options, known_ids: set[str]) -> bool:
    """Return whether the first column is unique, and is not needed to make the matrix square."""
    below = rows.take(rows.lines > (options.header_line or 0))
    has_header = len(below) < len(rows)
    has_corner = (
        has_header and _has_corner(rows, known_ids) and not _is_numbered_series(rows.get_row(0))
    )
    is_needed = options.layout == "matrix" and rows.width == len(below) and not has_corner
    return is_unique(below, 0) and not is_needed


def _is_numbered_series(names: Sequence[str]) -> bool:
    """Return whether `names` are a stem and consecutive numbers, as R's V1, V2, V3."""
    stem = names[0].rstrip("01") if len(names) > 2 else ""
    counts = ([f"{stem}{first + count}" for count in range(len(names))] for first in (0, 1))
    return bool(stem) and list(names) in counts


def _has_corner(rows: Table, known_ids: set[str]) -> bool:
    corner = rows.get_row(0)[0].removesuffix(":")
    return corner not in known_ids and not NUMBER.fullmatch(corner)


def _parse_cells(rows: Table, options: Options) -> np.ndarray:
    """Return the matrix as floats, with NaN for non-numeric cells."""
    first_column, missing_values = (
        get_matrix_names(rows, options)[0],
        EMPTY_CELLS | options.missing_values,
    )
    row, column, codes = rows.get_nonempty_cells(first_column)
    is_missing = np.array([normalize_value(value) in missing_values for value in rows.strings])
    cells = np.zeros((len(rows), rows.width - first_column))
    cells[row, column - first_column] = np.where(is_missing[codes], 0, rows.parse_numbers(codes))
    return cells


def _is_matrix(rows: Table, options: Options, known_ids: set[str]) -> bool:
    """Return whether the cells are numeric, and are square or have node ids as column names."""
    _, names, columns = get_matrix_names(rows, options)
    node_columns = [name for name in columns if name in known_ids or name in names]
    if len(node_columns) > max(HALF * len(columns), 1) and names:
        has_same_ids = set(node_columns) == set(names)
        cells = _parse_cells(rows, options)[
            :, [*map(columns.index, names if has_same_ids else node_columns)]
        ]
        if has_same_ids:
            is_small_matrix = len(rows) > 2 and _is_binary_or_hollow(cells)
            return _is_numeric(cells) and (len(rows) >= MIN_LIKELY_SIZE or is_small_matrix)
        return not np.isnan(cells).any() and (
            not parse_integers(node_columns) or _reject_possible_events(rows, cells)
        )
    has_endpoints = find_named_endpoints(rows.header, known_ids) and not _is_numbered_series(
        rows.header
    )
    if has_endpoints or len(rows) != rows.width - bool(names) or len(rows) < 3:
        return False
    cells, is_full = (
        _parse_cells(rows, options),
        rows.in_memory or (rows.widths == rows.width).all(),
    )
    if len(rows) >= (MIN_LIKELY_SIZE if rows.in_memory else MIN_CERTAIN_SIZE):
        # a triangle
        return _is_numeric(cells) and bool(is_full or (np.diff(rows.widths) == 1).all())
    return _is_numeric(cells) and is_full and _is_binary_or_hollow(cells)


def _is_numeric(cells: np.ndarray) -> bool:
    return not np.isnan(cells[~np.eye(len(cells), dtype=bool)]).any()


def _is_binary_or_hollow(cells: np.ndarray) -> bool:
    """Return whether a square holds only 0 and 1, or has a zero diagonal."""
    return bool(np.isin(cells, [0, 1]).all()) or not np.nan_to_num(cells.diagonal()).any()


def _reject_possible_events(rows: Table, cells: np.ndarray) -> bool:
    """Raise if columns whose numbers differ from the rows' may be events, and else return False."""
    is_from_pandas = rows.header == ("", *map(str, range(rows.width - 1)))
    is_sparse = rows.width > EDGE_ROW_WIDTH and (cells == 0).mean() > MIN_ZERO_FRACTION
    has_empty_corner = not rows.header[0] and not is_from_pandas
    if is_sparse or has_empty_corner:
        message = f"{rows.name} is not a square matrix with the same nodes in its rows and columns."
        raise AmbiguousInputError(message, {"layout": "matrix"}, *OTHER_LAYOUTS)
    return False


def _compute_binary_fraction(rows: Table) -> float:
    """Return the fraction of 0/1 cells, or 0 unless they also fill the second column."""
    second_column = [
        normalize_integer(cell) in BINARY
        for cell in rows.take(slice(1, BINARY_SAMPLE_ROWS)).get_column(1)
    ]
    cells = [
        normalize_integer(cell) in BINARY
        for row in rows.head(BINARY_SAMPLE_ROWS)[1:]
        for cell in row[1:]
    ]
    return (
        sum(cells) / max(len(cells), 1)
        if sum(second_column) > max(MAJORITY * len(second_column), 1)
        else 0
    )


def _match_columns_by_position(table: Table, options: Options, known_ids: set[str]) -> Options:
    """Skip a header that has no node id, such as V1, V2, so that columns follow the row order."""
    rows = select_data_rows(table, options)
    first_column, names, columns = get_matrix_names(rows, options)
    has_node_ids = any(name in known_ids or name in names for name in columns)
    if len(columns) != len(rows) or has_node_ids or not (names or _is_numbered_series(columns)):
        return options
    return replace(
        options, header_line=0, skip=options.header_line, source=str(first_column or NONE)
    )


def check_skipped_header(table: Table, options: Options) -> Iterator[AmbiguousInputError]:
    """Warn that a skipped header may name events."""
    header = table.take(table.lines == options.skip)
    if len(header) and header.width >= table.width - 1 and "V1" not in header.get_row(0):
        message = f"The rows and columns of {table.name} have different names"
        yield AmbiguousInputError(
            f"{message}, and were read as the same nodes in order.", {"layout": "two-mode"}
        )


def check_unused_weights(edges: EdgeTable) -> Iterator[str]:
    if edges.weights is not None and len(others := edges.weights[edges.weights != 1]):
        maximum = f"{others.max():g}"
        yield (
            f"The cells of {edges.name} reach {maximum}, and each above 0 was read as one "
            f"unweighted edge. If they are weights, {suggest_options(weight='cells')}. If "
            f"{maximum} is a code for no edge, {suggest_listing(maximum)}."
        )
