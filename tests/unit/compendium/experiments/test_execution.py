import networkx as nx
import pytest

import erglib
from compendium.experiments import execution
from tests.helpers.graphs import make_random_network
from tests.helpers.marks import needs_gensim


@needs_gensim
@pytest.mark.slow
def test_trace_runs_records_schedule_only_for_deepwalk():
    schedule = {"retrain_every": 2, "coarse_after": 2, "coarse_every": 3}
    run_keys = execution.build_run_keys(["erg", "deepwalk-published"], 1)
    for table in execution.trace_runs(
        make_random_network(0), run_keys, 4, [0, 4], {"deepwalk": schedule}
    ):
        settings = table.set_index("method")[list(schedule)]
        assert settings.loc["erg"].isna().all(axis=None)
        assert (settings.loc["deepwalk-published"] == [2, 2, 3]).all(axis=None)


def test_distributions_use_weights_in_control():
    """On a path with weights 2 and 4, each edge's weight times its resistance is 1."""
    path = nx.Graph([(0, 1, {"w": 2}), (1, 2, {"w": 4})])
    nx.set_node_attributes(path, dict(enumerate("aba")), "group")
    rows = execution.compute_distributions(erglib.from_networkx(path, weight="w"))
    ranges = {(group, quantity): [values[0], values[-1]] for group, quantity, *values in rows}
    assert ranges["a", "control"] + ranges["b", "control"] == pytest.approx([1, 1, 2, 2])
    assert ranges["a", "isolation"] == pytest.approx([1, 1.25])
    assert ranges["all", "resistance"] == pytest.approx([0.25, 0.75])


def test_shuffled_outcome_unchanged_without_equal_scores():
    network = make_random_network(0, n=30, weighted=True)
    shuffled = execution.compute_shuffled_outcome(network, 5, "erg", order=1)
    assert shuffled["isolation"].tolist() == pytest.approx(
        erglib.augment(network, 5).after.by_group["isolation"].tolist()
    )


@pytest.mark.parametrize(
    ("call_count", "calls_in_memory", "expected"),
    [(20, 100, 8), (3, 100, 3), (20, 5, 5), (2, 0, 1)],
)
def test_count_workers_limited_by_calls_and_memory(
    monkeypatch, call_count, calls_in_memory, expected
):
    network = make_random_network(0)
    available_bytes = calls_in_memory * execution.BYTES_PER_PAIR * network.n_nodes**2
    monkeypatch.setattr(execution, "WORKER_COUNT", 8)
    monkeypatch.setattr(execution.memory, "get_available_bytes", lambda: available_bytes)
    assert execution.count_workers([(network, 50)] * call_count) == expected
