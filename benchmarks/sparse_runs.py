"""The sparse engine on real networks: Deezer's estimates, and the quality of its edges on UNC28."""

import numpy as np
import pandas as pd

import erglib
from benchmarks.timing import time_in_subprocess
from compendium import RAW_DIRECTORY
from erglib.core.report import MEASURES

CANDIDATE_COUNT = 1_000_000


def run_benchmark(large: str = "deezer", small: str = "unc28", budget: int = 500) -> pd.DataFrame:
    rows = []
    network = erglib.load_dataset(large, cache=RAW_DIRECTORY)
    report = erglib.measure(network, engine="sparse")
    assert report.stderr is not None
    for (group, measure), value in report.by_group[MEASURES].stack().items():
        rows.append((large, f"group {group}", measure, value))
        rows.append(
            (large, f"group {group}", f"{measure}_stderr", report.stderr.loc[group, measure])
        )

    # A recommender's list, which as a matrix would take 6.4 GB.
    candidates = network.nodes.to_numpy()[
        np.random.default_rng(0).integers(network.n_nodes, size=(CANDIDATE_COUNT, 2))
    ]
    constraints = {"candidates": pd.DataFrame(candidates), "max_per_person": 1}
    _, seconds, peak = time_in_subprocess(
        erglib.augment, network, 50, engine="sparse", **constraints
    )
    what = "50 of a million pairs"
    rows += [(large, what, "seconds", seconds), (large, what, "peak_gb", peak)]

    network = erglib.load_dataset(small, cache=RAW_DIRECTORY)
    for method in "erg", "maximin":
        runs = (erglib.augment(network, budget, method, engine=e) for e in ("exact", "sparse"))
        graphs = network, *(each.network for each in runs)
        start, exact, sparse = (erglib.measure(g).by_group["isolation"].max() for g in graphs)
        rows.append((small, method, "share_of_exact_fall", (start - sparse) / (start - exact)))
    return pd.DataFrame(rows, columns=["dataset", "what", "quantity", "value"])


if __name__ == "__main__":
    print(run_benchmark().round(5).to_string(index=False))
