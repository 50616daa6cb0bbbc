"""The real networks, against the paper's Table 3 and an independent float64 implementation."""

import pytest
from numpy.testing import assert_allclose

import erglib
from compendium.results import recorded
from erglib.augmentation import build_task, select_edges
from erglib.core.report import MEASURES

# (dataset, budget, method, scope): the female, then the male, isolation, diameter and control.
EXPECTED_MEASURES = {
    ("facebook", 0, "erg", "all"): "221.4323 2.28952 1.92744 179.8132 2.24764 2.03405",
    ("facebook", 50, "erg", "all"): "138.6 .427 1.9337 128.6 .417 2.0309",
    ("facebook", 50, "erg", "disadvantaged"): "138.6 .430 1.9349 128.7 .420 2.0303",
    ("facebook", 50, "s-erg", "all"): "221.4 2.290 1.9274 179.8 2.248 2.0341",
    ("facebook", 50, "cos", "all"): "190.4 1.641 1.9184 161.8 1.611 2.0387",
    ("facebook", 5000, "erg", "all"): "44.6 .050 1.9685 45.4 .051 2.0131",
    ("facebook", 5000, "erg", "disadvantaged"): "42.3 .051 2.1305 47.5 .056 1.9306",
    ("unc28", 0, "erg", "all"): "608.6563 2.11098 1.99389 586.2866 2.10477 2.00357",
    ("unc28", 5000, "erg", "all"): "316.8 .102 2.0013 308.1 .099 1.9982",
    ("unc28", 5000, "erg", "disadvantaged"): "313.7 .102 2.0214 310.6 .101 1.9836",
    ("unc28", 5000, "cos", "all"): "429.7 .422 1.9403 410.6 .417 2.0426",
}


def measure_augmented(network, budget, method, scope="all", **options):
    pairs = select_edges(build_task(network, budget, method, scope), method, **options)
    return erglib.measure(network.with_edges(pairs))


@pytest.mark.parametrize("run", EXPECTED_MEASURES, ids=str)
def test_group_measures_match_reference_and_recorded(load_real_dataset, run):
    name, budget, method, scope = run
    report = measure_augmented(load_real_dataset(name), budget, method, scope)
    actual = report.by_group.loc[["female", "male"], MEASURES]
    for value, text in zip(actual.to_numpy().ravel(), EXPECTED_MEASURES[run].split(), strict=True):
        assert value == pytest.approx(float(text), abs=10.0 ** -len(text.split(".")[1]))
    recorded_rows = recorded.load_traces(name, budget, [method], scope).query("added == @budget")
    assert_allclose(actual, recorded_rows[MEASURES], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "n_nodes", "n_edges", "sizes"),
    [
        ("facebook", 1034, 26_749, [349, 685]),
        ("unc28", 3985, 65_287, [1678, 2307]),
        ("deezer", 28_281, 92_752, [15_743, 12_538]),
    ],
)
def test_dataset_sizes(load_real_dataset, name, n_nodes, n_edges, sizes):
    network = load_real_dataset(name)
    assert (network.n_nodes, network.n_edges, network.sizes.tolist()) == (n_nodes, n_edges, sizes)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"), [("facebook", 0.006, 0.003), ("unc28", 0.18, 0.02)]
)
def test_isolation_p_value(load_real_dataset, name, expected, tolerance):
    p_value = erglib.permutation_test(load_real_dataset(name)).loc["isolation", "p_value"]
    assert_allclose(p_value, expected, atol=tolerance)


def test_maximin_removes_disparity(load_real_dataset):
    """test_drift.py recomputes a run on UNC28."""
    report = measure_augmented(load_real_dataset("facebook"), 50, "maximin")
    assert report.by_group["isolation"].max() <= 135.5
    assert report.disparity["isolation"] <= 0.5
    rows = recorded.read("maximin/unc28").query("variant == 'pool' and setting == 150")
    assert rows["isolation"].max() <= min(312.5, rows["isolation"].min() + 0.1)


@pytest.mark.parametrize(
    ("name", "budget", "expected"),
    [
        ("facebook", 50, [220.79, 179.14]),
        ("unc28", 5000, [599.05, 576.84]),
    ],
)
def test_published_sdrf(load_real_dataset, name, budget, expected):
    groups = measure_augmented(
        load_real_dataset(name), budget, "sdrf", variant="published"
    ).by_group
    assert groups["isolation"].round(2).tolist() == expected
    assert name != "unc28" or groups["control"].round(4).tolist() == [1.9956, 2.0024]
