"""A custom function as the method of `augment`."""

from functools import partial

import networkx as nx
import numpy as np
import pytest

import erglib
from erglib.methods import METHODS
from tests.helpers.graphs import make_network

PATH = make_network(nx.path_graph("abcdef"))


def return_pairs(task, pairs):
    return pairs


@pytest.mark.parametrize("engine", ["exact", "sparse"])
@pytest.mark.parametrize("form", [list, iter, np.array])
@pytest.mark.slow
def test_custom_edges_match_evaluate(form, engine):
    pairs = form([(0, 5), (4, 1), (0, 2)])
    run = erglib.augment(PATH, 2, return_pairs, pairs=pairs, engine=engine)
    assert run.edges.values.tolist() == [["a", "f"], ["e", "b"]]
    assert run.trace.equals(erglib.evaluate(PATH, run.edges, engine=engine).trace)


def test_closed_path_matches_cycle_formula():
    run = erglib.augment(PATH, 1, partial(return_pairs, pairs=[(0, 5)]))
    assert run.after.by_node["isolation"].tolist() == pytest.approx([(6**2 - 1) / 6] * 6)


@pytest.mark.parametrize(
    ("pairs", "limits", "message"),
    [
        ([(0, 2), (2, 0)], {}, "chose 'c' and 'a' a second time, as its edge 2"),
        ([(0, 1)], {}, "chose 'a' and 'b', which are adjacent already"),
        ([(3, 3)], {}, "chose 'd' and 'd', which is a self-loop"),
        ([(0, 6)], {}, "chose 6, which is neither an id .* nor a node index"),
        ([(0, -1)], {}, "chose -1, which is neither an id .* nor a node index"),
        ([("a", "z")], {}, "chose 'z', which is neither an id .* nor a node index"),
        ([(0, 2.5)], {}, "chose 2.5, which is neither an id .* nor a node index"),
        (["af"], {}, "chose 'af', which is not a pair"),
        ([([0], 2)], {}, r"chose \[0\], which is neither"),
        ((0, 2), {}, "chose 0, which is not a pair"),
        ([(0, 2)], {}, "stopped after 1 edge, and the budget is 2"),
        (None, {}, "stopped after 0 edges"),
        (7, {}, "failed: TypeError"),
        ([(0, 2)], {"exclude": [("a", "c")]}, "chose 'a' and 'c', a pair that .* rules out"),
        ([(0, 2), (0, 3)], {"max_per_person": 1}, "chose 'a' and 'd', .* max_per_person"),
    ],
)
def test_invalid_pair_error_names_method(pairs, limits, message):
    with pytest.raises(ValueError, match=f"^The method 'return_pairs' {message}"):
        erglib.augment(PATH, 2, return_pairs, pairs=pairs, **limits)


def test_exception_reports_method_and_line(monkeypatch):
    def divide_by_zero(task):
        yield 0, 2
        yield 1 / 0

    monkeypatch.setitem(METHODS, "divide_by_zero", divide_by_zero)
    line = divide_by_zero.__code__.co_firstlineno + 2
    for method in divide_by_zero, "divide_by_zero":
        with pytest.raises(
            ValueError, match=f"'divide_by_zero' failed at line {line}: ZeroDivisionError"
        ):
            erglib.augment(PATH, 2, method)


def test_method_modifies_only_its_copy():
    def modify_network(task):
        task.network.degrees[:] = 9
        task.network.weights[:] = 9
        yield 0, 5

    run = erglib.augment(PATH, 1, modify_network)
    assert run.before.by_node["diameter"].tolist() == pytest.approx([5, 4, 3, 3, 4, 5])
    assert PATH.degrees.tolist() == [1, 2, 2, 2, 2, 1]


def test_unknown_option_is_rejected_without_var_keyword():
    with pytest.raises(ValueError, match="'return_pairs' has no option 'pears'. It takes: pairs"):
        erglib.augment(PATH, 1, return_pairs, pears=[])
    assert len(erglib.augment(PATH, 1, lambda task, **more: more["name"], name=[(0, 2)]).edges) == 1


def test_method_accepts_deferred_annotations():
    def choose(task: Undefined, step: Undefined = 5) -> Undefined:  # noqa: F821
        yield 0, step

    assert erglib.augment(PATH, 1, choose, step=3).edges.values.tolist() == [["a", "d"]]


def test_dense_inverse_error_names_exact_engine():
    with pytest.raises(ValueError, match='requires engine="exact"'):
        erglib.augment(PATH, 1, lambda task: task.dense_inverse(), engine="sparse")


def test_task_graph_has_attributes_and_added_edges():
    graph, seen = nx.Graph([("c", "a", {"w": 2}), ("a", "b", {"w": 5})]), []
    nx.set_node_attributes(graph, {"c": "x", "a": "y"}, "group")

    def close_triangle(task):
        task.graph.add_edge(0, 2)
        seen.append(task.graph)
        yield 0, 2

    erglib.augment(erglib.from_networkx(graph, weight="w"), 1, close_triangle)
    assert dict(seen[0].nodes(data="group")) == {0: "x", 1: "y", 2: None}
    assert sorted(seen[0].edges(data="weight")) == [(0, 1, 2), (0, 2, None), (1, 2, 5)]
