"""Convert files, DataFrames and networkx graphs to a `Network`."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import networkx as nx

from erglib.core.construction import build_network, warn_about_notes
from erglib.core.network import Network, ParseWarningNote
from erglib.exceptions import DataWarning
from erglib.io import Input, NetworkTables, Options, read_graph, read_id_pairs, read_tables
from erglib.io.config import read_config
from erglib.io.text import normalize_integer, unescape_formula

Column = str | int
EdgeFilter = Mapping[Any, Any] | str | Sequence[str]
DEFAULT_ATTRIBUTE = type("Default", (str,), {})("group")  # distinct from an explicit "group"


def read_network(
    edges: Input,
    nodes: Input | None = None,
    attribute: Column | Sequence[Column] = DEFAULT_ATTRIBUTE,
    weight: Column | None = None,
    *,
    source: Column | None = None,
    target: Column | Sequence[Column] | None = None,
    node_id: Column | None = None,
    layout: str | None = None,
    repeats: str | None = None,
    missing: Iterable[object] = (),
    bins: int | None = None,
    encoding: str | None = None,
    weight_unit: float | str | None = None,
    ties_where: EdgeFilter | None = None,
    **details: Any,
) -> Network:
    """Read a network from an edge table and a node table, a survey, or a graph file.

    Options that are None are inferred. Node ids are strings. Whatever is dropped or merged is
    counted in a `DataWarning`. A column is given by its name, or by its number counted from 1.

    Parameters
    ----------
    edges : path or pandas.DataFrame
        A table (CSV, TSV, whitespace-separated, gzip or xlsx), a graph file (GraphML, GEXF, GML,
        Pajek, node-link JSON or Matrix Market), or an audit's ``network.json``, whose options
        apply unless they are given here.
    nodes : path or pandas.DataFrame, optional
        The node table. Omit it if `edges` also holds the groups.
    attribute : str, int or list of these, default "group"
        The column that holds each node's group. Several give their intersections. Among three
        or more values of a column, text that can only mean no answer, such as "unknown", is no
        group.
    weight : str or int, optional
        The column of edge weights. For a matrix, any name makes its cells weights. By default
        the network is unweighted.
    source : str or int, optional
        The column of one endpoint, or of a matrix's row ids.
    target : str, int or list of these, optional
        The column of the other endpoint. For nominations or a roster, the columns or their
        common prefix.
    node_id : str or int, optional
        The node table's column of ids, or "none" if its rows are the nodes in order.
    layout : {"edges", "matrix", "adjacency", "two-mode"}, optional
        How the table holds the edges.
    repeats : {"sum", "mean", "max"}, optional
        How to combine the weights of repeated and reciprocal edges.
    missing : iterable, optional
        Values that mean no node, no group or no edge.
    bins : int, optional
        Cut a numeric attribute into this many groups of equal size.
    encoding : str, optional
        The encoding of any file that is not Unicode, such as "gbk". The default is Windows-1252.
    weight_unit : float or "median", optional
        Divide the weights by this value. An added edge has weight 1.
    ties_where : mapping, str or list of str, optional
        Keep only the edges with one of the given values in each given column, as in
        ``{"relation": ["like"]}`` or ``"relation=like"``.
    **details
        Options that override the remaining inferences, described in docs/reading.md:
        `real_groups`, `sheet`, `separator`, `header_line`, `skip`, `comments`, `decimal`,
        `split`, `tie_if`, `graph_id`, `numbering`, `node_sheet`, `node_separator`,
        `node_header_line` and `node_skip`.

    Returns
    -------
    Network
        The largest connected component. Its `reading` holds every option as given or inferred,
        and can be passed back. Its `notes` list what was dropped or merged, and its `doubts`
        any signs that a file was misread.

    Raises
    ------
    ValueError
        If a file cannot be read, has two plausible readings, or gives no edges or fewer than
        two groups. The message names the file, line or node, and any option that resolves it.

    Examples
    --------
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"source": ["a", "b", "c"], "target": ["b", "c", "d"]})
    >>> nodes = pd.DataFrame({"id": ["a", "b", "c", "d"], "gender": ["f", "m", "m", "f"]})
    >>> read_network(edges, nodes, "gender")
    <Network of 4 nodes, 3 edges; f: 2, m: 2>
    """
    details |= {"attribute": attribute, "weight": weight, "layout": layout, "encoding": encoding}
    details |= {"source": source, "target": target, "node_id": node_id, "weight_unit": weight_unit}
    details |= {"repeats": repeats, "missing": missing, "bins": bins, "ties_where": ties_where}
    if config := read_config(edges):
        if nodes is not None:
            raise ValueError(f"{edges} names its own files, so give no node table with it.")
        edges, nodes = config.pop("edges"), config.pop("nodes", None)
        defaults = None, DEFAULT_ATTRIBUTE, ()
        overrides = {
            k: v for k, v in details.items() if not any(v is default for default in defaults)
        }
        details |= config | overrides
    user_options = Options.from_keywords(**details)
    tables, options, parse_warnings = read_tables(edges, nodes, user_options)
    return warn_about_notes(
        replace(_convert_tables(tables, options, parse_warnings), reading=asdict(options))
    )


def from_networkx(
    graph: nx.Graph,
    attribute: str | Sequence[str] = "group",
    weight: str | None = None,
    *,
    repeats: str | None = None,
    missing: Iterable[object] = (),
    bins: int | None = None,
    weight_unit: float | str | None = None,
    ties_where: EdgeFilter | None = None,
    real_groups: Iterable[object] | None = None,
) -> Network:
    """Build a network from a networkx graph, keeping its node ids and their order.

    Directions, repeated edges, self-loops, edges of weight 0 and all but the largest component are
    dropped, and counted in a `DataWarning`.

    Parameters
    ----------
    graph : networkx.Graph
        Any graph, including a directed graph or a multigraph.
    attribute : str or list of str, default "group"
        The node attribute that holds the group. Several give their intersections. Among three
        or more values of an attribute, text that can only mean no answer, such as "unknown", is
        no group.
    weight : str, optional
        The edge attribute that holds the weights. By default the network is unweighted.
    repeats : {"sum", "mean", "max"}, optional
        How to combine the weights of repeated and reciprocal edges.
    missing : iterable, optional
        Values that mean no group or no edge.
    bins : int, optional
        Cut a numeric attribute into this many groups of equal size.
    weight_unit : float or "median", optional
        Divide the weights by this value. An added edge has weight 1.
    ties_where : mapping, str or list of str, optional
        Keep only the edges with one of the given values of each given attribute, as in
        ``{"relation": ["like"]}``.
    real_groups : iterable, optional
        Values that are groups, although they look like missing values.

    Returns
    -------
    Network
        The largest connected component.

    Raises
    ------
    ValueError
        If an attribute does not exist, a weight is negative or not finite, an endpoint is blank
        or NaN, or there are no edges or fewer than two groups.

    Examples
    --------
    >>> from_networkx(nx.complete_bipartite_graph(2, 3), "bipartite")
    <Network of 5 nodes, 6 edges; 0: 2, 1: 3>
    """
    if not isinstance(graph, nx.Graph):
        raise ValueError(
            f"graph must be a networkx graph, got a {type(graph).__name__}. Use from_arrays "
            "for a sparse matrix or an edge index, and read_network for a file or a DataFrame."
        )
    options = Options.from_keywords(
        attribute=attribute,
        weight=weight,
        weight_unit=weight_unit,
        ties_where=ties_where,
        repeats=repeats,
        missing=missing,
        bins=bins,
        real_groups=real_groups,
    )
    return warn_about_notes(_convert_tables(*read_graph(graph, options)))


def read_pairs(
    path: Input, network: Network, encoding: str | None = None
) -> list[tuple[Hashable, Hashable]]:
    """Read a file of node pairs, such as those to exclude, as ids of `network`.

    Raises ValueError if a row holds more than two nodes, and warns if it may.
    """
    # as '+x is read from a file
    nodes_by_text = {unescape_formula(str(node)): node for node in network.nodes}
    nodes_by_text |= {str(node): node for node in network.nodes}  # a dataset's ids need not be text

    def get_node(text: str) -> Hashable:
        return nodes_by_text.get(text, nodes_by_text.get(normalize_integer(text), text))

    left_out = () if network.left_out is None else network.left_out.index
    pairs, parse_warnings, may_be_header = read_id_pairs(
        path, {*nodes_by_text, *map(str, left_out)}, encoding
    )
    if may_be_header:
        parse_warnings.append(
            f"The 0,1 at the top of {path} was read as a pair. If it is the header that pandas "
            "writes, replace it with source,target. If it is a pair, put that header above it."
        )
    for parse_warning in parse_warnings:
        warnings.warn(parse_warning, DataWarning, stacklevel=2)
    return [(get_node(u), get_node(v)) for u, v in pairs]


def _convert_tables(tables: NetworkTables, options: Options, parse_warnings: list[str]) -> Network:
    ids, groups, stored_names = (
        tables.nodes[column].tolist() for column in ("id", "group", "name")
    )
    names = (
        [name or str(node_id) for name, node_id in zip(stored_names, ids, strict=True)]
        if any(stored_names)
        else ids
    )
    return build_network(
        ids,
        groups,
        tables.edges[["source", "target"]].to_numpy(),
        tables.edges["weight"].to_numpy(),
        repeats=options.repeats,
        weight_unit=options.weight_unit,
        names=None if names == ids else names,
        locate=tables.locate,
        notes=[*tables.notes, *map(ParseWarningNote, parse_warnings)],
    )
