"""Applying the options that a message suggests gives the expected network."""

import warnings
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

import erglib
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5)]
GROUPS = dict(enumerate("ffmmf", start=1))


def format_rows(rows, header=None):
    return "".join(",".join(map(str, row)) + "\n" for row in [*filter(None, [header]), *rows])


def build_expected(pairs=PAIRS, groups=GROUPS, weights=None, name=str):
    weighted_pairs = zip(pairs, weights or [1] * len(pairs), strict=True)
    node_groups = {name(node): group for node, group in groups.items()}
    return node_groups, {frozenset(map(name, pair)): weight for pair, weight in weighted_pairs}


def build_matrix(cell=1, extra=()):
    cells = dict.fromkeys(PAIRS, cell) | dict(extra)
    return [[cells.get((min(u, v), max(u, v)), 0) for v in GROUPS] for u in GROUPS]


def format_labelled_matrix(cells, rows=GROUPS, columns=GROUPS):
    return format_rows(([u, *row] for u, row in zip(rows, cells, strict=True)), ["", *columns])


def build_two_mode_expected(attendance):
    pairs = [(u, f"{event} (event)") for u, event in attendance]
    return build_expected(pairs, GROUPS | {event: None for _, event in pairs})


def get_letter(node):
    return " abcde"[node]


def format_graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


EDGES, NODES = format_rows(PAIRS, ["from", "to"]), format_rows(GROUPS.items(), ["id", "g"])
LETTERS = format_rows(((get_letter(u), g) for u, g in GROUPS.items()), ["id", "g"])
NAMED = "id,friend1,friend2\n1,2,3\n2,3,{0}\n3,4,{0}\n4,5,{0}\n5,4,{0}\n"
ATTENDANCE = [(1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (4, 3), (5, 3), (5, 1)]
INCIDENCE = [[int((u, event) in ATTENDANCE) for event in (1, 2, 3)] for u in GROUPS]
FIVE_EVENTS = [(u, f"e{v}") for u in GROUPS for v in (u, u % 5 + 1)]
EVERY_PAIR = [(*pair, int(pair in PAIRS)) for pair in combinations(GROUPS, 2)]
TOTALS = pd.crosstab(*zip(*PAIRS, *(pair[::-1] for pair in PAIRS), strict=True), margins=True)
RING = [(u, u % 5 + 1, (u + 1) % 5 + 1) for u in GROUPS]
RELABELLED = nx.Graph([(6 - u, 6 - v) for u, v in PAIRS])
nx.set_node_attributes(RELABELLED, {6 - u: u for u in GROUPS}, "label")
CODED = {1: "0", 2: "0", 3: "1", 4: "1"}


def build_case(phrase, edges=EDGES, nodes=NODES, expected=None, **options):
    return pytest.param(
        phrase, edges, nodes, {"attribute": "g"} | options, expected or build_expected(), id=phrase
    )


def format_node_table(*values, header=("id", "g")):
    return format_rows(enumerate(values, start=1), header)


CASES = [
    build_case("SIF", format_rows((u, "pp", v) for u, v in PAIRS).replace(",", "\t")),
    build_case(
        "Windows-1252",
        nodes=format_node_table(*["žák"] * 2, *["učitel"] * 3).encode("cp1250"),
        expected=build_expected(groups=dict(enumerate(["žák"] * 2 + ["učitel"] * 3, start=1))),
    ),
    build_case(
        "n.txt is not text",
        "张伟,王芳\n",
        "张伟,男\n王芳,女\n".encode("gbk"),
        build_expected([("张伟", "王芳")], {"张伟": "男", "王芳": "女"}),
    ),
    build_case(
        "e.txt is not text",
        "张伟,王芳\n".encode("gbk"),
        "张伟,男\n王芳,女\n",
        build_expected([("张伟", "王芳")], {"张伟": "男", "王芳": "女"}),
    ),
    build_case(
        "ambiguous",
        format_rows((u, v, '"1,500"') for u, v in PAIRS),
        expected=build_expected(weights=[1500] * 5),
        weight=3,
    ),
    build_case(
        "The weight at", format_rows([*((u, v, 1) for u, v in PAIRS), (1, 5, -1)]), weight="w"
    ),
    build_case("is ''", format_rows([*((u, v, 1) for u, v in PAIRS), (1, 5, "")]), weight="w"),
    build_case(
        "two weights",
        format_rows([*((u, v, 1) for u, v in PAIRS), (2, 1, 3)]),
        expected=build_expected(weights=[4, 1, 1, 1, 1]),
        weight="w",
    ),
    build_case("Every pair", format_rows(EVERY_PAIR, ["from", "to", "knows"])),
    build_case("0 in column 3", pd.DataFrame([*EVERY_PAIR[:6], (3, 4, 1), (4, 5, 1)])),
    build_case("which two columns", format_rows(((u, v, v) for u, v in PAIRS), "xyz")),
    build_case("Cannot tell which two", format_rows(((1, u, v) for u, v in PAIRS)), weight=1),
    build_case("needs one `source`", NAMED.format(""), source="id"),
    build_case("in columns 2 and 3", format_rows((100 + u + v, u, v) for u, v in PAIRS)),
    build_case(
        "in columns '2' and '3'", pd.DataFrame([(100 + u + v, u, v, "x") for u, v in PAIRS])
    ),
    build_case(
        "meant its labels",
        nodes=pd.DataFrame([(u, "xy"[u % 2], g) for u, g in GROUPS.items()]),
        attribute=2,
    ),
    build_case("more than two nodes", "1,2,3\n2,3\n3,4\n4,5\n"),
    build_case(
        "Only the first two",
        format_rows(RING),
        expected=build_expected(list(combinations(GROUPS, 2))),
    ),
    build_case("seems to hold node ids too", NAMED.format(""), source="id", target="friend1"),
    build_case("'friend2'", NAMED.format(""), source="id", target="friend1", layout="adjacency"),
    build_case(
        "which columns", "id,a,b,age\n1,2,3,12\n2,3,,12\n3,4,,13\n4,5,,12\n", layout="adjacency"
    ),
    build_case("same table", *["id,best,g\n1,2,f\n2,3,f\n3,1,m\n4,3,m\n5,4,f\n"] * 2),
    build_case(
        "number different things",
        format_rows(ATTENDANCE),
        expected=build_two_mode_expected(ATTENDANCE),
    ),
    build_case(
        "same nodes in its rows",
        format_labelled_matrix(INCIDENCE, columns="123"),
        expected=build_two_mode_expected(ATTENDANCE),
    ),
    build_case(
        "it has 6 rows and 4 columns",
        format_labelled_matrix(INCIDENCE, columns="xyz"),
        expected=build_two_mode_expected([(u, " xyz"[event]) for u, event in ATTENDANCE]),
    ),
    build_case(
        "columns of cells",
        format_rows(INCIDENCE),
        expected=build_two_mode_expected(ATTENDANCE),
        layout="matrix",
    ),
    build_case(
        "different names",
        format_labelled_matrix(
            [[int((u, f"e{v}") in FIVE_EVENTS) for v in GROUPS] for u in GROUPS],
            columns=[f"e{v}" for v in GROUPS],
        ),
        expected=build_two_mode_expected(FIVE_EVENTS),
    ),
    build_case("totals", TOTALS),
    build_case(
        "'age' holds",
        format_labelled_matrix([[*row, 12] for row in build_matrix()], columns=[*GROUPS, "age"]),
    ),
    build_case(
        "reach 3", format_labelled_matrix(build_matrix(3)), expected=build_expected(weights=[3] * 5)
    ),
    build_case("reach 9", format_labelled_matrix(build_matrix(extra={(1, 5): 9}))),
    build_case("means no node", NAMED.format(99)),
    build_case(
        "as no node, and as no group",
        NAMED.format(0),
        format_node_table(0, 0, 1, 1, 1),
        build_expected(groups=CODED | {5: "1"}),
        missing=[0],
    ),
    build_case(
        "count nodes from 0",
        format_rows((u - 1, v - 1) for u, v in PAIRS),
        NODES,
        build_expected(name=lambda u: str(u - 1)),
    ),
    build_case(
        "but for case",
        "a,b\nb,A\n",
        "a,f\nb,m\n",
        build_expected([("a", "b"), ("b", "A")], {"a": "f", "b": "m", "A": None}),
    ),
    build_case(
        "holds the ids", nodes=format_rows(((u, 6 - u, g) for u, g in GROUPS.items()), "xyg")
    ),
    build_case(
        "The first was taken",
        nodes=format_rows(((u, 6 - u, g) for u, g in GROUPS.items()), ["", "name", "g"]),
    ),
    build_case("no column of ids: 'loan'", nodes="g,loan\nf,700\nf,4\nm,800\nm,900\nf,950\n"),
    build_case("share no id", nodes=LETTERS),
    build_case("more rows", nodes="g\nm\nf\nf\nm\nm\nf\n"),
    build_case(
        "If they count from 0",
        format_rows(build_matrix()),
        "id,g\n1,f\n2,m\n",
        build_expected(groups=dict.fromkeys(GROUPS) | {2: "f", 3: "m"}, name=lambda u: str(u - 1)),
    ),
    build_case(
        "follows the node table",
        format_rows(build_matrix()),
        format_rows(((6 - u, g) for u, g in GROUPS.items()), ["id", "g"]),
        build_expected(name=lambda u: str(6 - u)),
    ),
    build_case("fits as well", format_graphml(RELABELLED)),
    build_case(
        "'9' is counted",
        nodes=format_node_table(0, 0, 1, 1, 9),
        expected=build_expected(groups=CODED | {5: None}),
    ),
    *(
        build_case(
            message,
            nodes=format_node_table(1, 2, 3, 4, code),
            expected=build_expected(
                groups={1: "1: 1 to 2", 2: "1: 1 to 2", 3: "2: 3 to 4", 4: "2: 3 to 4", 5: None}
            ),
            bins=2,
        )
        for message, code in [("read as a number", 999), ("needs numbers", "lots")]
    ),
]


def try_read(inputs, options):
    """Return the network's contents or None, and the error or the notes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            network = erglib.read_network(*inputs, **options)
    except ValueError as error:
        return None, [str(error)]
    return get_contents(network), list(network.notes)


@pytest.mark.parametrize(("phrase", "edges", "nodes", "options", "expected"), CASES)
def test_suggestion_gives_expected_network(tmp_path, phrase, edges, nodes, options, expected):
    inputs = []
    for name, source_input in ("e.sif" if phrase == "SIF" else "e.txt", edges), ("n.txt", nodes):
        if not isinstance(source_input, pd.DataFrame):
            (tmp_path / name).write_bytes(
                source_input.encode() if isinstance(source_input, str) else source_input
            )
            source_input = tmp_path / name
        inputs.append(source_input)
    actual, messages = try_read(inputs, options)
    message = next(message for message in messages[::-1] if phrase in message)
    outcomes = [try_read(inputs, options | suggestion) for suggestion in parse_suggestions(message)]
    assert actual != expected
    assert expected in [network for network, _ in outcomes], outcomes
    for network, messages in outcomes:  # no suggestion leads back to the same error
        assert network or message not in messages


def test_from_networkx_accepts_suggestions():
    graph = nx.MultiGraph([(1, 2, {"w": 1}), (1, 2, {"w": 2}), (2, 3, {"w": 1}), (1, 3, {"w": -1})])
    nx.set_node_attributes(graph, {1: "f", 2: "m", 3: "m"}, "group")
    options = {"weight": "w"}
    for _ in range(2):
        with pytest.raises(ValueError, match="weight") as error:
            erglib.from_networkx(graph, **options)
        options |= parse_suggestions(str(error.value))[0]
    assert erglib.from_networkx(graph, **options).weights.tolist() == [3, 1]
