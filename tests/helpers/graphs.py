"""Small networks for the tests."""

import hashlib

import networkx as nx
import numpy as np

import erglib


def make_network(graph, labels=None, weight=None):
    """Convert `graph` to a Network. By default every third node is in group "a", others in "b"."""
    graph = graph.copy()
    labels = labels or ["a" if index % 3 == 0 else "b" for index in range(len(graph))]
    nx.set_node_attributes(graph, dict(zip(graph, labels, strict=True)), "group")
    return erglib.from_networkx(graph, "group", weight)


def make_random_network(seed, n=14, p=0.2, weighted=False, groups="ab"):
    """Return the union of G(n, p) and a random spanning tree, with random groups."""
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(n, p, seed=seed)
    graph.add_edges_from(nx.random_labeled_tree(n, seed=seed).edges)
    if weighted:
        weights = {edge: rng.integers(1, 9) / 2 for edge in graph.edges}
        nx.set_edge_attributes(graph, weights, "weight")
    labels = [groups[index % len(groups)] for index in rng.permutation(n)]
    return make_network(graph, labels, "weight" if weighted else None)


def make_nearly_complete_graph(n):
    graph = nx.complete_graph(n)
    graph.remove_edges_from([(0, 1), (2, 3), (4, 5), (1, 6), (0, 6), (3, 7)])
    return graph


# Their symmetries give equal scores, which exercise tie-breaking.
SYMMETRIC_NETWORKS = {
    "star": make_network(nx.star_graph(9)),
    "path": make_network(nx.path_graph(11)),
    "cycle": make_network(nx.cycle_graph(12)),
    "nearly complete": make_network(make_nearly_complete_graph(9)),
    "barbell": make_network(nx.barbell_graph(4, 3)),
    "grid": make_network(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))),
}
RANDOM_NETWORKS = {f"random {seed}": make_random_network(seed) for seed in range(4)}
RANDOM_NETWORKS["weighted"] = make_random_network(4, weighted=True)
RANDOM_NETWORKS["three groups and none"] = make_random_network(5, groups=["a", "b", "c", None])
SMALL_NETWORKS = SYMMETRIC_NETWORKS | RANDOM_NETWORKS


def make_gplus_files(n=160, seed=0):
    """Return the file contents, node ids and graph of a synthetic ego network.

    The files have SNAP's Google+ format: directed edges and 21-digit ids.
    """
    rng = np.random.default_rng(seed)
    ids = [str(10**20 + int(offset)) for offset in rng.choice(10**6, n + 1, replace=False)]
    graph = nx.powerlaw_cluster_graph(n, 3, 0.3, seed=seed)
    directed_edges = [*graph.edges, *((v, u) for u, v in list(graph.edges)[::3])]
    edges = "".join(f"{ids[u]} {ids[v]}\n" for u, v in directed_edges)
    features = "".join(f"{node} {int(i % 3 == 0)} {i % 2} 0\n" for i, node in enumerate(ids))
    return {"edges": edges.encode(), "feat": features.encode()}, ids, graph


def compute_git_blob_id(content):
    """Return git's blob id of `content`, in the dataset registry's checksum format."""
    return "git-blob:" + hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
