"""Infer the node table's id column, or how its rows map to nodes if it has none."""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from erglib.io.builders.edge_table import EdgeTable, match_ids
from erglib.io.builders.graphs import get_attribute_strings
from erglib.io.builders.node_table import get_listed_ids
from erglib.io.builders.rows import select_data_rows
from erglib.io.inference.headers import infer_node_header
from erglib.io.inference.heuristics import (
    HALF,
    ID_NAMES,
    MAX_COLUMNS,
    NEARLY_ALL,
    Findings,
    Note,
    holds_id_lists,
    is_unique,
)
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_options, unwrap_singleton
from erglib.io.table import SAMPLE_ROWS, Table
from erglib.io.text import (
    format_values,
    normalize_integer,
    normalize_integers,
    normalize_name,
    parse_integers,
)

InferenceResult = tuple[Options, Findings]
"""The options with one more value inferred, and any warnings about it."""
UNNAMED, NAMED, NAMED_ID, EXPLICIT_ID = range(4)
EXPLICIT_ID_NAMES = {"id", "nodeid", "userid", "personid"}
# ids may restart within each
ID_SCOPE_NAMES = {
    "school",
    "class",
    "classroom",
    "village",
    "site",
}


def infer_node_options(
    edge_input: Table | nx.Graph,
    node_table: Table,
    options: Options,
    edges: EdgeTable,
    known_ids: set[str],
) -> InferenceResult:
    if not edges.is_unnamed and (options.split or options.missing or options.layout == "adjacency"):
        edges = match_ids(edges, known_ids, options)
    options = infer_node_header(
        node_table, options, set() if edges.is_unnamed else edges.connected_ids
    )
    rows, is_frame = (
        _select_node_rows(node_table, options),
        isinstance(edge_input, Table) and edge_input.in_memory,
    )
    options, parse_warnings = infer_id_column(
        rows, infer_attribute_columns(rows, options, edges), edges
    )
    if options.numbering is None and options.node_id == NONE:
        return infer_row_numbering(rows, options, edges, is_frame)
    if options.numbering is None and edges.is_unnamed:
        return infer_matrix_numbering(
            get_listed_ids(rows, options), options, len(edges.declared_ids), is_frame
        )
    return options, parse_warnings


def _select_node_rows(node_table: Table, options: Options) -> Table:
    if not len(rows := select_data_rows(node_table, options)):
        raise ValueError(f"{node_table.name} is empty: it lists no nodes.")
    return rows


def find_id_candidates(node_table: Table, options: Options) -> list[set[str]]:
    """Return the values of each column that may hold the ids, or row numbers if none does."""
    rows = _select_node_rows(node_table, options)
    numbers = map(str, range(len(rows) + 1))
    if options.node_id == NONE or rows.width == 1:
        return [set(numbers)]
    if not rows.header:
        is_numbered = options.node_id or any(str(name).isdecimal() for name in options.attributes)
        below_title = rows.take(slice((rows.widths > 1).argmax(), None))
        return [set(rows.strings[1:].tolist() if is_numbered else below_title.get_unique_values(0))]
    if options.node_id is not None:
        return [set(rows.get_unique_values(rows.get_column_index(options.node_id)))]
    sizes = {
        column: len(rows.get_unique_values(column))
        for column in _get_non_attribute_columns(rows, options)
    }
    min_size = HALF * max(sizes.values(), default=0)
    likely = [c for c in sizes if sizes[c] > min_size or _rank_id_name(rows, c) >= NAMED_ID]
    sample = rows.take(slice(SAMPLE_ROWS))
    with_delimiters = {c for c in likely if not all(map(str.isalnum, sample.get_unique_values(c)))}
    candidates = {column: set(rows.get_unique_values(column)) for column in likely}
    return [
        values
        for column, values in candidates.items()
        if not any(
            holds_id_lists(sample, column, candidates[other])
            for other in likely[:MAX_COLUMNS]
            if other != column and column in with_delimiters
        )
    ] or [set(numbers)]


def infer_graph_id(
    graph: nx.Graph, rows: Table, options: Options, known_ids: set[str]
) -> InferenceResult:
    """Choose among a graph's ids, labels and names the one that best matches the node table."""
    spellings = {NONE: list(graph)}
    shared = rows.header if known_ids.isdisjoint(graph) else ()  # a column of ids that both have
    for name in ("id", "label", "name", *shared) if options.graph_id is None else ():
        values = get_attribute_strings(graph, name)
        if len(set(values) - {""}) == len(graph) and values not in spellings.values():
            spellings[name] = values
    match_counts = {
        name: len(known_ids & {*values, *normalize_integers(values)})
        for name, values in spellings.items()
    }
    best = [
        name
        for name, match_count in match_counts.items()
        if match_count == max(match_counts.values())
    ]
    alternatives = [name for name in best if parse_integers(spellings[name])][1:]
    message = f"The nodes of {graph.name} have another number that fits as well. To match by that,"
    return options.with_defaults(graph_id=best[0]), [
        f"{message} {suggest_options(graph_id=alternative)}." for alternative in alternatives
    ]


def infer_attribute_columns(rows: Table, options: Options, edges: EdgeTable) -> Options:
    """Without a header, take the attributes from the columns after the id, or the only column."""
    first = rows.width - len(options.attributes)
    are_numbers = all(str(name).isdecimal() for name in options.attributes)
    if rows.header or are_numbers or not (first == 1 or rows.width == first + 1 == 1):
        return options
    has_ids = options.node_id != NONE and (
        is_unique(rows, 0) or not (edges.is_unnamed or edges.declared_ids)
    )
    if first == 1 and not has_ids:  # the first column may be another attribute
        return options
    return replace(
        options, attribute=unwrap_singleton([*map(rows.get_column_label, range(first, rows.width))])
    )


def infer_id_column(rows: Table, options: Options, edges: EdgeTable) -> InferenceResult:
    """Choose the most id-like name among the columns that match the edges, or no column."""
    unused_columns = _get_non_attribute_columns(rows, options)
    if options.node_id is not None or not unused_columns:
        return options.with_defaults(node_id=NONE), []
    if edges.is_unnamed:
        return options.with_defaults(
            node_id=_infer_id_column_for_matrix(rows, unused_columns, len(edges.declared_ids))
        ), []
    is_only_one = len(unused_columns) == 1 and _rank_id_name(rows, unused_columns[0]) >= NAMED_ID
    if is_only_one or (not rows.header and unused_columns[0] == 0):
        return options.with_defaults(node_id=rows.get_column_label(unused_columns[0])), []
    connected_ids = normalize_integers(edges.connected_ids)
    match_counts = _count_id_matches(rows, unused_columns, connected_ids)
    best = max(
        match_counts,
        key=lambda column: (_rank_id_name(rows, column), match_counts[column], -column),
    )
    name = rows.get_column_label(best)
    if _rank_id_name(rows, best) < NAMED_ID and match_counts[best] <= HALF * len(connected_ids):
        extra_row_count = len(rows) - _count_required_rows(edges)
        if extra_row_count == 0 and not (match_counts[best] and is_unique(rows, best)):
            return options.with_defaults(node_id=NONE), []
        if 0 <= extra_row_count < len(rows) and match_counts[best]:
            detail = (
                f"{name!r} fits best, "
                f"but holds only {match_counts[best]:,} of {len(connected_ids):,} nodes."
            )
            candidates = {"node_id": name}, {"node_id": NONE}
            raise AmbiguousInputError(
                f"{rows.name} may have no column of ids: {detail}", *candidates
            )
    return options.with_defaults(node_id=name), list(
        _check_rival_id_columns(rows, match_counts, best)
    )


def _rank_id_name(rows: Table, column: int) -> int:
    """Rank how strongly a column's name indicates ids, from `UNNAMED` to `EXPLICIT_ID`."""
    name = normalize_name(rows.get_column_name(column))
    return (
        EXPLICIT_ID
        if name in EXPLICIT_ID_NAMES
        else NAMED_ID
        if name in ID_NAMES
        else int(bool(name))
    )


def _get_non_attribute_columns(rows: Table, options: Options) -> list[int]:
    used = [rows.get_column_index(name) for name in options.attributes]
    return [column for column in range(rows.width) if column not in used]


def _count_id_matches(
    rows: Table, unused_columns: list[int], connected_ids: set[str]
) -> dict[int, int]:
    """Count the edges' ids in each column that has nearly unique values or an id-like name."""
    match_counts = {
        column: len(connected_ids & normalize_integers(rows.get_unique_values(column)))
        for column in unused_columns
    }
    sizes = {
        c: len(rows.get_unique_values(c))
        for c in unused_columns
        if match_counts[c] >= HALF * max(match_counts.values())
    }
    min_size = NEARLY_ALL * max(sizes.values())
    return {
        c: match_counts[c]
        for c in sizes
        if sizes[c] >= min_size or _rank_id_name(rows, c) >= NAMED_ID
    }


def _check_rival_id_columns(
    rows: Table, match_counts: dict[int, int], selected: int
) -> Iterator[AmbiguousInputError]:
    """Raise or warn if another column matches as well, unless its name is far less id-like."""
    for alternative, match_count in match_counts.items():
        if (
            not match_count
            or match_count < match_counts[selected]
            or (rows.get_codes(alternative) == rows.get_codes(selected)).all()
        ):
            continue
        first, second = rows.get_column_label(selected), rows.get_column_label(alternative)
        message = (
            f"Cannot be sure which column of {rows.name} holds the ids: {first!r}, {second!r}."
        )
        ranks, fits_better = (
            (_rank_id_name(rows, selected), _rank_id_name(rows, alternative)),
            match_count > match_counts[selected],
        )
        is_named_alike = ranks[0] == ranks[1]
        is_id_beside_row_numbers = ranks == (EXPLICIT_ID, UNNAMED)
        if is_named_alike or (fits_better and not is_id_beside_row_numbers):
            raise AmbiguousInputError(message, {"node_id": first}, {"node_id": second})
        if fits_better or ranks in [(NAMED, UNNAMED), (NAMED_ID, UNNAMED)]:
            yield AmbiguousInputError(f"{message} The first was taken.", {"node_id": second})


def _infer_id_column_for_matrix(rows: Table, unused_columns: list[int], size: int) -> str:
    """For an unlabelled matrix, prefer an id-like name, a unique first column, then row numbers."""
    named = [
        c
        for name in ID_NAMES
        for c in unused_columns
        if normalize_name(rows.get_column_name(c)) == name
    ]
    unique = [column for column in unused_columns if is_unique(rows, column)]
    numbers = [c for c in unique if len(rows) < size and parse_integers(rows.get_unique_values(c))]
    return next(map(rows.get_column_label, named + [c for c in unique if c == 0] + numbers), NONE)


def _count_required_rows(edges: EdgeTable) -> int:
    """Return the rows that a node table without ids needs, or 0 if the ids are not integers."""
    numbers = parse_integers(normalize_integers(edges.connected_ids))
    return len(edges.declared_ids) or max(numbers, default=0) + (0 in numbers)


def infer_row_numbering(
    rows: Table, options: Options, edges: EdgeTable, is_frame: bool
) -> InferenceResult:
    """Match rows without ids to the order of a matrix or graph file, or else to integer ids."""
    required_count, groups = (
        _count_required_rows(edges),
        rows.get_column(rows.get_column_index(options.attributes[0])),
    )
    # a blank line counts as a node
    fits = required_count in (len(rows), rows.lines[-1] - rows.lines[0] + 1)
    may_have_header = not rows.header and groups.count(groups[0]) == 1
    has_spare_rows = 0 < required_count < len(rows) and not may_have_header
    if edges.declared_ids or not (fits or has_spare_rows):
        is_labelled_from_0 = is_frame and edges.is_unnamed and fits
        return options.with_defaults(numbering="from-0" if is_labelled_from_0 else "in-order"), []
    first = int("0" not in normalize_integers(edges.connected_ids) and (fits or not rows.in_memory))
    message = (
        f"{rows.name} has no column of ids, and more rows than the edges have nodes. The first was "
        f"taken as node {first}. If it is not, {suggest_options(numbering=f'from-{1 - first}')}."
    )
    return options.with_defaults(numbering=f"from-{first}"), [] if fits else [message]


def infer_matrix_numbering(
    ids: list[str], options: Options, size: int, is_frame: bool
) -> InferenceResult:
    """Match an unlabelled matrix to the node table's order, unless the ids are its row numbers."""
    numbers = {start: [str(start + row) for row in range(size)] for start in (1, 0)}
    ids = list(map(normalize_integer, ids))
    starts = [start for start in numbers if set(ids) <= set(numbers[start])]
    if is_frame and starts != [1] and set(ids) & set(numbers[0]):
        return options.with_defaults(numbering="from-0"), []
    if not starts:
        return options.with_defaults(numbering="in-order"), []
    options, message = (
        options.with_defaults(numbering=f"from-{starts[0]}"),
        "The matrix has no names, so",
    )
    message += f" the ids were taken as the numbers of its rows, from {starts[0]}."
    if len(starts) == 2:
        return options, [f"{message} If they count from 0, {suggest_options(numbering='from-0')}."]
    if len(ids) == size and ids != numbers[starts[0]]:
        return options, [
            f"{message} If it follows the node table, {suggest_options(numbering='in-order')}."
        ]
    return options, []


def check_repeated_ids(rows: Table, options: Options) -> Iterator[str]:
    """Warn if rows share an id but differ elsewhere, unless they are the waves of a survey."""
    if options.node_id == NONE or is_unique(
        rows, id_column := rows.get_column_index(options.node_id)
    ):
        return
    ids, others = (
        rows.get_codes(id_column),
        [c for c in _get_non_attribute_columns(rows, options) if rows.get_column_name(c)],
    )
    repeated_rows = rows.take((ids > 0) & (np.bincount(ids)[ids] > 1))
    distinguishing = [
        column
        for column in others
        if repeated_rows.count_unique_rows(id_column, column) == len(repeated_rows) > 0
    ]
    repeated, name = (
        repeated_rows.get_unique_values(id_column),
        rows.get_column_label(min(distinguishing, key=repeated_rows.count_unique_rows, default=0)),
    )
    message = f"{rows.name} lists {format_values(repeated, 3)} more than once"
    have_same_group = repeated_rows.count_unique_rows(
        id_column, *map(rows.get_column_index, options.attributes)
    ) == len(repeated)
    are_waves = have_same_group and len(repeated) > HALF * len(np.unique(ids))
    if distinguishing and (
        not are_waves or normalize_name(name).removesuffix("id") in ID_SCOPE_NAMES
    ):
        yield (
            f"{message}, with another {name!r}. Give different nodes different ids, in every file."
        )
    elif repeated:
        yield Note(f"{message}. Each id was read as one node.")
