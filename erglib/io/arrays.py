"""Convert arrays to a `Network` whose nodes are numbered from 0."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from erglib.core.construction import REPEATS, build_network, warn_about_notes
from erglib.core.network import Network, ParseWarningNote
from erglib.core.validation import validate_choice
from erglib.io.builders.groups import drop_nonresponses
from erglib.io.builders.layouts import DIRECTIONS_NOTE
from erglib.io.inference.mismatches import check_duplicate_groups, find_possible_na_groups
from erglib.io.options import validate_values, validate_weight_unit
from erglib.io.text import normalize_value, unwrap_tensor


def from_arrays(
    ties: Any,
    groups: Any,
    weights: Any = None,
    *,
    repeats: str | None = None,
    weight_unit: float | str | None = None,
    real_groups: Iterable[object] | None = None,
) -> Network:
    """Build a network of the nodes 0 to n - 1 from a sparse matrix or an edge index.

    Nothing is inferred. Directions, repeated edges, self-loops and all but the largest component
    are dropped, and counted in a `DataWarning`. If every edge is given in both directions, or a
    matrix is triangular, each edge counts once and no direction is reported.

    Parameters
    ----------
    ties : scipy.sparse array or matrix, or array-like of shape (2, m)
        An adjacency matrix, whose entries are the weights, or the sources and targets of the
        edges, as in PyTorch Geometric's ``edge_index``.
    groups : array-like of length n
        The group of each node, or None or NaN for none. Among three or more labels, text that
        can only mean no answer, such as "unknown", is also no group.
    weights : array-like of length m, optional
        The weight of each edge of an edge index. A weight of 0 means no edge.
    repeats : {"sum", "mean", "max"}, optional
        How to combine the weights of repeated and reciprocal edges.
    weight_unit : float or "median", optional
        Divide the weights by this value. An added edge has weight 1.
    real_groups : iterable, optional
        Labels that are groups, although they look like missing values.

    Returns
    -------
    Network
        The largest connected component.

    Raises
    ------
    ValueError
        If an array has the wrong shape, a node is out of range, a weight is negative or not
        finite, or there are no edges or fewer than two groups.

    Examples
    --------
    >>> from_arrays(([0, 1, 2], [1, 2, 3]), ["f", "m", "m", "f"])
    <Network of 4 nodes, 3 edges; f: 2, m: 2>
    """
    if repeats is not None:
        validate_choice("value of repeats", repeats, REPEATS)
    unit = None if weight_unit is None else validate_weight_unit(weight_unit)
    real_groups = validate_values(real_groups)
    labels, notes = drop_nonresponses(_validate_groups(groups), real_groups)
    if sparse.issparse(ties):
        pairs, weights = _extract_matrix_edges(ties, weights, len(labels))
    else:
        pairs = _validate_edge_index(ties, len(labels))
    edge_weights = np.ones(len(pairs)) if weights is None else _validate_weights(weights, pairs)
    adjacency = sparse.csr_array((edge_weights, tuple(pairs.T)), shape=(len(labels),) * 2)
    if not (adjacency != adjacency.T).nnz:
        is_upper = pairs[:, 0] <= pairs[:, 1]
        pairs, edge_weights = pairs[is_upper], edge_weights[is_upper]
    elif _is_directed(adjacency, is_matrix=sparse.issparse(ties)):
        notes.append(DIRECTIONS_NOTE)

    def locate(edge: int) -> str:
        return "edge {}-{}".format(*pairs[edge])

    ids = range(len(labels))
    group_sizes = Counter(label for label in labels if label is not None)
    parse_warnings = [
        ParseWarningNote(
            f"{label!r} is counted as a group. If it means “not known”, give None in its place."
        )
        for label in find_possible_na_groups(group_sizes)
        if normalize_value(label) not in map(normalize_value, real_groups)
    ]
    parse_warnings += map(ParseWarningNote, check_duplicate_groups(group_sizes))
    network = build_network(
        ids,
        labels,
        pairs,
        edge_weights,
        repeats=repeats,
        weight_unit=unit,
        locate=locate,
        notes=[*notes, *parse_warnings],
    )
    return warn_about_notes(network)


def _is_directed(adjacency: sparse.csr_array, is_matrix: bool) -> bool:
    """Return whether an asymmetric matrix has directions, and does not just list each edge once."""
    upper, lower = sparse.triu(adjacency, 1), sparse.tril(adjacency, -1)
    if is_matrix:
        return bool(upper.count_nonzero() and lower.count_nonzero())
    return bool(upper.multiply(lower.T).count_nonzero())


def _validate_groups(groups: Any) -> list:
    if isinstance(groups, pd.Series) and set(groups.index) == set(range(len(groups))):
        groups = groups.sort_index()
    items = groups.tolist() if hasattr(groups, "tolist") else groups
    values = list(map(unwrap_tensor, items)) if isinstance(items, list | tuple) else items
    column = np.asarray(values, dtype=object)
    if column.ndim != 1 or not all(map(pd.api.types.is_scalar, column)):
        raise ValueError("groups must be a list or an array with one value for each node.")
    return [None if pd.isna(label) else label for label in column]


def _extract_matrix_edges(
    matrix: Any, weights: Any, node_count: int
) -> tuple[np.ndarray, np.ndarray]:
    if matrix.shape != (node_count, node_count):
        raise ValueError(f"ties has shape {matrix.shape}, but groups has length {node_count:,}.")
    if weights is not None:
        raise ValueError("weights must be None if ties is a matrix, which holds its own weights.")
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    return np.column_stack(entries.coords), entries.data


def _validate_edge_index(ties: Any, node_count: int) -> np.ndarray:
    expected = "ties must be a SciPy sparse matrix, or two equally long arrays of integers"
    try:
        endpoints = np.asarray(ties)
    except TypeError, ValueError:
        raise ValueError(f"{expected}.") from None
    if hasattr(ties, "columns") or endpoints.ndim != 2 or len(endpoints) != 2:
        raise ValueError(
            f"{expected}, got a {type(ties).__name__} of shape {endpoints.shape}. Transpose an "
            "array of pairs, and make a dense matrix sparse with scipy.sparse.csr_array."
        )
    if endpoints.dtype.kind not in "iuf" or (endpoints != np.round(endpoints)).any():
        raise ValueError(f"{expected}.")
    if len(out_of_range := endpoints[(endpoints < 0) | (endpoints >= node_count)]):
        raise ValueError(
            f"ties contains node {out_of_range[0]}, but groups covers only 0 to {node_count - 1}."
        )
    return endpoints.T.astype(np.int64)


def _validate_weights(weights: Any, pairs: np.ndarray) -> np.ndarray:
    values = np.asarray(weights)
    if values.shape != (len(pairs),) or values.dtype.kind not in "biuf":
        raise ValueError(f"weights must be {len(pairs):,} numbers, one for each edge.")
    if len(invalid := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        u, v = pairs[invalid[0]]
        raise ValueError(
            f"The weight of edge {u}-{v} is {values[invalid[0]]}; "
            "a weight must be a finite number, and not negative."
        )
    return values.astype(float)
