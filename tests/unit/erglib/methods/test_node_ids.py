"""A node id is never taken for a node index, or for another id."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import erglib
from tests.helpers.graphs import make_network

each_id_type = pytest.mark.parametrize("id_type", [int, np.int64, float, str, "n{}".format])


def build_path(node_ids):
    return make_network(nx.path_graph(list(node_ids)))


def choose_from_report(task):
    isolation = erglib.measure(task.network).by_node["isolation"]
    yield isolation.iloc[:3].idxmax(), isolation.index.to_numpy()[5]


def choose_from_networkx(task):
    nodes = np.array(list(task.network.to_networkx()))
    yield nodes[[0, 5]]


def choose_from_nested_run(task):
    allowed_pair = task.network.nodes[[0, 5]]
    yield from erglib.augment(task.network, 1, candidates=[allowed_pair]).edges.to_numpy()


def choose_from_task_graph(task):
    nodes = list(task.graph)
    yield nodes[0], nodes[5]


@each_id_type
@pytest.mark.parametrize(
    "method",
    [choose_from_report, choose_from_networkx, choose_from_nested_run, choose_from_task_graph],
)
def test_method_gets_intended_edge(method, id_type):
    run = erglib.augment(build_path(map(id_type, range(1, 13))), 1, method)
    assert run.edges.values.tolist() == [[id_type(1), id_type(6)]]
    assert type(run.network.nodes.tolist()[0]) in (int, float, str)


@pytest.mark.parametrize("id_type", [int, str])
def test_converting_id_to_integer_is_rejected(id_type):
    network = build_path(map(id_type, range(1, 13)))
    with pytest.raises(ValueError, match="is a node id.*attribute `value`"):
        erglib.augment(network, 1, lambda task: [task.network.nodes[[0, 5]].map(int)])


@pytest.mark.parametrize("id_type", [int, str])
def test_wrapped_ids_look_up_user_data(id_type):
    node_ids = [id_type(number) for number in range(1, 13)]
    scores = pd.Series(range(12), index=node_ids)

    def choose(task):
        nodes = task.network.nodes
        assert scores.reindex(nodes).tolist() == scores.loc[nodes].tolist() == list(range(12))
        assert nodes.map(scores.to_dict()).tolist() == list(range(12))
        assert nodes.isin(node_ids[:2]).sum() == scores.index.isin(nodes[:2]).sum() == 2
        assert [node.value for node in sorted(nodes)] == sorted(node_ids)
        yield nodes.get_loc(node_ids[0]), nodes.get_loc(node_ids[5])

    run = erglib.augment(build_path(node_ids), 1, choose)
    assert run.edges.values.tolist() == [[node_ids[0], node_ids[5]]]


def test_ids_equal_to_indices_are_not_wrapped():
    run = erglib.augment(build_path(range(9)), 1, lambda task: [task.network.nodes[[0, 5]] + 1])
    assert run.edges.values.tolist() == [[1, 6]]


@pytest.mark.parametrize("parameter", ["exclude", "candidates"])
@pytest.mark.parametrize(
    ("node_id", "other_spelling"),
    [
        ("099", 99),
        ("099", "99"),
        ("099", 99.0),
        ("99", "0099"),
        ("99", "99.0"),
        (99, "99"),
        (99, "099"),
        ("S007", "s7"),
        ("Zoë", "Zoe\u0308"),
        ((1, 2), "(1, 2)"),
    ],
)
def test_other_spelling_of_id_is_rejected(parameter, node_id, other_spelling):
    network = build_path([node_id, "a", "b", "c"])
    with pytest.raises(ValueError, match="is not in the network, which has"):
        erglib.augment(network, 1, **{parameter: [("a", "c"), (other_spelling, "c")]})


@pytest.mark.parametrize("rounded_id", [1e20, "1E+20"])
def test_rounded_id_is_rejected(rounded_id):
    network = build_path(["100000000000000000001", "a", "100000000000000000000", "c"])
    with pytest.raises(ValueError, match="has lost digits"):
        erglib.augment(network, 1, exclude=[("a", "c"), (rounded_id, "c")])


def test_number_is_rejected_if_two_ids_differ_by_leading_zeros():
    network = build_path(["007", "7", "8", "9"])
    with pytest.raises(ValueError, match="may mean '7' or '007'"):
        erglib.augment(network, 1, exclude=[(7, 9)])
    run = erglib.augment(network, 1, exclude=[("007", 9)])
    assert run.edges.values.tolist() == [["007", "8"]]
