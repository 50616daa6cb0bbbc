"""Generate random networks in many layouts and dialects, with the expected result."""

import csv
import io
import random
from dataclasses import dataclass

import networkx as nx

NAMES = ["Ann", "Bo", "José", "Di", "Ed", "Flo", "Zoë", "Hal", "Ivy", "Jo", "Kit", "Lu", "Max"]
IDS = {
    "from 0": str,
    "from 1": lambda i: str(i + 1),
    "scattered": lambda i: str(1000 + 37 * i),
    "padded": lambda i: f"{i + 1:03}",
    "prefixed": lambda i: f"id{i + 1}",
    "names": lambda i: NAMES[i % len(NAMES)] + "x" * (i // len(NAMES)),
    "full names": lambda i: f"{NAMES[i % len(NAMES)]} O'{chr(65 + i // len(NAMES))}",
    "hashtags": lambda i: f"#t{i}",
}
GROUPS = [["f", "m"], ["0", "1"], ["1", "2", "3"], ["Mr Hi", "Officer"], ["élève", "prof", "aide"]]
ENDPOINT_NAMES = [("source", "target"), ("From", "To"), ("pupil", "friend"), ("node1", "node2")]
UNWEIGHTED = "adjacency", "nominations", "two-mode", "survey", "one file", "contacts", "kinds"
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]


@dataclass
class Case:
    edges: bytes
    nodes: bytes | None
    options: dict
    groups: dict
    """The group, or None, of each connected node."""
    edge_weights: dict
    """The weight of each edge."""
    about: str

    def write(self, directory):
        (directory / "e.txt").write_bytes(self.edges)
        if self.nodes is None:
            return (directory / "e.txt",)
        (directory / "n.txt").write_bytes(self.nodes)
        return directory / "e.txt", directory / "n.txt"


def get_contents(network):
    """Return a network's groups and edge weights, in the form of a `Case`."""
    endpoints = (frozenset(network.nodes[pair]) for pair in network.edges)
    return network.groups.to_dict(), dict(zip(endpoints, network.weights.tolist(), strict=True))


def generate_case(seed, layout):
    rng = random.Random(f"{seed} {layout}")
    n, style = rng.choice([4, 5, 6, 8, 12, 25]), rng.choice(list(IDS))
    if layout in ("survey", "one file", "contacts", "kinds"):  # among many columns, a few mislead
        n = rng.choice([15, 30, 90])
    ids = [IDS[style](i) for i in range(n)]
    pairs = {frozenset((ids[i], rng.choice(ids[:i]))) for i in range(1, n)}
    pairs |= {frozenset(rng.sample(ids, 2)) for _ in range(rng.choice([0, n // 2, n]))}
    weighted = layout not in UNWEIGHTED and rng.random() < 0.4
    weights = rng.choice([[1, 2, 3], [0.5, 1.5, 2], range(1, 10)]) if weighted else [1]
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    for pair in sorted(map(sorted, pairs)):
        graph.add_edge(*pair, weight=rng.choice(weights))
    labels = rng.choice(GROUPS)
    groups = dict(zip(ids, labels[:2] + rng.choices(labels, k=n - 2), strict=True))

    rows = WRITERS[layout](rng, graph, weighted)
    if layout == "one file":
        index = rng.choice([len(rows[0]), [*map(str.lower, rows[0])].index("age")])
        for row, group in zip(rows, ["g", *groups.values()], strict=True):
            row.insert(index, group)
        edges = dict.fromkeys(map(frozenset, graph.edges), 1)
        return Case(
            _encode_rows(rng, rows), None, {"attribute": "g"}, groups, edges, f"{layout}, {style}"
        )
    table, groups = _write_node_table(rng, groups, style, in_order=layout == "bare matrix")
    options = {"attribute": "g"} | ({"weight": "weight"} if weighted else {})
    edges = {frozenset((u, v)): weight for u, v, weight in graph.edges(data="weight")}
    if layout == "two-mode":
        options["layout"] = layout
        edges = {frozenset((u, f"{event} (event)")): 1 for u, event in _build_attendance(graph)}
        groups = {node: groups.get(node) for pair in edges for node in pair}
    return Case(
        _encode_rows(rng, rows),
        _encode_rows(rng, table),
        options,
        groups,
        edges,
        f"{layout}, {style}",
    )


def _write_edge_list(rng, graph, weighted):
    rows = [[u, v, w] if weighted else [u, v] for u, v, w in graph.edges(data="weight")]
    if rng.random() < 0.5:
        rows = [[*rng.sample(row[:2], 2), *row[2:]] for row in rng.sample(rows, len(rows))]
    if rng.random() < 0.2:
        rows += [[v, u, *rest] for u, v, *rest in rows]
    if rng.random() < 0.15:
        rows.append([rng.choice(list(graph))] * 2 + [1] * weighted)
    header = [*rng.choice(ENDPOINT_NAMES), *["weight"] * weighted]
    has_header = rng.random() < 0.6
    if rng.random() < 0.4 and (has_header or not weighted):
        name, values = rng.choice(
            [("calls", range(1, 6)), ("year", range(2001, 2020)), ("kind", ["kin", "work"])]
            + [("married", [0, 1])] * has_header
        )
        header, rows = [*header, name], [[*row, rng.choice(values)] for row in rows]
    if has_header and rng.random() < 0.15:
        header, rows = ["", *header], [[i, *row] for i, row in enumerate(rows)]
    return [header] * has_header + rows


def _build_cells(graph, rows, columns, zero=0):
    return [[graph[u][v]["weight"] if v in graph[u] else zero for v in columns] for u in rows]


def _write_matrix(rng, graph, weighted):
    ids = list(graph)
    columns = rng.choice([ids, rng.sample(ids, len(ids))])
    cells = _build_cells(graph, ids, columns, rng.choice([0, 0, ""]))
    header = [rng.choice(["", "ID"]), *columns]
    return [header, *([u, *row] for u, row in zip(ids, cells, strict=True))]


def _write_unlabelled_matrix(rng, graph, weighted):
    return _build_cells(graph, graph, graph)


def _write_crosstab(rng, graph, weighted):
    arcs = nx.DiGraph((*rng.sample([u, v], 2), data) for u, v, data in graph.edges(data=True))
    sources, targets = (sorted(set(side)) for side in zip(*arcs.edges, strict=True))
    cells = _build_cells(arcs, sources, targets)
    return [["", *targets], *([u, *row] for u, row in zip(sources, cells, strict=True))]


def _write_adjacency_list(rng, graph, weighted):
    ids = list(graph)
    is_one_way = rng.random() < 0.5
    return [
        [u, *(v for v in graph[u] if not is_one_way or v in ids[i:])] for i, u in enumerate(ids)
    ]


def _write_nominations(rng, graph, weighted):
    rows = _write_adjacency_list(rng, graph, weighted)
    width = max(3, *map(len, rows))
    header = [rng.choice(["id", "pupil"]), *(f"friend{k}" for k in range(1, width))]
    return [header, *(row + [""] * (width - len(row)) for row in rows)]


def _build_attendance(graph):
    """Turn each edge into an event that both endpoints attend."""
    return [(u, str(event)) for event, pair in enumerate(graph.edges, 1) for u in pair]


def _write_two_mode(rng, graph, weighted):
    attendance = _build_attendance(graph)
    if rng.random() < 0.5:
        return [["person", "event"]] * rng.randint(0, 1) + [list(pair) for pair in attendance]
    events = list(dict.fromkeys(event for _, event in attendance))
    return [
        ["", *events],
        *([u, *(int((u, event) in attendance) for event in events)] for u in graph),
    ]


def _write_survey(rng, graph, weighted):
    """Nominations among other answers, some of which are numbered series too."""
    stem = rng.choice(["friend{}", "Q3_{}", "nom.{}", "F{}"])
    nominations = {u: rng.sample(list(graph[u]), len(graph[u])) for u in graph}
    filler, blocks = rng.choice(["", "", "NA"]), [{"age": rng.choices(range(11, 16), k=len(graph))}]
    indices = range(max(2, *map(len, nominations.values())))
    blocks.append(
        {stem.format(k + 1): [[*nominations[u][k:], filler][0] for u in graph] for k in indices}
    )
    for name, values in ("smoked", [0, 1]), ("mood", range(1, 6)), ("club", ["art", "judo"]):
        if rng.random() < 0.4:
            blocks.append({f"{name}{k}": rng.choices(values, k=len(graph)) for k in (1, 2, 3)})
    rng.shuffle(blocks)
    blocks.insert(rng.random() < 0.2, {rng.choice(["id", "pupil", "respondent"]): list(graph)})
    columns = {name: column for block in blocks for name, column in block.items()}
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _write_contacts(rng, graph, weighted):
    """The endpoints are among times, classes and counts, which can resemble ids."""
    edges = [rng.sample(pair, 2) for pair in graph.edges for _ in range(rng.choice([1, 1, 3]))]
    rng.shuffle(edges)
    others = {
        "time": [20 * row for row in range(len(edges))],
        "row": [row + 1 for row in range(len(edges))],
        "class": rng.choices(range(1, 4), k=len(edges)),
        "calls": rng.choices(range(1, 6), k=len(edges)),
        "place": rng.choices(["hall", "yard"], k=len(edges)),
    }
    columns = [(name, others[name]) for name in rng.sample(list(others), rng.randint(1, 3))]
    names, index = (
        rng.choice([*ENDPOINT_NAMES, ("i", "j"), ("V2", "V3")]),
        rng.randint(0, len(columns)),
    )
    columns[index:index] = zip(names, zip(*edges, strict=True), strict=True)
    header, cells = zip(*columns, strict=True)
    return [list(header)] * (rng.random() < 0.6) + list(map(list, zip(*cells, strict=True)))


def _write_typed_edges(rng, graph, weighted):
    """Only rows of the first type are edges."""
    name, (good, bad) = rng.choice(
        [("relation", ["like", "dislike"]), ("Q1", ["friend", "enemy"]), ("layer", [1, 2])]
    )
    enemies = rng.sample(sorted(map(sorted, nx.non_edges(graph))), len(graph) // 3)
    rows = [[*pair, good] for pair in graph.edges] + [[*pair, bad] for pair in enemies]
    rows = [[*rng.choice(ENDPOINT_NAMES), name], *rng.sample(rows, len(rows))]
    return rng.choice([rows, [[kind, u, v] for u, v, kind in rows]])


WRITERS = {
    "edges": _write_edge_list,
    "matrix": _write_matrix,
    "bare matrix": _write_unlabelled_matrix,
    "crosstab": _write_crosstab,
    "adjacency": _write_adjacency_list,
    "nominations": _write_nominations,
    "two-mode": _write_two_mode,
    "survey": _write_survey,
    "one file": _write_survey,
    "contacts": _write_contacts,
    "kinds": _write_typed_edges,
}
LAYOUTS = list(WRITERS)


def _write_node_table(rng, groups, style, in_order):
    """Return the rows and the resulting groups. Some nodes may be unlisted or isolated."""
    rows = [[node, group] for node, group in groups.items()]
    if not in_order:
        if rng.random() < 0.2:
            groups = groups | {rows.pop(rng.randrange(2, len(rows)))[0]: None}
        if rng.random() < 0.2:
            rows.append([IDS[style](len(groups)), rows[0][1]])
        if rng.random() < 0.4:
            rng.shuffle(rows)
    if rng.random() < 0.2:
        return rows, groups
    header = [rng.choice(["id", "Name", "student"]), "g"]
    if rng.random() < 0.4:
        name, values = rng.choice([("age", range(11, 15)), ("score", range(1, 100))])
        header, rows = [*header, name], [[*row, rng.choice(values)] for row in rows]
    if rng.random() < 0.15 and not in_order:
        header, rows = ["", *header], [[i, *row] for i, row in enumerate(rows)]
    return [header, *rows], groups


def _encode_rows(rng, rows):
    has_gaps = any("" in row for row in rows)
    separator = rng.choice(",,;\t|" if has_gaps else ",,;\t| ")
    if separator == ";":
        rows = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]
    newline, quoting = rng.choice(["\n", "\r\n"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    text = io.StringIO()
    text.write(rng.choice(["", "", "", f"# exported, 2024{newline}", f"Friendships{newline}"]))
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(ENCODINGS))
