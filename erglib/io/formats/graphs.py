"""Detect and parse graph files: GraphML, GEXF, GML, Pajek, node-link JSON and Matrix Market."""

import io
import json
import re
from collections.abc import Callable
from pathlib import Path

import networkx as nx
from scipy import sparse
from scipy.io import mminfo, mmread

from erglib.io.formats.gml import parse_gml
from erglib.io.formats.graph_utils import create_multigraph
from erglib.io.formats.pajek import parse_pajek
from erglib.io.formats.xml_graphs import parse_gexf, parse_graphml

PARSE_ERRORS = nx.NetworkXError, SyntaxError, LookupError, TypeError, ValueError, AttributeError


def parse_graph(text: str, name: str) -> nx.Graph | None:
    """Return the graph in `text`, with string ids and the file's name, or None for a table."""
    formats = [
        ("GraphML", r"<(\w+:)?graphml[\s>]", ".graphml", parse_graphml),
        ("GEXF", r"<gexf[\s>]", ".gexf", parse_gexf),
        ("GML", r"(?m)^\s*graph\s*\[", ".gml", parse_gml),
        ("Pajek", r"(?im)^[ \t]*\*vertices\s", None, parse_pajek),
        ("node-link JSON", r'\A\s*\{\s*"', ".json", _parse_node_link),
        ("Matrix Market", r"\A%%MatrixMarket matrix", None, _parse_matrix_market),
    ]
    head, suffixes = text[:20_000], Path(name.lower()).suffixes[-2:]
    for format_name, signature, suffix, parse in formats:
        if re.search(signature, head) or suffix in suffixes:
            return _run_parser(text, name, format_name, parse)
    return None


def _run_parser(
    text: str, name: str, format_name: str, parse: Callable[[str], nx.Graph]
) -> nx.Graph:
    try:
        graph = parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be a network.") from None
    except NotImplementedError as error:
        raise ValueError(f"{name} is {format_name} with what is not read: {error}.") from None
    except KeyError as error:
        raise ValueError(
            f"{name} is not valid {format_name}: a node or an edge lacks {error}."
        ) from None
    except PARSE_ERRORS as error:
        raise ValueError(f"{name} is not valid {format_name}: {error}") from None
    graph.name = name
    return graph


def _parse_node_link(text: str) -> nx.Graph:
    data = json.loads(text)
    if isinstance(data, dict):
        data = data.get("elements", data)  # as Cytoscape writes it
    if not isinstance(data, dict) or "nodes" not in data or not {"links", "edges"} & data.keys():
        raise ValueError('it needs a list of "nodes", and one of "links" or "edges".')
    nodes = list(map(_flatten_attributes, data["nodes"]))
    links = list(map(_flatten_attributes, data["links" if "links" in data else "edges"]))
    ids = [
        str(node.get("id", node.get("key", node.get("name", index))))
        for index, node in enumerate(nodes)
    ]
    endpoints = [link[endpoint] for link in links for endpoint in ("source", "target")]
    endpoints = [
        endpoint.get("id", endpoint.get("index")) if isinstance(endpoint, dict) else endpoint
        for endpoint in endpoints
    ]
    if not set(map(str, endpoints)) <= set(ids) and all(
        endpoint in range(len(ids)) for endpoint in endpoints
    ):
        # As in D3, the links refer to nodes by index.
        ids = ids if len(set(ids)) == len(ids) else list(map(str, range(len(ids))))
        endpoints = [ids[endpoint] for endpoint in endpoints]
    if len(set(ids)) < len(ids):
        raise ValueError("two of its nodes have the same id.")
    edges = zip(map(str, endpoints[::2]), map(str, endpoints[1::2]), links, strict=True)
    return create_multigraph(zip(ids, nodes, strict=True), edges, data.get("directed"))


def _flatten_attributes(item: dict) -> dict:
    """Merge in the attributes under "data" (Cytoscape) or "attributes" (Graphology)."""
    for inner in item.get("data"), item.get("attributes"):
        item = item | inner if isinstance(inner, dict) else item
    return item


def _parse_matrix_market(text: str) -> nx.Graph:
    rows, columns, entries, *_ = mminfo(io.StringIO(text))
    if rows != columns:
        raise NotImplementedError(f"a matrix of {rows} by {columns}. Save it as a two-mode list")
    if max(rows, entries) > max(len(text), 10_000):
        raise ValueError("it declares far more rows or entries than it holds.")
    cells = sparse.coo_array(mmread(io.StringIO(text), spmatrix=False))
    ids, is_directed = [str(row + 1) for row in range(rows)], (cells != cells.T).nnz
    triples = zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True)
    edges = ((ids[u], ids[v], {"weight": w}) for u, v, w in triples if is_directed or u <= v)
    return create_multigraph(ids, edges, is_directed)
