"""Extract the ids, groups and names of the node table."""

from erglib.io.builders.edge_table import EdgeTable
from erglib.io.builders.groups import build_group_labels
from erglib.io.builders.rows import validate_roles
from erglib.io.options import NONE, Options
from erglib.io.table import Table
from erglib.io.text import format_count, normalize_name, parse_integers

NAME_COLUMNS = ["name", "fullname", "label"]


def get_node_roles(rows: Table, options: Options) -> list[tuple[str, int]]:
    roles = [("attribute", rows.get_column_index(name)) for name in options.attributes]
    return (
        roles
        if options.node_id == NONE
        else [*roles, ("id", rows.get_column_index(options.node_id))]
    )


def get_listed_ids(rows: Table, options: Options) -> list[str]:
    validate_roles(rows, get_node_roles(rows, options))
    return (
        [] if options.node_id == NONE else rows.get_column(rows.get_column_index(options.node_id))
    )


def link_ids(edges: EdgeTable, rows: Table, options: Options) -> tuple[EdgeTable, list[str]]:
    """Return the edges and the id of each node table row, numbering whichever lacks ids."""
    ids = get_listed_ids(rows, options)
    edges = _name_matrix_rows(edges, ids, options, rows.name)
    return edges, _assign_row_ids(rows, edges, options) if options.node_id == NONE else ids


def _name_matrix_rows(
    edges: EdgeTable, ids: list[str], options: Options, table_name: str
) -> EdgeTable:
    """Give the rows of an unlabelled matrix the ids that `numbering` specifies."""
    size = len(edges.declared_ids)
    if edges.is_unnamed and options.numbering == "from-0":
        return edges.rename_ids({value: str(row) for row, value in enumerate(edges.declared_ids)})
    if not edges.is_unnamed or options.numbering != "in-order" or not ids:
        return edges
    if len(ids) != size or len(set(ids)) != size:
        raise ValueError(
            f"The matrix in {edges.name} has {size:,} rows and no names, but {table_name} lists "
            f"{len(set(ids)):,} nodes in {len(ids):,} rows. Add names, or a triangle's diagonal."
        )
    note = f"The matrix has no names, so its rows were taken in the order of {table_name}."
    return edges.rename_ids(dict(zip(edges.declared_ids, ids, strict=True))).with_note(note)


def _assign_row_ids(rows: Table, edges: EdgeTable, options: Options) -> list[str]:
    """Return ids for a node table without any. If rows are too few, blank lines are nodes."""
    has_enough_rows = len(rows) >= len(edges.declared_ids or edges.connected_ids)
    indices = range(len(rows)) if has_enough_rows else (rows.lines - rows.lines[0]).tolist()
    if options.numbering != "in-order":
        return [str(index + (options.numbering == "from-1")) for index in indices]
    if indices[-1] + 1 != len(edges.declared_ids):
        raise ValueError(
            f"{rows.name} has no column of ids, and its {format_count(len(rows), 'row')} cannot "
            f"be the nodes of {edges.name} in order. Add a column with each node's id or number."
        )
    return [edges.declared_ids[index] for index in indices]


def extract_nodes(rows: Table, ids: list[str], options: Options) -> tuple[dict, dict, list[str]]:
    """Return the group of each listed id, in table order; the name of each, if any; and notes."""
    columns = [rows.get_column(rows.get_column_index(name)) for name in options.attributes]
    labels, notes = build_group_labels(columns, options)
    if options.node_id == NONE:
        notes.append(f"{rows.name} has no column of ids, so its rows are the nodes in order.")
    groups = dict.fromkeys(ids)
    for row, (node_id, label) in enumerate(zip(ids, labels, strict=True)):
        if groups[node_id] is None:
            groups[node_id] = label
        elif node_id and label not in (None, groups[node_id]):
            raise ValueError(
                f"{node_id!r} is listed in two groups: {groups[node_id]!r}, and {label!r} "
                f"at {rows.locate(row)}."
            )
    groups.pop("", None)
    if skipped_count := len(ids) - len(groups):
        notes.append(
            f"Skipped {format_count(skipped_count, 'row')} of {rows.name} with no id, or repeated."
        )

    used = [column for _, column in get_node_roles(rows, options)]
    unused_columns = {
        normalize_name(name): column
        for column, name in enumerate(rows.header)
        if column not in used
    }
    names = next(
        (rows.get_column(unused_columns[name]) for name in NAME_COLUMNS if name in unused_columns),
        [],
    )
    return groups, {} if parse_integers(names) else dict(zip(ids, names, strict=False)), notes
