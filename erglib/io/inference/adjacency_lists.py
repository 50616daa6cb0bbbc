"""Detect adjacency lists and nomination tables, in which a row lists a node's neighbors."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from erglib.io.builders.rows import get_target_columns
from erglib.io.inference import heuristics, rosters
from erglib.io.inference.heuristics import (
    MAJORITY,
    NEARLY_ALL,
    compute_known_fraction,
    holds_node_ids,
    is_text,
    is_unique,
)
from erglib.io.options import AmbiguousInputError, Options, unwrap_singleton
from erglib.io.table import SAMPLE_ROWS, Table
from erglib.io.text import (
    format_values,
    normalize_integer,
    normalize_name,
    normalize_value,
    split_ids,
)

MIN_ROW_WIDTHS = 3  # an edge list with optional weights has two
MIN_MATCH_RATIO = 2  # to prefer another source column to the default
MAX_TYPICAL_WEIGHT, SIGNIFICANCE_LEVEL = (
    3,
    0.01,
)
EXTRA_NODE_NAMES = "second", "third", "other", "also", "cc", "friend", "person", "partner", "member"
NA_IDS = heuristics.POSSIBLE_NA_IDS | {""}


def is_nomination_table(rows: Table, known_ids: set[str]) -> bool:
    """Return whether each node has one row, with ids in columns such as friend1 and friend2."""
    if not heuristics.find_column_series(rows.header):
        return False
    source_column, endpoints = (
        find_source_column(rows),
        set(heuristics.find_named_endpoints(rows.header, set())),
    )
    if (
        not is_unique(rows, source_column)
        or compute_known_fraction(rows, source_column, known_ids) < MAJORITY
    ):
        return False
    # id, person1, person2 is an edge list, and so is source, target, wave1, wave2.
    id_series = find_id_series(rows, source_column, known_ids)
    return any(endpoints < set(columns) for columns in id_series)


def infer_survey_options(rows: Table, options: Options) -> Options:
    """Infer the options for one table with groups and nominations, whose rows are the nodes."""
    names = [str(name) for name in options.attributes if not str(name).isdecimal()]
    if not set(map(normalize_name, names)) <= set(map(normalize_name, rows.header)):
        raise ValueError(
            f"{rows.name} has no column called {' or '.join(map(repr, names))}. If it holds only "
            "edges, give a node table too. It begins: "
            f"{format_values(rows.header or rows.get_row(0))}."
        )
    with_header = options.with_defaults(header_line=options.node_header_line)
    if roster := rosters.infer_roster(rows, with_header):
        return roster.with_defaults(node_id=roster.source, skip=options.node_skip)
    has_endpoints = options.source is not None or heuristics.find_named_endpoints(
        rows.header, set()
    )
    if not rows.header or (has_endpoints and options.layout != "adjacency"):
        return options
    source = options.source or rows.get_column_label(_find_respondent_column(rows))
    ids = set(rows.get_unique_values(rows.get_column_index(source)))
    unused_columns = heuristics.find_unused_columns(rows, Options(options.attribute))
    id_columns = [column for column in unused_columns if holds_node_ids(rows, ids, column)]
    is_name_and_friends = len(id_columns) == 2 and all(
        is_text(rows, column) for column in id_columns
    )
    id_lists = [column for column in id_columns if heuristics.holds_id_lists(rows, column, ids)]
    is_unspecified = (options.layout, options.target, options.weight) == (None, None, None)
    if len(id_lists) == 1 and len(ids) == len(rows) and is_unspecified:
        options = options.with_defaults(
            layout="adjacency", source=source, target=format_target(rows, id_lists)
        )
    # such as name and friends
    if is_name_and_friends and len(ids) == len(rows) and options.weight is None:
        options = options.with_defaults(layout="adjacency")
    return options.with_defaults(node_id=source, header_line=options.node_header_line)


def _find_respondent_column(rows: Table) -> int:
    """Prefer a column of unique names that another column lists, as in "Bo;Cy;", to an id."""
    columns = range(rows.width)[: heuristics.MAX_COLUMNS]
    sample = rows.take(slice(SAMPLE_ROWS))
    for column in (c for c in columns if is_text(sample, c) and is_unique(rows, c)):
        names = set(rows.get_unique_values(column))
        if any(heuristics.holds_id_lists(sample, other, names) for other in columns):
            return column
    return find_source_column(rows)


def is_adjacency_list(rows: Table, known_ids: set[str]) -> bool:
    """Return whether each node has one row, and the rows are symmetric, or ragged lists of ids."""
    if rows.width < 3 or not is_unique(rows, 0):
        return False
    row, _, targets = rows.get_nonempty_cells(first_column=1)
    size, sources = len(rows.strings), rows.get_codes(0)[row]
    is_mutual = np.isin(sources * size + targets, targets * size + sources).all()
    values = rows.get_unique_values(0) + rows.strings[np.setdiff1d(targets, sources)].tolist()
    known_fraction = np.mean([value.removesuffix(":") in known_ids for value in values])
    is_ragged = (
        rows.width > heuristics.EDGE_ROW_WIDTH and len(set(rows.widths.tolist())) >= MIN_ROW_WIDTHS
    )
    return bool(is_mutual or (is_ragged and known_fraction >= NEARLY_ALL))


def infer_list_columns(rows: Table, options: Options, known_ids: set[str]) -> Options:
    """Infer `source` and `target`. Without a header, every other column is a target."""
    if options.weight is not None:
        raise ValueError(f"`weight` must be None for an adjacency list, got {options.weight!r}.")
    options = options.with_defaults(source=rows.get_column_label(find_source_column(rows)))
    if options.target is not None or not rows.header:
        return options
    source_column = rows.get_column_index(options.source)
    unused_columns = heuristics.find_unused_columns(rows, options, max_columns=None)
    id_columns = [column for column in unused_columns if holds_node_ids(rows, known_ids, column)]
    id_series = find_id_series(rows, source_column, known_ids)
    # An age or a grade can look like an id, so numbers are trusted only if no column is left over.
    if (
        not id_series
        and id_columns
        and (is_text(rows, source_column) or id_columns == unused_columns)
    ):
        id_series = [id_columns]
    if len(id_series) != 1:
        columns = format_values(rows.header)
        raise AmbiguousInputError(
            f"Cannot tell which columns of {rows.name} hold node ids: it has {columns}."
        )
    return options.with_defaults(target=format_target(rows, id_series[0]))


def format_target(rows: Table, columns: list[int]) -> Any:
    """Return the `target` for `columns`: names, or numbers where a name is a prefix of another."""
    names = []
    for column in columns:
        name = rows.get_column_label(column)
        is_prefix = (
            sum(normalize_name(other).startswith(normalize_name(name)) for other in rows.header) > 1
        )
        names.append(str(column + 1) if is_prefix and not name[-1].isdigit() else name)
    return unwrap_singleton(names)


def find_id_series(rows: Table, source_column: int, known_ids: set[str]) -> list[list[int]]:
    """Return the column series that hold ids, preferring those with varied ids to 0/1 answers."""
    all_series = [
        [c for c in columns if c != source_column]
        for columns in heuristics.find_column_series(rows.header)
    ]
    id_series = [columns for columns in all_series if holds_node_ids(rows, known_ids, columns[0])]
    return [
        item for item in id_series if heuristics.holds_varied_node_ids(rows, known_ids, *item)
    ] or id_series


def find_source_column(rows: Table) -> int:
    """Return the column of respondents: the one named as ids, or else the first data column.

    Another column of unique values is preferred if far more of them are nominated.
    """
    keys = list(map(normalize_name, rows.header))
    in_series = [
        column for columns in heuristics.find_column_series(rows.header) for column in columns
    ]
    by_name = [
        keys.index(name) for name in [*heuristics.ID_NAMES, "ego", "respondent"] if name in keys
    ]
    default = by_name[0] if by_name else int(keys[:1] == [""] and 1 not in in_series)

    def count_nominated(column: int) -> int:
        others = in_series or [other for other in range(len(keys)) if other != column]
        return len(
            set(rows.get_unique_values(column)).intersection(rows.get_unique_values(*others))
        )

    unique = [c for c in range(len(keys)) if c not in in_series and keys[c] and is_unique(rows, c)]
    best = max(unique, key=count_nominated, default=default)
    is_nomination = default in in_series and not is_unique(rows, default)
    return (
        best
        if is_nomination or count_nominated(best) > MIN_MATCH_RATIO * count_nominated(default)
        else default
    )


def check_unread_nominations(
    rows: Table, options: Options, known_ids: set[str]
) -> Iterator[AmbiguousInputError]:
    """Warn if a column that was not read also holds node ids."""
    source_column, read_columns = (
        rows.get_column_index(options.source),
        get_target_columns(rows, options),
    )
    siblings = [
        c
        for series in heuristics.find_column_series(rows.header)
        if read_columns[0] in series
        for c in series
    ]
    if source_column in siblings or not siblings:
        unused_columns = (
            heuristics.find_unused_columns(rows, options) if is_unique(rows, source_column) else []
        )
    else:
        unused_columns = heuristics.find_unused_columns(rows, options, max_columns=None)
    list_columns = [
        c for c in unused_columns if any(cell.count(",") > 1 for cell in rows.get_unique_values(c))
    ]
    candidates = [
        column
        for column in unused_columns
        if column in siblings + list_columns or is_text(rows, column)
    ]
    if unread := [column for column in candidates if holds_node_ids(rows, known_ids, column)]:
        read_columns = [
            column
            for column in read_columns
            if not heuristics.has_narrow_range(rows, column, source_column)
        ]
        target = format_target(rows, sorted({*read_columns, *unread, *siblings} - {source_column}))
        message = (
            f"The column {rows.get_column_name(unread[0])!r} of {rows.name} seems to hold node ids "
            "too,"
        )
        yield AmbiguousInputError(
            f"{message} and was not read.", {"layout": "adjacency", "target": target}
        )


def check_third_column(
    rows: Table, known_ids: set[str], is_inferred: bool
) -> Iterator[AmbiguousInputError]:
    """Warn or raise if a headerless weighted edge list may be an adjacency list."""
    has_text_ids = compute_known_fraction(rows, 2, known_ids) >= NEARLY_ALL and is_text(rows, 2)
    if not has_text_ids:
        if not is_unique(rows, 0) or is_text(rows, 0) != is_text(rows, 2):
            return
        if not holds_node_ids(rows, known_ids.union(rows.get_unique_values(0)), 2):
            return
    is_ragged = len(set(rows.widths.tolist())) > 1
    # A weight can equal an id in its row, but a neighbor is not listed twice.
    has_repeats = any(len(set(row)) < len(row) for row in rows.head(heuristics.MAX_ROWS))
    is_wide = (
        len(rows) >= heuristics.MIN_ROWS
        and compute_known_fraction(rows, 3, known_ids) >= NEARLY_ALL
    )
    is_likely = has_text_ids or (not has_repeats and (is_ragged or is_wide))
    message = f"{rows.name} has rows that may hold more than two nodes."
    if is_likely and is_inferred:
        raise AmbiguousInputError(message, {"layout": "adjacency"}, {"layout": "edges"})
    if is_likely or (is_inferred and (is_ragged or not has_repeats)):
        yield AmbiguousInputError(
            f"Only the first two columns were read, but {message}", {"layout": "adjacency"}
        )


def check_extra_pair_columns(
    rows: Table, endpoints: list[int], node_ids: set[str]
) -> Iterator[str]:
    """Warn or raise if a list of pairs has node ids in a further column."""
    stems = [normalize_name(name).rstrip("0123456789") for name in rows.header]
    endpoint_stems = tuple(stems[endpoint] for endpoint in endpoints if stems and stems[endpoint])
    for column in (
        c for c in range(rows.width) if c not in endpoints and _are_ids(rows, c, node_ids)
    ):
        if rows.header:  # target2 holds a node, but target_group holds an attribute
            is_likely = stems[column] in (*endpoint_stems, *EXTRA_NODE_NAMES)
            is_possible = is_text(rows, column) and not stems[column].startswith(endpoint_stems)
        else:
            is_numeric, is_ragged = not is_text(rows, column), not rows.get_codes(column).all()
            is_weight = is_numeric and _may_be_weights(rows, column)
            is_list = is_ragged or not is_numeric or _are_ids(rows, column + 1, node_ids)
            is_likely, is_possible = is_list and not is_weight, is_ragged or not is_weight
        message = (
            f"Only two columns of {rows.name} are read, "
            f"but column {rows.get_column_label(column)} seems to "
            "hold node ids too. If it does, give each pair a row of its own. If not, remove it."
        )
        if is_likely:
            raise ValueError(message)
        if is_possible:
            yield message


def _are_ids(rows: Table, column: int, ids: set[str]) -> bool:
    """Return whether half of the cells that are not missing values contain an id."""
    cells = [c for c in rows.get_column(column) if c in ids or normalize_value(c) not in NA_IDS]
    match_count = sum(
        not ids.isdisjoint([normalize_integer(c), *split_ids(c, "|;")]) for c in cells
    )
    return match_count >= max(heuristics.HALF * len(cells), 1)


def _may_be_weights(rows: Table, column: int) -> bool:
    """Return whether the values are far below the ids, or equal an endpoint in their own row."""
    highest = [np.nanmax(rows.parse_numbers(rows.get_codes(c)), initial=1) for c in (column, 0, 1)]
    ratio = highest[0] / max(highest[1:])
    is_low = ratio < heuristics.HALF and (
        highest[0] <= MAX_TYPICAL_WEIGHT
        or ratio ** len(rows.get_unique_values(column)) < SIGNIFICANCE_LEVEL
    )
    has_repeats = any(row[2:] in (row[:1], row[1:2]) for row in rows.head(heuristics.MAX_ROWS))
    return is_low or (has_repeats and len(rows) > 2)  # two rows may be an edge_index
