"""The parsers of graph files."""

import json

import networkx as nx
import pandas as pd
import pytest

import erglib
from tests.helpers.input_generators import get_contents

NODES = pd.DataFrame({"id": [*"abcdef"], "group": [*"xxxyyy"]})
RING = ["ab", "bc", "cd", "de", "ef", "fa"]


@pytest.fixture
def read(tmp_path):
    def read(text, nodes=NODES, **options):
        (tmp_path / "g.txt").write_text(text, "utf-8")
        return erglib.read_network(tmp_path / "g.txt", nodes, **options)

    return read


def get_edges(network):
    return {"".join(sorted(pair)): weight for pair, weight in get_contents(network)[1].items()}


def format_nodes(ids, inside=""):
    return "".join(f'<node id="{identifier}">{inside}</node>' for identifier in ids)


def format_edges(pairs, inside=""):
    return "".join(f'<edge source="{u}" target="{v}">{inside}</edge>' for u, v in pairs)


def format_graphml(body, keys=""):
    space = "http://graphml.graphdrawing.org/xmlns"
    return (
        f'<graphml xmlns="{space}">{keys}<graph edgedefault="undirected">{body}</graph></graphml>'
    )


def format_gexf(attributes, node_elements, pairs):
    return (
        '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph mode="dynamic">'
        f"{attributes}<nodes>{node_elements}</nodes><edges>{pairs}</edges></graph></gexf>"
    )


def format_declaration(kind, identifier, title, of_type):
    attribute = f'<attribute id="{identifier}" title="{title}" type="{of_type}"/>'
    return f'<attributes class="{kind}" mode="dynamic">{attribute}</attributes>'


def format_dynamic_values(identifier, *values):
    elements = (
        f'<attvalue for="{identifier}" value="{v}" timestamp="{t}"/>' for t, v in enumerate(values)
    )
    return f"<attvalues>{''.join(elements)}</attvalues>"


@pytest.mark.parametrize("kind", ['yfiles.foldertype="folder"', 'yfiles.foldertype="group"', ""])
def test_graphml_nested_graph_keeps_edges(read, kind):
    inner = f"<graph>{format_nodes('def')}{format_edges(['de', 'ef'])}</graph>"
    outer = format_edges(["ab", "bc", "cd", "fa"])
    network = read(
        format_graphml(f'{format_nodes("abc")}<node id="n" {kind}>{inner}</node>{outer}')
    )
    assert (network.n_edges, network.doubts) == (6, ())


def test_graphml_hyperedge_raises(read):
    ring = format_nodes("abcdef") + format_edges(RING)
    with pytest.raises(ValueError, match="is GraphML with .* hyperedges"):
        read(format_graphml(f'{ring}<hyperedge><endpoint node="a"/></hyperedge>'))


@pytest.mark.parametrize("domain", ['for="all"', ""])
def test_graphml_default_applies_to_nodes_and_edges(read, domain):
    key = f'<key id="g" {domain} attr.name="group" attr.type="int"><default>2</default></key>'
    body = format_nodes("abc") + format_nodes("def", '<data key="g">1</data>') + format_edges(RING)
    network = read(format_graphml(body, key), None, weight="group")
    assert network.groups.tolist() == [2, 2, 2, 1, 1, 1]
    assert set(network.weights) == {2}


def test_yed_labels_and_shapes_are_attributes(read):
    drawn = (
        '<node id="n{0}"><data key="d"><ShapeNode xmlns="http://www.yworks.com/xml/graphml">'
        '<NodeLabel>{0}</NodeLabel><Shape type="{1}"/></ShapeNode></data></node>'
    )
    body = "".join(drawn.format(*node) for node in NODES.values)
    text = format_graphml(body + format_edges((f"n{u}", f"n{v}") for u, v in RING))
    assert list(read(text).nodes) == [*"abcdef"]
    assert read(text, None, attribute="shape_type").groups.tolist() == [*"xxxyyy"]


def format_gml(extra):
    node_elements = "".join(
        f'node [ id {ord(identifier)} label "{identifier}" {extra} ]\n' for identifier in "abcdef"
    )
    pairs = "".join(f"edge [ source {ord(u)} target {ord(v)} {extra} ]\n" for u, v in RING * 2)
    return f'Creator "x"\n# a "comment\ngraph\n[\n{node_elements}{pairs}]'


def embed_in_graphml(key, value):
    data = f'<data key="k">{value}</data>'
    return format_graphml(format_nodes("abcdef", data) + format_edges(RING, data), key)


def embed_in_gexf(of_type, *values):
    return format_gexf(
        format_declaration("node", "k", "score", of_type)
        + format_declaration("edge", "k", "score", of_type),
        format_nodes("abcdef", format_dynamic_values("k", *values)),
        format_edges(RING, format_dynamic_values("k", *values)),
    )


def embed_in_json(extra):
    links = [{"source": u, "target": v} | extra for u, v in RING]
    return json.dumps(
        {"nodes": [{"id": identifier} | extra for identifier in "abcdef"], "links": links}
    )


UNUSED = {
    "GraphML, not of its type": embed_in_graphml(
        '<key id="k" attr.name="n" attr.type="int"/>', "NA"
    ),
    "GraphML, of no known type": embed_in_graphml(
        '<key id="k" attr.name="n" attr.type="list"/>', "1"
    ),
    "GraphML, with no name": embed_in_graphml('<key id="k"><default/></key>', "1"),
    "GraphML, not declared": embed_in_graphml("", "1"),
    "GEXF, over time": embed_in_gexf("float", 1, 2),
    "GEXF, a list": embed_in_gexf("listinteger", "[1, 2]"),
    "GEXF, not of its type": embed_in_gexf("boolean", "maybe"),
    "GML, an underscore": format_gml('_pos "0.5, 1"'),
    "GML, a key": format_gml("key 1 self 2"),
    "GML, lines and brackets": format_gml('bio "one ]\n\n# two" graphics [ x -inf y 1E5 ] x 1 x 2'),
    "JSON, data": embed_in_json({"data": 5, "attributes": None, "key": [1], "self": 1}),
}


@pytest.mark.parametrize("text", UNUSED.values(), ids=UNUSED)
def test_unused_attribute_never_raises(read, text):
    network = read(text)
    assert (set(get_edges(network)), network.doubts) == ({"ab", "bc", "cd", "de", "ef", "af"}, ())


@pytest.mark.parametrize("write", [nx.generate_graphml, nx.generate_gexf, nx.generate_gml])
def test_attribute_values_round_trip(read, write):
    graph = nx.path_graph(['Zoë "Z"', "R&D", "<c>"])
    for name, values in ("n", [1, 2, 2]), ("x", [1e-5, 2.5, 2.5]), ("s", ["é", "1", "1"]):
        nx.set_node_attributes(graph, dict(zip(graph, values, strict=True)), name)
        network = read("\n".join(write(graph)), None, attribute=name)
        assert network.groups.to_dict() == dict(graph.nodes(name))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (format_gml("")[:-1], "never closed"),
        (format_gml("x"), "x is not a key followed by its value"),
        (format_gml("").replace("source 97", "source 5"), "lacks 5"),
        (format_gml("") + format_gml(""), "holds 2"),
    ],
    ids=["cut", "no value", "no such node", "two graphs"],
)
def test_invalid_gml_raises(read, text, cause):
    with pytest.raises(ValueError, match=f"not valid GML.*{cause}"):
        read(text)


def test_gexf_dynamic_weight_requires_repeats(read):
    weight = format_declaration("edge", "weight", "Weight", "float")
    text = format_gexf(
        weight, format_nodes("abcdef"), format_edges(RING, format_dynamic_values("weight", 9, 1))
    )
    with pytest.raises(ValueError, match="changes over time.*`repeats`"):
        read(text, weight="weight")
    for repeats, joined in ("sum", 10), ("mean", 5), ("max", 9):
        assert set(read(text, weight="weight", repeats=repeats).weights) == {joined}


def test_gexf_dynamic_group_must_be_constant(read):
    def format_graph(last):
        node_elements = format_nodes("abc", format_dynamic_values(0, "x", "x")) + format_nodes(
            "def", format_dynamic_values(0, "y", last)
        )
        return format_gexf(
            format_declaration("node", 0, "group", "string"), node_elements, format_edges(RING)
        )

    assert read(format_graph("y"), None).groups.tolist() == [*"xxxyyy"]
    with pytest.raises(ValueError, match="one that changes"):
        read(format_graph("x"), None)


def test_gexf_mutual_edge_counts_once(read):
    pairs = format_edges(RING).replace("<edge ", '<edge type="mutual" weight="2" ')
    assert set(
        read(format_gexf("", format_nodes("abcdef"), pairs), weight="weight", repeats="sum").weights
    ) == {2}


@pytest.mark.parametrize(
    ("size", "cells", "expected"),
    [
        ("3", "0 2 3\n2 0 5\n3 5 0", {"ab": 2, "ad": 3, "bd": 5}),
        ("3", "0 2\n3 2 0 5 3\n5 0", {"ab": 2, "ad": 3, "bd": 5}),
        ("3", "0 2 3\n2 0 5\n0 5 0", {"ab": 4, "ad": 3, "bd": 10}),
        ("3 2", "2\n5", {"ad": 2, "bd": 5}),
    ],
    ids=["symmetric", "wrapped", "directed", "two-mode"],
)
def test_pajek_matrix(read, size, cells, expected):
    text = f'*Vertices {size}\n1 "a"\n2 "b"\n3 "d"\n*Matrix\n{cells}\n'
    assert get_edges(read(text, weight="weight", repeats="sum")) == expected
