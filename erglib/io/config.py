"""Parse a network's config: the paths and options of `read_network`, as in a network.json."""

import json
import os
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from erglib.io.options import Options

MAX_CONFIG_BYTES = 2**20  # a larger file is a graph, and is not parsed twice
PATH_KEYS = "edges", "nodes"
OPTION_KEYS = tuple(option.name for option in fields(Options))
VALID_KEYS = "title", *PATH_KEYS, *OPTION_KEYS


def read_config(path_or_frame: object, parents: tuple[Path, ...] = ()) -> dict[str, Any]:
    """Return `parse_config` of a JSON file that names an edge file, or {} for any other input."""
    if not isinstance(path_or_frame, str | os.PathLike):
        return {}
    path, document = Path(path_or_frame).expanduser(), None
    with suppress(OSError, ValueError, RecursionError):  # `load_input` reports the error
        if path.suffix.lower() == ".json" and path.stat().st_size < MAX_CONFIG_BYTES:
            document = load_json(path)
    return parse_config(document, path, parents) if _has_edge_path(document) else {}


def load_json(path: Path) -> Any:
    """Load a JSON file with its floats as text, so that a column called 1.10 keeps its name."""
    return json.loads(path.read_bytes(), parse_float=str)


def parse_config(document: Any, path: Path, parents: tuple[Path, ...] = ()) -> dict[str, Any]:
    """Validate the `document` loaded from `path`, and return the arguments of `read_network`.

    `edges` and `nodes` are relative to `path`. If `edges` is another config, its paths are used,
    and its options are the defaults. `parents` are the configs that led to this one.
    """
    if not _has_edge_path(document):
        raise ValueError(f"{path.name} must name the edge file, as in `edges: edges.csv`.")
    if unknown_keys := [key for key in document if key not in VALID_KEYS]:
        raise ValueError(
            f"{path.name} has the unknown key {unknown_keys[0]!r}. Use: {', '.join(VALID_KEYS)}."
        )
    if path.resolve() in parents:
        raise ValueError(f"{path.name} names itself as the file of edges.")
    paths = {key: path.parent / str(document[key]) for key in PATH_KEYS if document.get(key)}
    nested_config = read_config(paths["edges"], (*parents, path.resolve()))
    if "nodes" in paths and "nodes" in nested_config:
        raise ValueError(f"{path.name} and {paths['edges'].name} both give `nodes`. Remove one.")
    options = {key: value for key, value in document.items() if key in OPTION_KEYS}
    return paths | nested_config | options


def _has_edge_path(document: object) -> bool:
    edges = document.get("edges") if isinstance(document, dict) else None
    return isinstance(edges, str) and edges != ""
