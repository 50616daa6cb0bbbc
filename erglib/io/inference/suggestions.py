"""Test alternative options before suggesting them.

A rule only reports an ambiguity, perhaps with candidate options. This module builds alternative
readings from a sample of the rows, and suggests those whose edges fit the node table.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice

import networkx as nx
import numpy as np

from erglib.io.builders import extract_edges
from erglib.io.builders.edge_table import EdgeTable, match_ids
from erglib.io.builders.node_table import link_ids
from erglib.io.builders.rows import select_data_rows
from erglib.io.inference import adjacency_lists, headers, heuristics, layouts, node_tables
from erglib.io.options import AmbiguousInputError, Options, suggest_options
from erglib.io.table import HEADER_SEARCH_ROWS, TRIAL_ROWS, Table
from erglib.io.text import format_values, normalize_value

MIN_FIT = 0.5  # below this, a reading is not suggested
SIMILAR_FIT_RATIO, POOR_FIT_RATIO = 0.9, 0.8  # relative to the best fit
SELF_LOOP_PENALTY = 0.8  # multiplies the fit
MAX_REQUIRED_NODES, MAX_REQUIRED_ENDPOINTS = 1000, 50  # enough for a sample
MAX_ENDPOINT_COLUMNS, MAX_SUGGESTIONS = (
    6,
    3,
)
NO_ALTERNATIVE = "No other reading fits the node table."
CONDITIONS = {
    "edges": "If each row is one edge",
    "matrix": "If it is a matrix of nodes",
    "adjacency": "If each row is a node and its neighbors",
    "two-mode": "If they are actors and events",
    "source": "If the nodes are in columns {source!r} and {target!r}",
    "separator": "If its cells are separated by {separator!r}",
    "sheet": "If the edges are on {sheet!r}",
    "node_sheet": "If the nodes are on {node_sheet!r}",
    "node_separator": "If the node table's cells are separated by {node_separator!r}",
    "node_skip": "If the node table begins with a count",
    "graph_id": "If the nodes go by their {graph_id!r}",
    "numbering": "If so",
    "node_id": "To take the ids in column {node_id!r} as they are",
    "none": "If its rows are the nodes in order",
}


def compute_fit(edges: EdgeTable, listed_ids: Set[str], node_count: int, options: Options) -> float:
    """Score from 0 to 1 how many ids are listed, and how many of `node_count` nodes have edges.

    The score is lowered for self-loops, and for an endpoint with few values, such as a class
    number.
    """
    edges = match_ids(edges.take(_sample_row_indices(len(edges.endpoints))), listed_ids, options)
    listed_ids, pairs = (
        edges.exclude_events(listed_ids),
        edges.endpoints[(edges.endpoints > 0).all(axis=1)],
    )
    na_ids = {
        value
        for value in edges.connected_ids - listed_ids
        if normalize_value(value) in heuristics.POSSIBLE_NA_IDS
    }
    edge_ids = edges.connected_ids - na_ids
    if not len(pairs) or not (match_count := len(edge_ids & listed_ids)):
        return 0
    coverage = match_count / min(len(listed_ids), node_count, len(pairs) + 1, MAX_REQUIRED_NODES)
    min_endpoint_count = min(len(listed_ids & set(edges.ids[endpoint])) for endpoint in pairs.T)
    variety = min_endpoint_count / min(heuristics.HALF * match_count, MAX_REQUIRED_ENDPOINTS)
    if min_endpoint_count or edges.events:
        variety = max(variety, len(np.unique(pairs, axis=0)) / len(pairs))
    loop_factor = SELF_LOOP_PENALTY if (pairs[:, 0] == pairs[:, 1]).any() else 1
    return match_count / len(edge_ids) * min(coverage, 1) * min(variety, 1) * loop_factor


def _sample_row_indices(count: int) -> np.ndarray:
    """Return the indices of the first rows and of evenly spaced others."""
    step = count // TRIAL_ROWS + 1
    return np.union1d(np.arange(min(count, HEADER_SEARCH_ROWS)), np.arange(0, count, step))


@dataclass
class AlternativeSearch:
    """Scores alternative readings of one input."""

    edge_input: Table | nx.Graph
    node_table: Table
    options: Options
    """The user's options, to which a suggestion would be added."""
    known_ids: set[str]
    id_candidates: list[set[str]]
    """`known_ids` split by column of the node table, since only one column holds the ids."""
    node_count: int
    current_fit: float = 0
    """The fit of the inferred reading, once there is one."""

    def compute_best_fit(self, edges: EdgeTable, options: Options) -> float:
        return max(compute_fit(edges, ids, self.node_count, options) for ids in self.id_candidates)

    def format_with_suggestions(self, error: AmbiguousInputError, is_fatal: bool = False) -> str:
        """Append the options that fit to the message. If none do, a fatal one lists the columns."""
        min_fit = (
            max(MIN_FIT, POOR_FIT_RATIO * self._scored_readings[0][0])
            if error.candidates and self.better_readings
            else MIN_FIT
        )
        fitting = [candidate for candidate in error.candidates if self._score(candidate) >= min_fit]
        if is_fatal and any("graph_id" in overrides for overrides in self.better_readings):
            fitting = self.better_readings  # not row order, which fits any graph of the same size
        elif is_fatal:
            fitting = self.better_readings + [
                candidate for candidate in fitting if candidate not in self.better_readings
            ]
        sentences = [str(error), *map(format_suggestion, fitting)]
        if (
            is_fatal
            and not fitting
            and self.current_fit < MIN_FIT
            and isinstance(self.edge_input, Table)
        ):
            sentences.append(
                f"{NO_ALTERNATIVE} The first row of {self.edge_input.name} has "
                f"{format_values(self.edge_input.get_row(0))}. The options `source`, `target`, "
                "`layout`, `separator` and `node_id` say how to read the files."
            )
        return " ".join(sentences)

    @property
    def better_readings(self) -> list[dict]:
        """The best readings, if they fit far better than the current one."""
        scored = self._scored_readings if self.current_fit < POOR_FIT_RATIO else []
        best = scored[0][0] if scored else 0
        if best < MIN_FIT or self.current_fit >= POOR_FIT_RATIO * best:
            return []
        return [
            overrides
            for score, overrides in scored[:MAX_SUGGESTIONS]
            if score >= SIMILAR_FIT_RATIO * best
        ]

    def find_fitting_sheets(self) -> list[dict]:
        return [
            overrides for overrides, _ in self.alternatives if self._score(overrides) >= MIN_FIT
        ]

    @cached_property
    def alternatives(self) -> list[tuple[dict, Table]]:
        return (
            list(self.edge_input.load_alternatives()) if isinstance(self.edge_input, Table) else []
        )

    @cached_property
    def _scored_readings(self) -> list[tuple[float, dict]]:
        candidates = [overrides for overrides, _ in self.alternatives]
        if isinstance(self.edge_input, Table):
            candidates += self._iter_readings(self.edge_input)
        else:
            names = {str(name) for data in self.edge_input.nodes.values() for name in data}
            candidates += [{"graph_id": name} for name in sorted(names)]
        if self.options.node_id is not None:
            rows = select_data_rows(self.node_table, self.options)
            unused_columns = (
                c for c in range(rows.width) if rows.get_column_label(c) != self.options.node_id
            )
            unique = (column for column in unused_columns if heuristics.is_unique(rows, column))
            candidates += [
                {"node_id": rows.get_column_label(column)}
                for column in islice(unique, MAX_ENDPOINT_COLUMNS)
            ]
        return sorted(
            ((self._score(overrides), overrides) for overrides in candidates), key=lambda t: -t[0]
        )

    def _iter_readings(self, table: Table) -> Iterator[dict]:
        """Yield the options of other layouts and columns."""
        yield {"layout": "matrix"}
        table = table.take(_sample_row_indices(len(table)))
        rows = select_data_rows(
            table, headers.infer_edge_header(table, self.options, self.known_ids)
        )
        unused_columns = heuristics.find_unused_columns(rows, Options(self.options.attribute))
        endpoints = [
            c for c in unused_columns if heuristics.holds_varied_node_ids(rows, self.known_ids, c)
        ]
        source_column = adjacency_lists.find_source_column(rows)
        series = (
            adjacency_lists.find_id_series(rows, source_column, self.known_ids)
            if source_column in endpoints
            else []
        )
        if series or (source_column in endpoints and heuristics.is_unique(rows, source_column)):
            endpoints.remove(source_column)
            for columns in series or [
                [c for c in endpoints if not heuristics.has_narrow_range(rows, c, source_column)]
            ]:
                column_options = {
                    "source": rows.get_column_label(source_column),
                    "target": adjacency_lists.format_target(rows, columns),
                }
                yield {"layout": "adjacency"} | (column_options if rows.header else {})
            # In a survey, two nominations in one row are not an edge.
            is_nominated = not set(rows.get_unique_values(source_column)).isdisjoint(
                rows.get_unique_values(*endpoints)
            )
            is_edge_number = (
                len(endpoints) == 2
                and (np.diff(rows.parse_numbers(rows.get_codes(source_column))) == 1).all()
            )
            is_survey = len(rows) == self.node_count or (
                len(rows) < self.node_count and not is_edge_number
            )
            if is_nominated and (series or (rows.header and is_survey)):
                return
        layout = {} if self.options.layout in (None, "edges") else {"layout": "edges"}
        for pair in combinations(endpoints[:MAX_ENDPOINT_COLUMNS], 2):
            # For a DataFrame, an integer would be read as a column label.
            by_name = rows.header or rows.in_memory
            source, target = (rows.get_column_label(c) if by_name else c + 1 for c in pair)
            yield {"source": source, "target": target} | layout

    def _score(self, overrides: dict) -> float:
        """Return the fit of the reading with `overrides`, or 0 if it raises."""
        edge_input = next(
            (table for table_options, table in self.alternatives if table_options == overrides),
            self.edge_input,
        )
        options, listed_ids = replace(self.options, **overrides), self.known_ids
        try:
            if isinstance(edge_input, Table):
                edge_input = edge_input.take(_sample_row_indices(len(edge_input)))
                options = layouts.infer_edge_options(edge_input, options, listed_ids)
            edges = extract_edges(edge_input, options, listed_ids)
            if edges.is_unnamed or "node_id" in overrides:
                options, _ = node_tables.infer_node_options(
                    edge_input, self.node_table, options, edges, listed_ids
                )
                edges, ids = link_ids(edges, select_data_rows(self.node_table, options), options)
                return compute_fit(edges, set(ids), self.node_count, options)
            return self.compute_best_fit(edges, options)
        except ValueError:
            return 0


def iter_reload_options(
    edge_input: Table | nx.Graph, node_table: Table, user_options: Options
) -> Iterator[dict]:
    """Yield options with which to load the files again, in case the wrong table was loaded."""
    if user_options.node_skip is None and str(len(node_table) - 1) in node_table.get_row(0):
        yield {"node_skip": int(node_table.lines[0])}
    if isinstance(edge_input, Table) and not edge_input.has_column_names(
        headers.get_required_names(edge_input, user_options.source)
    ):
        yield from (overrides for overrides, _ in edge_input.load_alternatives())
    names = headers.get_required_names(node_table, *user_options.attributes)
    is_both = (
        isinstance(edge_input, Table)
        and edge_input.has_same_rows(node_table)
        and not user_options.sheet
    )
    for overrides, _ in (
        item for item in node_table.load_alternatives() if item[1].has_column_names(names)
    ):
        node_options = {f"node_{name}": value for name, value in overrides.items()}
        yield node_options
        if is_both:  # then the edges were misread too
            yield from (other | node_options for other, _ in node_table.load_alternatives())


def format_suggestion(overrides: dict) -> str:
    keys = ["none"] if overrides == {"node_id": "none"} else [overrides.get("layout"), *overrides]
    condition = CONDITIONS[next(key for key in CONDITIONS if key in keys)]
    return f"{condition.format(**overrides)}, {suggest_options(**overrides)}."
