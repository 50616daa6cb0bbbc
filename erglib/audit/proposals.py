"""Describe each proposed edge: its endpoints, their common neighbours, and its gain."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from erglib.augmentation import Run
from erglib.core.network import Network
from erglib.engines import DEFAULT_TOLERANCE, create_engine
from erglib.engines.algebra import compute_woodbury_updates
from erglib.engines.precision import MAX_RESIDUAL, PrecisionError, build_precision_error

GAIN_BLOCK_SIZE = 50
MAX_SPARSE_GAINS = 50  # Each gain costs two sparse solves.


def build_proposal_details(network: Network, run: Run) -> pd.DataFrame:
    """Return the new edges with their endpoints' names and groups, common neighbours and gain."""
    pairs = run.network.edges[network.n_edges :]
    table = run.edges.copy()
    for column, values in ("name", network.names), ("group", network.groups):
        if values is not None:
            table[f"source_{column}"], table[f"target_{column}"] = values.to_numpy()[pairs.T]
    adjacency = network.adjacency.astype(bool)
    table["friends_in_common"] = (adjacency[pairs[:, 0]] * adjacency[pairs[:, 1]]).sum(axis=1)
    table["gain"] = pd.Series(_compute_gains(network, run, pairs), dtype=float)
    return table


def _compute_gains(network: Network, run: Run, pairs: np.ndarray) -> list[float]:
    """Return the decrease in the disadvantaged group's isolation as each pair is added in order.

    The values come from exact columns of L⁺ with either engine.
    """
    pairs = pairs[:MAX_SPARSE_GAINS] if run.before.estimated else pairs
    group_index = network.labels.get_loc(run.before.disadvantaged)
    group_weights = network.averaging[[group_index]].toarray()[0]
    gains: list[float] = []
    block_size = GAIN_BLOCK_SIZE
    while (start := len(gains)) < len(pairs):
        current = network.with_edges(pairs[:start]) if start else network
        try:
            for updates in _iter_updates(current, pairs[start:], run.engine, block_size):
                gains += (updates**2 @ (1 + network.n_nodes * group_weights)).tolist()
        except (
            PrecisionError
        ) as error:  # Refactorise, with smaller blocks if the first block failed.
            if len(gains) == start:
                block_size //= 2
            if not block_size:
                raise build_precision_error(network, error, extended=True) from None
    return gains


def _iter_updates(
    network: Network, pairs: np.ndarray, engine: str, block_size: int
) -> Iterator[np.ndarray]:
    """Yield, for each block of `pairs`, the vectors w such that each pair subtracts wwᵀ from L⁺."""
    inverse = create_engine(network, engine, DEFAULT_TOLERANCE, 0).create_inverse()
    for start in range(0, len(pairs), block_size):
        stop = start + block_size
        if start:
            inverse.extend(pairs[start - block_size : start])
        u, v = pairs[start:stop].T
        yield compute_woodbury_updates(
            inverse.rows(u) - inverse.rows(v), network, pairs[:stop], MAX_RESIDUAL
        )
