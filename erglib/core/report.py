"""The measures of one network, by node and by group."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from erglib.core.network import Network
from erglib.core.tie_breaking import TOLERANCE, find_best_index

MEASURES = ["isolation", "diameter", "control"]
NOISE_STANDARD_ERRORS = 4  # exceeded by sampling error with probability below 0.001


def compute_disparity(groups: Any) -> Any:
    """Return the maximum over the groups minus the minimum.

    `groups` has a row for each group: an array, a table, or a table grouped by run.
    """
    axis = {"axis": 0} if isinstance(groups, np.ndarray) else {}
    return groups.max(**axis) - groups.min(**axis)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `measure`.

    Attributes
    ----------
    by_node : pandas.DataFrame
        The group, isolation, diameter and control of each node, indexed by node id.
    by_group : pandas.DataFrame
        The size of each group and the mean of each measure, indexed by group.
    engine : str
        "exact", or "sparse" for estimates.
    stderr : pandas.DataFrame or None
        The standard errors of `by_group`, with 0 for the sizes. None if the values are exact.
    disparity_stderr : pandas.Series or None
        The standard error of each disparity. None if the values are exact.
    node_stderr : pandas.DataFrame or None
        The standard errors of `by_node`. None if the values are exact.

    Examples
    --------
    >>> import erglib
    >>> report = erglib.measure(erglib.load_dataset("karate"))
    >>> report.by_group["size"].tolist()
    [17, 17]
    """

    by_node: pd.DataFrame
    by_group: pd.DataFrame
    engine: str
    stderr: pd.DataFrame | None = None
    disparity_stderr: pd.Series | None = None
    node_stderr: pd.DataFrame | None = None

    @property
    def disparity(self) -> pd.Series:
        """For each measure, the highest group mean minus the lowest."""
        return compute_disparity(self.by_group[MEASURES]).rename("disparity")

    @property
    def medians(self) -> pd.DataFrame:
        """Each group's median of each measure."""
        by_group = self.by_node.groupby("group", sort=False)[MEASURES]
        return by_group.median().reindex(self.by_group.index)

    @property
    def estimated(self) -> bool:
        """Whether the values are estimates."""
        return self.stderr is not None

    @property
    def disadvantaged(self) -> Hashable:
        """The group with the largest isolation."""
        return self.by_group.index.tolist()[find_best_index(self.by_group["isolation"].to_numpy())]

    @property
    def noise(self) -> pd.Series:
        """For each measure, the largest disparity that rounding or sampling alone could make."""
        rounding = TOLERANCE * self.by_group[MEASURES].max()
        return (
            rounding
            if self.disparity_stderr is None
            else NOISE_STANDARD_ERRORS * self.disparity_stderr
        )

    def table(self) -> pd.DataFrame:
        """Return the group means and disparities as text, with ± one standard error if any."""
        values = np.vstack([self.by_group[MEASURES], self.disparity])
        cells = [[*map(format_value, row, values.max(axis=0), strict=True)] for row in values]
        if self.stderr is not None and self.disparity_stderr is not None:
            errors = np.vstack([self.stderr[MEASURES], self.disparity_stderr])
            for (row, column), error in np.ndenumerate(errors):
                cells[row][column] += f" ± {float(f'{error:.2g}'):g}"
        table = pd.DataFrame(cells, [*self.by_group.index, "disparity"], MEASURES)
        table.insert(0, "size", [*(f"{size:,}" for size in self.by_group["size"]), ""])
        return table

    @property
    def caption(self) -> str:
        if not self.estimated:
            return "Exact values."
        return "Estimates from the sparse engine, ± one standard error."

    def __repr__(self) -> str:
        return f"{self.table().to_string()}\n{self.caption}"

    def _repr_html_(self) -> str:
        return f"{self.table().to_html(border=0)}<p>{self.caption}</p>"


def build_report(network: Network, values: np.ndarray, engine: str) -> Report:
    """Tabulate an n × 3 array of isolation, diameter and control."""
    by_node = pd.DataFrame(values, index=network.nodes, columns=MEASURES)
    by_node.insert(0, "group", network.groups)
    by_group = pd.DataFrame(network.averaging @ values, index=network.labels, columns=MEASURES)
    by_group.insert(0, "size", network.sizes)
    return Report(by_node, by_group, engine)


def format_value(value: float, scale: float | None = None) -> str:
    """Format `value` for a column whose maximum is `scale`, with four digits if that is small."""
    scale = abs(value if scale is None else scale)
    if 0 < scale < 0.01:
        return f"{round(float(value), 3 - math.floor(math.log10(scale))):.4g}"
    return f"{value:.2f}" if abs(value) >= 100 else f"{value:.4f}"
