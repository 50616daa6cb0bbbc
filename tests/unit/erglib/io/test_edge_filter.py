"""The option `ties_where`, which selects edges by type."""

import json
import re
import shlex

import networkx as nx
import pandas as pd
import pytest

import erglib
from erglib import cli
from tests.helpers.input_generators import get_contents

NODES = pd.DataFrame({"id": [*"abcd"], "group": [*"fmmf"]})
EDGES = pd.DataFrame(
    [(*"ab", "like", 2), (*"bc", "like", 3), (*"cd", "love", 4), (*"ad", "dislike", -1)],
    columns=["source", "target", "relation", "weight"],
)
LIKED = {frozenset("ab"): 2, frozenset("bc"): 3, frozenset("cd"): 4}
GRAPH = nx.from_pandas_edgelist(EDGES, edge_attr=True)
PAJEK = (
    '*Vertices 4\n1 "a"\n2 "b"\n3 "c"\n4 "d"\n'
    '*Arcs :1 "like"\n1 2 2\n2 3 3\n*Edges :2 "love"\n3 4 4\n*Arcs\n3: 1 4 -1\n'
)
FILES = {
    "table": (EDGES.to_csv(index=False), "relation"),
    "unusual names": (EDGES.set_axis(["i", "j", "Q1", "weight"], axis=1).to_csv(), "Q1"),
    "no header": (EDGES.to_csv(index=False, header=False), 3),
    "kind first": (EDGES.iloc[:, [2, 0, 1, 3]].to_csv(index=False, header=False, sep=" "), 1),
    "GraphML": ("\n".join(nx.generate_graphml(GRAPH)), "relation"),
    "Pajek": (PAJEK, "relation"),
}


@pytest.mark.parametrize(("text", "column"), FILES.values(), ids=FILES)
def test_filter_keeps_selected_types(tmp_path, text, column):
    (file := tmp_path / "e.txt").write_text(text)
    network = erglib.read_network(
        file, NODES, weight="weight", ties_where={column: ["Like", "love"]}
    )
    assert (get_contents(network)[1], network.doubts) == (LIKED, ())
    assert "Kept 3 of 4 rows" in " ".join(network.notes)
    restored = erglib.read_network(file, NODES, **json.loads(json.dumps(network.reading)))
    assert (get_contents(restored), restored.reading) == (get_contents(network), network.reading)


@pytest.mark.parametrize("kind", sorted(FILES.keys() - {"kind first"}))
def test_unused_type_column_warns(tmp_path, kind):
    (file := tmp_path / "e.txt").write_text(FILES[kind][0])
    parse_warnings = " ".join(erglib.read_network(file, NODES).doubts)
    assert re.search(
        rf"'like' \(2\).*'love' \(1\).*`ties_where` as {FILES[kind][1]}=", parse_warnings
    )


@pytest.mark.parametrize("name", ["network", "Wave", "tie_type"])
def test_numeric_type_column_warns(name):
    edges = EDGES[["source", "target"]].assign(**{name: [1, 1, 1, 2]})
    assert f"`ties_where` as {name}=" in erglib.read_network(edges, NODES).doubts[0]


def test_multiplex_layers(tmp_path):
    (file := tmp_path / "e.txt").write_text("1 a b 1\n1 b c 1\n1 c d 1\n2 a d 1\n2 a b 1\n")
    assert "`ties_where` as 1=" in erglib.read_network(file, NODES, source=2, target=3).doubts[0]
    assert erglib.read_network(file, NODES, ties_where={1: 1}).n_edges == 3


def test_filter_on_survey_and_graph():
    survey = pd.DataFrame({"id": [*"abcabc"], "wave": [*"111222"], "friend1": [*"bcdddd"]})
    survey["friend2"] = [*"bab"] * 2
    assert erglib.read_network(survey, NODES, ties_where=("wave=1",)).n_edges == 3
    graph = GRAPH.copy()
    nx.set_node_attributes(graph, dict(NODES.values), "group")
    network = erglib.from_networkx(
        graph, weight="weight", ties_where={"relation": {"like", "love"}}
    )
    assert get_contents(network)[1] == LIKED


@pytest.mark.parametrize(
    "column",
    [{"Type": ["Directed", "Undirected"] * 2}, {"gender": [*"fmmf"]}, {"calls": [1, 2, 1, 2]}],
    ids=str,
)
def test_direction_count_and_node_attribute_are_not_types(column):
    assert erglib.read_network(EDGES[["source", "target"]].assign(**column), NODES).doubts == ()


def test_unmatched_value_is_noted():
    network = erglib.read_network(EDGES, NODES, ties_where={"relation": ["like", "lvoe"]})
    assert "No edge has 'lvoe'" in network.notes[0]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"relation": "lkie"}, "'lkie'.*'like', 'love', 'dislike'"),
        ({"relation": []}, "'like', 'love', 'dislike'"),
        ({"kind": "like"}, "'kind'.*'relation'"),
        ("like", "a column and its values"),
    ],
)
def test_invalid_filter_raises(where, cause):
    with pytest.raises(ValueError, match=cause):
        erglib.read_network(EDGES, NODES, ties_where=where)


def test_cli_accepts_and_reports_filter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EDGES.to_csv("e.csv", index=False)
    NODES.to_csv("n.csv", index=False)
    flags = "--ties-where relation=like --ties-where relation=love"
    assert cli.main(shlex.split(f"audit e.csv n.csv --attribute group --budget 1 {flags}")) == 0
    printed = capsys.readouterr().out
    assert "4 people and 3 ties" in printed
    assert flags in printed
