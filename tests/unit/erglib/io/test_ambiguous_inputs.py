"""Inputs that are easily misread, and similar inputs that must not warn."""

import contextlib
from collections import namedtuple
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import erglib
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

N = 20
GRAPH = nx.circulant_graph(N, [1, 3])
EDGES, GROUPS = list(GRAPH.edges), list("ffmfmmmffmfmfffmmfmm")
NON_EDGES = list(nx.circulant_graph(N, [5, 7]).edges)
EXPECTED = {str(u): GROUPS[u] for u in GRAPH}, {frozenset(map(str, pair)): 1 for pair in EDGES}
EDGE_ROWS, NODE_ROWS = [("source", "target"), *EDGES], [("id", "group"), *enumerate(GROUPS)]


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_rows(name, rows, separator=","):
    Path(name).write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return name


def write_workbook(**sheets):
    with pd.ExcelWriter("w.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    return "w.xlsx"


def get_message(*files, **options):
    """Return the error, or the warnings."""
    try:
        return " ".join(erglib.read_network(*files, **options).doubts)
    except ValueError as error:
        return str(error)


def apply_suggestions(*files, **options):
    """Return the contents of the network that each suggestion gives, if any."""
    networks = []
    for suggestion in parse_suggestions(get_message(*files, **options)):
        with contextlib.suppress(ValueError):
            networks.append(get_contents(erglib.read_network(*files, **options | suggestion)))
    return networks


def build_graph(groups):
    graph = GRAPH.copy()
    nx.set_node_attributes(graph, dict(enumerate(groups)), "group")
    return graph


# A column that is dropped


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [("label", 1, 0), ("y", 1, -1), ("is_edge", 1.0, 0.0), ("exists", True, False), ("v", 1, 0)],
)
def test_link_prediction_label_warns(name, yes, no):
    rows = [*((*pair, yes) for pair in EDGES), *((*pair, no) for pair in NON_EDGES)]
    rows = rows if name == "v" else sorted(rows)
    files = write_rows("e.csv", [("src", "dst", name), *rows]), write_rows("n.csv", NODE_ROWS)
    assert EXPECTED in apply_suggestions(*files)


def test_several_negatives_per_edge_warn():
    rows = [*((*pair, 1) for pair in EDGES), *((*pair, 0) for pair in NON_EDGES * 2)]
    assert EXPECTED in apply_suggestions(
        write_rows("e.csv", [("a", "b", "c"), *rows]), write_rows("n.csv", NODE_ROWS)
    )


def test_link_prediction_label_warns_for_graph():
    graph = build_graph(GROUPS)
    nx.set_edge_attributes(graph, 1, "y")
    graph.add_edges_from(NON_EDGES, y=0)
    assert "y=VALUE" in erglib.from_networkx(graph).doubts[0]


@pytest.mark.parametrize(
    ("name", "values"), [("married", [0, 1]), ("label", [1]), ("y", [1, 2, 3]), ("class", [1, 2])]
)
def test_other_numeric_column_does_not_warn(name, values):
    rows = [(*pair, values[row % len(values)]) for row, pair in enumerate(EDGES)]
    assert not get_message(
        write_rows("e.csv", [("src", "dst", name), *rows]), write_rows("n.csv", NODE_ROWS)
    )


# One value in two forms


class Tensor:
    """Like an element of a torch tensor, which is hashed by identity."""

    def __init__(self, value, shape=()):
        self.value, self.shape = value, shape

    def item(self):
        return self.value

    def __iter__(self):
        return iter(self.value)


@pytest.mark.parametrize(
    "forms",
    [(int, str), (float, str), (np.int8, lambda x: f"{x}.0"), (np.array, int), (Tensor, Tensor)],
)
def test_group_code_is_type_independent(forms):
    graph = build_graph([forms[u % 2](int(GROUPS[u] == "f")) for u in GRAPH])
    network = erglib.from_networkx(graph)
    assert len(set(zip(network.groups, GROUPS, strict=True))) == len(network.labels) == 2


def test_tensors_are_unwrapped():
    codes = [int(group == "f") for group in GROUPS]
    tensors = [Tensor(code, (1,)) for code in codes]
    assert erglib.from_arrays(np.transpose(EDGES), tensors).groups.tolist() == codes
    node_table = pd.DataFrame({"id": map(Tensor, GRAPH), "group": GROUPS})
    assert get_contents(erglib.read_network(write_rows("e.csv", EDGE_ROWS), node_table)) == EXPECTED
    graph = build_graph(GROUPS)
    nx.set_edge_attributes(graph, Tensor(2.5), "weight")
    network = erglib.from_networkx(graph, weight="weight")
    assert set(network.weights) == {2.5}
    run = erglib.augment(network, 1, candidates=[(Tensor(0), Tensor(9))])
    assert run.edges[["source", "target"]].to_numpy().tolist() == [[0, 9]]


def test_node_with_shape_is_not_tensor():
    box = namedtuple("box", "number shape")
    graph = nx.relabel_nodes(build_graph(GROUPS), lambda u: box(u, "round"))
    nx.set_node_attributes(graph, 1.0, "label")
    network = erglib.from_networkx(graph)
    assert (network.doubts, network.names) == ((), None)


def test_multi_element_tensor_group_raises():
    with pytest.raises(ValueError, match="must be one value"):
        erglib.from_networkx(build_graph([Tensor([u % 2, 1 - u % 2], (2,)) for u in GRAPH]))


@pytest.mark.parametrize("forms", [("1", "01"), ("1", "TRUE"), ("1.5", "1.50"), ("F", "female")])
def test_equivalent_groups_warn(forms):
    groups = [forms[u % 2] if GROUPS[u] == "f" else "2" for u in GRAPH]
    files = write_rows("e.csv", EDGE_ROWS), write_rows("n.csv", [NODE_ROWS[0], *enumerate(groups)])
    assert "were read as two groups" in get_message(*files)


def test_equivalent_groups_warn_for_arrays():
    network = erglib.from_arrays(np.transpose(EDGES), [1, "1", 2, 2] * 5)
    assert "1 and '1' were read as two groups" in network.doubts[0]


@pytest.mark.parametrize("form", [str, Tensor, lambda u: f"{u}.0"])
def test_equivalent_ids_warn(form):
    graph = build_graph(GROUPS)
    graph.add_edge(form(3), 9)
    assert "were read as two nodes" in erglib.from_networkx(graph).doubts[0]


@pytest.mark.parametrize("writer", [nx.write_graphml, nx.write_gexf, nx.write_gml])
@pytest.mark.parametrize("name", ["name", "pupil"])
@pytest.mark.parametrize("column", ["id", "pupil"])
def test_float_graph_ids_are_matched_or_suggested(writer, name, column):
    graph = nx.relabel_nodes(GRAPH, "n{}".format)
    nx.set_node_attributes(graph, {f"n{u}": u + 100.0 for u in GRAPH}, name)
    writer(graph, "g.txt")
    node_table = [(column, "group"), *((u + 100, GROUPS[u]) for u in reversed(range(N)))]
    files = "g.txt", write_rows("n.csv", node_table)
    options = {"graph_id": name} if (name, column) == ("pupil", "id") else {}
    assert parse_suggestions(get_message(*files)) == [options] * bool(options)
    network = erglib.read_network(*files, **options)
    assert network.groups.to_dict() == {str(u + 100): GROUPS[u] for u in GRAPH}


# Count rows and missing-value codes


@pytest.mark.parametrize("top", [(N, 0), (N, 1), (N, 0, 1), (0, N), (len(EDGES), 0)])
def test_count_and_flag_row_warns(top):
    assert EXPECTED in apply_suggestions(
        write_rows("e.txt", [top, *EDGES], " "), write_rows("n.csv", NODE_ROWS)
    )


def test_count_and_flag_row_warns_with_one_based_ids():
    edges = write_rows("e.txt", [(N, 0), *((u + 1, v + 1) for u, v in EDGES)], " ")
    assert {"skip": "1"} in parse_suggestions(
        get_message(edges, write_rows("n.csv", enumerate(GROUPS, 1)))
    )


def test_unlisted_id_in_first_edge_does_not_warn():
    assert not get_message(
        write_rows("e.txt", [(77, 0), *EDGES], " "), write_rows("n.csv", NODE_ROWS)
    )


@pytest.mark.parametrize("label", ["U", "u", "unsure", "--"])
def test_possible_na_group_warns(label):
    groups = [label, label, *GROUPS[2:]]
    files = write_rows("e.csv", EDGE_ROWS), write_rows("n.csv", [NODE_ROWS[0], *enumerate(groups)])
    assert parse_suggestions(get_message(*files)) == [{"missing": [label]}]
    assert erglib.from_arrays(np.transpose(EDGES), groups).doubts


@pytest.mark.parametrize("groups", [[*"URUS"] * 5, ["X", *GROUPS[1:]], ["Union", *GROUPS[1:]]])
def test_real_third_group_does_not_warn(groups):
    assert not erglib.from_networkx(build_graph(groups)).doubts


# Suggested options

CODEBOOK = [("variable", "meaning"), ("id", "a pupil"), ("group", "as reported")]


@pytest.mark.parametrize(
    "options", [{}, {"sheet": "Wave"}, {"source": "source", "target": "target"}]
)
def test_sheets_are_suggested(options):
    assert EXPECTED in apply_suggestions(
        write_workbook(Codebook=CODEBOOK, Wave=EDGE_ROWS, Pupils=NODE_ROWS), **options
    )


@pytest.mark.parametrize("options", [{}, {"source": "source", "target": "target"}])
def test_edge_sheet_is_suggested_after_notes_sheet(options):
    notes = [("item", "value"), ("study", "friends"), ("term", "spring")]
    assert apply_suggestions(
        write_workbook(About=notes, Wave=EDGE_ROWS, Pupils=NODE_ROWS), **options
    ) == [EXPECTED]


def test_node_sheet_is_suggested():
    files = write_rows("e.csv", EDGE_ROWS), write_workbook(Codebook=CODEBOOK, Pupils=NODE_ROWS)
    assert apply_suggestions(*files) == [EXPECTED]
    assert "No other reading" not in get_message(*files)


def test_separator_is_suggested():
    edges = [(u, v, f"[0.{u}, 0.{v}]") for u, v in EDGES]
    assert EXPECTED in apply_suggestions(
        write_rows("e.txt", edges, " "), write_rows("n.csv", NODE_ROWS)
    )
    node_table = [("id", "group", "clubs"), *((u, GROUPS[u], "art,judo") for u in GRAPH)]
    assert EXPECTED in apply_suggestions(
        write_rows("e.csv", EDGE_ROWS), write_rows("n.txt", node_table, " ")
    )


@pytest.mark.parametrize("names", [("first", "second", "third"), ("best", "next")])
@pytest.mark.parametrize(
    "node_table", [NODE_ROWS, [("name", "group"), *((f"p{u}", GROUPS[u]) for u in GRAPH)]]
)
def test_partial_nominations_are_suggested(names, node_table):
    rows = [(u, *[*GRAPH[u]][: len(names)]) for u in GRAPH if u % 3]
    suggestion = parse_suggestions(
        get_message(write_rows("e.csv", [("who", *names), *rows]), write_rows("n.csv", node_table))
    )
    assert suggestion == [{"layout": "adjacency", "source": "who", "target": list(names)}]


def test_node_skip_is_suggested_for_count_row():
    edges = write_rows("e.txt", ((u + 1, v + 1) for u, v in EDGES), " ")
    node_table = write_rows("n.txt", [(N, 2), *enumerate(GROUPS, 1)], " ")
    assert parse_suggestions(get_message(edges, node_table, attribute=2)) == [{"node_skip": "1"}]
    alone = write_rows("n.txt", [[N], *GROUPS])
    assert apply_suggestions(write_rows("e.csv", EDGE_ROWS), alone, attribute=1) == [EXPECTED]


# One file with both edges and groups

CONTACTS = [(20 * t, u, v, GROUPS[u], GROUPS[v]) for t, (u, v) in enumerate(EDGES * 2)]


@pytest.mark.parametrize(
    ("header", "attribute", "columns"),
    [
        ([], 4, "4 and 5"),
        ([], 5, "5 and 4"),
        ([("t", "i", "j", "Ci", "Cj")], "Ci", "Ci and Cj"),
        ([("t", "from", "to", "sex", "friend's")], "sex", "sex and friend's"),
    ],
)
def test_endpoint_group_columns_raise(header, attribute, columns):
    message = get_message(write_rows("e.txt", [*header, *CONTACTS], "\t"), attribute=attribute)
    assert (f"two endpoints in columns {columns}" in message, parse_suggestions(message)) == (
        True,
        [],
    )
    user_options = {"source": 2, "target": 3, "node_id": 3 if attribute == 5 else 2}
    assert f"two endpoints in columns {columns}" in get_message(
        "e.txt", attribute=attribute, **user_options
    )


def test_endpoint_group_columns_raise_for_bipartite_edges():
    rows = [("from", "to", "Ci", "Cj"), *((u, v + N, GROUPS[u], GROUPS[v]) for u, v in EDGES)]
    assert "two endpoints in columns Ci and Cj" in get_message(
        write_rows("e.csv", rows), attribute="Ci"
    )


def test_survey_waves_are_not_two_tables():
    rows = [(u, k + 1, GROUPS[u], v) for k in range(4) for u in GRAPH for v in [[*GRAPH[u]][k]]]
    file = write_rows("e.csv", [("id", "visit", "group", "friend"), *rows])
    assert not get_message(file, source="id", target="friend", node_id="id")


def test_endpoint_groups_with_reciprocal_edges():
    rows = [
        ("i", "j", "Ci", "Cj"),
        *((u, v, GROUPS[u], GROUPS[v]) for u in GRAPH for v in GRAPH[u]),
    ]
    network = erglib.read_network(
        write_rows("e.csv", rows), None, "Ci", source=1, target=2, node_id=1
    )
    assert (get_contents(network), network.doubts) == (EXPECTED, ())


@pytest.mark.parametrize(
    ("rows", "attribute", "line"),
    [
        ([*NODE_ROWS[1:], *EDGES], 2, 21),
        ([*NODE_ROWS[1:], ["#"], *EDGES], 2, 22),
        ([*NODE_ROWS, *((u, v, 0.5) for u, v in EDGES)], "group", 22),
        ([(N, 40), *enumerate(GROUPS, 1), *((u + 1, v + 1) for u, v in EDGES)], 2, 22),
        ([*EDGES, *NODE_ROWS[1:]], 2, 41),
        ([*EDGE_ROWS, *NODE_ROWS], "group", 42),
        ([*(("v", *row) for row in NODE_ROWS[1:]), *(("e", *pair) for pair in EDGES)], 3, 21),
    ],
)
def test_two_tables_in_one_file_raise(rows, attribute, line):
    message = get_message(write_rows("g.txt", rows, " "), attribute=attribute)
    assert (f"the second from line {line}." in message, parse_suggestions(message)) == (True, [])
