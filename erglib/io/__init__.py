"""Read network files into a node table and an edge table, in three steps.

`formats` parses a file or a DataFrame into cells or a graph. `inference` sets every option that the
user left as None, and holds all heuristics. `builders` applies those options exactly.
"""

from dataclasses import replace

import networkx as nx

from erglib.io.builders import NetworkTables, build_graph_tables, build_tables
from erglib.io.builders.rows import select_data_rows
from erglib.io.formats import Input, load_input
from erglib.io.formats.files import DEFAULT_LEGACY_ENCODING
from erglib.io.inference import (
    check_graph,
    edge_lists,
    headers,
    infer_options,
    infer_pair_options,
    suggestions,
)
from erglib.io.inference.heuristics import Note
from erglib.io.options import Options, suggest_options
from erglib.io.table import Table

__all__ = ["Input", "NetworkTables", "Options", "read_graph", "read_id_pairs", "read_tables"]

ReadResult = tuple[NetworkTables, Options, list[str]]
"""The tables, the complete options and any parse warnings."""


def read_tables(
    edges: Input, nodes: Input | None, user_options: Options, is_trial: bool = False
) -> ReadResult:
    """Read an edge table and a node table, one file with both, or a graph file."""
    edge_input, options = load_input(edges, "edges", user_options, user_options.encoding)
    if nodes is None and isinstance(edge_input, nx.Graph):
        tables, options, parse_warnings = read_graph(edge_input, options)
    else:
        # one table holds both, so its format options apply to both
        if nodes is None and options.sheet is None:
            shared_options = {
                name: getattr(user_options, name) for name in ("separator", "header_line", "skip")
            }
            options = options.with_defaults("node_", **shared_options)
        node_table, options = load_input(
            edges if nodes is None else nodes, "nodes", options, user_options.encoding
        )
        try:
            tables, options, parse_warnings = _infer_and_build(
                edge_input, node_table, options, user_options
            )
        except ValueError as error:
            changes = (
                ()
                if is_trial
                else suggestions.iter_reload_options(edge_input, node_table, user_options)
            )
            hints = [
                suggestions.format_suggestion(change)
                for change in changes
                if _is_valid_reading(edges, nodes, replace(user_options, **change))
            ]
            message = (
                str(error).partition(f" {suggestions.NO_ALTERNATIVE}")[0] if hints else str(error)
            )
            raise ValueError(" ".join([message, *hints])) from None
    if user_options.encoding is None and options.encoding == DEFAULT_LEGACY_ENCODING:
        hint = f"If Polish or Czech names look wrong, {suggest_options(encoding='cp1250')}."
        tables.notes.append(f"A file that is not Unicode was read as Windows-1252. {hint}")
    return tables, options, parse_warnings


def _is_valid_reading(edges: Input, nodes: Input | None, user_options: Options) -> bool:
    """Return whether `user_options` read the files, and give most connected nodes a group."""
    try:
        tables, *_ = read_tables(edges, nodes, user_options, is_trial=True)
    except ValueError:
        return False
    groups = tables.nodes["group"].iloc[tables.edges["target"].unique()]
    return groups.nunique() > 1 and groups.notna().mean() >= suggestions.MIN_FIT


def _infer_and_build(
    edge_input: Table | nx.Graph, node_table: Table, options: Options, user_options: Options
) -> ReadResult:
    """Infer the options and build the tables. An error also carries any warnings and notes."""
    loaded = [table for table in (edge_input, node_table) if isinstance(table, Table)]
    notes = [note for table in loaded for note in table.notes]
    parse_warnings = list(
        dict.fromkeys(parse_warning for table in loaded for parse_warning in table.parse_warnings)
    )
    try:
        options, inferred_warnings = infer_options(edge_input, node_table, options, user_options)
        parse_warnings += inferred_warnings
        tables = build_tables(edge_input, node_table, options)
    except ValueError as error:
        raise ValueError(" ".join([str(error), *parse_warnings, *notes])) from None
    notes += [
        parse_warning for parse_warning in parse_warnings if isinstance(parse_warning, Note)
    ] + tables.notes
    return (
        replace(tables, notes=notes),
        options,
        [warning for warning in parse_warnings if not isinstance(warning, Note)],
    )


def read_graph(graph: nx.Graph, user_options: Options) -> ReadResult:
    """Read a networkx graph whose node attributes hold the groups."""
    options = edge_lists.infer_graph_zero_filter(graph, user_options)
    return build_graph_tables(graph, options), options, list(check_graph(graph, options))


def read_id_pairs(
    path: Input, node_ids: set[str], encoding: str | None
) -> tuple[list, list[str], bool]:
    """Return the pairs in a file, any warnings, and whether the first may be pandas' header."""
    table, options = load_input(path, "pairs", Options(), encoding)
    options, parse_warnings = infer_pair_options(table, options, node_ids)
    rows = select_data_rows(table, options)
    sources, targets = (
        rows.get_column(rows.get_column_index(endpoint))
        for endpoint in (options.source, options.target)
    )
    return list(zip(sources, targets, strict=True)), parse_warnings, headers.has_pandas_header(rows)
