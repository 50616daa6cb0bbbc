"""Check that a stage that read a user's network writes no node id to a tracked file.

The notebooks withhold their own messages: see `compendium.results.privacy`. This module covers
what a user's code prints, and ids that occur as data, such as groups named after their managers.
"""

import ast
import html
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

DATASET_PARAMETERS = "dataset", "datasets"
TOKEN_PATTERN = re.compile(r"\d+\.\d+|[^\W_]+")
MIN_NUMERIC_ID_LENGTH = 5  # a shorter number cannot be told from a count or a year


def load_private_node_ids(notebook: NotebookNode, parameters: Mapping[str, Any]) -> set[str]:
    """Return the node ids of the private networks among the notebook's datasets."""
    values = _read_default_datasets(notebook) | dict(parameters)
    datasets = [values[name] for name in DATASET_PARAMETERS if name in values]
    if "." not in repr(datasets):  # no file; importing erglib would slow every stage
        return set()
    from compendium.inputs import networks
    from compendium.parameters import to_list
    from compendium.results.privacy import is_private

    private_datasets = [name for value in datasets for name in to_list(value) if is_private(name)]
    return {str(node) for name in private_datasets for node in networks.load(name).nodes}


def _read_default_datasets(notebook: NotebookNode) -> dict[str, list[str]]:
    """Return the strings that the parameters cell assigns to `DATASET_PARAMETERS`."""
    defaults = {}
    cells = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    for statement in (node for cell in cells for node in ast.parse(cell.source).body):
        match statement:
            case ast.Assign([ast.Name(name)], value) if name in DATASET_PARAMETERS:
                constants = (node for node in ast.walk(value) if isinstance(node, ast.Constant))
                defaults[name] = [str(constant.value) for constant in constants]
    return defaults


def move_streams_to_terminal(notebook: NotebookNode) -> None:
    """Print the notebook's stdout and stderr, and remove them from it."""
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            if output.output_type == "stream":
                print(output.text, file=sys.stderr)
                cell.outputs.remove(output)


def contains_node_id(notebook: NotebookNode, paths: Iterable[Path], node_ids: set[str]) -> bool:
    """Return whether a cell's output or a CSV or JSON file in `paths` contains one of `node_ids`.

    An id that is also a word of the notebook's source, such as "Mean", identifies no node.
    """
    candidates = {_tokenize(node_id) for node_id in node_ids if _is_distinctive(node_id)} - {()}
    lengths = {len(tokens) for tokens in candidates}
    for cell in notebook.cells:
        candidates.difference_update(_iter_ngrams(cell.source, lengths))
    text_paths = (path for path in paths if path.suffix in (".csv", ".json") and path.exists())
    texts = [*_iter_output_texts(notebook), *(path.read_text("utf-8") for path in text_paths)]
    return any(not candidates.isdisjoint(_iter_ngrams(text, lengths)) for text in texts)


def _is_distinctive(node_id: str) -> bool:
    has_letter = any(map(str.isalpha, node_id))
    return len(node_id) >= (2 if has_letter else MIN_NUMERIC_ID_LENGTH)


def _tokenize(text: str) -> tuple[str, ...]:
    return tuple(TOKEN_PATTERN.findall(text))


def _iter_ngrams(text: str, lengths: Iterable[int]) -> Iterator[tuple[str, ...]]:
    tokens = _tokenize(text)
    for length in lengths:
        for start in range(len(tokens) - length + 1):
            yield tokens[start : start + length]


def _iter_output_texts(notebook: NotebookNode) -> Iterator[str]:
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        for media_type, content in output.get("data", {}).items():
            if media_type.startswith("text/"):
                yield html.unescape(re.sub(r"(?s)<style.*?</style>|</?\w[^<>]*>", " ", content))
