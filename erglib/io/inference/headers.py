"""Infer the comment lines, title and header of a table, and resolve a DataFrame's labels."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from erglib.io.builders.rows import find_comment_rows, select_data_rows, strip_comment_prefix
from erglib.io.inference.heuristics import (
    HALF,
    ID_NAMES,
    MAX_ROWS,
    MIN_ROWS,
    YEAR,
    Note,
    find_named_endpoints,
)
from erglib.io.options import NONE, Options, suggest_options, to_list, unwrap_singleton
from erglib.io.table import HEADER_SEARCH_ROWS, Row, Table
from erglib.io.text import (
    COMMENT,
    NA_VALUES,
    NUMBER,
    fold_text,
    normalize_integer,
    normalize_name,
    parse_integers,
)

SURVEYMONKEY_LABELS = {"Response", "Open-Ended Response"}
PAJEK_PARTITION = re.compile(r"\*vertices\b", re.IGNORECASE)


def infer_comment_prefixes(tables: list[Table], node_ids: Iterable[str]) -> str | None:
    """Return those of #, % and / that begin a comment, and not ids such as #hashtags."""
    cells = (value for table in tables for value in table.comment_cells)
    values = {
        value for value in cells if not COMMENT.match(value) and fold_text(value) not in NA_VALUES
    }
    names = values.intersection([*node_ids, *tables[0].get_unique_values(1)]) if values else ()
    prefixes = {value[0] for value in values} - {name[0] for name in names if name[1:2].isalnum()}
    for table in tables if prefixes else ():
        body = table.take(slice(2, None))  # below any title and header
        starts = {cell[0] for cell in body.get_unique_values(0)}
        if len(body) > 1 and len(starts) == 1:  # a table does not consist only of comments
            prefixes -= starts
    return "".join(sorted(prefixes)) if values else None


def resolve_integer_columns(table: Table, options: Options) -> tuple[Options, list[str]]:
    """Treat integer columns as 1-based, unless they are only valid as the labels 0, 1, 2."""
    names = (
        ["node_id", "attribute"]
        if table.option_prefix
        else ["source", "target", "weight", "tie_if"]
    )
    columns = {name: to_list(getattr(options, name)) for name in names}
    numbers = [item for values in columns.values() for item in values if isinstance(item, int)]
    if not numbers or not set(numbers) <= set(range(len(table.integer_columns))):
        return options, []
    ordinals = {number: str(table.integer_columns[number] + 1) for number in numbers}
    by_label = {
        k: unwrap_singleton([ordinals.get(c, c) for c in v]) for k, v in columns.items() if v
    }
    # By default the first column holds the node ids, and the first two the endpoints.
    reserved_count = 0 if columns[names[0]] else 1 if table.option_prefix else 2
    if min(numbers) <= reserved_count:
        return replace(options, **by_label), []
    message = f"The columns of {table.name} were counted from 1. If you meant its labels,"
    return options, [f"{message} {suggest_options(**by_label)}."]


def infer_edge_header(table: Table, options: Options, known_ids: set[str]) -> Options:
    """Find the header by the user's column names, endpoint names, or a first row with no ids."""
    # An adjacency list's target may be a prefix.
    is_list = options.layout in ("adjacency", "matrix")
    names = get_required_names(table, options.source, *([] if is_list else to_list(options.target)))
    options = _skip_survey_subheaders(table, options)
    if names:
        options = _find_header_line(
            table, options, lambda row: names <= set(map(normalize_name, row))
        )
    else:
        options = _find_header_line(
            table, options, lambda row: bool(find_named_endpoints(row, known_ids))
        )
    return _infer_from_first_row(
        table, options, known_ids, lambda rows: names or _is_header_like(rows, known_ids)
    )


def find_node_header(table: Table, options: Options) -> Options:
    """Find the node table's header as the row that contains the attribute names."""
    for row, line in zip(table.head(HEADER_SEARCH_ROWS), table.lines.tolist(), strict=False):
        if not table.in_memory and PAJEK_PARTITION.match(" ".join(row)):
            options = options.with_defaults(node_header_line=0, node_skip=line)
    if table.get_row(0)[:1] == ("# index",):  # Netzschleuder's edges always refer to that column
        options = options.with_defaults(node_id="index")
    names, options = (
        get_required_names(table, *options.attributes),
        _skip_survey_subheaders(table, options),
    )
    return _find_header_line(
        table, options, lambda row: bool(names) and names <= set(map(normalize_name, row))
    )


def infer_node_header(table: Table, options: Options, connected_ids: set[str]) -> Options:
    """Find the node table's header by a name such as id, or as a first row unlike the others."""
    rows = select_data_rows(table, options)
    if options.node_header_line is None and options.node_separator == "space":
        options = replace(
            options, node_separator=NONE if _is_single_column(rows, connected_ids) else "space"
        )
    if rows.width == 1 or options.node_separator == NONE:
        return options.with_defaults(node_header_line=0, node_skip=0)
    leading_rows = list(takewhile(connected_ids.isdisjoint, rows.head(HEADER_SEARCH_ROWS)))
    with_ids = [
        row for row in leading_rows if any(normalize_name(cell) in ID_NAMES for cell in row)
    ]
    options = _find_header_line(table, options, lambda row: row in with_ids)
    id_names = get_required_names(table, options.node_id)
    return _infer_from_first_row(
        table,
        options,
        connected_ids,
        lambda rows: id_names or not _is_node_row(rows, connected_ids),
    )


def _skip_survey_subheaders(table: Table, options: Options) -> Options:
    """Skip the extra header rows that Qualtrics and SurveyMonkey write."""
    below = table.take(slice(1, 3))
    prefixes = ("Start Date", '{"ImportId"') if "StartDate" in table.get_row(0) else '{"ImportId"'
    is_header = [cell.startswith(prefixes) for cell in below.get_column(0)]
    if len(below) and not below.get_row(0)[0] and not table.in_memory:
        is_header[0] = not SURVEYMONKEY_LABELS.isdisjoint(below.get_row(0))
    if not any(is_header):
        return options
    last = int(below.lines[is_header].max())
    return options.with_defaults(table.option_prefix, header_line=int(table.lines[0]), skip=last)


def get_required_names(table: Table, *columns: object) -> set[str]:
    """Return those of `columns` that are not column numbers, and so must be in a header."""
    names = {normalize_name(str(column)) for column in columns if column not in (None, NONE)}
    return names - {str(number + 1) for number in range(table.width)}


def _find_header_line(table: Table, options: Options, is_header: Callable[[Row], bool]) -> Options:
    """Search the first rows for the header, and then the last comment above them."""
    rows = select_data_rows(table, options)
    width = rows.get_modal_width()
    matches = [index for index, row in enumerate(rows.head(HEADER_SEARCH_ROWS)) if is_header(row)]
    if matches:  # a title can mention the names too, but the header is as wide as the rows
        best = min(matches, key=lambda index: abs(rows.widths[index] - width))
        return options.with_defaults(table.option_prefix, header_line=int(rows.lines[best]))
    comment, line = get_last_comment(table, options, width)
    is_found = len(comment) == width and is_header(comment)
    return options.with_defaults(table.option_prefix, header_line=line) if is_found else options


def get_last_comment(table: Table, options: Options, width: int) -> tuple[Row, int]:
    """Return the cells and the line number of the comment directly above the rows, if any."""
    last = int(find_comment_rows(table, options.comments).argmin()) - 1
    return (
        (strip_comment_prefix(table.get_row(last), width), int(table.lines[last]))
        if last >= 0
        else ((), 0)
    )


def _infer_from_first_row(
    table: Table, options: Options, node_ids: set[str], is_header: Callable[[Table], object]
) -> Options:
    """If no header was found, classify the first row below any title as header or data."""
    rows = select_data_rows(table, options)
    if rows.header or rows.in_memory or not len(rows):
        return options
    if getattr(options, f"{table.option_prefix}skip") is None:
        is_spaced = getattr(options, f"{table.option_prefix}separator") == "space"
        rows = rows.take(slice(_count_title_rows(rows, node_ids, is_spaced), None))
    return set_first_row(rows, options, bool(is_header(rows)))


def set_first_row(rows: Table, options: Options, is_header: bool) -> Options:
    """Return the options with which the first of `rows` is the header, or else the first record."""
    line = int(rows.lines[0])
    options = options.with_defaults(rows.option_prefix, header_line=line if is_header else 0)
    has_header = getattr(options, f"{rows.option_prefix}header_line")
    return options if has_header else options.with_defaults(rows.option_prefix, skip=line - 1)


def _count_title_rows(rows: Table, node_ids: set[str], is_spaced: bool) -> int:
    """Count the leading rows with an irregular width and few ids, or up to a DL file's "data:"."""
    head, width = rows.head(min(HEADER_SEARCH_ROWS, len(rows) - 1)), rows.get_modal_width()
    if data_markers := [
        count for count, row in enumerate(head, 1) if fold_text(" ".join(row)) == "data:"
    ]:
        return data_markers[0]
    for count, row in enumerate(head):
        is_irregular = (
            len(row) != width and normalize_name(row[0]) not in ID_NAMES
            if is_spaced
            else len(row) == 1
        )
        if len(row) == width - 1 > 1 and _is_r_header(rows.take(slice(count, None)), node_ids):
            return count
        id_count = sum(cell in node_ids for cell in row)
        if not is_irregular or row[0].removesuffix(":") in node_ids or id_count > HALF * len(row):
            return count
    return len(head)


def _is_r_header(rows: Table, node_ids: set[str]) -> bool:
    """Return whether the first row is R's header, which has no cell above the row names."""
    names = rows.take(slice(1, None)).get_column(0)
    is_r_style = rows.get_row(0)[:2] in [("V1", "V2"), ("X1", "X2")] or not node_ids.issuperset(
        names
    )
    return is_r_style and len(set(names)) == len(names) and bool(parse_integers(names))


def _is_header_like(rows: Table, known_ids: set[str]) -> bool:
    """Return whether the first row has no number, except years, and no id that occurs elsewhere."""
    first = rows.get_row(0)
    if len(first) > 2 and not first[0]:  # pandas gives its row numbers no name
        return True
    names = {cell for cell in first if cell in known_ids or (cell and not YEAR.fullmatch(cell))}
    if len(names) < 2 or any(name in known_ids or NUMBER.fullmatch(name) for name in names):
        return False
    return names.isdisjoint(rows.take(slice(1, None)).get_unique_values(0, 1))


def _is_node_row(rows: Table, connected_ids: set[str]) -> bool:
    """Return whether the first row begins with an id, or shares a value with other rows."""
    first = rows.get_row(0)
    shares_a_value = not set(first[1:2]).isdisjoint(
        rows.take(slice(1, MAX_ROWS)).get_unique_values(1)
    )
    return first[0] in connected_ids or normalize_integer(first[0]).isdigit() or shares_a_value


def _is_single_column(rows: Table, connected_ids: set[str]) -> bool:
    """Return whether space-separated rows are single values, such as "Mr Hi", with no id column."""
    first = rows.get_unique_values(0)
    has_ids = any(
        value[0].isdigit() or value in connected_ids or normalize_name(value) in ID_NAMES
        for value in first
    )
    return not has_ids and len(first) <= HALF * len(rows)


def has_pandas_header(rows: Table) -> bool:
    """Return whether the first row is 0,1, as in the CSV of a DataFrame with default labels."""
    default_labels = tuple(map(str, range(max(rows.width, 2))))
    return not rows.header and not rows.in_memory and rows.head(1) == [default_labels]


def check_first_row(rows: Table, user_options: Options, known_ids: set[str]) -> Iterator[str]:
    """Warn if a first row of integers may be a header or counts, and not an edge."""
    if (
        rows.header
        or user_options.skip is not None
        or len(rows) < 2
        or not parse_integers(rows.get_row(0))
    ):
        return
    first, below = rows.get_row(0), rows.take(slice(1, None))
    message = (
        f"The numbers {', '.join(first)} at {rows.locate(0)} were read as an edge. If they are"
    )
    suggestion = suggest_options(skip=int(rows.lines[0]))
    if has_pandas_header(rows) and user_options.header_line is None:
        is_suspicious = not known_ids >= {"0", "1"} or {"0", "1"}.isdisjoint(below.get_row(0)[:2])
        yield (str if is_suspicious else Note)(
            f"{message} the header that pandas writes, {suggestion}."
        )
    elif _are_counts(list(map(int, first)), below, known_ids):
        is_suspicious = not known_ids.issuperset(first) or len(below) >= MIN_ROWS
        yield (str if is_suspicious else Note)(
            f"{message} counts of the nodes and edges, {suggestion}."
        )
    elif _is_count_and_flag(first[:2], below, known_ids):
        yield f"{message} a count and a flag, {suggestion}."


def _are_counts(first: list[int], below: Table, known_ids: set[str]) -> bool:
    """Return whether `first` holds the number of edges in `below` and the number of nodes."""
    edge_counts = {
        count / direction_count
        for count in (len(below), (below.widths - 1).sum())
        for direction_count in (1, 2)
    }
    connected_ids = (
        below.get_unique_values(0, 1)
        if len(first) > 1 and not edge_counts.isdisjoint(first)
        else []
    )
    node_counts = _get_possible_node_counts(connected_ids, known_ids)
    return any(
        connected_ids and row[-1] in edge_counts and node_counts >= {*row[:-1]}
        for row in (first, first[::-1])
    )


def _is_count_and_flag(first: Row, below: Table, known_ids: set[str]) -> bool:
    """Return whether one value of `first` is no id, and one counts the nodes or the edges."""
    connected_ids = [] if known_ids.issuperset(first) else below.get_unique_values(0, 1)
    counts = {len(below), *_get_possible_node_counts(connected_ids, known_ids)}
    return not known_ids.union(connected_ids).issuperset(first) and not counts.isdisjoint(
        parse_integers(first)
    )


def _get_possible_node_counts(connected_ids: list[str], known_ids: set[str]) -> set[int]:
    return {
        len(connected_ids),
        len(known_ids),
        max(parse_integers(connected_ids), default=0) + ("0" in connected_ids),
    }
