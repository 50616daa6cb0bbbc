"""erglib against networkx and NetworKit.

Needs `pip install -e ".[benchmark]"`. The peers give isolation, so errors are those of isolation.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module

import networkx as nx
import numpy as np
import pandas as pd
from IPython.utils.capture import capture_output

import erglib
from benchmarks.exact_solves import get_exact_report
from benchmarks.timing import time_call
from compendium import RAW_DIRECTORY
from erglib import Network
from erglib.engines import DEFAULT_TOLERANCE
from erglib.engines.dense import MAX_NODES
from erglib.engines.identities import compute_isolation

NETWORKX_NODES = 2000  # its all-pairs loop is cubic, and takes many minutes on UNC28


def run_erglib(network: Network, engine: str, tolerance: float = DEFAULT_TOLERANCE) -> np.ndarray:
    report = erglib.measure(network, engine=engine, tolerance=tolerance)
    return report.by_node["isolation"].to_numpy()


def run_networkx(network: Network) -> np.ndarray:
    resistances = nx.resistance_distance(network.to_networkx())
    return np.array([sum(resistances[node].values()) for node in network.nodes])


def run_networkit(network: Network, eps: float) -> np.ndarray:
    import networkit

    networkit.setSeed(0, False)
    graph = networkit.Graph(network.n_nodes)
    graph.addEdges(tuple(np.ascontiguousarray(network.edges.T)))
    closeness = networkit.centrality.ApproxElectricalCloseness(graph, eps=eps).run()
    return compute_isolation(np.array(closeness.getDiagonal()))


def time_tools(network: Network) -> Iterator[tuple]:
    """Time each tool at several accuracies, so that equally accurate runs can be compared."""
    tools: dict[str, Callable[[Network], np.ndarray]] = {}
    if network.n_nodes <= MAX_NODES:
        tools["erglib exact"] = partial(run_erglib, engine="exact")
    if network.n_nodes <= NETWORKX_NODES:
        tools["networkx resistance_distance"] = run_networkx
    tools["erglib sparse"] = partial(run_erglib, engine="sparse")
    for tolerance in 0.02, 0.0005, 0.0002, 0.0001:
        tools[f"erglib sparse, tolerance={tolerance}"] = partial(
            run_erglib, engine="sparse", tolerance=tolerance
        )
    for eps in 0.9, 0.5, 0.2, 0.1:
        name = f"NetworKit eps={eps}{' (default)' if eps == 0.1 else ''}"
        tools[name] = partial(run_networkit, eps=eps)
    exact = get_exact_report(network).by_node["isolation"].to_numpy()
    for tool, isolation in tools.items():
        values, seconds = time_call(isolation, network)
        by_group = network.averaging @ values / (network.averaging @ exact)
        yield tool, seconds, abs(by_group - 1).max(), np.median(abs(values / exact - 1))


def run_benchmark(
    datasets: Sequence[str] = ("facebook", "unc28"), large: str = "deezer"
) -> pd.DataFrame:
    try:
        with capture_output():  # in a notebook, NetworKit displays its JavaScript
            import_module("networkit")  # now, so that importing is not timed
    except ImportError:
        raise ValueError('This benchmark needs its peers: pip install -e ".[benchmark]"') from None
    networks = {name: erglib.load_dataset(name, cache=RAW_DIRECTORY) for name in (*datasets, large)}
    rows = [(name, *row) for name, network in networks.items() for row in time_tools(network)]
    return pd.DataFrame(rows, columns=["dataset", "tool", "seconds", "group_error", "node_error"])


if __name__ == "__main__":
    print(run_benchmark().to_string(index=False))
