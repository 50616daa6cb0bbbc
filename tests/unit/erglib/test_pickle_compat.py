"""Tests that the pickles of earlier releases open.

Each sample holds a network, its report and a run, pickled by that release. There is one
sample for each set of module paths.
"""

import inspect
import pickle

import pytest

import erglib
from compendium import ROOT

SAMPLES = ROOT / "tests/data/releases"


@pytest.mark.parametrize("release", ["17fed9e", "a217343", "8470a69"])
def test_stored_pickle_opens(release):
    network, report, run = pickle.loads((SAMPLES / release / "results.pickle").read_bytes())
    assert (type(network), type(report), type(run)) == (erglib.Network, erglib.Report, erglib.Run)
    assert len(network.doubts) == (release == "a217343")
    assert (network.reading is not None) == (release not in ("17fed9e", "a217343"))
    # On the path 0-1-2-3-4, each node's resistances add up to 10, 7, 6, 7 and 10.
    for actual in report, run.before, erglib.measure(network):
        assert actual.by_node["isolation"].tolist() == pytest.approx([10, 7, 6, 7, 10])
    for actual in run, erglib.augment(network, 1):
        assert actual.edges.astype(int).values.tolist() == [[0, 4]]
    assert erglib.measure(run.network).by_node["isolation"].tolist() == pytest.approx([4] * 5)
    assert "after 1 edge" in repr(run)


@pytest.mark.parametrize("cls", [erglib.Network, erglib.Report, erglib.Run, erglib.DataWarning])
def test_getsource_finds_public_class(cls):
    assert f"class {cls.__name__}" in inspect.getsource(cls)
