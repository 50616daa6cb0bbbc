"""The Laplacian's pseudoinverse L⁺ as a dense matrix, updated as edges are added."""

import copy
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

import numpy as np
from scipy.linalg import blas

from erglib.core import memory
from erglib.core.network import Network, Pair
from erglib.core.tie_breaking import get_tie_threshold
from erglib.engines.algebra import (
    TRANSPOSE_BLOCK_ROWS,
    compute_woodbury_updates,
    invert_laplacian,
    symmetrize_lower,
)
from erglib.engines.precision import (
    ACCURACY,
    CONTROL_SUM_MESSAGE,
    MAX_SHRINK_FACTOR,
    PrecisionError,
    build_precision_error,
    estimate_rounding_error,
)

MAX_NODES = 12_000  # the largest size tested; at 20,000, threaded LAPACK crashes the process
MIN_CHECKED_BYTES = 10**6  # a smaller allocation is faster than querying the available memory
BYTES_PER_PAIR = 28  # the peak of any method: three float64 matrices and a few masks
MAX_PENDING = 200  # a multiple of a trace's checkpoint spacing, so a block ends at a checkpoint
CACHE_ENTRIES = 65_536  # a block of this many float64 values fits in a CPU core's cache


def estimate_peak_bytes(n_nodes: int) -> int:
    """Return the exact engine's peak memory use, in bytes."""
    return BYTES_PER_PAIR * n_nodes**2


def fits_in_memory(n_nodes: int) -> bool:
    """Return whether `n_nodes` is within `MAX_NODES` and the available memory."""
    required_bytes = estimate_peak_bytes(n_nodes)
    return n_nodes <= MAX_NODES and (
        required_bytes < MIN_CHECKED_BYTES or required_bytes <= memory.get_available_bytes()
    )


def validate_size(n_nodes: int) -> None:
    """Raise ValueError if `n_nodes` is too large for dense n × n matrices."""
    if not fits_in_memory(n_nodes):
        raise ValueError(
            f"A network of {n_nodes:,} nodes is too large for the exact engine: it would need "
            f"{estimate_peak_bytes(n_nodes) / 1e9:,.1f} GB. The limit is {MAX_NODES:,} nodes, and "
            f"{memory.get_available_bytes() / 1e9:.1f} GB is free. "
            "The sparse engine estimates the measures of larger networks."
        )


class DenseInverse:
    """Store the pseudoinverse L⁺ of a network's Laplacian, and update it as edges are added.

    A custom method gets its own instance from ``task.dense_inverse()``. Nodes are given by their
    index in ``network.nodes``. The effective resistance between u and v is
    L⁺_uu + L⁺_vv − 2 L⁺_uv.

    Parameters
    ----------
    network : Network
        The network before any edge is added. It is not modified.

    Raises
    ------
    ValueError
        If the network has more than 12,000 nodes, if there is not enough memory, or if the
        weights span too many orders of magnitude for an accurate inverse.

    Notes
    -----
    The representation is L⁺ = P − WᵀW. Each added edge is one row of W, a pending update, until
    W is applied to P. Applying many updates together takes one BLAS-3 call instead of one pass
    over P for each edge. Only the lower triangle of P is stored; the upper one stays zero.

    P is verified whenever it changes. If it is inaccurate, the Laplacian is inverted again.

    Examples
    --------
    >>> import erglib, networkx as nx, numpy as np
    >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
    >>> inverse = DenseInverse(star)
    >>> [row] = inverse.rows(np.array([1]))
    >>> resistances = inverse.diagonal[1] + inverse.diagonal - 2 * row
    >>> resistances.round(2).tolist()
    [1.0, 0.0, 2.0, 2.0]
    """

    _lower: np.ndarray  # the lower triangle of P
    _diagonal: np.ndarray
    _initial_diagonal: np.ndarray  # at the last inversion, which sets P's rounding errors
    _pending_count: int  # the number of rows of W
    _precomputed: np.ndarray  # updates for edges that are not yet added
    _min_entry: float | None  # of P, if it has been computed

    def __init__(self, network: Network) -> None:
        validate_size(network.n_nodes)
        self._network = network
        self._degrees = network.degrees.copy()
        self._added_edges: list[Pair] = []
        self._pending = np.empty((MAX_PENDING, network.n_nodes))
        self._recompute()

    @property
    def diagonal(self) -> np.ndarray:
        """Return the diagonal of the current L⁺.

        A node's isolation is n · L⁺_uu + tr L⁺, so the most isolated node has the largest entry.

        Returns
        -------
        numpy.ndarray of shape (n_nodes,)
            The internal array, which `add` may overwrite. Copy it to keep or modify it.

        Examples
        --------
        >>> import erglib, networkx as nx
        >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
        >>> DenseInverse(star).diagonal.round(4).tolist()
        [0.1875, 0.6875, 0.6875, 0.6875]
        """
        return self._diagonal

    def copy(self) -> Self:
        """Return an independent copy that shares only the network."""
        return copy.deepcopy(self, {id(self._network): self._network})

    def rows(self, nodes: np.ndarray) -> np.ndarray:
        """Return rows of the current L⁺.

        Parameters
        ----------
        nodes : numpy.ndarray of int
            Node indices, from 0 to ``n_nodes - 1``, in any order. They may repeat.

        Returns
        -------
        numpy.ndarray of shape (len(nodes), n_nodes)
            A new array with one row for each entry of `nodes`.

        Raises
        ------
        IndexError
            If an index is ``n_nodes`` or larger.

        Examples
        --------
        >>> import erglib, networkx as nx, numpy as np
        >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
        >>> DenseInverse(star).rows(np.array([0])).round(4).tolist()
        [[0.1875, -0.0625, -0.0625, -0.0625]]
        """
        unique_nodes, indices = np.unique(nodes, return_inverse=True)
        rows = self._lower[unique_nodes]
        # The part of a row to the right of the diagonal is stored as a column.
        for start in range(0, len(self._lower), TRANSPOSE_BLOCK_ROWS):
            block = slice(start, start + TRANSPOSE_BLOCK_ROWS)
            columns = unique_nodes[: unique_nodes.searchsorted(block.stop)]
            rows[: len(columns), block] += self._lower[block].take(columns, axis=1).T
        rows[np.arange(len(unique_nodes)), unique_nodes] /= 2  # the diagonal was added twice
        if self._pending_count and len(rows):
            pending = self._pending[: self._pending_count]
            # NumPy and SciPy each ship a BLAS, and their thread pools slow each other down when
            # calls alternate. Only SciPy's works in place, so the hot loops use that one.
            blas.dgemm(-1.0, pending.T, pending[:, unique_nodes], 1.0, rows.T, overwrite_c=True)
        return rows if np.array_equal(unique_nodes, nodes) else rows[indices]

    def block(self, nodes: np.ndarray) -> np.ndarray:
        """Return the principal submatrix of L⁺ for `nodes`."""
        return self.rows(nodes).take(nodes, axis=1)

    def to_matrix(self) -> np.ndarray:
        """Return the full L⁺ without a copy. This object must not be used afterwards."""
        self.apply_pending_updates()
        return symmetrize_lower(self._lower)

    def add(self, u: int, v: int) -> np.ndarray:
        """Add an edge of weight 1, and update L⁺ by the Sherman-Morrison formula.

        This changes only the inverse. A method must still yield the pair to select it.

        Parameters
        ----------
        u, v : int
            The indices of two different nodes, from 0 to ``n_nodes - 1``.

        Returns
        -------
        numpy.ndarray of shape (n_nodes,)
            The vector w such that L⁺ decreased by wwᵀ. It is a view of an internal buffer, which
            later calls may overwrite. Copy it to keep or modify it.

        Raises
        ------
        ValueError
            If the weights, with the new edge's weight of 1, span too many orders of magnitude
            for an accurate inverse.

        Examples
        --------
        >>> import erglib, networkx as nx
        >>> star = erglib.from_networkx(nx.complete_bipartite_graph(1, 3), "bipartite")
        >>> inverse = DenseInverse(star)
        >>> update = inverse.add(1, 2)
        >>> inverse.diagonal.round(4).tolist()
        [0.1875, 0.3542, 0.3542, 0.6875]
        """
        if self._pending_count == MAX_PENDING:
            self.apply_pending_updates()
        lower = self._lower
        pending = self._pending[: self._pending_count]
        update = self._pending[self._pending_count]
        update[:u] = lower[u, :u]
        update[u:] = lower[u:, u]
        update[:v] -= lower[v, :v]
        update[v:] -= lower[v:, v]
        if self._pending_count:
            update -= blas.dgemv(1.0, pending.T, pending[:, u] - pending[:, v])
        update /= np.sqrt(1 + abs(update[u] - update[v]))
        self._append_updates(update[None], [(u, v)])
        if self._estimate_rounding_error() > ACCURACY:
            self._recompute()
        return update

    def extend(self, pairs: np.ndarray) -> None:
        """Add an edge of weight 1 for each row of `pairs`."""
        for _ in self.extend_in_stages(pairs, [len(pairs)]):
            pass

    def extend_in_stages(self, pairs: np.ndarray, checkpoints: Iterable[int]) -> Iterator[int]:
        """Add `pairs` in order, and yield each checkpoint once that many have been added.

        Updates are computed in blocks of `MAX_PENDING`, however close the checkpoints are.
        """
        start = 0
        for checkpoint in checkpoints:
            while start < checkpoint:
                if not len(self._precomputed):
                    self._precompute_updates(pairs[start : start + MAX_PENDING])
                count = min(checkpoint - start, len(self._precomputed))
                if not count:  # the updates were inaccurate
                    self._record_edges(pairs[start:checkpoint].tolist())
                    self._recompute()
                    start = checkpoint
                    continue
                updates, self._precomputed = np.split(self._precomputed, [count])
                self._append_updates(updates, pairs[start : start + count].tolist())
                start += count
                total_error = self._estimate_rounding_error() * len(self._lower)
                if total_error > ACCURACY or self._has_cancellation():
                    self.apply_pending_updates()  # verify now, not at the end of the block
            yield checkpoint

    def iter_resistance_blocks(
        self, nodes: np.ndarray | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the strict lower triangle of the resistance matrix R, in blocks of rows.

        Each item is a slice `rows` and R[rows, :rows.stop], with 0 on and above the diagonal.
        If `nodes` is given, in ascending order, R is the principal submatrix for those nodes.
        """
        self.apply_pending_updates()
        diagonal = self._diagonal if nodes is None else self._diagonal[nodes]
        height = _get_block_height(len(diagonal))
        lower_mask = np.tri(min(height, len(diagonal)), k=-1)
        for start in range(0, len(diagonal), height):
            rows = slice(start, min(start + height, len(diagonal)))
            if nodes is None:
                block = self._lower[rows, : rows.stop] * -2
            else:
                block = self._lower.take(nodes[rows, None] * len(self._lower) + nodes[: rows.stop])
                block *= -2
            block += diagonal[: rows.stop]
            block += diagonal[rows, None]
            block[:, rows] *= lower_mask[: len(block), : len(block)]
            yield rows, block

    def compute_resistance_bounds(self) -> np.ndarray:
        """Return, for each v, a bound b_v such that R_uv ≤ L⁺_uu + b_v for every u."""
        if self._min_entry is None:
            n = len(self._diagonal)
            height = _get_block_height(n)
            self._min_entry = min(
                self._lower[start : start + height, : start + height].min()
                for start in range(0, n, height)
            )
        # By Cauchy-Schwarz, the norms of W's columns bound the entries of WᵀW.
        norms = np.sqrt((self._lower.diagonal() - self._diagonal).clip(min=0))
        return self._diagonal - 2 * self._min_entry + 2 * norms * norms.max()

    def compute_diameters(self) -> np.ndarray:
        """Return each node's largest resistance to any other node."""

        def compute_offsets(nodes: np.ndarray) -> np.ndarray:
            """Return, for each u, the maximum of R_uv − L⁺_uu over v in `nodes`."""
            return (self._diagonal[nodes, None] - 2 * self.rows(nodes)).max(axis=0)

        # Usually every maximum is at one of a few isolated nodes, and the bounds exclude the rest.
        n = len(self._diagonal)
        offsets = compute_offsets(np.argsort(self._diagonal)[-8:])
        candidates = np.flatnonzero(
            self.compute_resistance_bounds() >= get_tie_threshold(offsets.min())
        )
        if len(candidates) <= n // 16:
            return self._diagonal + compute_offsets(candidates)
        diameters = np.empty(n)
        for rows, block in self.iter_resistance_blocks():
            diameters[rows] = block.max(axis=1)
            np.maximum(diameters[: rows.stop], block.max(axis=0), out=diameters[: rows.stop])
        return diameters

    def apply_pending_updates(self) -> None:
        """Apply the pending updates to P, and recompute P if the result is inaccurate."""
        if self._pending_count:
            pending = self._pending[: self._pending_count]
            blas.dsyrk(-1.0, pending.T, beta=1.0, c=self._lower.T, overwrite_c=True)
            self._pending_count = 0
            self._min_entry = None
            self._diagonal = self._lower.diagonal().copy()
            if self._has_cancellation() or not self._is_accurate():
                self._recompute()

    def _precompute_updates(self, pairs: np.ndarray) -> None:
        """Store the updates for `pairs` in `_precomputed`, unless their residual is too large."""
        if self._pending_count + len(pairs) > MAX_PENDING:
            self.apply_pending_updates()
        endpoints, indices = np.unique(pairs.ravel(), return_inverse=True)
        rows = self.rows(endpoints)
        added_edges = np.array(self._added_edges + pairs.tolist())
        potentials = rows[indices[::2]] - rows[indices[1::2]]
        with suppress(PrecisionError):
            self._precomputed = compute_woodbury_updates(
                potentials, self._network, added_edges, ACCURACY
            )

    def _append_updates(self, updates: np.ndarray, pairs: list[Pair]) -> None:
        self._pending[self._pending_count : self._pending_count + len(updates)] = updates
        self._pending_count += len(updates)
        self._diagonal -= np.einsum("ij,ij->j", updates, updates)
        self._record_edges(pairs)

    def _record_edges(self, pairs: list[Pair]) -> None:
        self._added_edges += pairs
        np.add.at(self._degrees, np.ravel(pairs), 1)

    def _build_current_network(self) -> Network:
        if not self._added_edges:
            return self._network
        return self._network.with_edges(np.array(self._added_edges))

    def _recompute(self) -> None:
        """Invert the current Laplacian, and discard all updates."""
        self._lower = self._precomputed = np.empty((0, self._network.n_nodes))  # frees the old P
        self._pending_count = 0
        self._min_entry = None
        with suppress(PrecisionError):
            self._lower = invert_laplacian(self._build_current_network().laplacian.toarray())
            self._diagonal = self._lower.diagonal().copy()
            self._initial_diagonal = self._diagonal.copy()
            if self._is_accurate():
                return
        raise build_precision_error(
            self._network, CONTROL_SUM_MESSAGE, extended=bool(self._added_edges)
        )

    def _is_accurate(self) -> bool:
        """Return whether P satisfies Foster's theorem: Σ w_uv R_uv over all edges is n − 1."""
        network = self._build_current_network()
        u, v = network.edges.T
        off_diagonal = self._lower.take(v * len(self._lower) + u)
        resistances = (self._diagonal[u] - off_diagonal) + (self._diagonal[v] - off_diagonal)
        error = (network.weights * resistances).sum() - (network.n_nodes - 1)
        return bool(abs(error) + self._estimate_rounding_error() <= ACCURACY)

    def _estimate_rounding_error(self) -> float:
        return estimate_rounding_error(self._degrees, self._initial_diagonal)

    def _has_cancellation(self) -> bool:
        """Return whether L⁺ has shrunk by over `MAX_SHRINK_FACTOR` since the last inversion."""
        return bool(MAX_SHRINK_FACTOR * self._diagonal.max() < self._initial_diagonal.max())


def _get_block_height(width: int) -> int:
    return max(CACHE_ENTRIES // width, 16)
