"""Describe the code and machine that ran a slow stage, for its executed notebook's metadata."""

import json
import os
import platform
import subprocess
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from compendium import ROOT

SOURCE_PATHS = ["erglib", "compendium", "benchmarks", "requirements.lock"]
SOURCE_PATHS += [":(glob)notebooks/*.ipynb", "notebooks/experiments"]


def get_current_provenance() -> dict[str, str]:
    processor = f"{os.cpu_count()} cores of {_get_processor_name()}"
    machine = f"{processor} with {describe_blas_kernels()}, {platform.system()}"
    return {"code": _describe_code(), "machine": f"{machine}, Python {platform.python_version()}"}


def describe_blas_kernels() -> str:
    """Describe the BLAS kernels for this processor, on which DeepWalk's result depends."""
    import_module("scipy.linalg")
    names = {library.get("architecture") for library in threadpool_info()} - {None}
    return f"{'/'.join(sorted(names)) or 'unknown'} BLAS kernels"


def read_provenance(notebook: Path) -> dict[str, str]:
    return json.loads(notebook.read_bytes())["metadata"].get("provenance", {})


def _describe_code() -> str:
    def run_git(*arguments: str) -> str:
        command = ["git", *arguments]
        return subprocess.check_output(command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL)

    try:
        suffix = (
            " with local edits" if run_git("status", "--porcelain", "--", *SOURCE_PATHS) else ""
        )
        return f"commit {run_git('rev-parse', '--short', 'HEAD').strip()}{suffix}"
    except OSError, subprocess.CalledProcessError:  # a downloaded archive has no history
        return f"erglib {version('erglib')}"


def _get_processor_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.machine())
