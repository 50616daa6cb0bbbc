"""Detection of memory limits, and peak memory use against the estimates that are checked."""

import subprocess
import sys
import tracemalloc

import networkx as nx
import psutil
import pytest

import erglib
from erglib import bound
from erglib.core import memory
from erglib.datasets.generators import generate_synthetic
from erglib.engines import dense
from tests.helpers.graphs import make_network

MB = 10**6
CGROUP_LAYOUTS = {
    "version 2": {
        "self": "0::/\n",
        "memory.max": 90 * MB,
        "memory.current": 70 * MB,
        "memory.stat": f"anon 1\ninactive_file {10 * MB}\n",
    },
    "a limit on the parent": {
        "self": "0::/job/step\n",
        "job/step/memory.max": "max",
        "job/step/memory.current": MB,
        "job/memory.max": 50 * MB,
        "job/memory.current": 20 * MB,
    },
    "version 1, mounted at its own root": {
        "self": "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n0::/\n",
        "memory/memory.limit_in_bytes": 60 * MB,
        "memory/memory.usage_in_bytes": 35 * MB,
        "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {5 * MB}\n",
    },
}


@pytest.mark.parametrize("files", CGROUP_LAYOUTS.values(), ids=CGROUP_LAYOUTS)
def test_cgroup_memory_limit(files, tmp_path, monkeypatch):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}".strip() + "\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "self")
    assert memory.get_available_bytes() == 30 * MB
    network = generate_synthetic(1100, 6000)
    assert erglib.measure(network).engine == "sparse"
    for function in erglib.resistance_matrix, erglib.isolation_bound:
        with pytest.raises(ValueError, match="1,100 nodes is too large"):
            function(network)


def test_memory_check_skipped_only_below_one_megabyte(monkeypatch):
    monkeypatch.setattr(memory, "get_available_bytes", lambda: 0)
    accepted_sizes = [n for n in range(2, 1000) if dense.fits_in_memory(n)]
    assert 0 < dense.estimate_peak_bytes(max(accepted_sizes)) < MB


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces ulimit -v")
@pytest.mark.slow
def test_auto_selects_sparse_under_ulimit():
    program = """
import resource, psutil, erglib
from erglib.datasets.generators import generate_synthetic
network = generate_synthetic(9000, 45_000)
limit = psutil.Process().memory_info().vms + 500_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
print(erglib.measure(network).engine, erglib.measure(generate_synthetic(500, 3000)).engine)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "sparse exact\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "maximin", "pool": 200}, "Maximin's search among 400 nodes.*option pool"),
        ({"method": "s-erg"}, "S-ERG's search"),
        ({"candidates": "friends-of-friends"}, "Listing friends of friends"),
    ],
)
def test_method_checks_additional_memory(arguments, message, monkeypatch):
    monkeypatch.setattr(memory, "get_available_bytes", lambda: dense.estimate_peak_bytes(400))
    with pytest.raises(ValueError, match=message):
        erglib.augment(make_network(nx.star_graph(399)), 1, **arguments)


def measure_peak_bytes_per_pair(function, *args, **kwargs):
    network = generate_synthetic(1200, 7000)
    tracemalloc.start()
    try:
        function(network, *args, **kwargs)
        return tracemalloc.get_traced_memory()[1] / 1200**2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["erg", "s-erg", "cos", "sdrf", "maximin", "gtr"])
def test_method_peak_memory_within_estimate(method):
    peak = measure_peak_bytes_per_pair(erglib.augment, 2, method, "disadvantaged")
    assert peak <= dense.BYTES_PER_PAIR


def test_bound_peak_memory_within_estimate(monkeypatch):
    monkeypatch.setattr(bound, "MAX_ITERATIONS", 2)
    peak = measure_peak_bytes_per_pair(erglib.isolation_bound, 2, max_per_person=1)
    assert peak <= bound.BYTES_PER_PAIR
