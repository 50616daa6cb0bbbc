"""Apply the options to a table: select its header, its data rows and its columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from erglib.io.options import NONE, AmbiguousInputError, Options, to_list
from erglib.io.table import SAMPLE_ROWS, Row, Table
from erglib.io.text import COMMENT, fold_text, normalize_integer, normalize_name


def select_data_rows(table: Table, options: Options) -> Table:
    """Return the rows below the header and `skip`, without comments and repeated headers."""
    line, skip = (
        getattr(options, table.option_prefix + name) or 0 for name in ("header_line", "skip")
    )
    rows = table.take((table.lines > max(line, skip)) & ~find_comment_rows(table, options.comments))
    if table.option_prefix and options.node_separator == NONE:
        joined = ([" ".join(row)] for row in rows.head(len(rows)))
        rows = replace(Table.from_rows(rows.name, joined), lines=rows.lines)
    if not line:
        return rows
    if line not in table.lines:
        raise ValueError(f"Line {line} of {table.name} is empty, so it is not the header.")
    header_row = table.take(table.lines == line)
    header = header_row.get_row(0)
    if not table.in_memory:
        if header_row.get_codes(0) in rows.get_codes(0):  # concatenated files repeat their header
            rows = rows.take(
                np.any(
                    [rows.get_codes(c) != header_row.get_codes(c) for c in range(header_row.width)],
                    0,
                )
            )
        header = strip_comment_prefix(header, rows.get_modal_width())
    if skip > line and len(below := table.take((table.lines > line) & (table.lines <= skip))):
        subheader = below.get_row(0)
        if "Open-Ended Response" in subheader or "Response" in subheader:  # SurveyMonkey
            header += ("",) * (len(subheader) - len(header))
        rows = replace(rows, subheader=subheader)
    # R's write.table gives no name to its column of row names, or to a matrix's corner.
    has_corner = options.is_matrix and options.source != NONE and not table.option_prefix
    is_spaced = getattr(options, f"{table.option_prefix}separator") in ("space", "tab")
    if rows.width == len(header) + 1 and (has_corner or _has_row_names(rows, is_spaced)):
        header = ("", *header)
    return replace(rows, header=header)


def _has_row_names(rows: Table, is_spaced: bool) -> bool:
    """Return whether the first column holds R's row names: 1, 2, 3, or unique after subsetting."""
    head = rows.take(slice(SAMPLE_ROWS))
    names, is_full = head.get_column(0), (head.widths == rows.width).all()
    is_sequential = names == [str(row + 1) for row in range(len(head))]
    return is_sequential or bool(is_spaced and is_full and len(set(names)) == len(names) > 2)


def find_comment_rows(table: Table, comment_prefixes: str | None) -> np.ndarray:
    """Return a mask of the rows that begin with #, % or // and a space, or with a given prefix."""
    comment_cells = {
        cell
        for cell in table.comment_cells
        if COMMENT.match(cell) or cell[0] in (comment_prefixes or "")
    }
    if not comment_cells:
        return np.zeros(len(table), dtype=bool)
    return np.array([value in comment_cells for value in table.strings])[table.get_codes(0)]


def strip_comment_prefix(header: Row, width: int) -> Row:
    first = re.sub(r"^(#|%|//)+\s*", "", header[0])
    is_prefix_cell = header[0] and not first and len(header) > width
    return header[1:] if is_prefix_cell else (first, *header[1:])


def get_target_columns(rows: Table, options: Options) -> list[int]:
    """Return the target columns. In an adjacency list or a roster, a target may be a prefix."""
    source = rows.get_column_index(options.source)
    if options.target is None:
        return [column for column in range(rows.width) if column != source]
    columns = []
    is_roster_prefix = options.layout == "matrix" and isinstance(options.target, str)
    may_be_prefix = is_roster_prefix or options.layout == "adjacency"
    for target in map(str, to_list(options.target)):
        prefixed = _find_columns_by_prefix(rows.header, target) if may_be_prefix else []
        columns += [column for column in prefixed if column != source] or [
            rows.get_column_index(target)
        ]
    return list(dict.fromkeys(columns))


def _find_columns_by_prefix(header: Row, prefix: str) -> list[int]:
    """Return the columns with `prefix`. Where possible, Q3 matches Q3_1 but not Q30_1."""
    stem = normalize_name(prefix)
    columns = [
        column for column, name in enumerate(header) if normalize_name(name).startswith(stem)
    ]
    if stem[-1:].isalpha():
        return columns
    if not stem or stem.isdecimal() or stem in map(normalize_name, header):
        return []
    same_number = re.compile(rf"{re.escape(fold_text(prefix))}\D")
    return [column for column in columns if same_number.match(fold_text(header[column]))] or columns


def get_matrix_names(rows: Table, options: Options) -> tuple[int, list[str], list[str]]:
    """Return a matrix's first column of cells, its row names and its column names, if any."""
    first_column = 0 if options.source == NONE else rows.get_column_index(options.source) + 1
    names, columns = (
        rows.get_column(first_column - 1) if first_column else [],
        list(rows.header[first_column:]),
    )
    # R writes X1 for the row 1, and a.b for "a b".
    for normalize in (
        str,
        normalize_integer,
        normalize_name,
        lambda name: normalize_name(name).removeprefix("x"),
    ):
        originals = {normalize(name): name for name in names}
        if len(originals) == len(names) and set(map(normalize, columns)) == set(originals):
            return first_column, names, [originals[normalize(name)] for name in columns]
    return first_column, names, columns


def validate_roles(rows: Table, roles: Sequence[tuple[str, int]] = ()) -> None:
    """Raise ValueError if a column has two roles, or a row has more cells than the header."""
    for (first, column), (second, other) in combinations(roles, 2):
        if column == other:
            raise ValueError(
                f"Column {rows.get_column_label(column)} of {rows.name} cannot be both the "
                f"{first} and the {second}. Columns are counted from 1."
            )
    if rows.header and rows.width > len(rows.header):
        row = int((rows.widths > len(rows.header)).argmax())
        raise AmbiguousInputError(
            f"There are {rows.widths[row]} cells at {rows.locate(row)}, but "
            f"{len(rows.header)} columns. Put quotes around a value that holds the separator."
        )
