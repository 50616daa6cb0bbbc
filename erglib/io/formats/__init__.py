"""Step one: parse a file or a DataFrame into a `Table` or a graph."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from erglib.io.formats.dataframes import convert_dataframe
from erglib.io.formats.files import DEFAULT_LEGACY_ENCODING, decode_text, read_bytes
from erglib.io.formats.graphs import parse_graph
from erglib.io.formats.tables import (
    SAMPLE_CHARACTERS,
    parse_dl_labels,
    parse_table,
    parse_with_other_separators,
)
from erglib.io.formats.unsupported import validate_table_text
from erglib.io.formats.workbooks import read_sheet
from erglib.io.options import Options

type Input = str | os.PathLike[str] | pd.DataFrame


def load_input(
    path_or_frame: Input, role: str, options: Options, encoding: str | None
) -> tuple[Any, Options]:
    """Return a `Table`, or a graph if `role` is "edges", and the options that were used."""
    prefix = "node_" if role == "nodes" else ""
    if isinstance(path_or_frame, pd.DataFrame):
        table = replace(
            convert_dataframe(path_or_frame, f"the {role} DataFrame"), option_prefix=prefix
        )
        return table, options.with_defaults(
            prefix, header_line=int(not table.integer_columns), skip=0
        )
    if not isinstance(path_or_frame, str | os.PathLike):
        type_name = (
            f"{type(path_or_frame).__module__.partition('.')[0]}.{type(path_or_frame).__name__}"
        )
        raise ValueError(f"{role} must be a path or a pandas DataFrame, got a {type_name}.")
    name, content = Path(path_or_frame).name, read_bytes(Path(path_or_frame).expanduser())
    if content.startswith(b"PK\x03\x04"):
        requested_sheet = getattr(options, f"{prefix}sheet")
        columns = options.attributes if role == "nodes" else []
        table, sheet = read_sheet(content, name, role, requested_sheet, columns)
        options = options.with_defaults(prefix, sheet=sheet)
    else:
        text, detected_encoding = decode_text(content, name, encoding)
        if encoding is None and (
            options.encoding is None or detected_encoding == DEFAULT_LEGACY_ENCODING
        ):
            options = replace(options, encoding=detected_encoding)
        if role == "edges" and (graph := parse_graph(text, name)) is not None:
            return graph, options
        validate_table_text(text, name)
        table, separator = parse_table(text, name, getattr(options, f"{prefix}separator"))
        load_alternatives = partial(
            parse_with_other_separators, text[:SAMPLE_CHARACTERS], name, separator
        )
        table = replace(table, load_alternatives=load_alternatives, dl_labels=parse_dl_labels(text))
        options = options.with_defaults(prefix, separator=separator)
    if not table.widths.any():
        message = f"{name} is empty: it has no rows of data."
        raise ValueError(" ".join([message, *table.parse_warnings, *table.notes]))
    return replace(table.take(table.widths > 0), option_prefix=prefix), options
