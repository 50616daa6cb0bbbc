import json

import nbformat
import pytest
from jupyter_server.services.contents.filemanager import FileContentsManager
from traitlets.config import Config

from compendium.pipeline import jupyter_hook
from scripts.setup_environment import JUPYTER_CONFIG


@pytest.mark.parametrize(
    ("path", "keeps_output"), [("notebooks/evolution.ipynb", False), ("mine.ipynb", True)]
)
def test_save_clears_only_source_notebooks(tmp_path, monkeypatch, path, keeps_output):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr(jupyter_hook, "SOURCE_DIRECTORIES", [tmp_path / "notebooks"])
    (tmp_path / "notebooks").mkdir()
    manager = FileContentsManager(root_dir=str(tmp_path), config=Config(JUPYTER_CONFIG))
    error = nbformat.v4.new_output("error", ename="ValueError", evalue="Ann", traceback=[])
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("f()", outputs=[error])])
    manager.save({"type": "notebook", "content": json.loads(json.dumps(notebook))}, path)
    [cell] = nbformat.read(tmp_path / path, 4).cells
    assert (cell.source, bool(cell.outputs)) == ("f()", keeps_output)
