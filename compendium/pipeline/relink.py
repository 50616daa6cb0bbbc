"""Update the links in the slow stages' logs after a source notebook has moved.

A slow stage is not rerun for a move. Run `python -m compendium.pipeline.relink`, then `dvc commit`.
"""

import os
import re
from pathlib import Path

import nbformat

from compendium import ROOT
from compendium.pipeline.run import parse_command
from compendium.pipeline.stages import load_stages

NOTEBOOK_LINK = re.compile(r"(?<=\]\()[^):]+\.ipynb(?=\))")


def relink_notebook(path: Path, sources_by_name: dict[str, Path]) -> None:
    """Point each broken notebook link in `path` at the source notebook with that file name."""

    def resolve_link(link: re.Match) -> str:
        target = path.parent / link[0]
        if target.exists():
            return link[0]
        return Path(os.path.relpath(sources_by_name[target.name], path.parent)).as_posix()

    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = NOTEBOOK_LINK.sub(resolve_link, cell.source)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    stages = load_stages().values()
    sources = [ROOT / parse_command(stage)[0] for stage in stages]
    for stage in stages:
        if stage.slow and (log_path := ROOT / stage.executed_path).exists():
            relink_notebook(log_path, {source.name: source for source in sources})
