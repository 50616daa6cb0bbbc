"""Describe how a network was read, for the user to check and for `read_network` to repeat."""

import json
import os
import shlex
from collections.abc import Mapping
from pathlib import Path

from erglib.core.network import Network, format_group_sizes
from erglib.io.builders.groups import INTEGER_CODES_NOTE
from erglib.io.options import format_flag, to_list

CONFIG_FILENAME = "network.json"
PREVIEW_EDGE_COUNT = 5


def describe_network(network: Network) -> dict[str, str]:
    """Return the reader's options as flags, the first edges and the group sizes, by heading."""
    pairs, weights = network.edges[:PREVIEW_EDGE_COUNT], network.weights[:PREVIEW_EDGE_COUNT]
    edges = [" - ".join(map(str, network.nodes[pair])) for pair in pairs]
    if (network.weights != 1).any():
        edges = [f"{edge} ({weight:g})" for edge, weight in zip(edges, weights, strict=True)]
    options = {"options": _format_flags(network.reading)} if network.reading else {}
    return options | {"first ties": "; ".join(edges), "groups": format_group_sizes(network.groups)}


def list_reader_notes(network: Network) -> list[str]:
    """Return the reader's notes on what it dropped or merged, except those in the summary."""
    return [
        note for note in network.notes if note not in network.doubts and note != INTEGER_CODES_NOTE
    ]


def render_config(network: Network, inputs: Mapping[str, Path], directory: Path) -> dict[str, str]:
    """Return {"network.json": text} with paths relative to `directory`, or {} for a dataset."""
    if network.reading is None:
        return {}
    paths = {
        role: Path(os.path.relpath(path.expanduser().resolve(), directory.resolve())).as_posix()
        for role, path in inputs.items()
        if role in ("edges", "nodes")
    }
    return {CONFIG_FILENAME: json.dumps(paths | network.reading, indent=2) + "\n"}


def _format_flags(options: Mapping[str, object]) -> str:
    tokens = []
    for option, values in options.items():
        if isinstance(values, Mapping):
            values = [f"{column}={value}" for column in values for value in values[column]]
        for value in map(str, to_list(values)):
            resembles_flag = value.startswith("-")
            tokens += (
                [f"{format_flag(option)}={value}"]
                if resembles_flag
                else [format_flag(option), value]
            )
    return shlex.join(tokens)
