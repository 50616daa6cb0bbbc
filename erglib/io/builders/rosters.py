"""Column labels and cell values of a roster: a survey with one column for each node."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from erglib.io.table import Table
from erglib.io.text import (
    format_values,
    normalize_integer,
    normalize_name,
    normalize_value,
    parse_number,
)

type Affixes = tuple[str, str]
"""The text before and after a node id in a column name, such as ("Friends [", "]")."""

MAX_ID_TOKENS = 8
MIN_ROSTER_COLUMNS = 3
UNCHECKED_VALUES = {"n", "unchecked", "not checked", "unselected", "not selected", "off", "☐"}
UNCHECKED_VALUES |= {"nein", "non", "nee", "não"}
_TOKEN = re.compile(r"[^\W\d_]+|\d+")


def normalize_id(text: str) -> str:
    """Return the letters and digits of an id or a column label, with 007 as 7."""
    text = normalize_name(normalize_integer(text))
    return text.lstrip("0") or "0" if text.isdecimal() else text


def index_ids(node_ids: Iterable[str]) -> dict[str, str]:
    """Map each normalized id to that id. Ids that then collide are omitted."""
    spellings = defaultdict(set)
    for node_id in node_ids:
        spellings[normalize_id(node_id)].add(node_id)
    return {text: ids.pop() for text, ids in spellings.items() if text and len(ids) == 1}


def iter_id_matches(name: str, id_keys: Collection[str]) -> Iterator[tuple[Affixes, str]]:
    """Yield the affixes and the normalized id for each of `id_keys` that occurs in `name`."""
    tokens = list(_TOKEN.finditer(name))
    token_keys = [normalize_name(token[0]) for token in tokens]
    for first in range(len(tokens)):
        text = ""
        for last in range(first, min(first + MAX_ID_TOKENS, len(tokens))):
            text += token_keys[last]
            id_key = text.lstrip("0") or "0" if text.isdecimal() else text
            if id_key in id_keys:
                yield (name[: tokens[first].start()], name[tokens[last].end() :]), id_key


def strip_affixes(name: str, affixes: Affixes) -> str:
    """Return the text between the affixes, or "" if `name` does not have them."""
    prefix, suffix = affixes
    if not (name.startswith(prefix) and name.endswith(suffix)):
        return ""
    return name[len(prefix) : len(name) - len(suffix)]


def match_column_ids(rows: Table, columns: Sequence[int], node_ids: Collection[str]) -> list[str]:
    """Return the node id of each roster column. A label that matches no id is a further node."""
    id_index = index_ids(node_ids)
    candidates = []
    for header in rows.subheader, rows.header:
        names = [header[column] if column < len(header) else "" for column in columns]
        affix_pairs = dict.fromkeys(
            affixes for name in names for affixes, _ in iter_id_matches(name, id_index)
        )
        for affixes in [("", ""), *affix_pairs]:
            if all(strip_affixes(name, affixes) for name in names):
                candidates.append([strip_affixes(name, affixes) for name in names])

    def count_matches(labels: list[str]) -> int:
        return len(id_index.keys() & map(normalize_id, labels))

    labels = max(candidates, key=count_matches, default=[])
    if not count_matches(labels):
        examples = format_values([rows.get_column_label(column) for column in columns], 3)
        raise ValueError(
            f"The matrix columns {examples} of {rows.name} match no node id, such as "
            f"{min(node_ids, default='')!r}. Name each column after its node."
        )
    return [
        label if label in node_ids else id_index.get(normalize_id(label), label) for label in labels
    ]


def is_checkbox_grid(cells: np.ndarray, column_ids: np.ndarray, node_ids: np.ndarray) -> bool:
    """Return whether the non-empty `cells` only mark a selection, and so hold no weights.

    They do if all hold one text, such as x, or if each holds the id of its own column, as when a
    survey tool writes the label of the selected choice.
    """
    if len(cells) < MIN_ROSTER_COLUMNS or not np.isnan(parse_number(cells[0])):
        return False
    values = set(cells.tolist())
    if len(set(map(normalize_value, values))) == 1 and values.isdisjoint(node_ids):
        return True
    return all(
        normalize_name(cell) == normalize_name(node_id)
        for cell, node_id in zip(cells, column_ids, strict=True)
    )
