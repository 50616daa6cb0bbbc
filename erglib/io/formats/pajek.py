"""Parse Pajek networks and projects.

networkx's parser is not used: it merges nodes that share a label, and reads every section after the
first edge list as further edges.
"""

import re
from collections.abc import Iterator

import networkx as nx
import numpy as np

SECTION = re.compile(r"^[ \t]*\*([A-Za-z]+)(.*)$", re.MULTILINE)
VERTEX = re.compile(r'\s*(\d+)(?:\s+(?:"([^"]*)"|(\S+)))?')
RELATION = re.compile(r'\s*:\s*(\d+)\s*(?:"([^"]+)")?')  # after a section's name
INLINE_RELATION = re.compile(r"\s*\d+:")  # before one edge
MAX_UNLISTED_VERTICES = 100_000  # a file may declare this many without listing them


def parse_pajek(text: str) -> nx.Graph:
    """Labels serve as node ids if they are unique. Partitions and vectors become attributes."""
    graph, attribute, first_mode = nx.MultiGraph(), "", 0
    _, *parts = SECTION.split(text)
    for keyword, arguments, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        kind = keyword.lower()
        lines = [line for line in body.splitlines() if line.strip() and line.strip()[0] != "%"]
        if kind in ("partition", "vector", "permutation", "cluster"):
            attribute = re.sub(r"\.(clu|vec)$", "", arguments.strip(' "\r'), flags=re.I) or kind
        elif kind == "vertices" and attribute:
            values = {str(row): line.strip() for row, line in enumerate(lines, start=1)}
            nx.set_node_attributes(graph, values, attribute)
            attribute = ""
        elif kind == "vertices":
            if len(graph):
                raise NotImplementedError("several networks. Save the one you mean as a .net file")
            count, first_mode, *_ = [*map(int, re.findall(r"\d+", arguments)), 0]
            _add_vertices(graph, count, lines, len(text))
        elif kind in ("edges", "arcs", "edgeslist", "arcslist", "matrix"):
            count, relation = len(graph), RELATION.match(arguments)
            lines = (
                _convert_matrix_to_lines(lines, count, first_mode) if kind == "matrix" else lines
            )
            graph.add_edges_from(
                _iter_edges(kind, lines, relation[2] or relation[1] if relation else "")
            )
            if len(graph) > count:
                raise ValueError(
                    f"an edge names {list(graph)[-1]!r}, which is none of its vertices."
                )
    labels = {node: label or node for node, label in graph.nodes("label")}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _add_vertices(graph: nx.Graph, count: int, lines: list[str], size: int) -> None:
    if count > max(size, MAX_UNLISTED_VERTICES):
        raise ValueError(f"it declares {count:,} vertices, far more than it holds.")
    graph.add_nodes_from((str(number), {"id": number}) for number in range(1, count + 1))
    for match in filter(None, map(VERTEX.match, lines)):
        graph.nodes[match[1]]["label"] = match[2] or match[3]


def _iter_edges(kind: str, lines: list[str], relation: str) -> Iterator[tuple[str, str, dict]]:
    for line in lines:
        inline_relation, _, rest = (
            line.partition(":") if INLINE_RELATION.match(line) else ("", "", line)
        )
        source, *fields = rest.split()
        data: dict = {"weight": 1.0}
        if inline_relation or relation:
            data["relation"] = inline_relation.strip() or relation
        # Drawing options may follow a weight, or stand in its place.
        if not kind.endswith("list") and fields[1:] and fields[1][0] in "+-.0123456789":
            data["weight"] = float(fields[1])
        for target in fields if kind.endswith("list") else fields[:1]:
            yield source, target, data


def _convert_matrix_to_lines(lines: list[str], n: int, first_mode: int) -> list[str]:
    """Return a matrix as edge lines. A two-mode matrix has one row per node of the first mode."""
    cells: np.ndarray = np.array(" ".join(lines).split(), dtype=float)
    first_mode = 0 if cells.size == n * n else first_mode
    cells = cells.reshape(first_mode or n, n - first_mode)
    if not first_mode and np.array_equal(cells, cells.T):  # it holds every edge twice
        cells = np.triu(cells)
    return [f"{u + 1} {first_mode + v + 1} {cells[u, v]}" for u, v in np.argwhere(cells)]
