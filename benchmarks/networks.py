"""Generated networks: two social models of any size, and some ill-conditioned graphs."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from erglib import Network
from erglib.core.construction import build_network
from erglib.datasets.generators import generate_synthetic

MIXING_FRACTION = 0.02  # the fraction of sampled edges that ignore the communities
PENDANT_FRACTION = 0.1  # the fraction of nodes that lie on pendant paths
PENDANT_LENGTH = 4  # on average


def generate_mixed(n: int) -> Network:
    """Return a well-conditioned network with five edges per node and no communities."""
    return generate_synthetic(n, 5 * n)


def generate_clustered(n: int, seed: int = 0) -> Network:
    """Return an ill-conditioned network with strong communities and heavy-tailed degrees.

    Community sizes (20 to 2,000) and node activities follow power laws. A tenth of the nodes lie
    on pendant paths. The minority fraction differs between communities.
    """
    rng = np.random.default_rng(seed)
    core = n - int(PENDANT_FRACTION * n)
    sizes = np.minimum(20 * (1 + rng.pareto(1.0, core // 20 + 1)), 2000).astype(int)
    boundaries = np.unique(np.minimum(sizes.cumsum(), core))
    community = boundaries.searchsorted(np.arange(core), "right")
    start, stop = np.concatenate([[0], boundaries])[community], boundaries[community]
    cumulative = np.concatenate([[0], np.minimum(1 + rng.pareto(1.5, core), 300).cumsum()])

    def sample_nodes(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Sample a node from each range, in proportion to activity."""
        return cumulative.searchsorted(rng.uniform(cumulative[low], cumulative[high]), "right") - 1

    # Each node is joined to an earlier one, so the network is connected.
    later, pendant = np.arange(1, core), np.arange(core, n)
    parents = sample_nodes(np.where(start[1:] == later, 0, start[1:]), later)
    pendant_parents = np.where(
        rng.random(n - core) < 1 / PENDANT_LENGTH, rng.integers(core, size=n - core), pendant - 1
    )
    u = sample_nodes(np.zeros(5 * n, dtype=int), np.full(5 * n, core))
    is_global = rng.random(len(u)) < MIXING_FRACTION
    v = sample_nodes(np.where(is_global, 0, start[u]), np.where(is_global, core, stop[u]))
    pairs = np.sort(np.hstack([[parents, later], [pendant_parents, pendant], [u, v]]), axis=0)
    keys = np.unique((pairs[0] * n + pairs[1])[pairs[0] < pairs[1]])

    fractions = np.append(rng.beta(0.6, 1.4, len(boundaries))[community], np.full(n - core, 0.4))
    labels = np.where(rng.random(n) < fractions, "minority", "majority").tolist()
    return build_network(range(n), labels, np.column_stack(np.divmod(keys, n)))


def build_shape(name: str) -> Network:
    """Return one of SHAPES. Except in "40 groups", the first third of the nodes is one group."""
    if name == "40 groups":
        pairs = generate_mixed(400).edges
        return build_network(range(400), np.arange(400) % 40, pairs)
    if name == "tree":  # each node joins one of the 20 before it
        later = np.arange(1, 400)
        earlier = np.random.default_rng(0).integers(np.maximum(later - 20, 0), later)
        graph = nx.Graph(zip(earlier, later, strict=True))
    else:
        graph = nx.grid_2d_graph(20, 20) if name == "grid" else nx.ring_of_cliques(30, 12)
        graph.remove_edges_from([(0, 29 * 12 + 1)])  # which opens the ring
    n, pairs = len(graph), np.array(nx.convert_node_labels_to_integers(graph).edges)
    return build_network(range(n), ["a" if 3 * i < n else "b" for i in range(n)], pairs)


def build_imbalanced(name: str) -> Network:
    """Return one of LOPSIDED, whose groups are very unequal, or else all equivalent."""
    graph, sizes = IMBALANCED[name]()
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return build_network(range(len(graph)), labels, np.array(graph.edges))


def write_csv_files(network: Network, directory: Path, **edge_columns: float) -> tuple[Path, Path]:
    """Write the edges in random order and the node table, and return the two paths."""
    edges_path, nodes_path = directory / "edges.csv", directory / "nodes.csv"
    edges = pd.DataFrame(network.edges, columns=["source", "target"]).assign(**edge_columns)
    edges.sample(frac=1, random_state=0).to_csv(edges_path, index=False)
    network.groups.to_csv(nodes_path)
    return edges_path, nodes_path


SHAPES = "grid", "tree", "chain of cliques", "40 groups"
IMBALANCED = {
    "3 hubs and 300 others": lambda: (nx.complete_bipartite_graph(3, 300), [3, 300]),
    "8 hubs and 200 others": lambda: (nx.complete_bipartite_graph(8, 200), [8, 200]),
    "clique with a tail": lambda: (nx.lollipop_graph(60, 10), [60, 10]),
    "a group of one": lambda: (nx.Graph(generate_mixed(300).edges.tolist()), [1, 299]),
    "6 equal groups on a ring": lambda: (nx.circulant_graph(120, [1, 2, 3]), [20] * 6),
}
GENERATORS = {"mixed": generate_mixed, "clustered": generate_clustered}
