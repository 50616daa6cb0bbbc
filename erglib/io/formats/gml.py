"""Parse GML.

networkx's parser is not used: it rejects repeated edges and keys such as _pos, and reads 5e-05 as
5.
"""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from erglib.io.formats.graph_utils import convert_value, create_multigraph, unwrap_singletons

TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]]+')


def parse_gml(text: str) -> nx.Graph:
    """Parse one graph. Labels serve as node ids if they are unique."""
    tokens = [token for token in TOKEN.findall(text) if not token.startswith("#")]
    graphs = _parse_list(iter([*tokens, "]"]))["graph"]
    if len(graphs) != 1:
        raise ValueError(f"it must hold one graph, and holds {len(graphs)}.")
    nodes, edges = ([*map(unwrap_singletons, graphs[0][kind])] for kind in ("node", "edge"))
    names = {node["id"]: str(node.get("label", "")) or str(node["id"]) for node in nodes}
    if len(names) < len(nodes):
        raise ValueError("two of its nodes have the same id.")
    if len(set(names.values())) < len(names):
        names = {node_id: str(node_id) for node_id in names}
    return create_multigraph(
        ((names[node["id"]], node) for node in nodes),
        ((names[edge.pop("source")], names[edge.pop("target")], edge) for edge in edges),
        any(graphs[0]["directed"]),
    )


def _parse_list(tokens: Iterator[str]) -> dict[str, list]:
    """Return the values of each key, up to the closing bracket."""
    values: dict[str, list] = defaultdict(list)
    for name in tokens:
        if name == "]":
            return values
        if not re.match(r"[^\W\d]", name) or (value := next(tokens, "]")) == "]":
            raise ValueError(f"{name[:40]} is not a key followed by its value.")
        values[name].append(_parse_list(tokens) if value == "[" else _parse_value(value))
    raise ValueError("a bracket is never closed.")


def _parse_value(token: str) -> Any:
    if not token.startswith('"'):
        return convert_value(token, int, float)
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), token[1:-1])
