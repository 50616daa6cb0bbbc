"""JupyterLab's pre-save hook, which `make setup` registers in `.venv`."""

from pathlib import Path
from typing import Any

from compendium import ROOT

SOURCE_DIRECTORIES = ROOT / "notebooks", ROOT / "notebooks" / "experiments"


def clear_source_outputs(model: dict[str, Any], path: str, contents_manager: Any, **_: Any) -> None:
    """Save a source notebook without outputs. Git tracks it, and an output can name nodes."""
    directory = Path(contents_manager.root_dir, path.strip("/")).resolve().parent
    if model.get("type") == "notebook" and directory in SOURCE_DIRECTORIES:
        for cell in model["content"]["cells"]:
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
