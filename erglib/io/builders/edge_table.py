"""The intermediate form of every layout: a pair of node ids for each edge."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from erglib.io.options import Options
from erglib.io.text import (
    format_count,
    format_values,
    normalize_integer,
    normalize_value,
    split_ids,
)

Locate = Callable[[int], str]


@dataclass(frozen=True)
class EdgeTable:
    name: str
    ids: np.ndarray
    """The node ids. The first is the empty string, which stands for a missing endpoint."""
    endpoints: np.ndarray
    """One row for each edge, as indices into `ids`."""
    locate: Locate
    weights: np.ndarray | None = None
    declared_ids: tuple[str, ...] = ()
    """The nodes that a matrix or a graph file declares, in its order."""
    is_unnamed: bool = False
    """Whether the ids are only the row numbers of a matrix."""
    events: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()

    @cached_property
    def connected_ids(self) -> set[str]:
        """The ids that are an endpoint of some edge, without events."""
        present = np.bincount(self.endpoints.ravel(), minlength=len(self.ids)) > 0
        present[0] = False
        return set(self.ids[present].tolist()).difference(self.events)

    def exclude_events(self, listed_ids: Set[str]) -> Set[str]:
        """Return `listed_ids` without events, unless an event shares its id with a node."""
        if not self.events:
            return listed_ids
        events = {
            value.removesuffix(" (event)") for value in self.ids[np.unique(self.endpoints[:, 1])]
        }
        return listed_ids - events if events.isdisjoint(self.connected_ids) else listed_ids

    def with_note(self, note: str) -> EdgeTable:
        return replace(self, notes=(*self.notes, note))

    def take(self, rows: np.ndarray) -> EdgeTable:
        weights = None if self.weights is None else self.weights[rows]
        return replace(
            self,
            endpoints=self.endpoints[rows],
            weights=weights,
            locate=lambda edge: self.locate(rows[edge]),
        )

    def rename_ids(self, mapping: dict[str, str]) -> EdgeTable:
        codes, ids = pd.factorize(
            np.array([mapping.get(node_id, node_id) for node_id in self.ids], dtype=object)
        )
        order = tuple(mapping.get(node_id, node_id) for node_id in self.declared_ids)
        return replace(self, ids=ids, endpoints=codes[self.endpoints], declared_ids=order)


def match_edge_filter(
    get_column: Callable[[str], list], options: Options
) -> tuple[np.ndarray, list[str]]:
    """Return a mask of the rows or edges that match `ties_where`, and notes."""
    masks, notes = [], []
    for name, values in options.ties_where.items():
        indices, unique_values = pd.factorize(
            np.array(list(map(str, get_column(name))), dtype=object)
        )
        normalized, requested = (
            list(map(normalize_value, unique_values)),
            set(map(normalize_value, values)),
        )
        if absent := [value for value in values if normalize_value(value) not in normalized]:
            notes.append(f"No edge has {format_values(absent)} as its {name!r}.")
        masks.append(np.array([item in requested for item in normalized])[indices])
        if not masks[-1].any():
            raise ValueError(
                " ".join([*notes, f"The values are {format_values(list(unique_values))}."])
            )
    keep_mask = np.all(masks, axis=0)
    return keep_mask, [
        *notes,
        f"Kept {keep_mask.sum():,} of {format_count(len(keep_mask), 'row')} by `ties_where`.",
    ]


def match_ids(edges: EdgeTable, listed_ids: Set[str], options: Options) -> EdgeTable:
    """Match the edges' ids to those of the node table. An id in `listed_ids` never changes."""
    if edges.connected_ids <= listed_ids:
        return edges
    if options.split:
        edges = _split_cells(edges, listed_ids, options.split)
    unknown_ids, missing, mapping = (
        edges.connected_ids.union(edges.declared_ids) - listed_ids,
        options.missing_values,
        {},
    )
    originals = {normalize_integer(node_id): node_id for node_id in listed_ids}
    for node_id in unknown_ids:
        stripped = node_id.removesuffix(":") if options.layout == "adjacency" else node_id
        # 2 and 2.0 are one node
        unlisted_id = (
            normalize_integer(stripped) if normalize_integer(stripped) in unknown_ids else stripped
        )
        mapping[node_id] = originals.get(
            normalize_integer(stripped), "" if normalize_value(stripped) in missing else unlisted_id
        )
    if changed := sorted(node_id for node_id in mapping if mapping[node_id] not in ("", node_id)):
        example = f"{changed[0]!r} as {mapping[changed[0]]!r}"
        edges = edges.with_note(f"Respelt {format_count(len(changed), 'id')}, such as {example}.")
    return edges.rename_ids(mapping)


def _split_cells(edges: EdgeTable, listed_ids: Set[str], delimiters: str) -> EdgeTable:
    cells = (
        value
        for value in edges.ids[np.unique(edges.endpoints[:, 1])]
        if value and value not in listed_ids
    )
    id_lists = {
        cell: ids_in_cell
        for cell in cells
        if (ids_in_cell := split_ids(cell, delimiters) or [""]) != [cell]
    }
    if not id_lists:
        return edges
    targets = pd.Series(
        [id_lists.get(value, value) for value in edges.ids[edges.endpoints[:, 1]]]
    ).explode()
    edges = edges.take(targets.index.to_numpy())
    codes, ids = pd.factorize(np.append(edges.ids, targets.to_numpy(object)))
    endpoints = np.column_stack([codes[edges.endpoints[:, 0]], codes[-len(targets) :]])
    note = f"Split the cells that hold several ids, such as {min(id_lists)!r}."
    return replace(edges, ids=ids, endpoints=endpoints).with_note(note)
