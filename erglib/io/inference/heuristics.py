"""Heuristics on column names and cells. `known_ids` are the strings that may be node ids."""

import re
from collections import defaultdict

from erglib.io.builders.rows import get_target_columns
from erglib.io.options import AmbiguousInputError, Options
from erglib.io.table import Row, Table
from erglib.io.text import NA_VALUES, NUMBER, fold_text, normalize_name, parse_integers, split_ids

HALF, MAJORITY, NEARLY_ALL = 0.5, 0.7, 0.9  # fractions of a column's values or a table's cells
EDGE_ROW_WIDTH = 3  # two endpoints and a weight
MIN_ROWS = 8  # fewer rows are too weak as evidence
MAX_COLUMNS, MAX_ROWS = 30, 1000  # limits of the sample that is inspected
LIST_DELIMITERS = "|;,"
_SPACED_IDS = re.compile(r"[A-Za-z_]*\d+( +[A-Za-z_]*\d+)+")
# as in node1, node2: the endpoints of one edge
PAIR_STEMS = (
    "node",
    "id",
    "vertex",
    "user",
    "person",
)
ENDPOINT_NAMES = [
    *(("source", target) for target in ("target", "destination")),
    ("from", "to"),
    *(("src", target) for target in ("dst", "dest", "tgt")),
    *(("sender", target) for target in ("receiver", "recipient")),
    ("ego", "alter"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
    ("fromnodeid", "tonodeid"),
    *((stem + first, stem + second) for stem in PAIR_STEMS for first, second in ("12", "ab")),
]
ID_NAMES = ["id", "nodeid", "node", "vertex", "userid", "personid", "name", "user", "person"]
ID_NAMES += ["vertexid", "index"]
WEIGHT_NAMES = {"weight", "weights", "strength"}
MEASUREMENTS = r"age|grade|year|tenure|income|height|weights?|strength|hours|rank|\w*score"
MEASUREMENT_NAME = re.compile(rf"({MEASUREMENTS})(in)?(years)?\d*")  # its numbers are not node ids
YEAR = re.compile(r"\d\d+")  # or a date, as a column's name; one digit may be a column's number
# Common missing-value codes. They can also be real values, so they only cause a warning.
POSSIBLE_NA_GROUPS = {
    "unknown",
    "unk",
    "none",
    "nobody",
    "missing",
    "refused",
    "no answer",
    "?",
    "-",
}
POSSIBLE_NA_GROUPS |= {"not given", "not stated", "unspecified", "undefined", "prefer not to say"}
POSSIBLE_NA_GROUPS |= {"not known", "don't know", "dk", "declined", "no response", "not reported"}
POSSIBLE_NA_GROUPS |= {"-1", "-9", "-99", "-999", "99", "999", "9999"}
POSSIBLE_NA_IDS = POSSIBLE_NA_GROUPS | NA_VALUES | {"0"}

Findings = list[str | AmbiguousInputError]


class Note(str):
    """A finding that is reported as a note, because it is too weak for a warning."""


def find_named_endpoints(row: Row, known_ids: set[str]) -> list[int]:
    """Return the columns of a name pair such as source and target. Node ids are not names."""
    keys = ["" if cell in known_ids else normalize_name(cell) for cell in row]
    return next(([*map(keys.index, pair)] for pair in ENDPOINT_NAMES if set(pair) <= set(keys)), [])


def find_column_series(header: Row) -> list[list[int]]:
    """Return the sets of columns whose names differ only by a number, as friend1 and friend2."""
    columns_by_stem = defaultdict(list)
    for column, name in enumerate(header):
        stem = re.sub(r"\d+(st|nd|rd|th)?", "", normalize_name(name))
        if stem and stem != normalize_name(name):
            columns_by_stem[stem].append(column)
    return [columns for columns in columns_by_stem.values() if len(columns) > 1]


def compute_known_fraction(rows: Table, column: int, known_ids: set[str]) -> float:
    """Return the fraction of a column's distinct values that are in `known_ids`."""
    values = rows.get_unique_values(column)
    return len(known_ids.intersection(values)) / max(len(values), 1)


def choose_list_delimiters(cell: str) -> str:
    """Return the characters that may separate ids in `cell`. Names without digits keep spaces."""
    return " " if _SPACED_IDS.fullmatch(cell) else LIST_DELIMITERS


def holds_id_lists(rows: Table, column: int, node_ids: set[str]) -> bool:
    """Return whether the cells of `column` are lists of `node_ids`, such as "2 5 7" or "Bo;Cy;"."""
    cells = [
        cell
        for cell in rows.take(slice(MAX_ROWS)).get_unique_values(column)
        if cell not in node_ids
    ]
    id_lists = [split_ids(cell, choose_list_delimiters(cell)) for cell in cells]
    match_count = sum(sum(part in node_ids for part in ids) > HALF * len(ids) for ids in id_lists)
    are_decimals = all(NUMBER.fullmatch(cell) and cell.count(",") < 2 for cell in cells)
    return match_count > HALF * len(cells) and not are_decimals


def holds_node_ids(rows: Table, known_ids: set[str], *columns: int) -> bool:
    """Return whether half of the distinct values contain an id, allowing for one missing value."""
    values = (
        []
        if MEASUREMENT_NAME.fullmatch(normalize_name(rows.get_column_name(columns[0])))
        else rows.get_unique_values(*columns)
    )
    match_count = sum(
        value in known_ids
        or not known_ids.isdisjoint(split_ids(value, choose_list_delimiters(value)))
        for value in values
    )
    return match_count > 0 and match_count >= HALF * (len(values) - 1)


def holds_varied_node_ids(rows: Table, known_ids: set[str], *columns: int) -> bool:
    """Like `holds_node_ids`, but reject columns with few distinct values, such as grades."""
    values = (value for column in columns for value in rows.get_column(column))
    id_lists = (
        [value]
        if value.isalnum() or value in known_ids
        else split_ids(value, choose_list_delimiters(value))
        for value in values
    )
    cells = [cell for ids in id_lists for cell in ids if cell in known_ids]
    is_varied = len(set(cells)) ** 2 >= min(len(cells), len(known_ids))
    return is_varied and holds_node_ids(rows, known_ids, *columns)


def has_narrow_range(rows: Table, column: int, source_column: int) -> bool:
    """Return whether a column's integers span under half the range of the ids, as ages do."""
    values, ids = (
        parse_integers(rows.get_column(column)),
        parse_integers(rows.get_unique_values(source_column)),
    )
    spans = [max(item, default=0) - min(item, default=0) for item in (values, ids)]
    return bool(values) and len(rows) >= MIN_ROWS and spans[0] < HALF * spans[1]


def is_text(rows: Table, column: int) -> bool:
    values = rows.get_unique_values(column)
    return not all(NUMBER.fullmatch(value) or fold_text(value) in NA_VALUES for value in values)


def is_unique(rows: Table, column: int) -> bool:
    return len(rows.get_unique_values(column)) == len(rows)


def find_unused_columns(
    rows: Table, options: Options, max_columns: int | None = MAX_COLUMNS
) -> list[int]:
    """Return the columns that have no role, except those that a header leaves unnamed."""
    labels = options.source, options.weight, *(options.ties_where or ())
    used = [rows.get_column_index(name) for name in labels if name is not None]
    used += [] if options.target is None else get_target_columns(rows, options)
    # this may be the node table
    excluded_names = {"", *(normalize_name(str(name)) for name in options.attributes)}
    unused = (column for column in range(rows.width)[:max_columns] if column not in used)
    return [
        c
        for c in unused
        if not rows.header or normalize_name(rows.get_column_name(c)) not in excluded_names
    ]
