"""A new edge weighs 1, so weights on another scale need `weight_unit`."""

import warnings

import networkx as nx
import pytest

import erglib

OPERATIONS = {
    "augment": lambda network: erglib.augment(network, 1),
    "evaluate": lambda network: erglib.evaluate(network, [(0, 5)]),
    "compare": lambda network: erglib.compare({"path": network}, ["erg"], 1),
    "isolation_bound": lambda network: erglib.isolation_bound(network, 1),
}
each_operation = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)


def build_weighted_path(weight, **options):
    graph = nx.path_graph(6)
    nx.set_node_attributes(graph, dict(enumerate("fmmfmm")), "group")
    nx.set_edge_attributes(graph, weight, "seconds")
    return erglib.from_networkx(graph, weight="seconds", **options)


@each_operation
@pytest.mark.parametrize("weight", [101, 3600, 0.009])
def test_extreme_weights_require_weight_unit(operation, weight):
    with pytest.raises(ValueError, match=f"weighs {weight}.*weight_unit"):
        operation(build_weighted_path(weight))


@each_operation
@pytest.mark.parametrize("weight", [10, 100, 0.1, 0.01])
def test_large_weights_issue_warning(operation, weight):
    with pytest.warns(erglib.DataWarning, match="weight_unit"):
        operation(build_weighted_path(weight))


@pytest.mark.parametrize(("weight", "weight_unit"), [(9, None), (3600, 1), (3600, "median")])
def test_accepted_weights_match_parallel_resistance(weight, weight_unit):
    network = build_weighted_path(weight, weight_unit=weight_unit)
    with warnings.catch_warnings(action="error"):
        run = erglib.augment(network, 1)
        erglib.augment(run.network, 1)
    path_conductance = (1 if weight_unit == "median" else weight) / 5
    resistance = erglib.resistance_matrix(run.network).loc[0, 5]
    assert resistance == pytest.approx(1 / (1 + path_conductance))


def test_measuring_needs_no_weight_unit():
    run = erglib.augment(build_weighted_path(3600), 0)
    assert run.before.by_node["diameter"].max() == pytest.approx(5 / 3600)
