"""Run the DVC stage that the environment variable DVC_STAGE names."""

import os
import sys
from importlib.util import find_spec

from compendium import ROOT

# `.venv/bin/dvc repro`, without activating, starts whichever `python` is on the PATH.
venv_python = ROOT / ".venv" / "bin" / "python"
has_dependencies = find_spec("papermill") and find_spec("approx_chol")
if not has_dependencies and venv_python.exists() and sys.executable != str(venv_python):
    os.execv(venv_python, [str(venv_python), "-m", "compendium", *sys.argv[1:]])

from compendium.pipeline.run import main  # noqa: E402

main()
