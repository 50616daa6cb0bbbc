"""Infer the endpoint columns of an edge list, and detect rows that may not be edges."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from erglib.io.builders import graphs
from erglib.io.builders.graphs import find_zero_edges
from erglib.io.inference import heuristics
from erglib.io.inference.heuristics import (
    MEASUREMENT_NAME,
    WEIGHT_NAMES,
    YEAR,
    find_named_endpoints,
    find_unused_columns,
)
from erglib.io.options import NONE, AmbiguousInputError, Options, suggest_options
from erglib.io.table import SAMPLE_ROWS, Table
from erglib.io.text import (
    NA_VALUES,
    fold_text,
    format_count,
    format_values,
    normalize_name,
    parse_integers,
    parse_number,
)

MAX_MODE_RATIO = 0.8  # distinct ids in one endpoint column, relative to the other
MIN_COMPLETE_DENSITY, MIN_ZERO_FRACTION = 0.8, 0.1
TRIANGLE_SIZE = 3  # a component this small is often complete
MAX_EDGE_TYPES = 20
MIN_FILLED_FRACTION = 1 / 3  # a sparser column holds remarks or tags
EDGE_TYPE_TERMS = "type|kind|category|layer|network|wave|relation|relationship|interaction"
EDGE_TYPE_NAME = re.compile(rf"(tie|edge|link)?({EDGE_TYPE_TERMS})(id|type)?")
RATING_NAMES = {"sign", "rating", "value", "closeness", "liking"}
MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
TIMESTAMP = re.compile(
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{4}}[-/][qw]?\d|\d\d?/\d{{4}}|\d:\d\d"
    rf"|\d[-/. ]*{MONTH}\b|\b{MONTH}[-/.,' ]*\d"
)
BINARY_LABELS = {1, 0}, {1, -1}
LABEL_TERMS = "labels?|y|gt|target|class|truth|outcome|exists?|present|pos|positive|neg|negative"
LABEL_TERMS += "|observed|connected|linked|real|fake"
LABEL_NAME = re.compile(rf"(?=.)(is|has|true|ground)?(tie|edge|link|friends?)?({LABEL_TERMS})?")
GRAPH_WEIGHT_NAMES = WEIGHT_NAMES | {"value"}  # as in GML and D3
# Gephi's Type is a direction
IGNORED_EDGE_TYPES = NA_VALUES | {
    "",
    "none",
    "directed",
    "undirected",
    "mutual",
}


def find_endpoint_columns(rows: Table, options: Options, known_ids: set[str]) -> list[int]:
    """Return the candidate endpoint columns, by name, position or content. There may not be two."""
    if not rows.header:
        return find_unused_columns(rows, Options(ties_where=options.ties_where))[:2]
    if endpoints := find_named_endpoints(rows.header, set()):
        return endpoints
    candidates = [
        c
        for c in find_unused_columns(rows, options)
        if normalize_name(rows.get_column_name(c)) not in WEIGHT_NAMES
    ]
    if len(candidates) <= 2:
        return candidates
    flags = [
        column for column in candidates[2:] if set(rows.get_unique_values(column)) == {"0", "1"}
    ]
    names = {
        column: normalize_name(rows.get_column_name(column))
        for column in candidates
        if column not in flags
    }
    candidates = [
        c for c in names if not (MEASUREMENT_NAME.fullmatch(names[c]) or YEAR.fullmatch(names[c]))
    ]
    return [
        c
        for c in candidates
        if heuristics.compute_known_fraction(rows, c, known_ids) > heuristics.HALF
    ]


def infer_endpoint_columns(rows: Table, options: Options, known_ids: set[str]) -> Options:
    if (options.source is None) != (options.target is None) or isinstance(options.target, list):
        raise AmbiguousInputError(
            "An edge list needs one `source` and one `target` column, or neither."
        )
    for column in (
        find_named_endpoints(rows.header, set())
        if options.source is None
        else _get_endpoint_columns(rows, options)
    ):
        if not rows.get_codes(column).any():
            raise ValueError(
                f"Column {rows.get_column_label(column)!r} of {rows.name} is empty, so no edge "
                "has both a source and a target."
            )
    if rows.get_modal_width() < 2:
        example = rows.get_column(0)[0]
        raise AmbiguousInputError(
            f"{rows.name} has no edges: its rows have one cell, such as {example!r}."
        )
    if not rows.header and not str(options.weight or 0).isdecimal():
        unused_columns = find_unused_columns(rows, replace(options, weight=None))
        if len(remaining := unused_columns[2:] if options.source is None else unused_columns) == 1:
            options = replace(options, weight=rows.get_column_label(remaining[0]))
    weight = None if options.weight is None else rows.get_column_index(options.weight)
    if options.source is not None:
        return options
    endpoints = find_endpoint_columns(rows, options, known_ids)
    if weight in endpoints and rows.width == 2:
        raise ValueError(f"A column of {rows.name} cannot be both an endpoint and the weight.")
    if len(endpoints) != 2 or weight in endpoints:
        names = format_values(
            [rows.get_column_label(column) for column in find_unused_columns(rows, options)]
        )
        raise AmbiguousInputError(
            f"Cannot tell which two columns of {rows.name} hold the endpoints: {names}."
        )
    if empty := [
        rows.get_column_label(column) for column in endpoints if not rows.get_codes(column).any()
    ]:
        raise AmbiguousInputError(
            f"Column {empty[0]!r} of {rows.name}, a source or target, is empty."
        )
    if options.layout == "two-mode" and not heuristics.compute_known_fraction(
        rows, endpoints[0], known_ids
    ):
        endpoints.reverse()  # the events come first
    return options.with_defaults(
        source=rows.get_column_label(endpoints[0]), target=rows.get_column_label(endpoints[1])
    )


def infer_zero_filter(rows: Table, options: Options) -> Options:
    """Set `tie_if` to a weight column that contains 0, if `weight` was not given."""
    for column in find_unused_columns(rows, options) if options.weight is None else ():
        if normalize_name(rows.get_column_name(column)) in WEIGHT_NAMES and 0 in rows.parse_numbers(
            rows.get_codes(column)
        ):
            return options.with_defaults(tie_if=rows.get_column_label(column))
    return options


def infer_graph_zero_filter(graph: nx.Graph, options: Options) -> Options:
    """Set `tie_if` to a weight attribute that contains 0, if `weight` was not given."""
    if options.weight is not None or options.tie_if is not None:
        return options
    for name in dict.fromkeys(key for *_, data in graph.edges(data=True) for key in data):
        is_weight = isinstance(name, str) and normalize_name(name) in GRAPH_WEIGHT_NAMES
        if is_weight and find_zero_edges(graph, name).any():
            return options.with_defaults(tie_if=name)
    return options


def _get_endpoint_columns(rows: Table, options: Options) -> tuple[int, int]:
    return rows.get_column_index(options.source), rows.get_column_index(options.target)


def check_two_mode(
    rows: Table, options: Options, known_ids: set[str]
) -> Iterator[AmbiguousInputError]:
    """Detect actors and events that are both numbered consecutively, and would be merged."""
    sides = [rows.get_unique_values(column) for column in _get_endpoint_columns(rows, options)]
    if not 1 < min(map(len, sides)) < MAX_MODE_RATIO * max(map(len, sides)):
        return
    starts = set()
    for side in map(parse_integers, sides):
        if not side or len(side) <= max(side) - min(side):
            return
        starts.add(min(side))
    first, second = (
        rows.parse_numbers(rows.get_codes(column))
        for column in _get_endpoint_columns(rows, options)
    )
    if starts not in ({0}, {1}) or (first <= second).all():  # or each edge lists its lower id first
        return
    candidate = {"layout": "two-mode"}
    is_likely = (first == second).any() and len(rows) >= heuristics.MIN_ROWS
    # or only some nodes responded
    if len(sides[0]) < len(sides[1]) and known_ids.issuperset(sides[1]):
        in_appearance_order = pd.unique(np.column_stack([first, second]).ravel())
        if first[0] != second[0] and (np.diff(in_appearance_order) == 1).all():  # a snowball sample
            return
        candidate, is_likely = (
            candidate | {"source": options.target, "target": options.source},
            False,
        )
    message = f"The two columns of {rows.name} seem to number different things."
    if is_likely and not find_named_endpoints(rows.header, set()):
        raise AmbiguousInputError(message, candidate, {"layout": "edges"})
    yield AmbiguousInputError(message, candidate)


def check_non_edges(rows: Table, options: Options, is_layout_given: bool) -> Iterator[str]:
    """Warn about rows whose unused value is 0 or negative. Raise if every pair is listed."""
    for column in find_unused_columns(rows, options):
        values, name = rows.parse_numbers(rows.get_codes(column)), rows.get_column_label(column)
        zero_count, negative_count = np.count_nonzero(values == 0), np.count_nonzero(values < 0)
        is_weight = normalize_name(name) in {*WEIGHT_NAMES, *RATING_NAMES, "3"}
        suffix = f"in column {name} of {rows.name} would count as edges."
        if is_weight and negative_count:
            yield (
                f"{format_count(negative_count, 'row')} below 0 {suffix} Remove them if they mean "
                "dislike."
            )
        if options.tie_if is not None or not 0 < zero_count < len(rows):
            continue
        message = (
            f"{format_count(zero_count, 'row')} with 0 {suffix} If 0 means no edge, "
            f"{suggest_options(weight=name)}."
        )
        density = _compute_component_density(rows, *_get_endpoint_columns(rows, options))
        if density == 1 and zero_count > 1 and not is_layout_given:
            raise ValueError(
                f"Every pair is listed, and {message} If not, {suggest_options(tie_if=NONE)}."
            )
        has_many_zeros = zero_count > max(MIN_ZERO_FRACTION * len(rows), 1)
        is_rating = has_many_zeros and (is_weight or _has_complete_blocks(rows, options))
        if density >= MIN_COMPLETE_DENSITY or is_rating:
            yield message


def _has_complete_blocks(rows: Table, options: Options) -> bool:
    """Return whether most nodes' neighbors are all paired too, as when each class rates itself."""
    u, v = (rows.get_codes(column) for column in _get_endpoint_columns(rows, options))
    is_edge = (u > 0) & (v > 0) & (u != v)
    shape = len(rows.strings), len(rows.strings)
    arcs = sparse.csr_array((np.ones(is_edge.sum()), (u[is_edge], v[is_edge])), shape)
    adjacency = (arcs + arcs.T).sign()
    nodes = np.flatnonzero(adjacency.sum(axis=1) >= TRIANGLE_SIZE)
    if not len(nodes):
        return False
    sample = adjacency[nodes[:: len(nodes) // SAMPLE_ROWS + 1]]
    degrees = sample.sum(axis=1)
    clustering = (sample @ adjacency).multiply(sample).sum(axis=1) / (degrees * (degrees - 1))
    return bool(np.median(clustering) >= MIN_COMPLETE_DENSITY)


def _compute_component_density(rows: Table, first: int, second: int) -> float:
    """Return the fraction of pairs that are listed, within each connected component."""
    u, v, size = rows.get_codes(first), rows.get_codes(second), len(rows.strings)
    is_edge = (u > 0) & (v > 0) & (u != v)
    adjacency = sparse.csr_array((np.ones(is_edge.sum()), (u[is_edge], v[is_edge])), (size, size))
    sizes = np.bincount(connected_components(adjacency, directed=False)[1])
    return (
        (adjacency + adjacency.T).nnz / (sizes * (sizes - 1)).sum()
        if sizes.max() > TRIANGLE_SIZE
        else 0
    )


def check_table_edge_types(rows: Table, options: Options) -> Iterator[str]:
    """Warn about an unused column that may hold the edge type, by its name, values or position."""
    endpoints = _get_endpoint_columns(rows, options)
    has_row_per_node = any(_is_node_column(rows, column, options) for column in endpoints)
    for unused in find_unused_columns(rows, options):
        if not 1 < len(rows.get_unique_values(unused)) <= MAX_EDGE_TYPES:
            continue
        is_layer = (
            not rows.header and unused < min(endpoints) and not _holds_timestamps(rows, unused)
        )
        is_categorical = heuristics.is_text(rows, unused) and bool(
            (rows.get_codes(unused) > 0).mean() > MIN_FILLED_FRACTION
        )
        is_node_attribute = (
            rows.count_unique_rows(column, unused)
            == len(rows.get_unique_values(column))
            < len(rows)
            for column in endpoints
        )
        # as gender has one value for each node
        is_categorical = is_categorical and not any(is_node_attribute)
        is_categorical = (
            is_categorical and not has_row_per_node and not _holds_timestamps(rows, unused)
        )
        is_categorical = is_categorical and not (
            len(rows) >= heuristics.MIN_ROWS and heuristics.is_unique(rows, unused)
        )
        is_named = EDGE_TYPE_NAME.fullmatch(normalize_name(rows.get_column_name(unused)))
        if (
            is_layer
            or is_categorical
            or is_named
            or _is_link_prediction_label(rows, unused, options)
        ):
            yield from _warn_about_edge_types(
                rows.get_column_label(unused), rows.get_column(unused)
            )


def _is_node_column(rows: Table, column: int, options: Options) -> bool:
    """Return whether `column` holds the ids of a node table, whose other columns describe nodes."""
    attributes = {normalize_name(str(name)) for name in options.attributes}
    has_attributes = not attributes.isdisjoint(map(normalize_name, rows.header))
    is_named_id = normalize_name(rows.get_column_name(column)) in heuristics.ID_NAMES
    return (has_attributes or is_named_id) and heuristics.is_unique(rows, column)


def _holds_timestamps(rows: Table, column: int) -> bool:
    values = set(map(fold_text, rows.get_unique_values(column))) - NA_VALUES
    return all(map(TIMESTAMP.search, values))


def _is_link_prediction_label(rows: Table, column: int, options: Options) -> bool:
    """Return whether a binary column has a label's name, or splits the rows into two blocks."""
    if (
        options.tie_if is not None
        or set(map(parse_number, rows.get_unique_values(column))) not in BINARY_LABELS
    ):
        return False
    positive_count, *changes = np.flatnonzero(np.diff(rows.get_codes(column))) + 1
    is_sample = (
        not changes and positive_count >= heuristics.MIN_ROWS and len(rows) % positive_count == 0
    )
    return is_sample or bool(LABEL_NAME.fullmatch(normalize_name(rows.get_column_name(column))))


def check_graph_edge_types(graph: nx.Graph, options: Options) -> Iterator[str]:
    for name in dict.fromkeys(name for data in graph.edges.values() for name in data):
        is_edge_type = EDGE_TYPE_NAME.fullmatch(normalize_name(str(name))) or name == "label"
        is_label = LABEL_NAME.fullmatch(normalize_name(str(name)))
        if (is_edge_type or is_label) and name not in (options.weight, *(options.ties_where or ())):
            cells = list(map(str, graphs.get_attribute_values(graph.edges, name, "edge")))
            if is_edge_type or set(map(parse_number, cells)) in BINARY_LABELS:
                yield from _warn_about_edge_types(name, cells)


def _warn_about_edge_types(name: str, cells: Iterable[str]) -> Iterator[str]:
    counts = [
        (value, count)
        for value, count in Counter(cells).most_common()
        if fold_text(value) not in IGNORED_EDGE_TYPES
    ]
    if 1 < len(counts) <= MAX_EDGE_TYPES:
        edge_types = ", ".join(f"{value!r} ({count:,})" for value, count in counts)
        yield (
            f"The edges' {name!r} may be their type, and all types were counted alike: "
            f"{edge_types}. To keep only some, give the option `ties_where` as {name}=VALUE."
        )
