"""Detect a roster: a survey with one row for each respondent and one column for each node.

The columns are named as Q3_7, friends___7, "Friends [Ada]" or "Friends (choice=Ada)", in the
header or in a second header row.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from erglib.io.builders.rosters import (
    MIN_ROSTER_COLUMNS,
    UNCHECKED_VALUES,
    Affixes,
    index_ids,
    iter_id_matches,
    match_column_ids,
    normalize_id,
    strip_affixes,
)
from erglib.io.builders.rows import get_target_columns
from erglib.io.inference import heuristics
from erglib.io.inference.heuristics import HALF, MAJORITY, NEARLY_ALL
from erglib.io.options import AmbiguousInputError, Options, suggest_options
from erglib.io.table import SAMPLE_ROWS, Table
from erglib.io.text import (
    EMPTY_CELLS,
    format_values,
    normalize_name,
    normalize_value,
    parse_integers,
    parse_number,
)

MAX_ROWS_PER_COLUMN = 10  # allows for blank and repeated responses
MIN_SELF_LOOPS = 2  # one respondent may select themselves by mistake
TOTAL_LABELS = {"total", "totals", "grandtotal", "sum", "count", "all"}
MARKS = {"x", "X", "y", "Y", "n", "N"}  # which may also be ids
R_COLUMN_PREFIXES = "V", "X"
NO_EDGE_VALUES = heuristics.POSSIBLE_NA_IDS | EMPTY_CELLS | UNCHECKED_VALUES | {"no", "false"}


@dataclass(frozen=True)
class Roster:
    id_column: int
    affixes: Affixes
    labels: dict[int, str]
    """The node label of each roster column."""
    match_count: int
    """The number of labels that are ids in `id_column`."""

    @property
    def is_numbered(self) -> bool:
        """Whether the columns are named as Q3_7, so that a number may match an id by chance."""
        return any(self.affixes) and all(map(str.isdecimal, self.labels.values()))


def infer_roster(rows: Table, options: Options) -> Options | None:
    """Return the options that read `rows` as a roster, or None if it is not one."""
    is_possible = options.layout in (None, "matrix") and not options.ties_where
    if not is_possible or not rows.header or rows.width <= MIN_ROSTER_COLUMNS:
        return None
    if len(rows) > MAX_ROWS_PER_COLUMN * rows.width:
        return None
    if options.layout is None and heuristics.find_named_endpoints(rows.header, set()):
        return None
    rosters = [item for item in _iter_rosters(rows, options) if _is_plausible(rows, item, options)]
    if options.target is not None:
        rosters = [roster for roster in rosters if _is_targeted(rows, roster, options)]
    if not rosters:
        return None

    def rank(roster: Roster) -> tuple[bool, int, int]:
        self_loop_count = _count_self_loops(rows, roster) if len(rosters) > 1 else 0
        return not roster.is_numbered, roster.match_count, -self_loop_count

    rosters.sort(key=rank, reverse=True)
    best = rosters[0]
    if options.target is None:
        if _is_plain_matrix(rows, best, options):
            return None
        _validate_single_roster(rows, rosters)
    source = rows.get_column_label(best.id_column)
    return options.with_defaults(layout="matrix", source=source, target=_format_target(rows, best))


def _is_targeted(rows: Table, roster: Roster, options: Options) -> bool:
    """Return whether the `target` that the user gave selects several columns of `roster`."""
    as_matrix = options.with_defaults(
        layout="matrix", source=rows.get_column_label(roster.id_column)
    )
    return len(roster.labels.keys() & get_target_columns(rows, as_matrix)) > 1


def _iter_rosters(rows: Table, options: Options) -> Iterator[Roster]:
    """Yield each set of columns that share affixes and name most of the ids of another column."""
    id_columns = defaultdict(list)
    id_counts = {}
    for column in (
        range(rows.width) if options.source is None else [rows.get_column_index(options.source)]
    ):
        if len(rows.take(slice(SAMPLE_ROWS)).get_unique_values(column)) < HALF * min(
            len(rows), SAMPLE_ROWS
        ):
            continue
        node_ids = rows.get_unique_values(column)
        if (
            MAJORITY * np.count_nonzero(rows.get_codes(column))
            <= len(node_ids)
            <= rows.width / HALF
        ):
            id_counts[column] = len(node_ids)
            for id_key in index_ids(node_ids):
                id_columns[id_key].append(column)
        if len(id_counts) == heuristics.MAX_COLUMNS:
            break

    for header in rows.subheader, rows.header:
        matches: dict[tuple[int, Affixes], dict[int, str]] = defaultdict(dict)
        for column, name in enumerate(header):
            for affixes, id_key in iter_id_matches(name, id_columns):
                for id_column in id_columns[id_key]:
                    matches[id_column, affixes][column] = id_key
        for (id_column, affixes), matched in matches.items():
            match_count = len(set(matched.values()))
            if match_count < max(MIN_ROSTER_COLUMNS, HALF * id_counts[id_column]):
                continue
            labels = _collect_labels(header, affixes, matched)
            roster = Roster(id_column, affixes, labels, match_count)
            is_complete = match_count >= NEARLY_ALL * id_counts[id_column]
            if id_column not in labels and (is_complete or not roster.is_numbered):
                yield roster


def _collect_labels(
    header: tuple[str, ...], affixes: Affixes, matched: dict[int, str]
) -> dict[int, str]:
    """Return the labels of the `matched` columns, and those of nodes that did not respond."""
    columns = range(len(header)) if any(affixes) else range(min(matched), max(matched) + 1)
    labels = {column: strip_affixes(header[column], affixes) for column in columns}
    if all(map(str.isdecimal, matched.values())):  # excludes Q3_7_TEXT
        return {column: label for column, label in labels.items() if label.isdecimal()}
    return {column: label for column, label in labels.items() if label}


def _get_selections(rows: Table, columns: list[int]) -> np.ndarray:
    """Return the cells of `columns` as indices into `rows.strings`, with 0 for no edge."""
    codes = np.column_stack([rows.get_codes(column) for column in columns])
    is_selected = np.zeros(len(rows.strings), dtype=bool)
    for index in np.unique(codes):
        is_selected[index] = normalize_value(rows.strings[index]) not in NO_EDGE_VALUES
    return np.where(is_selected[codes], codes, 0)


def _count_self_loops(rows: Table, roster: Roster) -> int:
    indices = {normalize_id(label): index for index, label in enumerate(roster.labels.values())}
    selections = _get_selections(rows, list(roster.labels))
    row_keys = map(normalize_id, rows.get_column(roster.id_column))
    return sum(
        bool(selections[row, indices[row_key]])
        for row, row_key in enumerate(row_keys)
        if row_key in indices
    )


def has_roster_cells(rows: Table, columns: list[int]) -> bool:
    """Return whether the cells are marks, ratings or ranks, and not the ids of nominated nodes."""
    selections = _get_selections(rows.take(slice(SAMPLE_ROWS)), columns)
    is_selected = selections > 0
    counts = is_selected.sum(axis=1)
    distinct_counts = np.array([len(set(row) - {0}) for row in selections.tolist()])
    if (distinct_counts < counts).sum() > HALF * (counts > 1).sum():
        return True
    # Nominations fill a row from the left. Ranks leave gaps, and take few values.
    has_gap = (is_selected[:, 1:] & ~is_selected[:, :-1]).any(axis=1)
    value_count = len(np.unique(selections[is_selected]))
    return bool(has_gap.sum() > HALF * (counts > 0).sum() and value_count <= counts.max())


def _is_plausible(rows: Table, roster: Roster, options: Options) -> bool:
    """Numbered columns may also be nominations, events or the items of a questionnaire."""
    columns = list(roster.labels)
    node_ids = set(rows.get_unique_values(roster.id_column))
    if roster.is_numbered and _is_off_by_one(roster, node_ids):
        return False
    if options.layout == "matrix":
        return True
    if not roster.is_numbered:
        # Otherwise the first row of an adjacency list would pass for a header.
        id_column_name = rows.get_column_name(roster.id_column)
        if id_column_name in node_ids or not np.isnan(parse_number(id_column_name)):
            return False
        return not any(
            np.isnan(parse_number(cell)) and normalize_id(cell) != normalize_id(label)
            for column, label in roster.labels.items()
            for cell in node_ids.intersection(rows.get_unique_values(column)) - MARKS
        )
    if not has_roster_cells(rows, columns):
        return False
    expected_loops = np.count_nonzero(_get_selections(rows, columns)) / len(columns)
    loop_count = _count_self_loops(rows, roster)
    is_sparse = expected_loops < MAJORITY * len(rows)
    has_corner = bool(rows.get_column_name(roster.id_column))
    is_diagonal_marked = has_corner and is_sparse and loop_count >= NEARLY_ALL * len(rows)
    if loop_count >= max(MIN_SELF_LOOPS, HALF * expected_loops) and not is_diagonal_marked:
        return False
    return not any(
        heuristics.holds_varied_node_ids(rows, node_ids, *series)
        and not has_roster_cells(rows, series)
        for series in heuristics.find_column_series(rows.header)
    )


def _is_off_by_one(roster: Roster, node_ids: set[str]) -> bool:
    """Return whether one of the ids and the column numbers counts from 0, and the other from 1."""
    numbers, ids = set(map(int, roster.labels.values())), parse_integers(node_ids)
    shifted = ({item + step for item in ids} for step in (-1, 1))
    return any(len(numbers & item) > roster.match_count for item in shifted)


def _is_plain_matrix(rows: Table, roster: Roster, options: Options) -> bool:
    """Return whether the general rules for matrices apply, which also detect totals."""
    if roster.id_column:
        return False
    if any(map(normalize_name, roster.affixes)):
        return roster.affixes[0] in R_COLUMN_PREFIXES and len(roster.labels) == rows.width - 1
    if rows.subheader:
        return False
    attributes = {normalize_name(str(name)) for name in options.attributes}
    columns = [
        c for c in range(1, rows.width) if normalize_name(rows.get_column_name(c)) not in attributes
    ]
    if len(columns) == len(roster.labels) == rows.width - 1 and options.layout == "matrix":
        return True
    texts = [value for value in rows.get_unique_values(*columns) if np.isnan(parse_number(value))]
    return all(normalize_value(value) in EMPTY_CELLS for value in texts)


def _validate_single_roster(rows: Table, rosters: list[Roster]) -> None:
    """Raise ValueError if several questions each have a roster, or several id columns fit."""
    best = rosters[0]
    questions = [best]
    for roster in rosters[1:]:
        is_new = all(roster.labels.keys().isdisjoint(item.labels) for item in questions)
        if is_new and roster.id_column == best.id_column:
            questions.append(roster)
    if len(questions) > 1:
        choices = (
            suggest_options(layout="matrix", target=_format_target(rows, q)) for q in questions
        )
        raise ValueError(
            f"{rows.name} holds {len(questions)} roster questions, each a matrix with one column "
            f"for each node. To read one, {'; or '.join(choices)}."
        )
    for roster in rosters[1:]:
        is_rival = roster.labels == best.labels and roster.match_count == best.match_count
        is_rival = is_rival and rows.get_column(roster.id_column) != rows.get_column(best.id_column)
        if is_rival and _count_self_loops(rows, roster) == _count_self_loops(rows, best):
            choices = (
                suggest_options(source=rows.get_column_label(item.id_column))
                for item in (best, roster)
            )
            raise ValueError(
                f"{rows.name} is a roster matrix, but two columns may hold the respondents' ids. "
                f"To choose, {'; or '.join(choices)}."
            )


def _format_target(rows: Table, roster: Roster) -> str | list[str]:
    """Return the `target` option: the prefix if it selects exactly the roster, else each column."""
    columns = list(roster.labels)
    prefix = re.sub(r"[\W_]+$", "", roster.affixes[0])
    if prefix and all(rows.get_column_name(column).startswith(prefix) for column in columns):
        options = Options(
            layout="matrix", source=rows.get_column_label(roster.id_column), target=prefix
        )
        if not prefix.isdecimal() and get_target_columns(rows, options) == columns:
            return prefix
    return [rows.get_column_label(column) for column in columns]


def check_unmatched_rows(
    rows: Table, options: Options, known_ids: set[str], is_inferred: bool
) -> Iterator[str]:
    """Check the rows that have no column, which may hold totals or a misspelt id."""
    row_ids = set(rows.get_unique_values(rows.get_column_index(options.source)))
    columns = get_target_columns(rows, options)
    column_ids = set(match_column_ids(rows, columns, row_ids | known_ids))
    rows_without_column = sorted(row_ids - column_ids)
    for row_id in rows_without_column:
        if normalize_name(row_id) in TOTAL_LABELS:
            raise ValueError(
                f"The row {row_id!r} of {rows.name} seems to hold the totals of a roster matrix. "
                "Remove it."
            )
    columns_without_row = sorted(column_ids - row_ids)
    is_unlisted = not known_ids.issuperset([*rows_without_column, *columns_without_row])
    if rows_without_column and columns_without_row and is_unlisted:
        message = (
            f"The roster matrix {rows.name} has no column for "
            f"{format_values(rows_without_column, 3)}, "
            f"and no row for {format_values(columns_without_row, 3)}. "
            "If they are the same nodes, spell their ids alike."
        )
        if is_inferred:
            raise ValueError(f"{message} If not, {suggest_options(layout='matrix')}.")
        yield message


def check_adjacent_columns(rows: Table, options: Options) -> Iterator[str]:
    """Warn about a column beside a roster without affixes that may be a non-respondent."""
    columns = get_target_columns(rows, options)
    node_ids = set(rows.get_unique_values(rows.get_column_index(options.source)))
    if node_ids.isdisjoint([*map(rows.get_column_name, columns), *rows.subheader]):
        return
    values = set(rows.get_unique_values(*columns))
    for column in heuristics.find_unused_columns(
        rows, replace(options, weight=None), max_columns=None
    ):
        cells = set(rows.get_unique_values(column))
        if column in (columns[0] - 1, columns[-1] + 1) and cells and cells <= values:
            yield (
                f"Column {rows.get_column_label(column)!r} of {rows.name} was not read, as it "
                "matches no row's id. If it is a node of the roster, add a row for that node."
            )


def create_unmatched_roster_error(rows: Table, columns: list[int]) -> AmbiguousInputError:
    names = format_values([rows.get_column_label(column) for column in columns], 3)
    return AmbiguousInputError(
        f"The columns {names} of {rows.name} hold marks or ratings, not node ids. If they are a "
        "roster, which is a matrix with one column for each node, each column's name must contain "
        "its node's id, and another column must give each respondent's id in the same form.",
        {"layout": "matrix"},
    )


def iter_unmatched_rosters(rows: Table) -> Iterator[str]:
    """Describe a long series of numbered columns with marks, as the likely cause of an error."""
    for columns in heuristics.find_column_series(rows.header):
        is_long = len(columns) >= max(heuristics.MIN_ROWS, HALF * len(rows))
        if is_long and has_roster_cells(rows, columns):
            yield str(create_unmatched_roster_error(rows, columns))
            return
