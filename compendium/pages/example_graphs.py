"""Load, generate and draw the small example graphs.

The paper's are stored in data/graphs, because networkx's generators and layouts change between its
releases.
"""

import textwrap
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import erglib
from compendium import ROOT
from compendium.experiments import baselines
from compendium.experiments.execution import RunKey, require_packages
from compendium.pages.figures import panels
from compendium.parameters import to_list
from compendium.results import labels, on_demand
from erglib import Network
from erglib.augmentation import compute_trace
from erglib.engines.exact import ExactEngine
from erglib.plotting import draw_graph
from erglib.runs import execute_runs

STORED = [f"figure {number}" for number in ("1", "2", "7", "12a", "12b", "12c", "12d")]
GENERATED: dict[str, Callable[[int], nx.Graph]] = {
    "barbell": lambda seed: nx.barbell_graph(4, 5),
    "path with communities": lambda seed: _build_path_with_communities(),
    "clustered 0.95": lambda seed: nx.powerlaw_cluster_graph(50, 2, 0.95, seed=seed),
    "clustered 0.8": lambda seed: nx.powerlaw_cluster_graph(50, 2, 0.8, seed=seed),
    "two blocks": lambda seed: nx.planted_partition_graph(2, 25, 0.3, 0.01, seed=seed),
}
STORED_EQUIVALENTS = {
    ("clustered 0.95", 42): "figure 12b",
    ("clustered 0.8", 42): "figure 12c",
    ("two blocks", 42): "figure 12d",
}


def load_graph(name: str, seed: int) -> nx.Graph:
    """Return the stored or generated graph `name`. Raise ValueError if it is unknown."""
    name = STORED_EQUIVALENTS.get((name, seed), name)
    if name in GENERATED:
        return GENERATED[name](seed)
    if name not in STORED:
        raise ValueError(
            f"Unknown graph {name!r}. Choose from: {'; '.join([*STORED, *GENERATED])}."
        )
    stem, stored = ROOT / "data" / "graphs" / name.replace(" ", "_"), nx.Graph()
    stored.add_nodes_from(pd.read_csv(f"{stem}_nodes.csv", index_col=0).to_dict("index").items())
    stored.add_edges_from(pd.read_csv(f"{stem}_edges.csv").to_numpy().tolist())
    return stored


def get_positions(example_graph: nx.Graph) -> dict:
    """Return the stored node positions, or otherwise a Kamada-Kawai layout."""
    stored = {
        node: (attributes["x"], attributes["y"])
        for node, attributes in example_graph.nodes(data=True)
        if "x" in attributes
    }
    return stored or nx.kamada_kawai_layout(example_graph)


def _build_path_with_communities() -> nx.Graph:
    path = nx.path_graph(20)
    for clique in range(4, 9), range(11, 16):
        path.add_edges_from(nx.complete_graph(clique).edges)
    return path


def split_into_halves(example_graph: nx.Graph) -> Network:
    """Return a network whose two groups are the first and second half of the nodes."""
    halves = {node: 2 * index // len(example_graph) for index, node in enumerate(example_graph)}
    nx.set_node_attributes(example_graph, halves, "group")
    return erglib.from_networkx(example_graph)


def run_methods(
    graphs: Any, methods: Any, budget: int, scope: str, seed: int, variant: str
) -> pd.DataFrame:
    """Run each method on each graph, and return a labelled row with the `Run` of each."""
    method_names = baselines.resolve_names(to_list(methods), variant)
    require_packages(method_names)
    rows = []
    for name in to_list(graphs):
        example_graph = load_graph(name, seed)
        graph_fields = {
            "graph": name,
            "network": name.capitalize(),
            "positions": get_positions(example_graph),
            "example_graph": example_graph,
        }
        for method in "original", *method_names:
            network = split_into_halves(example_graph)
            rows.append(graph_fields | _run_job(name, network, budget, RunKey(method, scope, seed)))
    return pd.DataFrame(rows).assign(budget=budget, seed=seed, source=labels.COMPUTED)


def _run_job(name: str, network: Network, budget: int, job: RunKey) -> dict[str, Any]:
    if job.method == "original":
        run = erglib.augment(network, 0)
        return {"method": "original", "label": labels.format_run_label("original"), "run": run}
    baselines.resolve_method(job.method)  # rejects an unknown name
    [result] = execute_runs(on_demand.build_run_specs(name, network, budget, [job]))
    run = compute_trace(ExactEngine(network), result.pairs)
    warning = " ".join(result.warnings)
    return {"method": job.method, "label": result.spec.label, "run": run, "warning": warning}


def draw_runs(runs: pd.DataFrame, cmap: str = "viridis") -> np.ndarray:
    """Draw a row of panels for each graph, with nodes coloured by isolation."""
    graphs = runs.groupby("graph", sort=False)
    grid = panels(len(graphs), runs["label"].nunique(), 2.6, 2 if len(graphs) > 1 else 1.2)
    for row, (_, graph_runs) in zip(grid, graphs, strict=True):
        example_graph, positions = graph_runs.iloc[0][["example_graph", "positions"]]
        isolation = [
            run.after.by_node["isolation"].loc[list(example_graph)].round(9)
            for run in graph_runs["run"]
        ]
        scale = {"vmin": min(map(min, isolation)), "vmax": max(map(max, isolation)), "cmap": cmap}
        for axes, record, values in zip(row, graph_runs.to_dict("records"), isolation, strict=True):
            new_edges = list(record["run"].edges.itertuples(index=False, name=None))
            scatter = draw_graph(
                axes, example_graph, positions, new_edges, c=values, s=26, label="node", **scale
            )
            title = record["network"] if record["method"] == "original" else record["label"]
            total = f"total resistance {round(record['total'], 6):,.1f}"
            axes.set_title(f"{textwrap.fill(title, 28)}\n{total}")
            axes.set_aspect("equal", adjustable="datalim")
        row[0].figure.colorbar(scatter, ax=row, label="isolation", aspect=12, pad=0.01)
    return grid
