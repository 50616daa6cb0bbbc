"""Parse GraphML and GEXF.

networkx's parsers are not used: they drop the edges of nested graphs and some defaults, and raise
on any attribute that they cannot convert.
"""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import networkx as nx

from erglib.io.formats.graph_utils import (
    convert_value,
    create_multigraph,
    unwrap_singletons,
)
from erglib.io.text import parse_float

BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
CONVERTERS: dict[str | None, Any] = {"int": int, "integer": int, "long": int}
CONVERTERS |= {
    "float": parse_float,
    "double": parse_float,
    "boolean": lambda text: BOOLEANS[text.lower()],
}


def parse_graphml(text: str) -> nx.Graph:
    """Parse the graph, with the nodes and edges of its nested graphs, as yEd writes them."""
    root = _strip_namespaces(fromstring(text))
    graph_element = _find_graph(root)
    keys = {key.get("id"): key for key in root.iter("key")}
    if graph_element.find(".//hyperedge") is not None:
        raise NotImplementedError("hyperedges. Save their members as a two-mode list")

    def parse_entry(key_id: str | None, text: str | None) -> dict:
        key = keys.get(key_id, Element("key"))
        value = convert_value(text or "", CONVERTERS.get(key.get("attr.type"), str))
        return {key.get("attr.name", key_id): value}

    defaults: dict[str, dict] = {"node": {}, "edge": {}}
    for key_id, key in keys.items():
        for kind in defaults:
            if key.get("for", "all") in (kind, "all") and key.findtext("default") is not None:
                defaults[kind] |= parse_entry(key_id, key.findtext("default"))

    def get_attributes(element: Element) -> dict:
        attributes = dict(defaults[element.tag])
        for child in element.findall("data"):
            attributes |= (
                _parse_yed_graphics(child)
                if len(child)
                else parse_entry(child.get("key"), child.text)
            )
        return attributes

    edges = list(graph_element.iter("edge"))
    return create_multigraph(
        ((node.attrib["id"], get_attributes(node)) for node in graph_element.iter("node")),
        ((edge.attrib["source"], edge.attrib["target"], get_attributes(edge)) for edge in edges),
        graph_element.get("edgedefault") == "directed"
        or any(e.get("directed") == "true" for e in edges),
    )


def _parse_yed_graphics(data: Element) -> dict:
    """Return the label, shape and geometry in a yEd <data> element."""
    attributes: dict[str, str | None] = {}
    for part in reversed(list(data.iter())):  # so that the first of several labels wins
        if part.tag in ("NodeLabel", "EdgeLabel"):
            attributes["label"] = part.text
        elif part.tag in ("Shape", "GenericNode"):
            attributes["shape_type"] = part.get("type", part.get("configuration"))
        elif part.tag == "Geometry":
            attributes |= part.attrib
    return attributes


def parse_gexf(text: str) -> nx.Graph:
    """Parse any version. Times are ignored, so a dynamic attribute is a list of its values."""
    graph_element = _find_graph(_strip_namespaces(fromstring(text)))
    declared: dict[str, dict] = {"node": {}, "edge": {}}
    for kind in declared:
        attributes = graph_element.iterfind(f"attributes[@class='{kind}']/attribute")
        declared[kind] = {attribute.get("id"): attribute for attribute in attributes}
    declared["edge"]["weight"] = Element("attribute", type="double")  # whatever its title

    def get_attributes(element: Element) -> dict:
        values_by_id = defaultdict(list)
        for value in element.iterfind("attvalues/attvalue"):
            values_by_id[value.get("for", value.get("id"))].append(value.get("value", ""))
        parsed = {}
        for attribute_id, attribute in declared[element.tag].items():
            texts = values_by_id[attribute_id] or [
                default.text or "" for default in attribute.findall("default")
            ]
            if values := [
                convert_value(text, CONVERTERS.get(attribute.get("type"), str)) for text in texts
            ]:
                parsed[attribute.get("title", attribute_id)] = values
        for name, convert in ("label", str), ("pid", str), ("kind", str), ("weight", float):
            if name in element.attrib:
                parsed[name] = [convert_value(element.attrib[name], convert)]
        return unwrap_singletons(parsed)

    edges = [
        (e.attrib["source"], e.attrib["target"], get_attributes(e))
        for e in graph_element.iter("edge")
    ]
    if any("weight" in parsed for *_, parsed in edges):  # GEXF's default weight is 1
        edges = [(source, target, {"weight": 1} | parsed) for source, target, parsed in edges]
    kinds = {
        edge.get("type", graph_element.get("defaultedgetype"))
        for edge in graph_element.iter("edge")
    }
    nodes = ((node.attrib["id"], get_attributes(node)) for node in graph_element.iter("node"))
    return create_multigraph(nodes, edges, "directed" in kinds)


def _strip_namespaces(element: Element) -> Element:
    element.tag = element.tag.rpartition("}")[2]
    for child in element:
        _strip_namespaces(child)
    return element


def _find_graph(root: Element) -> Element:
    if not (graphs := root.findall("graph")):
        raise ValueError("it has no <graph> element.")
    if len(graphs) > 1:
        raise NotImplementedError(f"{len(graphs)} graphs. Save each in a separate file")
    return graphs[0]
