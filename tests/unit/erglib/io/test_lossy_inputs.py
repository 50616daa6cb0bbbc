"""Edges of weight 0, several graphs in one file, and mixed encodings."""

from pathlib import Path

import networkx as nx
import pytest

import erglib
from erglib.io.formats.files import decode_text

WRITERS = {"a.graphml": nx.write_graphml, "a.gexf": nx.write_gexf, "a.gml": nx.write_gml}


@pytest.fixture(autouse=True)
def node_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("id,group\na,x\nb,x\nc,y\nd,y\n")


def build_graph(chord_weight, attribute="weight"):
    graph = nx.cycle_graph("abcd")
    nx.set_node_attributes(graph, dict(zip("abcd", "xxyy", strict=True)), "group")
    nx.set_edge_attributes(graph, 2.0, attribute)
    graph.add_edge("a", "c", **{attribute: chord_weight})
    return graph


def get_pairs(network):
    return {"".join(sorted(network.nodes[pair])) for pair in network.edges}


@pytest.mark.parametrize("nodes", [None, "nodes.csv"])
@pytest.mark.parametrize("filename", WRITERS)
def test_graph_file_drops_zero_weight_edge(filename, nodes):
    WRITERS[filename](build_graph(0.0), filename)
    network = erglib.read_network(filename, nodes)
    assert get_pairs(network) == {"ab", "bc", "cd", "ad"}
    assert network.weights.tolist() == [1] * 4
    assert not network.doubts
    assert erglib.read_network(filename, nodes, **network.reading).n_edges == 4
    assert erglib.read_network(filename, nodes, tie_if="none").n_edges == 5


@pytest.mark.parametrize(
    ("attribute", "value", "edge_count"),
    [("Strength", 0, 4), ("value", "0", 4), ("weight", [0, 1], 5), ("year", 0, 5)],
)
def test_from_networkx_drops_only_zero_weights(attribute, value, edge_count):
    assert erglib.from_networkx(build_graph(value, attribute)).n_edges == edge_count


def test_all_zero_weights_raise():
    graph = build_graph(0)
    nx.set_edge_attributes(graph, 0, "weight")
    with pytest.raises(ValueError, match="Every edge has 0 as its 'weight'"):
        erglib.from_networkx(graph)


@pytest.mark.parametrize("filename", ["a.graphml", "a.gexf"])
def test_second_graph_raises(filename):
    WRITERS[filename](build_graph(1.0), filename)
    path = Path(filename)
    path.write_text(path.read_text().replace("</graph>", "</graph><graph></graph>"))
    with pytest.raises(ValueError, match="2 graphs"):
        erglib.read_network(path)


@pytest.mark.parametrize("encoding", [None, "cp1252"])
def test_mixed_encodings_raise(encoding):
    first_part = "source,target\na,b\nb,c\nc,d\nd,José\n".encode()
    Path("edges.csv").write_bytes(first_part + "José,a\n".encode("cp1252"))
    with pytest.raises(ValueError, match=r"edges\.csv mixes"):
        erglib.read_network("edges.csv", "nodes.csv", encoding=encoding)


def test_windows_1252_with_accidental_utf8_sequence_is_read():
    Path("edges.csv").write_text("source,target\na,b\nb,c\nc,d\nd,„Groß“\n", "cp1252")
    assert "„Groß“" in erglib.read_network("edges.csv", "nodes.csv", encoding="cp1252").nodes


@pytest.mark.parametrize("encoding", [None, "cp1252", "cp1250"])
@pytest.mark.parametrize("text", ["Ã,Å\n", "a,£\n"])
def test_valid_utf8_is_never_read_as_legacy_encoding(text, encoding):
    assert decode_text(text.encode(), "edges.csv", encoding) == (text, "utf-8")
