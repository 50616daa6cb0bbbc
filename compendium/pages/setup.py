"""Set up a notebook: validate its parameters and configure its display."""

import warnings
from collections.abc import Iterable

import pandas as pd
from IPython.core.getipython import get_ipython

from compendium import parameters, staleness
from compendium.pages.figures import apply_style
from erglib import DataWarning


def start(ignored: Iterable[str] = ()) -> None:
    """Validate the parameters' names, track stale results, and set the display style.

    The style is set only once, so a later change by the user persists.

    Parameters
    ----------
    ignored : iterable of str
        Obsolete parameters that are accepted and have no effect.

    Raises
    ------
    ValueError
        If papermill passed a parameter that the notebook does not have.

    Examples
    --------
    >>> start()  # doctest: +SKIP
    """
    parameters.start(ignored)
    staleness.track_cells()
    # `what_was_run` displays this warning about the networks of a comparison.
    warnings.filterwarnings("ignore", "A new edge weighs 1", DataWarning, r"erglib\.comparison")
    if not staleness.current.is_styled:
        apply_style()
        staleness.current.is_styled = True
    if (shell := get_ipython()) and shell.display_formatter:
        formatters = shell.display_formatter.formatters
        formatters["text/html"].for_type(pd.DataFrame, _format_html)
        formatters["text/plain"].for_type(
            pd.DataFrame, lambda table, printer, _: printer.text(repr(format_for_display(table)))
        )


def _format_html(table: pd.DataFrame) -> str | None:
    if not len(table):
        return "<p><i>This table has no rows.</i></p>"
    return format_for_display(table)._repr_html_()


def format_for_display(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with blanks for missing values, and no decimals on integer columns."""
    formatted = table.copy(deep=False)
    for index, (_, column) in enumerate(table.items()):
        present = column.dropna()
        if (
            column.dtype.kind == "f"
            and ((present.round() == present) & (present.abs() < 1e15)).all()
        ):
            texts = [f"{value:z.0f}" for value in present]
        elif len(present) == len(column):
            continue
        elif column.dtype.kind == "f":
            texts = present.to_string(index=False, header=False).split()
        else:
            texts = list(present)
        cells = pd.Series("", range(len(column)), object)
        cells[column.notna().to_numpy()] = pd.Series(texts, dtype=object).to_numpy()
        formatted.isetitem(index, cells.to_numpy())
    return formatted
