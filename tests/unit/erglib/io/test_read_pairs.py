"""`read_pairs` never drops a node silently."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import erglib
from erglib import cli
from erglib.io.convert import read_pairs

N = 12


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read_ring_pairs(text, ids=range(N)):
    """Return the pairs in `text` for a cycle graph, and any warnings."""
    graph = nx.cycle_graph(ids)
    nx.set_node_attributes(graph, dict(zip(ids, "fm" * N, strict=False)), "group")
    Path("p.txt").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        pairs = read_pairs("p.txt", erglib.from_networkx(graph))
    return pairs, " ".join(str(item.message) for item in caught)


def run_audit(*arguments):
    Path("e.csv").write_text("source,target\n" + "".join(f"{u},{(u + 1) % N}\n" for u in range(N)))
    node_table = "".join(f"{u},{u % 3},{u + 1}\n" for u in range(N))
    Path("n.csv").write_text(f"id,group,name\n{node_table}")
    return cli.main(["audit", "e.csv", "n.csv", "--attribute", "group", *arguments])


EXTRA_NODES = {
    "edge_index": "0 3 1 4 2\n6 9 7 10 8\n",
    "edge_index by savetxt": "0.0e+00 3.0e+00 1.0e+00 4.0e+00\n6.0e+00 9.0e+00 7.0e+00 1.0e+01\n",
    "edge_index by pandas": "0,1,2,3\n0,3,1,4\n6,9,7,10\n",
    "lists": "0,6,5,4\n3,9\n1,7,8\n",
    "one longer row": "4,6\n3,9\n5,7,11\n",
    "one row": "0,6,5,4\n",
    "padded lists": "0,6,5,4\n3,9,NA,NA\n1,7,-1,-1\n",
    "matrix": "0 0 1 1\n0 0 0 1\n1 0 0 0\n1 1 0 0\n",
    "a series": "person1,person2,person3\n0,6,5\n3,9,\n",
    "a second target": "source,target,target_2\n0,6,1\n",
    "a third": "from,to,third\n0,6,5\n",
}


@pytest.mark.parametrize("text", EXTRA_NODES.values(), ids=EXTRA_NODES)
def test_more_than_two_nodes_per_row_raises(text):
    with pytest.raises(ValueError, match=r"Only two columns of p\.txt"):
        read_ring_pairs(text)


def test_third_id_column_raises_without_header():
    with pytest.raises(ValueError, match="column 3 seems to hold node ids"):
        read_ring_pairs("a,c,e\nb,d,f\n", "abcdef")
    pairs, warning = read_ring_pairs("source,target,asked by\na,c,e\nb,d,f\n", "abcdef")
    assert (pairs, "column asked by" in warning) == ([("a", "c"), ("b", "d")], True)


@pytest.mark.parametrize(
    "text", ["0,6,5\n3,9,11\n", "0 3 3\n6 9 7\n", "0,6,5\n3,9,-1\n1,7,-1\n", "4,6\n3,9,1\n"]
)
def test_ambiguous_third_column_warns(text):
    assert "column 3 seems to hold node ids" in read_ring_pairs(text)[1]


ONLY_PAIRS = {
    "fractions": "0 6 0.5\n3 9 1.5\n",
    "decimal commas": "0;6;0,5\n3;9;1,5\n",
    "ones": "0 6 1.0\n3 9 1.0\n",
    "counts": "0,6,3\n3,9,1\n",
    "counts and years": "0,6,2,2019\n3,9,1,2020\n",
    "reasons": "0,6,siblings\n3,9\n",
    "networkx": "0 6 {'weight': 2}\n3 9 {'weight': 1}\n",
    "named numbers": "step,source,target,cost\n1,0,6,7\n2,3,9,11\n",
    "a weight": "a,b,weight\n0,6,7\n3,9,11\n",
}


@pytest.mark.parametrize("text", ONLY_PAIRS.values(), ids=ONLY_PAIRS)
def test_other_columns_are_ignored(text):
    assert read_ring_pairs(text) == ([(0, 6), (3, 9)], "")


def test_value_equal_to_endpoint_is_weight():
    assert read_ring_pairs("0,6,9\n3,9,3\n1,7,10\n") == ([(0, 6), (3, 9), (1, 7)], "")


def test_group_columns_are_not_ids():
    text = "source,target,source_group,target_group\na,c,f,f\n"
    assert read_ring_pairs(text, "abcdef") == ([("a", "c")], "")


@pytest.mark.parametrize("flag", ["--exclude", "--plan", "--candidates"])
def test_audit_rejects_extra_id_column(flag, capsys):
    Path("p.txt").write_text(EXTRA_NODES["lists"])
    assert run_audit(flag, "p.txt") != 0
    assert "Only two columns of p.txt" in capsys.readouterr().err
    assert not Path("audit/proposed_edges.csv").exists()


def test_audit_output_is_read_as_pairs():
    assert run_audit("--budget", "4") == 0
    proposed = np.loadtxt("audit/proposed_edges.csv", int, delimiter=",", skiprows=1).tolist()
    for name in "proposed_edges.csv", "proposal_details.csv":
        assert read_ring_pairs(Path("audit", name).read_text()) == (list(map(tuple, proposed)), "")
