"""The option `weight_unit`, which rescales weights relative to an added edge."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import erglib
from erglib import cli
from erglib.core.weights import format_weight_note, is_out_of_scale

EDGES = pd.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3], "seconds": [300, 600, 2400]})
NODES = pd.DataFrame({"id": range(4), "group": [*"fmmf"]})


def read_tables(unit):
    return erglib.read_network(EDGES, NODES, weight="seconds", weight_unit=unit)


def read_graph(unit):
    graph = nx.from_pandas_edgelist(EDGES, edge_attr="seconds")
    nx.set_node_attributes(graph, NODES["group"].to_dict(), "group")
    return erglib.from_networkx(graph, weight="seconds", weight_unit=unit)


def read_arrays(unit):
    endpoints = EDGES["source"], EDGES["target"]
    return erglib.from_arrays(endpoints, NODES["group"], EDGES["seconds"], weight_unit=unit)


each_reader = pytest.mark.parametrize("read", [read_tables, read_graph, read_arrays])


@each_reader
@pytest.mark.parametrize("unit", ["median", 600, "6e2", np.float32(600)])
def test_weights_are_divided_by_unit(read, unit):
    network = read(unit)
    assert network.weights.tolist() == [0.5, 1, 4]
    assert "Divided the weights by 600" in " ".join(network.notes)


@each_reader
@pytest.mark.parametrize("unit", [0, -1, np.inf, np.nan, True, "mean", [1], 1e-320])
def test_invalid_unit_raises(read, unit):
    with pytest.raises(ValueError, match="weight_unit"):
        read(unit)


def test_median_uses_retained_edges():
    endpoints = [0, 0, 1, 2, 4, 0], [1, 1, 2, 3, 5, 3]
    weights = [1, 3, 2, 8, 100, 0]
    network = erglib.from_arrays(
        endpoints, [*"fmmffm"], weights, repeats="sum", weight_unit="median"
    )
    assert network.weights.tolist() == [1, 0.5, 2]


@pytest.mark.parametrize(
    ("median", "effect"), [(0.1, "overstate"), (0.11, None), (9, None), (10, "understate")]
)
def test_out_of_scale_weights_are_noted(median, effect):
    weights = np.array([1e-9, median, 1e9])
    note = format_weight_note(weights)
    assert f"the median old tie weighs {median}" in note
    assert is_out_of_scale(weights) == ("`weight_unit`" in note) == bool(effect)
    assert not effect or effect in note


def test_unweighted_network_has_no_weight_note():
    assert format_weight_note(np.ones(3)) == ""


def test_audit_suggests_and_saves_unit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EDGES.to_csv("e.csv", index=False)
    NODES.to_csv("n.csv", index=False)
    command = "audit e.csv n.csv --attribute group --weight seconds --budget 1"
    assert cli.main(command.split()) != 0
    assert "--weight-unit" in capsys.readouterr().err
    assert cli.main([*command.split(), "--weight-unit", "median"]) == 0
    assert "A new tie weighs 1, as the median old tie does." in capsys.readouterr().out

    report = (tmp_path / "audit/report.html").read_text("utf-8")
    assert "fewest ties" not in report
    assert "as many ties" not in report
    saved = json.loads((tmp_path / "audit/network.json").read_text("utf-8"))
    restored = erglib.read_network(**saved | {"edges": "e.csv", "nodes": "n.csv"})
    assert restored.weights.tolist() == [0.5, 1, 4]
