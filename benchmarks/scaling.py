"""Time and memory of `measure` on generated social networks with five edges for each node."""

from collections.abc import Sequence

import pandas as pd

from benchmarks import tasks
from benchmarks.networks import GENERATORS
from benchmarks.timing import time_in_subprocess
from erglib.engines.dense import MAX_NODES

SIZES = (1000, 3000, 10_000, MAX_NODES, 30_000, 100_000, 300_000, 1_000_000)
COLUMNS = ["engine", "nodes", "edges", "seconds", "peak_gb", "relative_stderr", "network"]


def run_benchmark(
    sizes: Sequence[int] = SIZES, kinds: Sequence[str] = tuple(GENERATORS)
) -> pd.DataFrame:
    rows = []
    for kind in kinds:
        for n in sizes:
            network = GENERATORS[kind](n)
            # The exact engine's cost depends on n alone.
            for engine in ["exact", "sparse"] if n <= MAX_NODES and kind == "mixed" else ["sparse"]:
                error, seconds, peak = time_in_subprocess(tasks.measure_network, network, engine)
                rows.append((engine, n, network.n_edges, seconds, peak, error, kind))
    return pd.DataFrame(rows, columns=COLUMNS)


if __name__ == "__main__":
    print(run_benchmark().round(4).to_string(index=False))
