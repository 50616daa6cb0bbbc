import io
import sys

import networkx as nx
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import erglib
from erglib.core.progress import create_progress_bar
from erglib.core.report import MEASURES
from erglib.methods import METHODS, is_random
from tests.helpers import reference
from tests.helpers.graphs import SMALL_NETWORKS, make_network, make_random_network
from tests.helpers.marks import needs_gensim

each_method = pytest.mark.parametrize(
    "method", [pytest.param(m, marks=[needs_gensim] * ("deepwalk" in m)) for m in METHODS]
)


@pytest.mark.parametrize("method", ["erg", "random"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.slow
def test_trace_matches_reference(method, weighted):
    network = make_random_network(0, n=320, p=0.01, weighted=weighted, groups="abc")
    run = erglib.augment(network, 430, method)
    a = reference.build_adjacency(network)
    for added, rows in run.trace.groupby("added"):
        u, v = run.edges[:added].to_numpy().T
        a[u, v] = a[v, u] = 1
        values = pd.DataFrame(reference.compute_measures(a, reference.compute_resistances(a)))
        assert_allclose(rows[MEASURES], values.groupby(network.groups).mean(), rtol=1e-10)
    assert list(run.trace) == ["added", "group", *MEASURES]
    assert {*range(101), 430} <= set(run.trace["added"])


@pytest.mark.parametrize("method", ["sdrf", pytest.param("deepwalk", marks=needs_gensim)])
def test_published_name_selects_published_variant(method):
    karate = erglib.load_dataset("karate")
    named = erglib.augment(karate, 20, f"{method}-published").edges
    assert named.equals(erglib.augment(karate, 20, method, variant="published").edges)
    assert not named.equals(erglib.augment(karate, 20, method).edges)
    with pytest.raises(ValueError, match="has no option 'variant'"):
        erglib.augment(karate, 1, f"{method}-published", variant="textbook")


@each_method
def test_is_random_matches_seed_dependence(method):
    ring = make_network(nx.cycle_graph(12))
    found = {erglib.augment(ring, 6, method, seed=seed).edges.to_csv() for seed in range(4)}
    assert is_random(method) == (len(found) > 1)


def test_unlisted_method_is_random(monkeypatch):
    monkeypatch.setitem(METHODS, "new", METHODS["random"])
    monkeypatch.setitem(METHODS, "erg", lambda task: [])
    assert all(map(is_random, ["new", "erg", print]))


@each_method
def test_short_run_is_prefix_of_long_run(method):
    network = SMALL_NETWORKS["random 2"]
    short, long = erglib.augment(network, 12, method), erglib.augment(network, 30, method)
    pd.testing.assert_frame_equal(short.edges, long.edges[:12])
    pd.testing.assert_frame_equal(short.trace, long.trace[:26])


@each_method
@pytest.mark.parametrize("scope", ["all", "disadvantaged"])
def test_full_budget_adds_all_candidates(method, scope):
    network = SMALL_NETWORKS["random 3"]
    excluded = [(v, u) for u, v in reference.list_candidate_pairs(network)[::7]] + [
        (0, 0),
        tuple(network.edges[0]),
    ]
    free = reference.list_candidate_pairs(network, scope, excluded)
    run = erglib.augment(network, len(free), method, scope, exclude=excluded)
    assert sorted(run.edges.itertuples(index=False, name=None)) == free
    with pytest.raises(ValueError, match=f"largest budget possible here is {len(free)}"):
        erglib.augment(network, len(free) + 1, method, scope, exclude=excluded)


def test_exclude_accepts_table_and_counts_unknown_ids():
    path = make_network(nx.path_graph("abcd"))
    first = erglib.augment(path, 1).edges
    assert erglib.augment(path, 1, exclude=first).edges.values.tolist() == [["a", "c"]]
    with pytest.warns(erglib.DataWarning, match="1 excluded pair .* 'z'"):
        erglib.augment(path, 1, exclude=[("a", "z")])


def test_augment_preserves_ids_and_input():
    network = make_network(nx.grid_2d_graph(2, 3))
    run = erglib.augment(network, 1)
    assert run.edges.values.tolist() == [[(0, 0), (1, 2)]]
    assert list(run.network.to_networkx()) == list(nx.grid_2d_graph(2, 3))
    assert (network.n_edges, run.network.n_edges) == (7, 8)


@each_method
def test_zero_budget_adds_no_edge(method):
    run = erglib.augment(make_network(nx.complete_graph(4)), 0, method)
    assert run.edges.empty
    assert run.trace["added"].tolist() == [0, 0]


@pytest.mark.parametrize("budget", [46, -1, 2.5, "3", True, None, float("nan")])
def test_invalid_budget_error_gives_maximum(budget):
    with pytest.raises(ValueError, match="largest budget possible here is 45"):
        erglib.augment(SMALL_NETWORKS["path"], budget)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ERG-Link"}, "Choose from: erg, s-erg"),
        ({"scope": "female"}, "Choose from: all, disadvantaged"),
        ({"engine": "gpu"}, "Choose from: auto"),
        ({"seed": -1}, "seed must be an integer >= 0"),
        ({"tolerance": 0}, "above 0"),
        ({"fraction": 0.5}, "'erg' has no option 'fraction'"),
        ({"method": "maximin", "fraction": 2}, "from 0 to 1"),
        ({"method": "deepwalk", "retrain_every": 0}, "retrain_every must be .* >= 1"),
        ({"exclude": (0, 5)}, "pairs of node ids"),
        ({"exclude": [("0", "5")]}, "id '0' is not in the network, which has 0"),
        ({"exclude": [("x", "y")]}, "'x' is excluded.*look like 0"),
    ],
)
def test_invalid_argument_error_names_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        erglib.augment(SMALL_NETWORKS["path"], 1, **arguments)


@pytest.mark.parametrize("method", ["erg", "s-erg", "maximin"])
@pytest.mark.slow
def test_edges_independent_of_thread_count(method):
    network = make_network(nx.balanced_tree(4, 4))
    with threadpool_limits(1):
        single = erglib.augment(network, 250, method).edges
    with threadpool_limits(2):
        pd.testing.assert_frame_equal(erglib.augment(network, 250, method).edges, single)


def test_progress_is_enabled_only_on_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with create_progress_bar("Work", 1, "step") as bar:
        assert not bar.disable
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    assert create_progress_bar("Work", 1, "step").disable
