"""Convert a DataFrame to a `Table`. Its column labels are the header, and every row is data."""

from dataclasses import replace
from itertools import chain

import pandas as pd

from erglib.io.table import Table
from erglib.io.text import unwrap_tensor


def convert_dataframe(frame: pd.DataFrame, name: str) -> Table:
    if frame.empty:
        raise ValueError(f"{name} is empty.")
    levels = range(frame.index.nlevels if _is_index_data(frame) else 0)
    columns = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    labels = list(map(format_cell, [*frame.index.names[: len(levels)], *frame.columns]))
    is_labelled = _has_column_names(frame)
    texts = (map(format_cell, column.to_numpy(object, na_value=None)) for column in columns)
    rows = chain([labels] if is_labelled else [], zip(*texts, strict=True))
    integer_columns = range(0) if is_labelled else range(len(levels), len(columns))
    return replace(
        Table.from_rows(name, rows),
        in_memory=True,
        integer_columns=integer_columns,
        comment_cells=(),
    )


def format_cell(value: object) -> str:
    if (
        isinstance(value := unwrap_tensor(value), float)
        and value.is_integer()
        and abs(value) < 2**63
    ):
        value = int(value)
    return "" if value is None else str(value).strip()


def _has_column_names(frame: pd.DataFrame) -> bool:
    """Return False for the default labels 0, 1, 2, unless they are the node ids of a matrix."""
    is_numbered = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    is_reordered = _is_square(frame) and not frame.index.equals(frame.columns)
    return not is_numbered or is_reordered or frame.columns.name is not None


def _is_index_data(frame: pd.DataFrame) -> bool:
    """Return whether the index holds data, and not row numbers left by filtering or joining."""
    index = frame.index
    if any(name is not None for name in index.names):
        return True
    if not pd.api.types.is_integer_dtype(index):
        return index.nlevels == 1 or index.is_unique
    if not _has_column_names(frame):
        return frame.shape[1] == 1 and index.is_unique
    return index.is_unique and (_is_square(frame) or not index.equals(pd.RangeIndex(len(frame))))


def _is_square(frame: pd.DataFrame) -> bool:
    return len(frame) == frame.shape[1] and set(map(str, frame.index)) == set(map(str, frame))
