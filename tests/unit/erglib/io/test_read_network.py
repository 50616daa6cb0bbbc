"""Delimited text, node ids, groups and weights in `read_network`."""

import gzip
import random

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import erglib

EDGES = "source,target,weight\nAnn,José,2\nJosé,Cy,1.5\nCy,Di,4\nDi,José,1\n"
NODES = "id,gender\nAnn,f\nJosé,m\nCy,m\nDi,f\n"
ABC = "id,gender\na,f\nb,m\nc,m\n"


@pytest.fixture
def read(tmp_path):
    def read(edges, nodes=ABC, attribute="gender", **options):
        for name, content in ("edges.csv", edges), ("nodes.csv", nodes):
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return erglib.read_network(
            tmp_path / "edges.csv", tmp_path / "nodes.csv", attribute, **options
        )

    return read


def assert_clean(network):
    assert network.groups.to_dict() == {"Ann": "f", "José": "m", "Cy": "m", "Di": "f"}
    edges = {frozenset((u, v)): w for u, v, w in network.to_networkx().edges(data="weight")}
    rows = (line.split(",") for line in EDGES.splitlines()[1:])
    assert edges == {frozenset((u, v)): float(w) for u, v, w in rows}


def join_notes(network):
    return " ".join(network.notes)


def strip_header(text):
    return text.split("\n", 1)[1]


def map_lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


LAYOUTS = {
    "clean": str,
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "headless decimal commas": lambda t: strip_header(t).replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda t: t.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda t: t.replace("1.5", '"1,5"'),
    "tabs": lambda t: t.replace(",", "\t"),
    "pipes": lambda t: t.replace(",", "|"),
    "aligned": map_lines(lambda line: "  " + line.replace(",", "    ") + " "),
    "padded": lambda t: t.replace(",", " , "),
    "quoted": map_lines(lambda line: '"' + line.replace(",", '","') + '"'),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "comments": lambda t: '# a 5" disk, 2024\n' + t.replace("\nCy", "\n#Old,row\nCy") + "% end\n",
    "trailing comments": map_lines(lambda line: line + " # checked, twice"),
    "commented header": lambda t: "# Nodes: 4\n# " + t.replace(",", "\t"),
    "blank rows": lambda t: "\n" + t.replace("\n", "\n\n,,\n"),
    "trailing separators": map_lines(lambda line: line + ",,"),
    "title": lambda t: "Friendships, autumn term\n\n" + t,
    "spreadsheet title": lambda t: "Friendships by gender,,\n,,\n" + t,
    "title over spaces": lambda t: (
        "Friends by gender from source to target\n" + t.replace(",", " ")
    ),
    "title and no header": lambda t: "Friendships\n" + strip_header(t),
    "no header": strip_header,
    "no header, spaces": lambda t: strip_header(t).replace(",", " "),
    "upper-case header": lambda t: t.split("\n")[0].upper() + "\n" + strip_header(t),
    "unknown names": lambda t: t.replace("source,target", "pupil,friend").replace("id,", "pupil,"),
    "reversed columns": map_lines(lambda line: ",".join(line.split(",")[::-1])),
    "row numbers": lambda t: "".join(f"{i or ''},{row}\n" for i, row in enumerate(t.splitlines())),
    "R's write.table": lambda t: "".join(
        f"{i or ''} {row.replace(',', ' ')}\n" for i, row in enumerate(t.splitlines())
    ),
    "Excel's hint": lambda t: "sep=;\n" + t.replace(",", ";"),
    "joined twice": lambda t: t + t,
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]


@pytest.mark.parametrize("change", LAYOUTS.values(), ids=LAYOUTS)
def test_dialect_and_encoding_match_clean_file(read, change):
    for encoding in ENCODINGS:
        edges, nodes = (change(text).encode(encoding) for text in (EDGES, NODES))
        assert_clean(read(edges, nodes, weight="weight"))
    assert_clean(read(change(EDGES), NODES, weight="weight"))
    assert_clean(read(EDGES, change(NODES), weight="weight"))


def test_long_similar_ids_stay_distinct(read):
    rng = random.Random(0)
    ids = list(
        {"".join(rng.choices(["aaaaaaaa", "a", "é"], k=rng.randint(1, 7))) for _ in range(400)}
    )
    edges = "".join(f"{u},{v}\n" for u, v in zip(ids, ids[1:], strict=False))
    network = read(edges, "".join(f"{u},{'fm'[i % 2]}\n" for i, u in enumerate(ids)))
    assert list(network.to_networkx().edges) == list(zip(ids, ids[1:], strict=False))


def test_no_break_space_equals_space(read):
    assert read("a\xa0x,b\n", "a x,f\nb,m\n").groups.to_dict() == {"a x": "f", "b": "m"}


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_byte_order_mark_requires_encoding(read, encoding):
    with pytest.raises(ValueError, match="`encoding`"):
        read(EDGES.encode(encoding), NODES)
    assert_clean(read(EDGES.encode(encoding), NODES, weight="weight", encoding=encoding))


def test_gzip(read):
    assert_clean(
        read(gzip.compress(EDGES.encode()), gzip.compress(NODES.encode()), weight="weight")
    )


def test_networkx_and_pandas_default_output(read):
    graph = read(EDGES, NODES, weight="weight").to_networkx()
    nx.set_edge_attributes(graph, 2020, "since")
    assert_clean(read("\n".join(nx.generate_edgelist(graph)) + "\n", NODES, weight="weight"))
    network = read(pd.DataFrame([(2, 0), (0, 1)]).to_csv(), "id,gender\n0,f\n1,m\n2,m\n")
    assert list(network.to_networkx().edges) == [("0", "1"), ("0", "2")]


def test_gephi_csv(read):
    edges = "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,1\n2,3,Undirected,1,,1\n"
    network = read(edges, "Id,Label,Gender\n1,Ann,f\n2,Bo,m\n3,Cy,m\n")
    assert network.groups.to_dict() == {"1": "f", "2": "m", "3": "m"}


def test_ids_with_spaces_and_commas(read):
    network = read(
        "Lee, Ann;Ray, Bo\nRay, Bo;Cy Do\n", 'name,gender\n"Lee, Ann",f\n"Ray, Bo",m\nCy Do,m\n'
    )
    assert list(network.nodes) == ["Lee, Ann", "Ray, Bo", "Cy Do"]


def test_workbook_with_numeric_ids_title_and_margin(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Nodes": [["id", "gender"], [1, "f"], [2.0, "m"], ["007", "m"]]}
    sheets["Edges"] = [["Ties"], [], ["from", "to", "weight"], [1, 2, 2], [2, "007", 4.0]]
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
    book.save(tmp_path / "class.xlsx")
    network = erglib.read_network(tmp_path / "class.xlsx", attribute="gender", weight="weight")
    assert erglib.resistance_matrix(network).loc["1", "007"] == pytest.approx(0.75)


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml", "graphml.gz"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_graph_files(read, tmp_path, suffix, kind):
    graph = kind(read(EDGES, NODES, weight="weight").to_networkx())
    getattr(nx, f"write_{suffix.removesuffix('.gz')}")(graph, tmp_path / f"g.{suffix}")
    assert_clean(erglib.read_network(tmp_path / f"g.{suffix}", attribute="Group", weight="weight"))


def test_gml_without_labels_with_repeated_edge(tmp_path):
    nodes = 'node [ id 1 g "é" ] node [ id 2 g "b" ]'
    (tmp_path / "g.gml").write_text(
        f"graph [ {nodes}{' edge [ source 1 target 2 ]' * 2} ]", "utf-8"
    )
    network = erglib.read_network(tmp_path / "g.gml", attribute="g")
    assert (network.groups.to_dict(), network.n_edges) == ({"1": "é", "2": "b"}, 1)


@pytest.mark.parametrize(
    "ids",
    [
        ["100000000000000000001", "100000000000000000002", "100000000000000000003"],
        ["007", "7", "NA", "null"],
        ["=1+1", "<b>x</b>", "$a_b$", "50%"],
        ["#one", "#two", "#three"],
        ["person1", "person2", "person3"],
        ["a", "A", "O'Neil"],
    ],
    ids=lambda ids: ids[0],
)
@pytest.mark.parametrize("header", ["source,target\n", ""])
def test_ids_stay_strings(read, ids, header):
    edges = header + "".join(f"{u},{v}\n" for u, v in zip(ids, ids[1:], strict=False))
    network = read(
        edges, "id,gender\n" + "".join(f"{u},{'fm'[i % 2]}\n" for i, u in enumerate(ids))
    )
    assert (list(network.nodes), network.n_edges) == (ids, len(ids) - 1)


def test_repeated_edges_and_self_loops_are_counted(read):
    network = read("a,b\na,b\nb,a\nb,c\nc,c\n")
    assert network.n_edges == 2
    assert "Dropped 1 self-loop. Merged 2 repeated edges." in join_notes(network)


def test_largest_component_warning_counts_by_group(read):
    with pytest.warns(erglib.DataWarning, match=r"2 nodes outside .* \(f: 1, m: 1\)"):
        assert list(read("a,b\nb,c\nx,y\n", ABC + "x,f\ny,m\n").nodes) == ["a", "b", "c"]


@pytest.mark.parametrize("edges", ["a,b\n", "a,b\nc,\n", "source,target\na,b\n,c\n"])
def test_isolated_node_is_dropped_and_counted(read, edges):
    network = read(edges)
    assert list(network.nodes) == ["a", "b"]
    assert "1 node with no edge (m: 1)" in join_notes(network)


@pytest.mark.parametrize("row", ["", "d,\n", "d\n", "d,NA\n", "d,#N/A\n"])
def test_ungrouped_node_stays_in_graph(read, row):
    network = read("a,b\nb,c\nc,d\n", ABC + row)
    report = erglib.measure(network)
    assert report.by_group["size"].to_dict() == {"f": 1, "m": 2}
    assert report.by_group.loc["f", "diameter"] == pytest.approx(3)
    assert "Kept 1 node in the graph but in no group" in join_notes(network)


def test_na_among_region_codes_is_group(read):
    assert list(read("a,b\nb,c\n", "id,gender\na,NA\nb,EU\nc,AS\n").labels) == ["AS", "EU", "NA"]


def test_group_spellings_are_merged(read):
    network = read("a,b\nb,c\nc,d\n", "id,gender\na,Female\nb,female \nc,FEMALE\nd,Male\n")
    assert erglib.measure(network).by_group["size"].to_dict() == {"Female": 3, "Male": 1}
    assert "Merged the spellings" in join_notes(network)


def test_multiple_attributes_are_intersected(read):
    nodes = "id,gender,year\na,f,1\nb,f,2\nc,m,1\nd,m,\n"
    network = read("a,b\nb,c\nc,d\n", nodes, ["gender", "year"])
    assert network.groups.tolist() == ["f & 1", "f & 2", "m & 1", None]


def test_weights_are_conductances(read):
    network = read("source,target,w\na,b,2\nb,c,4\n", weight="w")
    assert erglib.resistance_matrix(network).loc["a", "c"] == pytest.approx(0.75)
    assert erglib.measure(network).by_node["control"].tolist() == pytest.approx([1, 2, 1])
    assert erglib.augment(network, 1).network.to_networkx()["a"]["c"]["weight"] == 1


@pytest.mark.parametrize("header", ["source,target,weight\n", "source,target,calls\n", ""])
def test_unused_weights_are_reported(read, header):
    network = read(header + "a,b,2\nb,c,4\n")
    assert erglib.resistance_matrix(network).loc["a", "c"] == pytest.approx(2)
    assert "unweighted" in join_notes(network)


@pytest.mark.parametrize("weight", ["-1", "inf", "nan", "heavy", ""])
def test_invalid_weight_error_names_line(read, weight):
    with pytest.raises(ValueError, match="weight at line 5 of edges.csv"):
        read(f"# ties\nsource,target,w\na,b,2\n\nb,c,{weight}\n", weight="w")


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (("1.234,5", "2"), [1234.5, 2]),
        (("1,234.5", "2"), [1234.5, 2]),
        (("1,234", "2"), [1.234, 2]),
    ],
)
def test_thousands_separators(read, cells, weights):
    network = read("from;to;w\na;b;{}\nb;c;{}\n".format(*cells), weight="w")
    assert network.weights.tolist() == weights


def test_explicit_columns_resolve_ambiguity(read):
    edges, nodes = "x,y,z\na,c,b\nb,a,c\n", "k,boss,gender\na,b,f\nb,c,m\nc,a,m\n"
    with pytest.raises(ValueError, match="which two columns.*'x', 'y', 'z'"):
        read(edges, nodes)
    with pytest.raises(ValueError, match="holds the ids.*'k', 'boss'"):
        read(edges, nodes, source="x", target="z")
    network = read(edges, nodes, source="x", target="z", node_id="k")
    assert list(network.to_networkx().edges) == [("a", "b"), ("b", "c")]


ERRORS = {
    "no shared id": ("1,2\n2,3\n", ABC, {}, "share no id.*'1'.*'a'"),
    "two groups": ("a,b\n", ABC + "b,f\n", {}, "'b' is listed in two groups.*line 5"),
    "one group": ("b,c\n", ABC, {}, "two groups are needed.*m: 2"),
    "only a header": ("source,target\n", ABC, {}, "no edges"),
    "only self-loops": ("a,a\n", ABC, {}, "no edges"),
    "one column": ("a\nb\n", ABC, {}, "rows have one cell"),
    "empty": ("", ABC, {}, "edges.csv is empty"),
    "empty nodes": ("a,b\n", "# nobody\n", {}, "nodes.csv is empty"),
    "attribute": ("a,b\n", ABC, {"attribute": "gendr"}, "'gendr'.*'id', 'gender'"),
    "weight": (EDGES, NODES, {"weight": "wieght"}, "'wieght'.*'source', 'target', 'weight'"),
    "source": (EDGES, NODES, {"source": "src", "target": "target"}, "'src'.*'source'"),
    "two weights": ("a,b,1\nb,c,1\nb,a,2\n", ABC, {"weight": "w"}, "1 at line 1.*2 at line 3"),
    "1,234": ('a,b,"1,234"\nb,c,2\n', ABC, {"weight": "w"}, "line 1.*ambiguous"),
    "extra cell": ("from,to,w\na,b,1,5\nb,c,2\n", ABC, {"weight": "w"}, "4 cells at line 2"),
    "open quote": ('a,b\n"b,c\nc,a\n', ABC, {}, "line 2.*never closed"),
    "adjacency list": ("a b c\nb c a\n", ABC, {}, "more than two nodes"),
    "which column": ("a,b\n", "a,f,1\nb,m,2\n", {}, "no header.*'gender'"),
    "line after a cell of two": ('from,to,w\n"a\nx",b,1\nb,c,-1\n', ABC, {"weight": "w"}, "line 4"),
    "binary": (bytes(range(256)), ABC, {}, "not text"),
    "cut gzip": (gzip.compress(EDGES.encode())[:-9], NODES, {}, "damaged gzip"),
    "cut xlsx": (b"PK\x03\x04 and no more", ABC, {}, "not a readable xlsx"),
    "cut GraphML": ("<graphml><graph>", ABC, {}, "not valid GraphML"),
}


@pytest.mark.parametrize(("edges", "nodes", "options", "message"), ERRORS.values(), ids=ERRORS)
def test_invalid_input_raises(read, edges, nodes, options, message):
    with pytest.raises(ValueError, match=message):
        read(edges, nodes, **options)


def test_missing_files_raise(tmp_path):
    with pytest.raises(ValueError, match="Cannot read .*edges.csv"):
        erglib.read_network(tmp_path / "edges.csv")
    (tmp_path / "edges.csv").write_text(EDGES, "utf-8")
    with pytest.raises(ValueError, match="node table"):
        erglib.read_network(tmp_path / "edges.csv")


def test_from_networkx_applies_same_rules():
    graph = nx.MultiDiGraph(
        [("a", "b"), ("b", "a"), ("a", "b"), ("b", "c"), ("c", "c"), ("x", "y")]
    )
    nx.set_node_attributes(graph, {"a": "F", "b": "m ", "c": float("nan"), "x": "f"}, "gender")
    with pytest.warns(erglib.DataWarning, match="Directions.*1 self-loop.*2 repeated.*F: 1"):
        network = erglib.from_networkx(graph, "gender")
    assert network.groups.to_dict() == {"a": "F", "b": "m", "c": None}
    pd.testing.assert_series_equal(
        erglib.from_networkx(network.to_networkx()).groups, network.groups
    )
    with pytest.raises(ValueError, match="'sex'.*'gender'"):
        erglib.from_networkx(graph, "sex")
    nx.set_edge_attributes(graph, 1, "w")
    graph["b"]["a"][0]["w"] = 2
    with pytest.raises(ValueError, match="two weights.*edge 'b'-'a'"):
        erglib.from_networkx(graph, "gender", "w")
