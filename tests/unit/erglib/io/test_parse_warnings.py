"""Each parse warning, and similar inputs that must not trigger it."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import erglib
from erglib.io.convert import read_pairs
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

N = 30
GRAPH = nx.Graph((u + 1, (u + step) % N + 1) for u in range(N) for step in (1, 7)[: 1 + u % 2])
IDS, M = range(1, N + 1), GRAPH.number_of_edges()
EXPECTED_EDGES = {frozenset(map(str, pair)) for pair in GRAPH.edges}
NODES = pd.DataFrame({"id": IDS, "group": [*"fm"] * (N // 2)})
NAMES = [f"p{u}" for u in IDS]
CELLS = nx.to_numpy_array(GRAPH, IDS, dtype=int).tolist()


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def format_rows(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def read_text(text, node_table=NODES, **options):
    Path("e.txt").write_text(text)
    return erglib.read_network("e.txt", node_table, **options)


def get_message(text, node_table=NODES, **options):
    """Return the error, or the warnings."""
    try:
        return " ".join(read_text(text, node_table, **options).doubts)
    except ValueError as error:
        return str(error)


def get_edges(network):
    return set(get_contents(network)[1])


EDGES = format_rows(GRAPH.edges)


@pytest.mark.parametrize(
    ("codes", "options", "expects_warning"),
    [
        ([0] * 2 + [1, 2] * 14, {}, True),
        ([0.0] * 2 + [1.0, 2.0] * 14, {}, True),
        ([0, 5] + [1, 2, 3, 4] * 7, {}, True),
        ([0, 7, 8] * 10, {}, True),
        ([0, "f", "m"] * 10, {}, True),
        ([0, 0] + [12, 13, 14, 15] * 7, {"bins": 2}, True),
        ([0, 1, 2] * 10, {}, False),
        ([0] * 2 + [1] * 28, {}, False),
        (range(N), {"bins": 2}, False),
        ([0] * 2 + [1, 2] * 14, {"real_groups": [0]}, False),
        ([0] * 2 + [1, 2] * 14, {"missing": [0]}, False),
    ],
)
def test_rare_zero_group_warns(codes, options, expects_warning):
    parse_warnings = get_message(EDGES, NODES.assign(group=codes), **options)
    assert parse_suggestions(parse_warnings) == [{"missing": ["0"]}] * expects_warning


def test_rare_zero_group_warns_for_graph():
    graph = GRAPH.copy()
    nx.set_node_attributes(graph, dict(zip(IDS, [0] * 2 + [1, 2] * 14, strict=True)), "group")
    assert "'0' is counted as a group" in erglib.from_networkx(graph).doubts[0]


@pytest.mark.parametrize("other", ["number", "age"])
def test_shared_id_warns(other):
    node_table = pd.concat([NODES, NODES[:1]], ignore_index=True).assign(**{other: range(100, 131)})
    assert f"'1' more than once, with another {other!r}" in get_message(EDGES, node_table)


def test_repeated_row_and_waves_do_not_warn():
    network = read_text(EDGES, pd.concat([NODES, NODES[:1]], ignore_index=True))
    assert (network.doubts, "'1' more than once" in " ".join(network.notes)) == ((), True)
    assert not get_message(EDGES, pd.concat([NODES.assign(wave=1), NODES.assign(wave=2)]))


@pytest.mark.parametrize(("scope", "groups"), [("school", "fm"), ("Schule", "mf")])
def test_restarting_ids_warning_names_column(scope, groups):
    first = NODES.assign(friend1=np.roll(IDS, 1), friend2=np.roll(IDS, 7), **{scope: 1})
    second = first.assign(group=[*groups] * (N // 2), friend1=np.roll(IDS, 2), **{scope: 2})
    both = pd.concat([first, second])
    assert repr(scope) in get_message(both.to_csv(index=False), None)
    assert repr(scope) in get_message(EDGES, both[["id", scope, "group"]])


@pytest.mark.parametrize(
    ("top", "text", "options"),
    [
        (f"{N} {M}", EDGES, {}),
        (f"{M} {N}", EDGES, {}),
        (f"{N} {N} {M}", EDGES, {}),
        (f"% a school\n{N},{M}", EDGES.replace(" ", ","), {}),
        (f"{N} {M}", format_rows(GRAPH.to_directed().edges), {}),
        (f"{N} {M}", EDGES.replace("\n", " 0.5\n"), {"weight": 3}),
        (f"{N} {M}", format_rows([u, *GRAPH[u]] for u in IDS), {}),
    ],
    ids=["plain", "reversed", "three", "CSV", "both ways", "weighted", "lists"],
)
def test_count_row_warns(top, text, options):
    suggestion = {"skip": str(len(top.splitlines()))}
    assert suggestion in parse_suggestions(get_message(f"{top}\n{text}", **options))
    network = read_text(f"{top}\n{text}", **options | suggestion)
    assert (get_edges(network), network.doubts) == (EXPECTED_EDGES, ())


@pytest.mark.parametrize("layout", [None, "adjacency", "edges"])
@pytest.mark.parametrize(
    ("form", "node_weights", "weight"), [("", [], []), (" 1", [], [3]), (" 011 2", [5, 6], [3])]
)
def test_metis_raises(layout, form, node_weights, weight):
    rows = ([*node_weights, *(cell for v in GRAPH[u] for cell in (v, *weight))] for u in IDS)
    text = f"% a mesh\n{N + 1} {M}{form}\n{format_rows([*rows, node_weights])}"
    assert "METIS format" in get_message(text, layout=layout)


def test_zero_based_metis_raises():
    assert "METIS format" in get_message(
        f"{N} {M}\n" + format_rows([v - 1 for v in GRAPH[u]] for u in IDS)
    )


def format_dl(labels, data="1 2\n2 3\n"):
    return f"DL n=3\nformat = edgelist1\n{labels}\ndata:\n{data}"


THREE_NODES = pd.DataFrame({"id": [1, 2, 3], "name": ["A a", "B b", "C c"], "group": [*"fmm"]})


@pytest.mark.parametrize(
    "node_table", [THREE_NODES, THREE_NODES[["name", "group"]]], ids=["numbers", "names"]
)
@pytest.mark.parametrize(
    "labels", ['labels:\n"B b","A a","C c"', 'ROW LABELS:\n"C c"\n"B b"\n"A a"']
)
def test_dl_with_conflicting_labels_raises(labels, node_table):
    assert "list of labels" in get_message(format_dl(labels), node_table)


@pytest.mark.parametrize(
    "labels",
    [
        "labels:\n1,2,3",
        "labels:\nx y z",
        'labels:\n"A a" "B b" "C c"',
        "labels:\n3,1,2\nlabels embedded",
        "level labels:\n2",
    ],
)
def test_dl_with_numeric_ids(labels):
    assert get_edges(read_text(format_dl(labels), THREE_NODES)) == {
        frozenset("12"),
        frozenset("23"),
    }


@pytest.mark.parametrize("kind", ["symmetric", "general"])
def test_matrix_market_keeps_repeats(kind):
    text = f"%%MatrixMarket matrix coordinate real {kind}\n3 3 3\n2 1 2\n2 1 4\n3 2 1\n"
    for repeats, weight in ("sum", 6), ("mean", 3), ("max", 4):
        assert read_text(text, THREE_NODES, weight="weight", repeats=repeats).weights.tolist() == [
            weight,
            1,
        ]
    assert "two weights" in get_message(text, THREE_NODES, weight="weight")


@pytest.mark.parametrize("separator", ["\t", ";"])
@pytest.mark.parametrize(
    "numbers", [{"age": IDS[::-1]}, {"mood": [17 + u % 9 for u in IDS]}], ids=["named", "narrow"]
)
@pytest.mark.parametrize("is_one_cell", [True, False])
def test_only_id_columns_are_suggested(separator, numbers, is_one_cell):
    nominated = [[*map(str, GRAPH[u]), "", ""][:4] for u in IDS]
    if is_one_cell:
        friends = {"friends": [",".join(filter(None, row)) for row in nominated]}
    else:
        friends = dict(
            zip(["best", "next", "third", "last"], zip(*nominated, strict=True), strict=True)
        )
    text = NODES.assign(**numbers, **friends).to_csv(sep=separator, index=False)
    for node_table in None, NODES:
        options = {}
        if message := get_message(text, node_table):
            [options] = parse_suggestions(message)
        assert get_edges(read_text(text, node_table, **options)) == EXPECTED_EDGES


def test_age_is_not_suggested_as_target():
    text = format_rows([["id", "friend", "age"], *((u, u % N + 1, 12 + u % 3) for u in IDS)])
    [suggestion] = parse_suggestions(get_message(text, layout="adjacency"))
    assert suggestion["target"] == "friend"


def test_nominations_by_row_number():
    text = format_rows([["who", *"abcd"], *([u, *GRAPH[u]] for u in IDS)], ",")
    node_table = NODES.assign(id=NAMES).rename(columns={"id": "pupil"})
    [suggestion] = parse_suggestions(get_message(text, node_table))
    assert get_edges(read_text(text, node_table, **suggestion)) == EXPECTED_EDGES


def format_triangle(part, names=None):
    rows = [row[part(u)] for u, row in enumerate(CELLS)]
    return (
        format_rows([name, *row] for name, row in zip(names, rows, strict=True))
        if names
        else format_rows(rows)
    )


@pytest.mark.parametrize("layout", [None, "matrix"])
@pytest.mark.parametrize("names", [None, NAMES, IDS], ids=["bare", "names", "numbers"])
@pytest.mark.parametrize(
    "part",
    [slice, lambda u: slice(u, None), lambda u: slice(u + 1, None)],
    ids=["lower", "upper with its diagonal", "upper"],
)
def test_shifted_triangle_raises(part, names, layout):
    node_table = NODES.assign(id=names or IDS)
    for top in "", f"{N}\n":
        assert "triangle" in get_message(
            top + format_triangle(part, names), node_table, layout=layout
        )


def test_shifted_triangle_with_distinct_weights_raises():
    rows = ([name, *(u + v / 100 for v in range(u))] for u, name in enumerate(NAMES))
    assert "triangle" in get_message(format_rows(rows), NODES.assign(id=NAMES), weight="cells")


def test_complete_adjacency_list_is_not_triangle():
    assert read_text(format_rows(range(u, 8) for u in range(1, 8))).n_edges == 21


@pytest.mark.parametrize("names", [None, NAMES])
def test_lower_triangle_with_diagonal(names):
    text = format_triangle(lambda u: slice(u + 1), names)
    assert read_text(text, NODES.assign(id=names or IDS)).n_edges == M


def test_invalid_square_error_names_cell():
    for row in CELLS[4][:-1], [0, "x", *CELLS[4][2:]]:
        assert "lacks a cell, has one that is no number" in get_message(
            format_rows([*CELLS[:4], row, *CELLS[5:]])
        )


def test_filtered_edge_type_may_be_sparse():
    rows = [(u, v, "kin" if max(u, v) < 9 else "work") for u, v in GRAPH.edges]
    assert not get_message(format_rows(rows), ties_where={3: "kin"})


def test_sparse_remarks_are_not_edge_type():
    rows = [
        (*pair, {0: "late", 5: "twice", 6: "late"}.get(i, "")) for i, pair in enumerate(GRAPH.edges)
    ]
    assert not get_message(format_rows([("from", "to", "remark"), *rows], ","))
    assert "ties_where" in get_message(format_rows([("from", "to", "type"), *rows], ","))


@pytest.mark.parametrize("years", [(98, 99), (1999, 2000), (20240131, 20240229)])
def test_header_with_years(years):
    network = read_text(
        format_rows([("i", "j", *years), *((u, v, 1 + u % 3, 1 + v % 4) for u, v in GRAPH.edges)])
    )
    assert (get_edges(network), network.doubts, len(network.left_out)) == (EXPECTED_EDGES, (), 0)


def test_year_in_first_edge_is_not_header():
    assert (
        read_text(
            format_rows((f"p{u}", f"p{v}", 2000 + u) for u, v in GRAPH.edges),
            NODES.assign(id=NAMES),
        ).n_edges
        == M
    )


ZERO_BASED_NODES = NODES.assign(id=range(N))
PAIRS = [(2, 4), (3, 5)]


def read_pairs_with_warnings(file, node_table):
    network = read_text(
        format_rows(zip(node_table["id"], node_table["id"][1:], strict=False)), node_table
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        pairs = [tuple(map(int, pair)) for pair in read_pairs(file, network)]
    return pairs, [str(item.message) for item in caught if item.category is erglib.DataWarning]


@pytest.mark.parametrize("more", [(), (1.5,)], ids=["pairs", "with weights"])
@pytest.mark.parametrize("file", ["p.csv", "p.xlsx"])
def test_pandas_header_above_pairs(file, more):
    frame = pd.DataFrame([(*pair, *more) for pair in PAIRS])
    write = frame.to_csv if file == "p.csv" else frame.to_excel
    write(file, index=False)
    assert read_pairs_with_warnings(file, NODES) == (PAIRS, [])
    pairs, [warning] = read_pairs_with_warnings(file, ZERO_BASED_NODES)
    assert (pairs, "read as a pair" in warning, "header" in warning) == (
        [(0, 1), *PAIRS],
        True,
        True,
    )
    write(file)
    for node_table in NODES, ZERO_BASED_NODES:
        assert read_pairs_with_warnings(file, node_table) == (PAIRS, [])


def test_explicit_header_above_zero_one_pair():
    Path("p.csv").write_text("source,target\n0,1\n2,4\n")
    assert read_pairs_with_warnings("p.csv", ZERO_BASED_NODES) == ([(0, 1), (2, 4)], [])


def test_pandas_header_above_edges():
    for node_table, first in (NODES, 1), (ZERO_BASED_NODES, 0):
        frame = pd.DataFrame(sorted(GRAPH.edges, reverse=True)) - 1 + first
        expected = set(map(frozenset, frame.astype(str).to_numpy()))
        assert {"skip": "1"} in parse_suggestions(
            get_message(frame.to_csv(index=False), node_table)
        )
        assert get_edges(read_text(frame.to_csv(index=False), node_table, skip=1)) == expected
        assert get_edges(read_text(frame.to_csv(), node_table)) == expected


def test_leading_zero_one_edge_is_noted():
    text = format_rows((u - 1, v - 1) for u, v in GRAPH.edges)
    with pytest.warns(erglib.DataWarning, match="0, 1 at line 1 .* read as an edge.*header"):
        network = read_text(text, ZERO_BASED_NODES)
    assert (network.n_edges, network.doubts) == (M, ())
    assert not read_text(text, ZERO_BASED_NODES, header_line=0).notes
