"""Resolve the paths of a user's network and method files."""

import os
import warnings
from pathlib import Path

from compendium import ROOT

INPUT_DIRECTORY = ROOT / "data" / "own"  # a dependency of the DVC stages


def resolve_path(name: str | Path) -> Path:
    """Return the absolute path of the file `name`, or raise ValueError if there is none.

    A relative path is tried in the working directory and then in the repository's root, since
    JupyterLab starts a notebook in `notebooks/`.
    """
    expanded_path = Path(name).expanduser()
    path = next(filter(Path.is_file, [expanded_path, ROOT / expanded_path]), None)
    if path is None:
        message = f"There is no file {name}."
        if ".dvc" in ROOT.parts:  # where `dvc exp run --temp` and `--queue` make their copy
            message += " DVC copies no file that git ignores, unless `-C` names each one."
        raise ValueError(message)
    path = Path(os.path.abspath(path))
    if os.environ.get("DVC_STAGE") and not path.is_relative_to(INPUT_DIRECTORY):
        message = f"{name} is outside data/own, so `dvc repro` will not notice when it changes."
        warnings.warn(message, stacklevel=1)
    return path
