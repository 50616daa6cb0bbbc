"""Labels that can only mean no answer are not groups."""

import networkx as nx
import pandas as pd
import pytest

import erglib

EDGES = pd.DataFrame({"source": range(5), "target": range(1, 6)})


def read_table(groups, **options):
    return erglib.read_network(EDGES, pd.DataFrame({"id": range(6), "group": groups}), **options)


def read_graph(groups, **options):
    graph = nx.path_graph(6)
    nx.set_node_attributes(graph, dict(enumerate(groups)), "group")
    return erglib.from_networkx(graph, **options)


def read_arrays(groups, **options):
    return erglib.from_arrays(EDGES.to_numpy().T, groups, **options)


each_reader = pytest.mark.parametrize("read", [read_table, read_graph, read_arrays])


@each_reader
def test_nonresponse_is_no_group(read):
    labels = ["unknown", "Prefer  NOT to say", "prefer_not_to_answer", "I’d rather not say", "n/a"]
    labels += ["DECLINED", "Decline to state", "Not stated", "(missing)", "Don't know/Refused"]
    labels += ["N/K", "n.a.", "Unk.", "not specified", "??", "nan"]
    for label in labels:
        network = read([*"ffmm", label, label])
        assert network.groups.tolist() == [*"ffmm", None, None]
        assert f"Read {label!r} as no group (2 rows)" in " ".join(network.notes)
        assert network.doubts == ()


@each_reader
def test_real_groups_keeps_nonresponse(read):
    network = read([*"ffmm", "Unknown", "declined"], real_groups=["unknown"])
    assert network.groups.tolist() == [*"ffmm", "Unknown", None]
    assert network.doubts == ()


@each_reader
@pytest.mark.parametrize("label", ["Other", "none", "DK", "U", "Undeclared", "Other/unknown"])
def test_ambiguous_label_stays_group(read, label):
    assert label in read([*"ffmm", label, label]).labels


@each_reader
def test_unknown_is_group_among_two_labels(read):
    assert list(read(["known", "unknown"] * 3).labels) == ["known", "unknown"]


def test_nonresponse_is_dropped_per_attribute():
    nodes = pd.DataFrame({"id": range(6), "sex": [*"ffmmm", "unknown"], "year": [1, 2] * 3})
    network = erglib.read_network(EDGES, nodes, ["sex", "year"])
    assert network.groups.tolist() == ["f & 1", "f & 2", "m & 1", "m & 2", "m & 1", None]


def test_nonresponse_is_dropped_before_binning():
    assert read_table([11, 12, 13, 14, "refused", "unknown"], bins=2).sizes.tolist() == [2, 2]
