"""How long `read_network` takes on weighted CSV files, with a node for every five edges."""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import erglib
from benchmarks.networks import write_csv_files
from benchmarks.timing import time_call
from erglib.datasets.generators import generate_synthetic


def run_benchmark(edges: Sequence[int] = (250_000, 500_000, 1_000_000, 2_000_000)) -> pd.DataFrame:
    rows = []
    for count in edges:
        network = generate_synthetic(count // 5, count)
        with tempfile.TemporaryDirectory() as directory, warnings.catch_warnings(action="ignore"):
            paths = write_csv_files(network, Path(directory), weight=1.5)
            rows.append((count, time_call(erglib.read_network, *paths, "group", "weight")[1]))
    return pd.DataFrame(rows, columns=["edges", "seconds"])


if __name__ == "__main__":
    print(run_benchmark().round(2).to_string(index=False))
