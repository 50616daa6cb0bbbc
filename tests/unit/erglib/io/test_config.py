"""A JSON file of arguments, such as an audit's network.json."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest

import erglib
from compendium import ROOT
from compendium.inputs import networks
from erglib.cli import main
from tests.helpers.input_generators import get_contents

STORED_AUDIT = ROOT / "tests/data/inputs/audit-of-977232e"
FLAGS = "--attribute", "sex", "--budget", "1"


@pytest.fixture(autouse=True)
def original(tmp_path, monkeypatch):
    shutil.copytree(STORED_AUDIT, tmp_path / "school")
    monkeypatch.chdir(tmp_path)
    return erglib.read_network("school/ties.csv", "school/people.csv", "sex", "hours", missing=[-9])


def test_audit_config_round_trip(original):
    files = "school/ties.csv", "school/people.csv", "--weight", "hours", "--missing", "-9"
    assert main(["audit", *files, *FLAGS, "--out", "first"]) == 0
    assert main(["audit", "first/network.json", *FLAGS, "--out", "deep/second"]) == 0
    for file in "first/network.json", Path("deep/second/network.json").resolve():
        assert get_contents(erglib.read_network(file)) == get_contents(original)


def test_read_network_opens_stored_config(original):
    assert get_contents(erglib.read_network("school/audit/network.json")) == get_contents(original)


def test_argument_overrides_config(original):
    network = erglib.read_network("school/audit/network.json", attribute="group", weight_unit=2)
    assert list(network.labels) == ["a", "b"]
    assert network.weights.tolist() == (original.weights / 2).tolist()
    assert erglib.read_network("school/audit/network.json", missing=[]).n_nodes == 6


def test_config_allows_title_and_omitted_options():
    saved = {"title": "Class 4b", "edges": "ties.csv", "nodes": "people.csv", "weight": "hours"}
    Path("school/mine.json").write_text(json.dumps(saved))
    assert list(erglib.read_network("school/mine.json").labels) == ["a", "b"]


@pytest.mark.parametrize(
    ("saved", "nodes", "cause"),
    [
        ({"edges": "gone.csv"}, None, "Cannot read gone.csv"),
        ({"edges": "mine.json"}, None, "names itself"),
        ({"edges": "school/ties.csv", "wieght": "hours"}, None, "unknown key 'wieght'"),
        ({"edges": "school/ties.csv"}, "school/people.csv", "give no node table"),
    ],
)
def test_invalid_config_raises(saved, nodes, cause):
    Path("mine.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match=cause):
        erglib.read_network("mine.json", nodes)


@pytest.mark.parametrize("read", [erglib.read_network, networks.load])
def test_nested_config_supplies_paths_and_defaults(read, original):
    config = {"edges": "school/audit/network.json", "weight_unit": 2}
    Path("outer.json").write_text(json.dumps(config))
    assert read("outer.json").weights.tolist() == (original.weights / 2).tolist()

    Path("outer.json").write_text(json.dumps(config | {"nodes": "school/people.csv"}))
    with pytest.raises(ValueError, match="both give `nodes`"):
        read("outer.json")


def test_node_link_json_is_not_config():
    saved = nx.node_link_data(nx.karate_club_graph(), edges="edges")
    Path("network.json").write_text(json.dumps(saved))
    assert erglib.read_network("network.json", attribute="club").n_edges == 78
