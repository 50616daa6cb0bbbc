"""Time and memory of `measure`, `augment` and a whole audit on large networks.

Each task runs in a fresh process, with the sparse engine at its default tolerance.
"""

import tempfile
from pathlib import Path

import pandas as pd

import erglib
from benchmarks import tasks
from benchmarks.networks import GENERATORS, write_csv_files
from benchmarks.timing import time_in_subprocess
from compendium import RAW_DIRECTORY

COLUMNS = ["task", "network", "nodes", "edges", "seconds", "peak_gb", "relative_stderr"]
AUDIT_BUDGET = 50


def run_benchmark(
    dataset: str = "deezer", budget: int = 500, node_count: int = 1_000_000
) -> pd.DataFrame:
    """Measure `dataset` and add `budget` edges to it, then audit each generated network."""
    rows: list[tuple] = []
    network = erglib.load_dataset(dataset, cache=RAW_DIRECTORY)
    calls: dict[str, tuple] = {
        "measure": (tasks.measure_network, network),
        f"{budget} edges": (tasks.add_edges, network, budget),
    }
    for task, call in calls.items():
        stderr, seconds, peak_gb = time_in_subprocess(*call)
        rows.append((task, dataset, network.n_nodes, network.n_edges, seconds, peak_gb, stderr))
    for name, generate in GENERATORS.items():
        network = generate(node_count)
        with tempfile.TemporaryDirectory() as directory:
            paths = write_csv_files(network, Path(directory))
            _, seconds, peak_gb = time_in_subprocess(tasks.run_audit, *paths, AUDIT_BUDGET)
        rows.append(("audit", name, network.n_nodes, network.n_edges, seconds, peak_gb, None))
    return pd.DataFrame(rows, columns=COLUMNS)


if __name__ == "__main__":
    print(run_benchmark().to_string(index=False))
