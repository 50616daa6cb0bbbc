"""Extract a figure's plotted coordinates, which tests can compare where images cannot be."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.text import Annotation

COLUMNS = ["panel", "series", "x", "y", "colour"]
DEFAULT_LABEL_PATTERN = re.compile(r"_child\d+|_nolegend_")


def extract_points(grid: np.ndarray) -> pd.DataFrame:
    """Return the points of every artist. Panels are numbered from 1, in row-major order.

    `series` is the artist's label, and `colour` the value that a marker's colour encodes, if any. A
    reference line spans its panel from 0 to 1.
    """
    rows = [
        (panel, "" if DEFAULT_LABEL_PATTERN.fullmatch(label) else label, *[*point, np.nan][:3])
        for panel, axes in enumerate(grid.flat, start=1)
        for label, points in _iter_artist_points(axes)
        for point in np.asarray(points, dtype=float).tolist()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _iter_artist_points(axes: Axes) -> Iterator[tuple[str, Any]]:
    for line in axes.lines:
        yield str(line.get_label()), line.get_xydata()
    for patch in axes.patches:
        vertices = np.asarray(patch.get_path().vertices)
        yield str(patch.get_label()), patch.get_patch_transform().transform(vertices)
    for collection in axes.collections:
        label, values = str(collection.get_label()), collection.get_array()
        if isinstance(collection, PathCollection):
            offsets = np.asarray(collection.get_offsets())
            yield label, offsets if values is None else np.column_stack([offsets, values])
        else:
            yield from ((label, path.vertices) for path in collection.get_paths())
    for text in axes.texts:
        if isinstance(text, Annotation) and text.arrow_patch:
            yield str(text.get_label()), [text.xy, text.xyann]
