"""Inferred options are recorded, and can be passed back or overridden."""

import json
import re
import shlex
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import erglib
from erglib.audit import run_audit
from erglib.cli import main
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

EDGES = "Class 4b\npupil;best friend;hours\na;b;1,5\nb;c|d;2\n#old;row\nd;-9;1\n"
NODES = "id,g\na,1\nb,2\nc,3\nd,3\n"


@pytest.fixture(autouse=True)
def input_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text(EDGES)
    Path("n.csv").write_text(NODES)


def test_reading_records_inferred_options():
    reading = erglib.read_network("e.csv", "n.csv", "g", "hours", missing=[-9]).reading
    assert {name: value for name, value in reading.items() if value is not None} == {
        "attribute": "g",
        "weight": "hours",
        "layout": "edges",
        "source": "pupil",
        "target": "best friend",
        "node_id": "id",
        "missing": [-9],
        "split": "|",
        "decimal": ",",
        "comments": "#",
        "encoding": "utf-8",
        "separator": ";",
        "header_line": 2,
        "node_separator": ",",
        "node_header_line": 1,
    }


def test_binary_column_is_not_endpoint():
    Path("e.csv").write_text("pupil,friend,married\n0,1,1\n0,3,1\n1,2,0\n")
    Path("n.csv").write_text("id,g\n0,f\n1,m\n2,f\n3,m\n")
    network = erglib.read_network("e.csv", "n.csv", "g")
    assert (network.reading["target"], network.n_edges) == ("friend", 3)


@pytest.mark.parametrize(
    ("edges", "options", "expected_nodes"),
    [
        ("a,b\nb,c|d\n", {"split": ""}, "a b c|d"),
        ("a,b\n#x,b\n", {"comments": ""}, "a b #x"),
        ("a,b\nb,x;y\nb,y;z\n".replace(",", ":"), {"separator": ":"}, "a b x;y y;z"),
        ("a,b\nb,c\n", {"header_line": 1}, "b c"),
        ("from,to\nfrom,a\na,b\n", {"header_line": 0}, "a b from to"),
        ("d,c\na,b\nb,c\n", {"skip": 1}, "a b c"),
        ("from,to\nc,d\na,b\nb,c\n", {"header_line": 1, "skip": 2}, "a b c"),
        ("from,to,weight\na,b,1\nb,c,0\n", {"tie_if": "none"}, "a b c"),
        ("from,to,knows\na,b,1\nb,c,0\n", {"tie_if": "knows"}, "a b"),
        ("from,to\na,b\nb,c\n", {"node_header_line": 0, "node_skip": 2}, "b c a"),
    ],
)
def test_explicit_option_overrides_inference(edges, options, expected_nodes):
    Path("e.csv").write_text(edges)
    assert (
        list(erglib.read_network("e.csv", "n.csv", "g", **options).nodes) == expected_nodes.split()
    )


def test_real_groups_keeps_na():
    Path("e.csv").write_text("a,b\nb,c\n")
    Path("n.csv").write_text("a,NA\nb,Europe\nc,Asia\n")
    assert erglib.read_network("e.csv", "n.csv", real_groups="NA").groups["a"] == "NA"


@pytest.mark.parametrize(
    ("codes", "warning_count"), [("129", 1), ("1289", 2), ("789", 0), ("123", 0)]
)
def test_outlying_group_code_warns(codes, warning_count):
    Path("e.csv").write_text("a,b\nb,c\nc,d\n")
    Path("n.csv").write_text("".join(map("{},{}\n".format, "abcd", codes * 2, strict=False)))
    network = erglib.read_network("e.csv", "n.csv")
    assert len(network.doubts) == warning_count
    assert re.search("Each code counts as a group.*`missing`", " ".join(network.notes))


def test_unused_missing_value_is_noted():
    Path("e.csv").write_text("from,to,w\na,b|-8,1\nb,c,2\nc,-9,1\nc,d,1\na,d,n.a.\n")
    Path("n.csv").write_text("id,g,land\na,f,NO\nb,m,SE\nc,m,SE\nd,Unknown,SE\n")
    options = {"missing": ["unknown", -8, -9, "n.a.", "NO", "Unkown"], "split": "|"}
    notes = erglib.read_network("e.csv", "n.csv", "g", "w", **options).notes
    assert re.findall(r"'(\S+)' in `missing` occurs nowhere", " ".join(notes)) == ["NO", "Unkown"]


def test_unused_missing_value_is_noted_for_graph():
    graph = nx.Graph([(0, 1, {"w": 1}), (1, 2, {"w": 1}), (0, 2, {"w": -1})])
    nx.set_node_attributes(graph, {0: "f", 1: "m", 2: 9}, "group")
    notes = erglib.from_networkx(graph, weight="w", missing=[9, -1, 99]).notes
    assert re.findall(r"'(\S+)' in `missing` occurs nowhere", " ".join(notes)) == ["99"]


def test_columns_named_zero_and_one():
    Path("e.csv").write_text("0,1\na,b\n")
    network = erglib.read_network("e.csv", "n.csv", "g", source="0", target="1")
    assert (list(network.nodes), network.reading["header_line"]) == (["a", "b"], 1)


def test_hashtag_ids_are_not_comments():
    Path("e.csv").write_text("0,1,0\n1,0,1\n0,1,0\n")
    Path("n.csv").write_text("id,g\n#a,f\n#b,m\n#c,m\n")
    assert list(erglib.read_network("e.csv", "n.csv", "g").nodes) == ["#a", "#b", "#c"]


def test_unlisted_id_keeps_spelling():
    Path("e.csv").write_text("a,b\nb,4.0\n")
    assert list(erglib.read_network("e.csv", "n.csv", "g").nodes) == ["a", "b", "4.0"]


def test_explicit_sheets():
    book = openpyxl.Workbook()
    for name, rows in {"autumn": ["ab"], "spring": ["ac"], "roll": ["af", "bm", "cm"]}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save("b.xlsx")
    assert erglib.read_network("b.xlsx", node_sheet="roll").reading["sheet"] == "autumn"
    assert list(erglib.read_network("b.xlsx", sheet="spring", node_sheet="roll").nodes) == [*"ac"]


@pytest.mark.parametrize(
    "options",
    [{"seperator": ";"}, {"separator": "::"}, {"skip": -1}, {"header_line": 99}, {"decimal": ";"}],
    ids=str,
)
def test_invalid_option_raises(options):
    [value] = options.values()
    with pytest.raises(ValueError, match="seperator" if "seperator" in options else str(value)):
        erglib.read_network("e.csv", "n.csv", "g", **options)


@pytest.mark.parametrize(
    ("text", "edge_count"),
    [
        ("0,1,1\n1,2,1\n1,0,1\n", 2),
        ("paper,cites\n1,2\n2,3\n3,1\n3,4\n", 4),
        ("0,1,3\n1,2,1\n2,3,4\n3,4,2\n4,5,5\n5,6,3\n6,7,1\n7,0,5\n", 8),
    ],
    ids=["three rows", "named like events", "third column"],
)
def test_edge_list_is_read_despite_weak_evidence(text, edge_count):
    Path("e.csv").write_text(text)
    Path("n.csv").write_text("".join(f"{i},{'fm'[i % 2]}\n" for i in range(8)))
    assert erglib.read_network("e.csv", "n.csv").n_edges == edge_count


def test_audit_reports_and_saves_reading(capsys):
    command = ["audit", "e.csv", "n.csv", "--budget", "1", "--out", "deep/out"]
    assert main([*command, "--attribute", "g", "--weight", "hours", "--missing", "-9"]) == 0
    printed, page = capsys.readouterr().out, Path("deep/out/report.html").read_text("utf-8")
    for text in printed, page:
        assert "--node-id id" in text
        assert "a - b (1.5); b - c (2); b - d (2)" in text
        assert "1: 1, 2: 1, 3: 2" in text
    assert re.search("each code counts as a group.*missing", page.split("<h2>")[0])

    saved = json.loads(Path("deep/out/network.json").read_text())
    paths = {role: Path("deep/out", saved[role]) for role in ("edges", "nodes")}
    assert (saved["edges"], saved["nodes"]) == ("../../e.csv", "../../n.csv")
    expected = {frozenset("ab"): 1.5, frozenset("bc"): 2, frozenset("bd"): 2}
    assert get_contents(erglib.read_network(**saved | paths))[1] == expected

    assert main([*command, *shlex.split(re.search("options: (.*)", printed)[1])]) == 0
    assert capsys.readouterr().out == printed


def test_audit_suggestion_for_many_groups():
    Path("e.csv").write_text("".join(f"{i},{i + 1}\n" for i in range(399)))
    Path("n.csv").write_text("".join(f"{i},{7 * i}\n" for i in range(400)))
    with pytest.raises(ValueError, match="400 groups") as error:
        run_audit(erglib.read_network("e.csv", "n.csv"), 1)
    [suggestion] = parse_suggestions(str(error.value))
    assert erglib.read_network("e.csv", "n.csv", **suggestion).sizes.tolist() == [100] * 4
