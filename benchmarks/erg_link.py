"""ERG-Link against a literal NumPy Algorithm 2, and against the matrix product that bounds it."""

import numpy as np
import pandas as pd
from scipy.linalg import blas

import erglib
from benchmarks.timing import time_call, time_in_subprocess
from compendium import RAW_DIRECTORY
from erglib.augmentation import build_task, select_edges
from erglib.engines.dense import MAX_PENDING


def run_algorithm_2(inverse: np.ndarray, is_adjacent: np.ndarray, budget: int) -> None:
    for _ in range(budget):
        diagonal = inverse.diagonal()
        resistance = diagonal[:, None] + diagonal - 2 * inverse
        resistance[is_adjacent] = 0
        u, v = np.unravel_index(resistance.argmax(), resistance.shape)
        is_adjacent[u, v] = is_adjacent[v, u] = True
        w = inverse[u] - inverse[v]
        inverse -= np.outer(w, w / (1 + resistance[u, v]))


def time_matrix_products(n: int, budget: int) -> float:
    """Return the seconds that `budget` rank-one updates of an n × n matrix take, in blocks."""
    matrix, updates = np.ones((n, n), order="F"), np.ones((n, MAX_PENDING), order="F")
    durations = [
        time_call(blas.dsyrk, -1.0, updates, beta=1.0, c=matrix, overwrite_c=True)[1]
        for _ in range(20)
    ]
    return float(np.median(durations)) * budget / MAX_PENDING


def run_benchmark(
    dataset: str = "unc28", budget: int = 5000, literal_budget: int = 50
) -> pd.DataFrame:
    network = erglib.load_dataset(dataset, cache=RAW_DIRECTORY)
    inverse, is_adjacent = (
        erglib.pseudoinverse(network).to_numpy().copy(),
        network.adjacency.toarray() > 0,
    )
    rows: list[tuple] = [
        (
            "literal Algorithm 2",
            literal_budget,
            time_call(run_algorithm_2, inverse, is_adjacent, literal_budget)[1],
        )
    ]
    for scope in "all", "disadvantaged":
        task = build_task(network, budget, scope=scope)
        _ = task.engine.report  # the literal loop is timed without its inverse too
        rows.append((f"choosing, scope {scope}", budget, time_call(select_edges, task, "erg")[1]))
    rows.append(("matrix products alone", budget, time_matrix_products(network.n_nodes, budget)))
    peaks = {}
    for method in "erg", "maximin":
        what = f"whole augment call, {method}"
        _, seconds, peaks[what] = time_in_subprocess(erglib.augment, network, budget, method)
        rows.append((what, budget, seconds))
    table = pd.DataFrame(rows, columns=["what", "edges", "seconds"])
    table["peak_gb"] = table["what"].map(peaks)
    table["edges_per_second"] = table["edges"] / table["seconds"]
    return table.assign(times_literal=table["edges_per_second"] / table["edges_per_second"][0])


if __name__ == "__main__":
    print(run_benchmark().round(2).to_string(index=False))
