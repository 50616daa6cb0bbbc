"""`erglib.compare` matches `augment`, and validates its arguments before the first run."""

import io
import sys
from functools import partial
from importlib import import_module
from itertools import combinations
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pytest

import erglib
from erglib.augmentation import build_task
from erglib.comparison.validation import compute_budget_bound
from tests.helpers.graphs import make_network, make_random_network
from tests.helpers.methods import mix

if TYPE_CHECKING:
    from collections.abc import Iterator
    from numbers import Integral

    from networkx import Graph

    from erglib.methods.task import Task

KARATE = erglib.load_dataset("karate")


def test_path_closed_to_cycle_matches_closed_form():
    """The path's isolations are 10, 7, 6, 7 and 10, and on the ring every node has 4."""
    runs = erglib.compare({"path": make_network(nx.path_graph(5), list("abbba"))}, ["erg"], 1)
    assert runs.iloc[:, :4].values.tolist() == [["path", "original", 0, 0], ["path", "erg", 0, 1]]
    assert runs["worst_isolation"].tolist() == pytest.approx([10, 4])
    assert runs["isolation_disparity"].tolist() == pytest.approx([10 - 20 / 3, 0])
    assert runs["diameter_disparity"].tolist() == pytest.approx([4 - 8 / 3, 0])
    assert runs["control_disparity"].tolist() == pytest.approx([1, 0])


def test_rows_match_augment():
    networks = {"club": KARATE, "three": make_random_network(0, groups="abc")}
    budget, sweep = {"three": 3, "club": 4}, {"alpha": np.array([0.1, 1]), "beta": range(2)}
    methods = ["erg", "random", {"method": mix, "label": "Mine", "sweep": sweep}]
    methods.append({"method": mix, "options": {"beta": -1}})
    callbacks = []
    runs = erglib.compare(networks, methods, budget, 3, on_run=lambda *each: callbacks.append(each))
    assert list(runs)[:6] == ["network", "method", "seed", "budget", "alpha", "beta"]
    counts = runs.query("network == 'club'")["method"].value_counts().to_dict()
    assert counts == {"original": 1, "erg": 1, "random": 3, "Mine": 12, "mix": 3}
    rows = runs.query("method != 'original'").itertuples()
    for row, (callback_row, run) in zip(rows, callbacks, strict=True):
        custom = {
            "Mine": partial(mix, alpha=row.alpha, beta=row.beta),
            "mix": partial(mix, beta=-1),
        }
        method = custom.get(row.method, row.method)
        expected = erglib.augment(networks[row.network], budget[row.network], method, seed=row.seed)
        assert row.worst_isolation == expected.after.by_group["isolation"].max()
        assert (
            row.control_disparity
            == expected.after.disparity["control"]
            == callback_row["control_disparity"]
        )
        assert run.edges.equals(expected.edges)


def test_scope_and_limits_apply_to_every_method():
    limits = {"scope": "disadvantaged", "candidates": "friends-of-friends", "max_per_person": 1}
    excluded = erglib.augment(KARATE, 2, "cos", **limits).edges.values.tolist()
    runs = erglib.compare({"club": KARATE}, ["erg", "cos"], 5, exclude=iter(excluded), **limits)
    for row in runs[1:].itertuples():
        after = erglib.augment(KARATE, 5, row.method, exclude=excluded, **limits).after
        assert row.isolation_disparity == pytest.approx(after.disparity["isolation"])


def test_deterministic_function_runs_once():
    deterministic = partial(mix, alpha=0)
    deterministic.is_random = False
    assert len(erglib.compare({"club": KARATE}, [deterministic], 2)) == 2


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("ERG", "Unknown method 'ERG'"),
        (["erg"], r"Unknown method \['erg'\]"),
        ({"file": "mix.py", "alpha": 0.2}, "'alpha': 0.2}: Unknown key 'file'.* The form is"),
        ({"method": mix, "sweap": {}}, "Unknown key 'sweap'"),
        ({"method": mix, "options": {"gamma": 1}}, "no option 'gamma'. It takes: alpha, beta"),
        ({"method": "erg", "sweep": {"alpha": [1]}}, "no option 'alpha'"),
        ({"method": mix, "options": [1]}, "values by name"),
        ({"method": mix, "options": {"seed": 1}}, "'seed' belongs to the whole comparison"),
        ({"method": mix, "options": {"beta": 1}, "sweep": {"beta": [2]}}, "both"),
        *(({"method": mix, "sweep": {"beta": v}}, "different") for v in (1, [], "12", [1, 1])),
        ({"method": mix, "label": 7}, "nonempty string"),
        ({"method": mix, "label": "original"}, "'original' is already in use"),
        ({"method": mix, "label": "random"}, "'random' is already in use"),
        (lambda task, alpha: [], "missing a required argument: 'alpha'"),
    ],
)
def test_invalid_method_is_rejected_before_first_run(method, message):
    with pytest.raises(ValueError, match=f"^Method 2, .*{message}"):
        erglib.compare({"club": KARATE}, ["random", method], 2, on_run=pytest.fail)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 7}, "On 'path': .*largest budget possible here is 6"),
        ({"budget": {"club": 2}}, r"for \['club'\], but the networks are \['club', 'path'\]"),
        ({"budget": {"club": 2, "path": 0.5}}, "On 'path': (The )?budget must be"),
        ({"budget": [2, 2]}, "list of different numbers"),
        ({"budget": [2, 7]}, "On 'path': .*largest budget possible here is 6"),
        ({"budget": [2, 3], "max_per_person": 1}, "On 'path': .*at most 2 edges"),
        ({"methods": ["erg", {"method": "maximin", "sweep": {"fraction": [0, 5]}}]}, "fraction"),
        ({"methods": ["erg", {"method": "fosr", "scope": "some"}]}, "Unknown scope"),
        ({"methods": ["erg", "random"], "seeds": 10**9}, "the maximum is 1,000,000"),
        ({"metrics": {"seed": len}}, "Two columns would be called 'seed'"),
        ({"metrics": {"hops": 3}}, "functions by name"),
        ({"metrics": {"hops": str}}, "before any new edge: The metric 'hops' must return.*got str"),
        ({"folder": __file__}, "cannot be written"),
        ({"resume": True}, "requires folder"),
        ({"resume": "false"}, "must be True or False"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"seeds": 0}, "seeds"),
        ({"scope": "some"}, "Unknown scope"),
        ({"seed": 3}, "Unknown limit 'seed'"),
        ({"engine": "sparse"}, "'cos' has no sparse form"),
        ({"methods": "erg"}, "methods must be a list"),
        ({"methods": []}, "is empty"),
        ({"networks": {"club": nx.karate_club_graph()}}, "from_networkx"),
        ({"networks": KARATE}, "networks by name"),
    ],
)
def test_invalid_argument_is_rejected_before_first_run(changes, message):
    networks = {"club": KARATE, "path": make_network(nx.path_graph(5))}
    arguments = {"networks": networks, "methods": ["erg", "cos"], "budget": 2} | changes
    with pytest.raises(ValueError, match=message):
        erglib.compare(**arguments, on_run=pytest.fail)


@pytest.mark.parametrize("seed", range(8))
def test_budget_bound_admits_every_feasible_budget(seed):
    """By brute force. On such small networks the bound is never more than one too high."""
    graph = nx.connected_watts_strogatz_graph(7, 4, 0.8, seed=seed)
    non_edges, cap = list(nx.non_edges(graph)), 1 + seed % 2
    choices = (chosen for size in range(1, 8) for chosen in combinations(non_edges, size))
    maximum = max(len(chosen) for chosen in choices if np.bincount(np.ravel(chosen)).max() <= cap)
    assert (
        maximum
        <= compute_budget_bound(build_task(make_network(graph), 0, max_per_person=cap).candidates)
        <= maximum + 1
    )


def test_run_error_names_setting():
    failing = {"method": lambda task, k: [(0, 9 - k * task.seed)], "label": "Mine"}
    message = "k = 8 and 1 edge, 'Mine' on 'club', seed 1: .*adjacent already"
    with pytest.raises(ValueError, match=message):
        erglib.compare({"club": KARATE}, [failing | {"sweep": {"k": [0, 8]}}], 1)


def test_budgets_scopes_metrics_and_timing_combine():
    def choose_by_budget(task):
        return [(0, target) for target in (9, 14, 15)][-task.budget :]

    def sum_weights(network):
        network.weights.setflags(write=True)
        network.weights[:] *= 2  # which must reach no other run
        return network.weights.sum()

    choose_by_budget.is_random = False
    scoped = {"method": "erg", "label": "Algorithm 1", "scope": "disadvantaged"}
    arguments = {"metrics": {"weight": sum_weights, "nothing": lambda network: None}, "timed": True}
    runs = erglib.compare({"club": KARATE}, ["erg", scoped, choose_by_budget], [1, 3], **arguments)
    assert runs["scope"].tolist() == ["all"] * 3 + ["disadvantaged"] * 2 + ["all"] * 2
    assert runs["weight"].tolist() == [2 * (78 + budget) for budget in runs["budget"]]
    assert runs["nothing"].isna().all()
    assert runs["seconds"].gt(0).tolist() == [False] + [True] * 6
    for row in runs[1:].itertuples():
        method = choose_by_budget if row.method == "choose_by_budget" else "erg"
        expected = erglib.augment(KARATE, row.budget, method, scope=row.scope).after
        assert row.isolation_disparity == pytest.approx(expected.disparity["isolation"])


def test_options_are_copied_per_run():
    def pop_target(task, state):
        state["used"][0] += 1
        yield 0, state["queue"].pop() + int(state["used"][0])

    state = {"queue": [8, 13], "used": np.zeros(1)}
    runs = erglib.compare(
        {"club": KARATE}, [{"method": pop_target, "options": {"state": state}}], 1, 2
    )
    expected = erglib.evaluate(KARATE, [(0, 14)]).after.disparity["isolation"]
    assert runs["isolation_disparity"][1:].tolist() == pytest.approx([expected, expected])
    assert (state["queue"], state["used"]) == ([8, 13], 0)


@pytest.mark.parametrize(
    "values", [[None, 2, 10], [None, "None"], [2**60, 2**60 + 1], [True, 0.5], [(1, 2), (1, 3)]]
)
def test_swept_values_stay_distinct_in_groupby(values):
    custom = {"method": lambda task, k: [(0, 9)], "sweep": {"k": values}}
    runs = erglib.compare({"club": KARATE}, ["erg", custom], 1, 2)
    assert runs.groupby("k", sort=False).size().tolist() == [2] * len(values)
    assert runs["k"].iloc[-1] == values[-1]


def test_unseeded_function_warns_once():
    targets = iter([9, 14, 15, 16])
    with pytest.warns(UserWarning, match="'Unseeded': It does not repeat") as caught:
        erglib.compare(
            {"club": KARATE},
            [{"method": lambda task: [(0, next(targets))], "label": "Unseeded"}],
            1,
            3,
        )
    assert len(caught) == 1


def test_default_seeds_collapse_equal_runs():
    runs = erglib.compare({"club": KARATE}, [lambda task: [(0, 9)], mix, "random"], 1, None)
    assert runs["method"].value_counts(sort=False).tolist() == [1, 1, 3, 3]


def test_estimate_is_independent_of_edge_order_and_seed():
    network, pairs = make_network(nx.cycle_graph(300)), [(0, 150), (70, 220), (30, 100)]
    arguments = {"engine": "sparse", "tolerance": 0.05}
    methods = [lambda task: np.roll(pairs, task.seed, axis=0).tolist()]
    runs = erglib.compare({"ring": network}, methods, 3, 3, **arguments)
    traced = erglib.compare({"ring": network}, methods, 3, 1, on_run=lambda *_: None, **arguments)
    [value], [error] = {*runs["worst_isolation"][1:]}, {*runs["worst_isolation_stderr"][1:]}
    assert traced["worst_isolation"][1] == value
    expected = erglib.evaluate(network, pairs).after.by_group["isolation"].max()
    assert 0 < abs(value - expected) < 4 * error


def test_progress_bar_counts_runs(monkeypatch):
    def create_immediate_bar(*arguments):
        bar = create_bar(*arguments)
        bar.delay = bar.mininterval = 0
        return bar

    comparison = import_module("erglib.comparison.compare")
    terminal, create_bar = io.StringIO(), comparison.create_progress_bar
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(comparison, "create_progress_bar", create_immediate_bar)
    erglib.compare({"club": KARATE}, ["erg", "random"], 1, seeds=2)
    assert "3/3" in terminal.getvalue()


def test_method_and_metric_accept_deferred_annotations():
    def choose(task: Task, target: Integral = 9) -> Iterator:
        yield 0, target

    def count_edges(network: Graph) -> Integral:
        return network.n_edges

    methods = [{"method": partial(choose), "sweep": {"target": [9, 14]}}]
    runs = erglib.compare({"club": KARATE}, methods, 1, 1, metrics={"edges": count_edges})
    assert runs["edges"].tolist() == [78, 79, 79]
