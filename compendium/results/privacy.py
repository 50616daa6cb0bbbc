"""Keep messages that can name the nodes of a user's network out of notebooks that git tracks."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from compendium import ROOT
from compendium.inputs import networks
from compendium.output import plain, say
from erglib.core.files import write_atomically
from erglib.core.validation import format_count

MESSAGES_DIRECTORY = ROOT / "scratch" / "warnings"
EXAMPLE_FILES = {ROOT / "data/own" / name for name in ("example_ties.csv", "example_people.csv")}


def is_private(dataset: str) -> bool:
    """Return whether `dataset` is read from any file but those of the committed example."""
    return (
        networks.is_config_file(dataset)
        and not set(networks.get_input_paths(dataset).values()) <= EXAMPLE_FILES
    )


def is_open_notebook_tracked() -> bool:
    """Return whether JupyterLab saves this kernel's outputs where git does not ignore them."""
    if not (session_name := os.environ.get("JPY_SESSION_NAME")):
        return False
    path = Path(session_name).resolve()
    is_ignored = path.parent == ROOT or path.is_relative_to(ROOT / "scratch")
    is_ignored |= path.is_relative_to(ROOT / "data" / "own")
    return path.is_relative_to(ROOT) and not is_ignored


def must_hide_node_ids(dataset: str) -> bool:
    """Return whether `dataset` is private and git tracks the outputs of this kernel."""
    return ("DVC_STAGE" in os.environ or is_open_notebook_tracked()) and is_private(dataset)


def report_privately(messages: Sequence[str]) -> None:
    """Write `messages` to a file that git ignores, and show only their count and the file's path.

    A stage also prints them to stderr, which goes to the terminal.
    """
    if not messages:
        return
    notebook = os.environ.get("COMPENDIUM_PAGE") or os.environ.get("JPY_SESSION_NAME", "notebook")
    path = MESSAGES_DIRECTORY / f"{Path(notebook).stem}.txt"
    text = "\n\n".join(messages) + "\n"
    write_atomically(path, text)
    if "DVC_STAGE" in os.environ:
        print(text, file=sys.stderr)
    warning_count = sum(message.startswith("Warning") for message in messages)
    counts = f"{format_count(warning_count, 'warning')} and "
    counts += format_count(len(messages) - warning_count, "note")
    say(
        f"{'**Warning.** ' if warning_count else ''}Read the {counts} about this run in "
        f"{plain(path.relative_to(ROOT).as_posix())}. They can name nodes, so they are left out "
        "of this notebook, which git tracks."
    )
