"""Detect unsupported layouts in which one file holds both the edges and the groups."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from erglib.io.inference import heuristics
from erglib.io.inference.heuristics import (
    HALF,
    MAX_COLUMNS,
    compute_known_fraction,
    find_named_endpoints,
    is_unique,
)
from erglib.io.table import Table

MIN_SHARED_NODES = 3  # the groups of fewer nodes could agree by chance
MAX_ROW_PREFIXES = 3  # such as v for a node and e for an edge


def check_endpoint_groups(rows: Table, attribute: str | int) -> Iterator[str]:
    """Warn if each edge has the groups of both endpoints, so that one column omits some nodes."""
    group = rows.get_column_index(attribute)
    head, labels = rows.take(slice(heuristics.MAX_ROWS)), set(rows.get_unique_values(group))
    columns = [column for column in range(rows.width)[:MAX_COLUMNS] if column != group]
    group_columns = [
        column for column in columns if compute_known_fraction(head, column, labels) >= HALF
    ]
    id_columns = [column for column in columns if len(head.get_unique_values(column)) > len(labels)]
    for first in (
        column
        for column in id_columns
        if head.count_unique_rows(column, group) == head.count_unique_rows(column)
    ):
        group_by_id = dict(zip(head.get_column(first), head.get_column(group), strict=True))
        for second, other_group in product(id_columns, group_columns):
            assignments = set(
                zip(head.get_column(second), head.get_column(other_group), strict=True)
            )
            agreements = [
                group_by_id[node_id] == label
                for node_id, label in assignments
                if node_id in group_by_id
            ]
            are_endpoints = {first, second} == set(find_named_endpoints(rows.header, set()))
            are_endpoints = are_endpoints or (
                len(agreements) >= MIN_SHARED_NODES and not is_unique(head, first)
            )
            if (
                not are_endpoints
                or not all(agreements)
                or len(assignments) > len(dict(assignments))
            ):
                continue
            with_group = rows.take(np.isin(rows.get_codes(other_group), rows.get_codes(group)))
            if set(with_group.get_unique_values(second)) - set(rows.get_unique_values(first)):
                yield (
                    f"{rows.name} seems to give the groups of an edge's two endpoints in columns "
                    f"{rows.get_column_label(group)} and {rows.get_column_label(other_group)}, "
                    "but only one can be read. "
                    "Give a node table too, with each node's id and group."
                )
                return


def validate_single_table(table: Table) -> None:
    """Raise ValueError if a node table and an edge table are stacked in one file."""
    first = int(len(table.get_unique_values(0)) <= MAX_ROW_PREFIXES)
    for rows in table, table.take(slice(None, None, -1)):
        boundary = int(pd.Index(rows.get_codes(first)).duplicated().argmax())
        # the node count may also be the last node's id
        boundary += rows.get_row(0)[0] == str(boundary)
        node_rows, edge_rows = rows.take(slice(boundary)), rows.take(slice(boundary, None))
        ids, targets = (
            set(node_rows.get_unique_values(first)),
            edge_rows.get_unique_values(first + 1),
        )
        are_different = len(ids.intersection(node_rows.get_unique_values(first + 1))) < HALF * len(
            targets
        )
        are_nodes = compute_known_fraction(edge_rows, first + 1, ids) >= heuristics.NEARLY_ALL
        if (
            are_different
            and are_nodes
            and heuristics.holds_varied_node_ids(edge_rows, ids, first + 1)
        ):
            raise ValueError(
                f"{rows.name} seems to hold a table of nodes and a table of edges, the second "
                f"from line {rows.lines[boundary - 1 : boundary + 1].max()}. "
                "Save them as two files."
            )
