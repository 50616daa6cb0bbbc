"""Show Markdown in a notebook, and save its files.

Files go to `scratch/`, so a manual run never changes a committed result. A pipeline stage redirects
them to a staging directory, and moves them once the whole notebook has run.
"""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from IPython.display import Markdown, display

from compendium import ROOT
from erglib.core.files import write_atomically


def say(*paragraphs: str) -> None:
    """Display Markdown in the notebook.

    Parameters
    ----------
    *paragraphs : str
        The paragraphs. Escape a user's text with `plain`.

    Examples
    --------
    >>> say("**Done.**")  # doctest: +SKIP
    """
    display(Markdown("\n\n".join(paragraphs)))


def get_relative_url(path: str) -> str:
    """Return the relative URL of `path` from the working directory or from a stage's page."""
    page = os.environ.get("COMPENDIUM_PAGE", "notebooks/executed/paper/any.ipynb")
    directory = (ROOT / page).parent if is_in_pipeline() else Path.cwd()
    return Path(os.path.relpath(ROOT / path, directory)).as_posix()


def plain(text: object) -> str:
    """Escape text so that Markdown shows it literally.

    Parameters
    ----------
    text : object
        Any value, such as the name of a group.

    Returns
    -------
    str
        The text, with HTML entities in place of special characters.

    Examples
    --------
    >>> plain("a_b")
    'a&#95;b'
    """
    return re.sub(r"[\\`*_$<>&\[\]~|]", lambda match: f"&#{ord(match[0])};", str(text))


def format_number(value: float, decimals: int) -> str:
    """Format `value` with `decimals` decimals, or more if needed for three significant digits."""
    return f"{value:#.3g}" if 1e-12 < abs(value) < 10 ** (2 - decimals) else f"{value:.{decimals}f}"


def format_list(items: Iterable[object]) -> str:
    """Join `items` as in "a, b and c"."""
    *leading, last = [*map(str, items)] or ["none"]
    return f"{', '.join(leading)} and {last}" if leading else last


def is_in_pipeline() -> bool:
    return bool(os.environ.get("COMPENDIUM_OUTPUT"))


def get_output_root() -> Path:
    """Return the directory under which a notebook saves its files.

    Returns
    -------
    Path
        A stage's staging directory, or otherwise `scratch`.

    Examples
    --------
    >>> get_output_root() / "figures"  # doctest: +SKIP
    """
    return Path(os.environ.get("COMPENDIUM_OUTPUT") or ROOT / "scratch")


def format_csv(table: pd.DataFrame) -> str:
    # Eight digits are more than any table shows, and fewer than rounding noise reaches.
    r"""Format a table as CSV with eight significant digits and no index.

    Parameters
    ----------
    table : DataFrame
        The table.

    Returns
    -------
    str
        The CSV text.

    Examples
    --------
    >>> format_csv(pd.DataFrame({"x": [1 / 3]}))
    'x\n0.33333333\n'
    """
    return table.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def save_csv(table: pd.DataFrame, path: str) -> None:
    write_atomically(get_output_root() / f"{path}.csv", format_csv(table))


def save_metrics(values: dict, name: str) -> None:
    """Write figures/NAME.json, for `dvc metrics`."""
    write_atomically(
        get_output_root() / "figures" / f"{name}.json", json.dumps(values, indent=2) + "\n"
    )


def save_result(table: pd.DataFrame, name: str) -> None:
    """Write data/results/NAME.csv under `get_output_root`."""
    save_csv(table, f"data/results/{name}")
