"""Greedy search within a pool of the most isolated nodes, with exact resistances between them.

An edge within a pool changes the pool's block of L⁺ by a rank-one term that depends only on that
block. So a round of many edges reads the pool's rows of L⁺ once, and needs nothing else of size n.
"""

from collections.abc import Callable, Generator, Iterator

import numpy as np
from scipy.linalg import blas

from erglib.core import memory
from erglib.core.network import Network, Pair
from erglib.core.tie_breaking import find_best_index
from erglib.engines.interface import Inverse
from erglib.engines.precision import MAX_SHRINK_FACTOR
from erglib.methods.task import Task

DEFAULT_NODES_PER_GROUP = 150
PARTNERS_PER_NODE = 4  # added to the pool for each of its nodes, if the candidates are a list
MAX_FULL_GROUPS = 4  # with more groups, the pool keeps the size that it has for this many
RANKING_BYTES_PER_PAIR = 120


class Pool:
    """The block of L⁺ on `nodes`. It scores a pair by its effective resistance.

    Its methods index nodes by their position in `nodes`.
    """

    def __init__(self, network: Network, inverse: Inverse, nodes: np.ndarray) -> None:
        self.block = inverse.block(nodes)

    def compute_resistances(self) -> np.ndarray:
        return compute_squared_distances(self.block)

    def estimate_diameter(self) -> float:
        """Return the first node's largest resistance, which is at least half the pool's largest."""
        return (self.block.diagonal() - 2 * self.block[0]).max() + self.block[0, 0]

    def compute_scores(self, candidate_mask: np.ndarray) -> np.ndarray:
        """Return each pair's score, where higher is better, and −∞ outside `candidate_mask`."""
        return np.where(candidate_mask, self.compute_resistances(), -np.inf)

    def add_edge(self, i: int, j: int) -> None:
        w = self.block[i] - self.block[j]
        subtract_symmetric_outer(self.block, w, w / (2 + 2 * abs(w[i] - w[j])))


def subtract_symmetric_outer(matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """Subtract abᵀ + baᵀ in place from the symmetric, C-contiguous `matrix`."""
    blas.dgemm(-1.0, np.array([a, b]).T, np.array([b, a]), 1.0, matrix.T, overwrite_c=True)


def compute_squared_distances(gram: np.ndarray) -> np.ndarray:
    """Return (e_u − e_v)ᵀ G (e_u − e_v) for every pair (u, v), where G is `gram`."""
    distances = gram * -2
    distances += gram.diagonal()
    distances += gram.diagonal()[:, None]
    return distances


def search_pools(
    task: Task,
    inverse: Inverse,
    build_pool: Callable[[Network, Inverse, np.ndarray], Pool],
    nodes_per_group: int = DEFAULT_NODES_PER_GROUP,
) -> Iterator[Pair]:
    """Yield the best pairs of a pool, whose nodes are selected again after each round of edges."""
    network = task.network
    nodes_per_group, round_length = task.engine.get_pool_sizes(nodes_per_group, task.budget)
    while True:
        nodes, candidate_mask = _select_pool_nodes(task, inverse.diagonal, nodes_per_group)
        remaining = max(round_length, 1)
        while remaining and candidate_mask.any():
            selected = yield from _search_pool(
                build_pool(network, inverse, nodes), nodes, candidate_mask, remaining, task
            )
            inverse.extend(np.array(selected))
            remaining -= len(selected)


def _search_pool(
    pool: Pool, nodes: np.ndarray, candidate_mask: np.ndarray, max_edges: int, task: Task
) -> Generator[Pair, None, list[Pair]]:
    """Yield up to `max_edges` best pairs of `pool`, and return them as a list.

    Stop early once the resistances have shrunk so far that their initial rounding errors matter.
    `candidate_mask` is updated in place.
    """
    selected: list[Pair] = []
    min_diameter = pool.estimate_diameter() / MAX_SHRINK_FACTOR
    while True:
        i, j = divmod(find_best_index(pool.compute_scores(candidate_mask)), len(nodes))
        selected.append((int(nodes[i]), int(nodes[j])))
        yield selected[-1]
        candidate_mask[i, j] = False
        saturated = ~task.candidates.is_unsaturated[nodes]
        candidate_mask[saturated] = candidate_mask[:, saturated] = False
        pool.add_edge(i, j)
        if len(selected) == max_edges or not candidate_mask.any():
            return selected
        if pool.estimate_diameter() < min_diameter:
            return selected


def _select_pool_nodes(
    task: Task, diagonal: np.ndarray, nodes_per_group: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each group's most isolated nodes, and the upper triangle of their candidate mask.

    Nodes with no group count as one more group. The pool is doubled until it has a candidate.
    """
    candidates = task.candidates
    n = task.network.n_nodes
    group_indices = task.network.codes
    # Rounding keeps floating-point error from ordering nodes that are equally isolated.
    order = np.argsort(-np.round(diagonal / diagonal.max(), 9), kind="stable")
    arcs = np.empty((0, 2), dtype=np.int64)
    eligible = candidates.is_unsaturated
    if candidates.initial_pairs is not None:
        arcs = _select_top_partners(candidates.list_remaining_pairs(), np.argsort(order))
        eligible = np.bincount(arcs[:, 0], minlength=n) > 0
    rankings = [
        order[(group_indices[order] == group_index) & eligible[order]]
        for group_index in np.unique(group_indices)
    ]
    quota = max(nodes_per_group * MAX_FULL_GROUPS // max(len(rankings), MAX_FULL_GROUPS), 1)
    while True:
        is_exhaustive = n <= 2 * max(nodes_per_group, quota)
        nodes = order if is_exhaustive else np.concatenate([group[:quota] for group in rankings])
        nodes = np.union1d(nodes, arcs[np.isin(arcs[:, 0], nodes), 1])
        candidate_mask = np.triu(candidates.build_submatrix(nodes))
        if candidate_mask.any():
            return nodes, candidate_mask
        quota *= 2


def _select_top_partners(pairs: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Return the arcs (u, v) from each node u to its PARTNERS_PER_NODE partners of lowest rank."""
    memory.require_available_bytes(
        RANKING_BYTES_PER_PAIR * len(pairs),
        "Ranking the candidates",
        "Pass candidates as a shorter list of pairs.",
    )
    arcs = np.concatenate([pairs, pairs[:, ::-1]])
    arcs = arcs[np.argsort(arcs[:, 0] * len(rank) + rank[arcs[:, 1]])]
    return arcs[np.arange(len(arcs)) - arcs[:, 0].searchsorted(arcs[:, 0]) < PARTNERS_PER_NODE]
