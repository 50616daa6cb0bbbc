"""DataFrames, graphs, arrays and lists of pairs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import erglib
from tests.helpers.input_generators import get_contents

PATH = pd.DataFrame({"source": range(5), "target": range(1, 6)})


def build_node_table(ids):
    return pd.DataFrame({"id": list(ids), "group": ["fm"[i % 2] for i in range(len(ids))]})


def get_edges(network):
    return {tuple(sorted(pair)): weight for pair, weight in get_contents(network)[1].items()}


def build_path_graph():
    graph = nx.path_graph(6)
    nx.set_node_attributes(graph, {i: "fm"[i % 2] for i in graph}, "group")
    return graph


class Columns:
    """Like a table of polars, this iterates by column."""

    columns = ["source", "target"]

    def __iter__(self):
        return iter([[0, 1], [5, 4]])


def test_igraph_dataframes_with_integer_names():
    nodes = pd.DataFrame({"name": [3, 0, 1, 2, 5, 4], "group": [*"fffmmm"]})
    frames = PATH.rename_axis("edge ID"), nodes.rename_axis("vertex ID")
    with pytest.raises(ValueError, match="holds the ids: 'vertex ID', 'name'"):
        erglib.read_network(*frames)
    network = erglib.read_network(*frames, node_id="vertex ID")
    assert network.groups.to_dict() == dict(zip("012345", "fffmmm", strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        {"weight": 2},
        {"source": 0, "target": 1, "weight": 2},
        {"source": 1, "target": 2, "weight": 3},
        {"source": "1", "target": "2", "weight": "3"},
    ],
)
def test_integer_columns_fall_back_to_labels(columns):
    edges = pd.DataFrame([(1, 2, 7), (2, 3, 0.1 + 0.2)], index=[8, 5])
    network = erglib.read_network(edges, build_node_table([1, 2, 3]), **columns)
    assert get_edges(network) == {("1", "2"): 7, ("2", "3"): 0.1 + 0.2}
    assert get_edges(
        erglib.read_network(edges, build_node_table([1, 2, 3]), **network.reading)
    ) == get_edges(network)


@pytest.mark.parametrize(
    "options",
    [
        {"source": "source", "target": "source"},
        {"source": "source", "target": "target", "weight": "2"},
        {"weight": "target"},
        {"node_id": "group"},
        {"attribute": ["group", "2"]},
        {"layout": "adjacency", "source": "1", "target": "1"},
    ],
)
def test_column_with_two_roles_raises(options):
    with pytest.raises(ValueError, match="cannot be both"):
        erglib.read_network(PATH, build_node_table(range(6)), **options)


def test_attribute_column_is_not_target():
    table = pd.DataFrame({"id": [1, 2, 3, 4], "best": [2, 3, 4, 3], "group": [1, 1, 2, 2]})
    assert erglib.read_network(table, table, layout="adjacency").n_edges == 3
    with pytest.raises(ValueError, match="both the target and the attribute"):
        erglib.read_network(table, table, layout="adjacency", target=["best", "group"])


def test_dataframe_with_leading_empty_row():
    edges, nodes = [(None, None), ("a", "b")], [(None, None), ("a", "f"), ("b", "m")]
    assert erglib.read_network(pd.DataFrame(edges), pd.DataFrame(nodes), 1).n_edges == 1


def test_dataframe_rows_are_all_data():
    ids = ["# one", "source", "target", "%two"]
    edges = pd.DataFrame({"source": ids[:-1], "target": ids[1:]})
    for frame in edges, edges.set_axis([0, 1], axis=1):
        network = erglib.read_network(frame, build_node_table(ids))
        assert (list(network.nodes), network.n_edges) == (ids, 3)


@pytest.mark.parametrize("index", [[0, 1, 2, 0, 1], [4, 2, 0, 3, 1], [*"vwxyz"]])
def test_edge_dataframe_index_is_ignored(index):
    network = erglib.read_network(PATH.set_axis(index), build_node_table(range(6)))
    assert (network.n_edges, network.notes) == (5, ())


def test_node_dataframe_index_holds_ids():
    nodes = pd.DataFrame({"group": [*"ffmm", None, "m"]})
    expected = dict(zip("012345", [*"ffmm", None, "m"], strict=True))
    for frame in nodes, nodes[::-1], nodes.set_axis([*"012345"]).rename_axis("who"):
        assert erglib.read_network(PATH, frame).groups.to_dict() == expected


@pytest.mark.parametrize(
    "value", ["x" * 200_000, "one\rtwo", ["a"]], ids=["long", "return", "list"]
)
def test_unused_column_accepts_any_value(tmp_path, value):
    nodes = build_node_table(range(6)).assign(bio=[value] * 6)
    nodes.to_csv(tmp_path / "n.csv", quoting=1)
    for source_input in nodes, tmp_path / "n.csv":
        assert erglib.read_network(PATH, source_input).n_edges == 5


def test_crosstab_matches_by_name():
    sources, targets = [*"aabd"], [*"bcde"]
    for margins in False, True:
        table = pd.crosstab(pd.Series(sources), pd.Series(targets), margins=margins)
        network = erglib.read_network(table, build_node_table("abcde"), missing=["All"] * margins)
        assert get_edges(network) == dict.fromkeys(zip(sources, targets, strict=True), 1)
    with pytest.raises(ValueError, match="'All' holds totals"):
        erglib.read_network(table, build_node_table("abcde"))


def test_matrix_with_zero_based_labels():
    matrix = nx.to_pandas_adjacency(build_path_graph())
    for frame in matrix, matrix[::-1], matrix.iloc[:, ::-1]:
        network = erglib.read_network(frame, build_node_table(range(7))[::-1])
        assert get_edges(network) == {(str(i), str(i + 1)): 1 for i in range(5)}
        assert (network.groups["0"], network.doubts) == ("f", ())


def test_group_count_is_unlimited():
    edges = pd.DataFrame({"source": range(700), "target": range(1, 701)})
    nodes = pd.DataFrame({"id": range(701), "group": [f"g{i % 350}" for i in range(701)]})
    assert len(erglib.read_network(edges, nodes).labels) == 350


def test_intersection_labels_stay_distinct():
    graph = build_path_graph()
    nx.set_node_attributes(graph, dict(enumerate(["A & B", "A & B", "A", "A", "C", "C"])), "one")
    nx.set_node_attributes(graph, dict(enumerate(["C", "C", "B & C", "B & C", "D", "D"])), "two")
    assert erglib.from_networkx(graph, ["one", "two"]).sizes.tolist() == [2, 2, 2]


@pytest.mark.parametrize("value", [pd.NA, np.ones(2), {}], ids=str)
def test_unused_attribute_accepts_any_value(value):
    graph = build_path_graph()
    for data in [*graph.nodes.values(), *graph.edges.values()]:
        data |= dict.fromkeys(["name", "label", "value", "weight"], value)
    assert erglib.from_networkx(graph).n_edges == 5


def test_unsupported_type_is_named():
    network = erglib.from_networkx(build_path_graph())
    for call in (
        lambda: erglib.from_networkx(Columns()),
        lambda: erglib.read_network(Columns(), build_node_table(range(6))),
        lambda: erglib.read_network(PATH, Columns()),
        lambda: erglib.from_arrays(Columns(), [0, 1]),
        lambda: erglib.augment(network, 1, exclude=Columns()),
        lambda: erglib.augment(network, 1, candidates=Columns()),
        lambda: erglib.evaluate(network, Columns()),
    ):
        with pytest.raises(ValueError, match="Columns"):
            call()


def test_pairs_accept_dataframe_ids():
    network = erglib.read_network(PATH, build_node_table(range(6)))
    assert erglib.augment(network, 1).edges.values.tolist() == [["0", "5"]]
    assert erglib.augment(network, 1, exclude=[(0, 5.0)]).edges.values.tolist() != [["0", "5"]]


@pytest.mark.parametrize("argument", ["exclude", "candidates"])
def test_pair_id_in_other_case_raises_unless_listed(argument):
    edges, pairs = pd.DataFrame({"from": [*"abc"], "to": [*"bcd"]}), [("A", "d"), ("a", "c")]
    with pytest.raises(ValueError, match="'A' is not in the network, which has 'a'"):
        erglib.augment(erglib.read_network(edges, build_node_table("abcd")), 1, **{argument: pairs})
    with pytest.warns(erglib.DataWarning, match="Ignored 1"):
        erglib.augment(
            erglib.read_network(edges, build_node_table("abcdA")), 1, **{argument: pairs}
        )


def test_from_arrays_input_forms():
    graph = nx.karate_club_graph()
    clubs = [club for _, club in graph.nodes("club")]
    matrix = nx.to_scipy_sparse_array(graph)
    both = matrix.tocoo()
    u, v, w = zip(*graph.edges(data="weight"), strict=True)
    for network in (
        erglib.from_arrays(matrix, clubs, repeats="sum"),
        erglib.from_arrays(sparse.csc_matrix(sparse.tril(matrix)), pd.Series(clubs)[::-1]),
        erglib.from_arrays(np.array(both.coords), np.array(clubs), both.data),
        erglib.from_arrays((u, v), clubs, w),
    ):
        assert get_edges(network) == dict(zip(zip(u, v, strict=True), w, strict=True))
        assert (network.groups.to_dict(), network.notes) == (dict(enumerate(clubs)), ())


def test_from_arrays_keeps_labels():
    network = erglib.from_arrays(([0, 1, 2], [1, 2, 3]), ["NA", "f", "F", np.nan, "f"])
    assert network.groups.to_dict() == {0: "NA", 1: "f", 2: "F", 3: None}
    assert network.left_out.to_dict() == {4: "f"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 3)), [0, 1, 1]), "dense matrix"),
        (([(0, 1), (1, 2), (0, 2)], [0, 1, 1]), "Transpose"),
        ((([0, 1], [1]), [0, 1]), "equally long"),
        ((([0.5], [1]), [0, 1]), "integers"),
        ((([0], [2]), [0, 1]), "node 2"),
        ((([0], [-1]), [0, 1]), "node -1"),
        ((([], []), [0, 1]), "no edges"),
        ((([0], [1]), np.eye(2)), "one value for each node"),
        ((([0], [1]), [0, 1], [1, 2]), "one for each edge"),
        ((([0], [1]), [0, 1], [-1]), "edge 0-1 is -1"),
        ((([0, 1], [1, 0]), [0, 1], [1, 2]), "two weights"),
        ((sparse.eye_array(3), [0, 1]), "has length 2"),
        ((sparse.eye_array(2), [0, 1], [1, 1]), "its own weights"),
    ],
)
def test_from_arrays_invalid_input_raises(arguments, message):
    with pytest.raises(ValueError, match=message):
        erglib.from_arrays(*arguments)


@pytest.mark.parametrize(("groups", "parse_warnings"), [([0, 1, -1, 1], 1), ([1, -1, -1, 1], 0)])
def test_from_arrays_minus_one_group_warns(groups, parse_warnings):
    network = erglib.from_arrays(([0, 1, 2], [1, 2, 3]), np.array(groups))
    assert [warning[:13] for warning in network.doubts] == ["-1 is counted"] * parse_warnings


@pytest.mark.parametrize(
    "edges",
    [nx.to_scipy_sparse_array(nx.cycle_graph(4, nx.DiGraph)), ([0, 1, 1, 2], [1, 0, 2, 3])],
    ids=["matrix", "edge index"],
)
def test_from_arrays_reports_ignored_directions(edges):
    with pytest.warns(erglib.DataWarning, match="Directions were ignored"):
        erglib.from_arrays(edges, [*"fmfm"])


@pytest.mark.parametrize("node", ["", float("nan"), pd.NA])
def test_from_networkx_rejects_missing_endpoint(node):
    graph = build_path_graph()
    graph.add_edge(0, node)
    with pytest.raises(ValueError, match="missing value"):
        erglib.from_networkx(graph)
