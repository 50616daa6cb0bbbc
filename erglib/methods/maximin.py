"""Maximin (not in the paper): select the edge that minimises the largest group isolation.

The isolation of a group S is tr(M L⁺), where M = I + (n/|S|) D_S and D_S is the diagonal indicator
matrix of S. With w = L⁺(e_u − e_v), the edge (u, v) decreases it by exactly wᵀMw / (1 + R_uv). The
numerator is a squared distance in Q = L⁺ML⁺, and each edge is a rank-two update of Q.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.linalg import blas

from erglib.core import memory
from erglib.core.network import Network, Pair
from erglib.core.tie_breaking import get_tie_threshold
from erglib.core.validation import validate_fraction, validate_integer
from erglib.engines.identities import compute_isolation
from erglib.engines.interface import Inverse
from erglib.methods.pool import (
    DEFAULT_NODES_PER_GROUP,
    Pool,
    compute_squared_distances,
    search_pools,
    subtract_symmetric_outer,
)
from erglib.methods.task import Task

CHUNK_COLUMNS = 16_384


def choose(
    task: Task, *, fraction: float = 0.0, pool: int = DEFAULT_NODES_PER_GROUP
) -> Iterator[Pair]:
    """Select the pairs that minimise the largest group isolation (``method="maximin"``).

    Parameters
    ----------
    task : Task
        The network and its candidate pairs.
    fraction : float, default 0.0
        Consider only pairs whose effective resistance is at least this fraction of the largest.
        0 is pure maximin, and 1 is ERG-Link except between equal scores.
    pool : int, default 150
        The number of each group's most isolated nodes among which pairs are searched. A network
        of at most ``2 * pool`` nodes is searched exhaustively.

    Yields
    ------
    tuple of int
        The node indices (u, v) of the next edge, with u < v.

    Raises
    ------
    ValueError
        If `fraction` is not in [0, 1], `pool` is not an integer >= 1, or the pool does not fit
        in the available memory.

    Examples
    --------
    >>> import erglib
    >>> run = erglib.augment(erglib.load_dataset("karate"), 2, "maximin")
    >>> run.edges.values.tolist()
    [[16, 26], [11, 25]]
    """
    build_pool = partial(MaximinPool, fraction=validate_fraction("fraction", fraction))
    nodes_per_group = validate_integer("pool", pool, minimum=1)
    return search_pools(task, task.engine.create_inverse(), build_pool, nodes_per_group)


def estimate_required_bytes(network: Network, pool_size: int) -> int:
    """Return the peak memory, in bytes, of a MaximinPool of `pool_size` nodes.

    It counts the pool's rows of L⁺, a copy of one chunk of them, two square matrices per group
    and six more.
    """
    column_count = network.n_nodes + min(network.n_nodes, CHUNK_COLUMNS)
    return 8 * pool_size * (column_count + (2 * len(network.labels) + 6) * pool_size)


class MaximinPool(Pool):
    """A pool that scores a pair by the negative of the largest group isolation after adding it."""

    def __init__(
        self, network: Network, inverse: Inverse, nodes: np.ndarray, fraction: float = 0.0
    ) -> None:
        operation = f"Maximin's search among {len(nodes):,} nodes"
        required_bytes = estimate_required_bytes(network, len(nodes))
        memory.require_available_bytes(required_bytes, operation, "Lower the option pool.")
        rows = inverse.rows(nodes)
        self.fraction = fraction
        self.block = rows.take(nodes, axis=1)
        self.isolation = network.averaging @ compute_isolation(inverse.diagonal)
        ungrouped_gram, *group_grams = (
            _compute_gram(rows, np.flatnonzero(network.codes == group_index))
            for group_index in range(-1, len(network.labels))
        )
        total_gram = sum(group_grams, ungrouped_gram)
        self.quadratic_forms = [
            total_gram + network.n_nodes / size * gram
            for size, gram in zip(network.sizes, group_grams, strict=True)
        ]

    def iter_isolations(self, resistances: np.ndarray) -> Iterator[np.ndarray]:
        """Yield a matrix for each group, with its isolation after adding each pair."""
        # Solver error can make a resistance near 0 negative.
        damping = 1 / (1 + abs(resistances))
        for isolation, form in zip(self.isolation, self.quadratic_forms, strict=True):
            decrease = compute_squared_distances(form)
            decrease *= damping
            yield np.subtract(isolation, decrease, out=decrease)

    def compute_scores(self, candidate_mask: np.ndarray) -> np.ndarray:
        resistances = self.compute_resistances()
        if self.fraction:
            threshold = get_tie_threshold(self.fraction * resistances[candidate_mask].max())
            candidate_mask = candidate_mask & (resistances >= threshold)
        max_isolation = np.where(candidate_mask, 0, np.inf)
        for isolation in self.iter_isolations(resistances):
            np.maximum(max_isolation, isolation, out=max_isolation)
        return np.negative(max_isolation, out=max_isolation)

    def add_edge(self, i: int, j: int) -> None:
        w = self.block[i] - self.block[j]
        scaled = w / (1 + w[i] - w[j])
        for group_index, form in enumerate(self.quadratic_forms):
            z = form[i] - form[j]
            energy = z[i] - z[j]
            self.isolation[group_index] -= energy / (1 + w[i] - w[j])
            subtract_symmetric_outer(form, scaled, z - energy / 2 * scaled)
        super().add_edge(i, j)


def _compute_gram(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the Gram matrix of `rows[:, columns]`, copying one chunk of columns at a time."""
    gram = np.zeros((len(rows), len(rows)))
    for start in range(0, len(columns), CHUNK_COLUMNS):
        chunk = rows.take(columns[start : start + CHUNK_COLUMNS], axis=1)
        gram += blas.dsyrk(1.0, chunk.T, trans=True)
    return gram + np.triu(gram, 1).T
