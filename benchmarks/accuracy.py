"""The sparse engine's estimates against the exact values, over many seeds.

A hundred seeds give a coverage only to about 2 points, so a case with any coverage under 92% is
continued to 400 seeds, and all of them count.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import erglib
from benchmarks import networks
from benchmarks.exact_solves import get_exact_report
from compendium import RAW_DIRECTORY
from compendium.experiments.execution import map_in_parallel
from erglib import Network, Report
from erglib.core.report import MEASURES, compute_disparity
from erglib.datasets import OTHER_EGOS
from erglib.engines import DEFAULT_TOLERANCE

REAL = ("deezer", "unc28", "facebook", *(f"facebook/{ego}" for ego in OTHER_EGOS))
AUGMENTED = {  # an intervention leaves many nodes about equally isolated
    "facebook after ERG-Link": ("facebook", 500, "erg"),
    "facebook/0 after maximin": ("facebook/0", 200, "maximin"),
    "facebook/414 after degree": ("facebook/414", 150, "degree"),
    "tree after ERG-Link": ("tree", 300, "erg"),
}
DATASETS = (*REAL, *networks.GENERATORS, *networks.SHAPES, *networks.IMBALANCED, *AUGMENTED)
GENERATED_NODES = 5000
MINIMUM_COVERAGE = 0.92  # a case below this is repeated with more seeds
SEED_FACTOR = 4
LOOSE_TOLERANCE = 0.5  # at which the engine draws its minimum number of samples


def load_network(dataset: str) -> Network:
    if dataset in networks.GENERATORS:
        return networks.GENERATORS[dataset](GENERATED_NODES)
    if dataset in networks.SHAPES:
        return networks.build_shape(dataset)
    if dataset in networks.IMBALANCED:
        return networks.build_imbalanced(dataset)
    if dataset in AUGMENTED:
        original, budget, method = AUGMENTED[dataset]
        return erglib.augment(load_network(original), budget, method).network
    return erglib.load_dataset(dataset, cache=RAW_DIRECTORY)


def measure_accuracy(
    dataset: str, seeds: int, tolerance: float = DEFAULT_TOLERANCE, seed_factor: int = 1
) -> pd.DataFrame:
    """Return a row per measure. A case with low coverage gets `seed_factor` times the seeds."""
    network = load_network(dataset)
    exact = get_exact_report(network)
    rows = [_compute_errors(network, exact, tolerance, seed) for seed in range(seeds)]
    if _aggregate_seeds(rows).filter(like="coverage").min(axis=None) < MINIMUM_COVERAGE:
        rows += [
            _compute_errors(network, exact, tolerance, seed)
            for seed in range(seeds, seed_factor * seeds)
        ]
    settings = {"dataset": dataset, "nodes": network.n_nodes, "seeds": len(rows)}
    return (
        _aggregate_seeds(rows).reset_index(names="measure").assign(**settings, tolerance=tolerance)
    )


def _compute_errors(
    network: Network, exact: Report, tolerance: float, seed: int
) -> dict[str, np.ndarray]:
    report = erglib.measure(network, engine="sparse", tolerance=tolerance, seed=seed)
    assert report.stderr is not None
    groups, nodes = exact.by_group[MEASURES].to_numpy(), exact.by_node[MEASURES].to_numpy()
    estimates = report.by_group[MEASURES].to_numpy()
    group_errors, node_errors = (
        abs(estimates - groups),
        abs(report.by_node[MEASURES].to_numpy() - nodes),
    )
    disparity_error = abs(compute_disparity(estimates) - compute_disparity(groups))
    return {
        "largest_error": (group_errors / groups).max(axis=0),
        "coverage": (group_errors / report.stderr[MEASURES].to_numpy() <= 1.96).mean(axis=0),
        "disparity_coverage": disparity_error / np.array(report.disparity_stderr) <= 1.96,
        "person_median_error": np.median(node_errors / nodes, axis=0),
        "person_largest_error": (node_errors / nodes).max(axis=0),
        "person_coverage": (node_errors / np.array(report.node_stderr) <= 1.96).mean(axis=0),
    }


def _aggregate_seeds(rows: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return pd.DataFrame(
        {
            name: v.max(axis=0) if "largest" in name else v.mean(axis=0)
            for name, v in columns.items()
        },
        MEASURES,
    )


def run_benchmark(datasets: Sequence[str] = DATASETS, seeds: int = 100) -> pd.DataFrame:
    for dataset in {"deezer"} & set(datasets):
        get_exact_report(load_network(dataset))  # once, and not in every worker
    jobs = [
        (name, seeds, tolerance, SEED_FACTOR)
        for name in datasets
        for tolerance in (DEFAULT_TOLERANCE, LOOSE_TOLERANCE)
    ]
    return pd.concat(map_in_parallel(measure_accuracy, jobs))


if __name__ == "__main__":
    print(run_benchmark().round(4).to_string(index=False))
