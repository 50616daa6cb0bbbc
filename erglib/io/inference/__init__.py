"""Step two: infer every option that the user left as None, and collect parse warnings.

All heuristics are in this package. A rule raises only if two readings are both likely and the user
has specified neither; weaker evidence gives a warning. If another reading may be right, either is
an `AmbiguousInputError`, to which `suggestions` adds the options that work.
"""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx

from erglib.io.builders import extract_edges
from erglib.io.builders.edge_table import EdgeTable
from erglib.io.builders.graphs import get_group_values, iter_weight_attributes
from erglib.io.builders.node_table import get_listed_ids
from erglib.io.builders.rows import select_data_rows, validate_roles
from erglib.io.inference import (
    adjacency_lists,
    combined_tables,
    edge_lists,
    headers,
    layouts,
    mismatches,
    node_tables,
    rosters,
    suggestions,
)
from erglib.io.inference.heuristics import NEARLY_ALL, Findings, Note
from erglib.io.options import AmbiguousInputError, Options
from erglib.io.table import Table
from erglib.io.text import format_count, normalize_integer, normalize_integers, unwrap_tensor


def infer_options(
    edge_input: Table | nx.Graph, node_table: Table, options: Options, user_options: Options
) -> tuple[Options, list[str]]:
    """Return the complete options and any warnings.

    `options` holds `user_options` and those with which the files were loaded.
    """
    values = edge_input.strings.tolist() if isinstance(edge_input, Table) else list(edge_input)
    tables, names = (
        ([edge_input, node_table], []) if isinstance(edge_input, Table) else ([node_table], values)
    )
    options = options.with_defaults(comments=headers.infer_comment_prefixes(tables, names))
    findings: Findings = []
    for table in tables:
        options, label_warnings = headers.resolve_integer_columns(table, options)
        findings += label_warnings
    options = headers.find_node_header(node_table, options)
    if is_one_table := isinstance(edge_input, Table) and edge_input.has_same_rows(node_table):
        if not node_table.has_column_names(
            headers.get_required_names(node_table, *options.attributes)
        ):
            combined_tables.validate_single_table(node_table)
        options = adjacency_lists.infer_survey_options(
            select_data_rows(node_table, options), options
        )
    id_candidates = node_tables.find_id_candidates(node_table, options)
    known_ids = set().union(*id_candidates)
    # 2.0 and 2 are one node
    known_ids = normalize_integers(known_ids) if known_ids.isdisjoint(values) else known_ids
    known_ids |= {
        value
        for value in values
        if ("." in value or "+" in value) and normalize_integer(value) in known_ids
    }

    rows = select_data_rows(node_table, options)
    search = suggestions.AlternativeSearch(
        edge_input, node_table, options, known_ids, id_candidates, len(rows)
    )
    if isinstance(edge_input, Table) and known_ids.isdisjoint(values) and options.node_id is None:
        # the ids may be row numbers of the node table
        numbers = set(map(str, range(search.node_count + 1)))
        search.known_ids, search.id_candidates = known_ids | numbers, [*id_candidates, numbers]
    shape_warnings = (
        list(combined_tables.check_endpoint_groups(rows, options.attributes[0]))
        if is_one_table
        else []
    )
    causes = list(shape_warnings)  # warnings that may also explain an error
    try:
        if isinstance(edge_input, Table):
            mismatches.validate_dl_labels(edge_input, node_table, known_ids)
            options = layouts.infer_edge_options(edge_input, options, known_ids)
            if not options.is_matrix:
                causes += headers.check_first_row(
                    select_data_rows(edge_input, options), user_options, known_ids
                )
            is_inferred = user_options.layout is None and user_options.source is None
            if is_inferred and options.layout == "edges" and is_one_table:
                raise AmbiguousInputError("The edges and the node table are the same table.")
        else:
            options = edge_lists.infer_graph_zero_filter(edge_input, options)
            options, id_warnings = node_tables.infer_graph_id(edge_input, rows, options, known_ids)
            findings += [*id_warnings, *_check_graph_edges(edge_input, options)]
        edges = extract_edges(edge_input, options, known_ids)
        if isinstance(edge_input, Table):
            findings += _check_alternatives(search, edges, options, user_options)
            findings += layouts.check_layout(edge_input, options, user_options, known_ids)
        options, id_warnings = node_tables.infer_node_options(
            edge_input, node_table, options, edges, known_ids
        )
        rows = select_data_rows(node_table, options)
        findings += id_warnings
        if not (is_one_table and options.layout == "edges"):
            causes += node_tables.check_repeated_ids(rows, options)
        if (listed_ids := get_listed_ids(rows, options)) and not edges.is_unnamed:
            findings += mismatches.check_id_overlap(
                edges, listed_ids, rows.name, options, user_options
            )
    except ValueError as error:
        if is_one_table and isinstance(error, AmbiguousInputError):  # no option reads these layouts
            combined_tables.validate_single_table(node_table)
            if shape_warnings:
                raise ValueError(*shape_warnings) from None
        message = (
            search.format_with_suggestions(error, is_fatal=True)
            if isinstance(error, AmbiguousInputError)
            else str(error)
        )
        if is_one_table and options.node_id and not causes:
            causes += node_tables.check_repeated_ids(select_data_rows(node_table, options), options)
        if (
            isinstance(edge_input, Table)
            and not options.is_matrix
            and isinstance(error, AmbiguousInputError)
        ):
            survey = select_data_rows(
                edge_input, headers.infer_edge_header(edge_input, options, known_ids)
            )
            causes += (
                text for text in rosters.iter_unmatched_rosters(survey) if text not in message
            )
        parse_warnings = [cause for cause in causes if not isinstance(cause, Note)]
        raise ValueError(" ".join([message, *parse_warnings])) from None
    for groups in (rows.get_column(rows.get_column_index(name)) for name in options.attributes):
        findings += mismatches.check_group_codes(groups, options)
        findings += mismatches.check_zero_group(groups, edges, known_ids, options)
    return options, causes + [
        search.format_with_suggestions(finding)
        if isinstance(finding, AmbiguousInputError)
        else finding
        for finding in findings
    ]


def _check_alternatives(
    search: suggestions.AlternativeSearch, edges: EdgeTable, options: Options, user_options: Options
) -> Iterator[AmbiguousInputError]:
    """Warn if another reading fits far better, or raise if the columns were chosen by position."""
    if user_options.sheet and len(edges.connected_ids & search.known_ids) >= NEARLY_ALL * len(
        edges.connected_ids
    ):
        search.alternatives = []  # other sheets were not requested
    search.current_fit = 1 if edges.is_unnamed else search.compute_best_fit(edges, options)
    if search.better_readings:
        message = f"As it was read, {edges.name} fits the node table far worse than it could."
        is_inferred = (
            user_options.layout is None and user_options.source is None and not options.header_line
        )
        is_inferred = (
            is_inferred and options.layout == "edges" and "node_id" not in search.better_readings[0]
        )
        has_loops = (edges.endpoints[:, 0] == edges.endpoints[:, 1]).any()
        if is_inferred and (has_loops or not edges.connected_ids <= search.known_ids):
            raise AmbiguousInputError(message, {"layout": options.layout})
        yield AmbiguousInputError(message, *search.better_readings)
    elif options.sheet and not user_options.sheet and (sheets := search.find_fitting_sheets()):
        yield AmbiguousInputError(
            f"Other sheets of {edges.name} than {options.sheet!r} hold edges too.", *sheets
        )


def check_graph(graph: nx.Graph, options: Options) -> Iterator[str]:
    """Yield the warnings for a graph that holds its own groups."""
    yield from _check_graph_edges(graph, options)
    yield from mismatches.check_equivalent_values(
        "nodes", graph, lambda node: normalize_integer(str(unwrap_tensor(node)))
    )
    for name in options.attributes:
        yield from mismatches.check_group_codes(get_group_values(graph, name), options)


def infer_pair_options(
    table: Table, options: Options, node_ids: set[str]
) -> tuple[Options, list[str]]:
    """Infer the header and the two columns of a list of node pairs, and return any warnings."""
    options = options.with_defaults(
        layout="edges", comments=headers.infer_comment_prefixes([table], node_ids)
    )
    options = headers.infer_edge_header(table, options, node_ids)
    rows = select_data_rows(table, options)
    if headers.has_pandas_header(rows) and not normalize_integers(node_ids) >= {"0", "1"}:
        options = replace(options, skip=int(rows.lines[0]))
        rows = select_data_rows(table, options)
    if (
        len(endpoints := edge_lists.find_endpoint_columns(rows, options, node_ids)) != 2
        or rows.width < 2
    ):
        message = f"Cannot tell which two columns of {table.name} hold the pairs."
        raise ValueError(f"{message} Give each row one, below the header source,target.")
    validate_roles(rows)
    options = options.with_defaults(
        source=rows.get_column_label(endpoints[0]), target=rows.get_column_label(endpoints[1])
    )
    return options, list(
        adjacency_lists.check_extra_pair_columns(rows, endpoints, normalize_integers(node_ids))
    )


def _check_graph_edges(graph: nx.Graph, options: Options) -> Iterator[str]:
    yield from edge_lists.check_graph_edge_types(graph, options)
    names = [name for name, weight in iter_weight_attributes(graph) if weight < 0]
    if names and options.weight is None and not options.ties_where:
        description = f"{format_count(len(names), 'edge')} with a {names[0]} below 0"
        yield f"Counted {description} as edges. Remove them if they mean dislike."
