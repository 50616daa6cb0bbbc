"""`compare` against a loop over `augment`, and when resumed or given two workers.

Each row's `times_quicker` is relative to the row that `than` names.
"""

import tempfile
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

import erglib
from benchmarks.timing import time_call
from compendium import RAW_DIRECTORY
from erglib.runs.dispatcher import shutdown_idle_workers

SEEDS = {"erg": 1, "cos": 1, "random": 5, "fosr": 5}
ROUNDS = 3  # the minimum time counts, since times vary and the first also compiles the code
BY_HAND, ONE_CORE = "augment by hand, one core", "compare, one core"


def run_augment_loop(network: erglib.Network, budget: int) -> list[float]:
    calls = [(method, seed) for method, seeds in SEEDS.items() for seed in range(seeds)]
    runs = (erglib.augment(network, budget, method, seed=seed) for method, seed in calls)
    return [run.after.by_group["isolation"].max() for run in runs]


def time_variants(dataset: str, budget: int) -> pd.DataFrame:
    """Time each variant. `difference` is the largest relative error of a worst isolation."""
    network = erglib.load_dataset(dataset, cache=RAW_DIRECTORY)
    compare = partial(erglib.compare, {dataset: network}, [*SEEDS], budget, max(SEEDS.values()))
    metrics = {"maximum degree": lambda after: after.degrees.max()}
    with tempfile.TemporaryDirectory() as directory:
        with threadpool_limits(1):
            expected, seconds = time_call(run_augment_loop, network, budget)
            timings = {(ONE_CORE, BY_HAND): time_call(compare)}
            timings["with a folder, one core", BY_HAND] = time_call(compare, folder=directory)
            timings["resumed with one more metric, one core", ONE_CORE] = time_call(
                compare, folder=directory, resume=True, metrics=metrics
            )
        timings["one worker, with every core", ONE_CORE] = time_call(compare)
        shutdown_idle_workers()
        timings["two workers, with their start", ONE_CORE] = time_call(compare, n_jobs=2)
        timings["two workers that have started", ONE_CORE] = time_call(compare, n_jobs=2)

    rows = [(BY_HAND, BY_HAND, seconds, len(expected), 0.0)]
    for names, (runs, seconds) in timings.items():
        runs = runs[runs["method"] != "original"]
        difference = (runs["worst_isolation"] / expected - 1).abs().max()
        rows.append((*names, seconds, len(runs) - sum(runs.get("reused", [])), difference))
    return pd.DataFrame(rows, columns=["what", "than", "seconds", "runs_made", "difference"])


def run_benchmark(dataset: str = "facebook", budget: int = 1000) -> pd.DataFrame:
    rounds = pd.concat(time_variants(dataset, budget) for _ in range(ROUNDS))
    summary = {"seconds": "min", "runs_made": "max", "difference": "max"}
    table = rounds.groupby(["what", "than"], sort=False, as_index=False).agg(summary)
    seconds = table.set_index("what")["seconds"]
    return table.assign(times_quicker=table["than"].map(seconds) / table["seconds"])


if __name__ == "__main__":
    print(run_benchmark().to_string(index=False))
