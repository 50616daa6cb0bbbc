"""A disposable copy of the repository, for tests that run the pipeline."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import yaml

from compendium import NOT_RUN, ROOT

COPIED_PATHS = [
    ".dvc/config",
    ".dvcignore",
    "CHANGELOG.md",
    "CITATION.cff",
    "LICENSE",
    "README.md",
    "benchmarks",
    "compendium",
    "data/graphs",
    "data/own",
    "data/paper",
    "data/raw/.gitignore",
    "data/results",
    "docs",
    "dvc.lock",
    "dvc.yaml",
    "erglib",
    "figures",
    "notebooks",
    "params.yaml",
    "pyproject.toml",
    "requirements.lock",
]
QUICK_START = ROOT / "tests/helpers/quick_start.py"


def build_environment(**extra):
    """Return `os.environ` with `extra`, and this interpreter's directory first on the PATH."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path} | {name: str(value) for name, value in extra.items()}


class Checkout:
    """A copy at `root` with no raw data, in which Google+'s results are placeholders."""

    def __init__(self, root):
        self.root = root
        for relative_path in COPIED_PATHS:
            (root / relative_path).parent.mkdir(parents=True, exist_ok=True)
            if (ROOT / relative_path).is_dir():
                # Copy the bytecode, except files that another process is still writing.
                partial_bytecode = shutil.ignore_patterns("*.pyc.*")
                shutil.copytree(ROOT / relative_path, root / relative_path, ignore=partial_bytecode)
            else:
                shutil.copy(ROOT / relative_path, root / relative_path)
        shutil.copy(QUICK_START, root / "sitecustomize.py")
        (root / ".dvc/config.local").write_text(
            f"[core]\nno_scm = true\nsite_cache_dir = {root}/.dvc/site\n"
        )
        self._reset_google_plus_results()

    def _reset_google_plus_results(self):
        results = self.root / "data/results"
        files = [*results.glob("*/gplus.csv"), *results.glob("*/gplus/*.csv")]
        if any(path.read_text("utf-8") != NOT_RUN for path in files):
            for path in files:
                path.write_bytes(NOT_RUN.encode())
            self.run("dvc", "commit", "--force")

    def start(self, *command):
        return subprocess.Popen(
            command,
            cwd=self.root,
            env=build_environment(PYTHONPATH=self.root),
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # Tests that a script started in the background have inherited an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, *command, expect_failure=False):
        process = self.start(*command)
        output = wait_for_output(process, 1200)
        assert bool(process.returncode) == expect_failure, output
        return output

    def set_params(self, **sections):
        path = self.root / "params.yaml"
        params = yaml.safe_load(path.read_text())
        for name, values in sections.items():
            params[name] = params[name] | values
        path.write_text(yaml.safe_dump(params, sort_keys=False))

    def replace(self, path, old, new):
        text = (self.root / path).read_text("utf-8")
        assert old in text
        (self.root / path).write_text(text.replace(old, new), "utf-8")

    def commit(self):
        """Initialize a git repository, and commit all files."""
        self.replace(".dvc/config.local", "no_scm = true\n", "")
        shutil.copy(ROOT / ".gitignore", self.root)
        (self.root / ".dvc/.gitignore").write_text("/config.local\n/tmp\n/cache\n/site\n")
        self.run("git", "init")
        for setting in ("user.name", "test"), ("user.email", "test@example.org"):
            self.run("git", "config", *setting)
        self.run("git", "add", ".")
        self.run("git", "commit", "-m", "test")

    def get_stale_stages(self):
        return set(json.loads(self.run("dvc", "status", "--json").splitlines()[-1]))

    def read_outputs(self):
        """Return the content of each pipeline output, by relative path."""
        directories = "data/results", "figures", "notebooks/executed"
        files = (path for directory in directories for path in (self.root / directory).rglob("*.*"))
        return {str(path.relative_to(self.root)): path.read_bytes() for path in files}

    def find_changed_outputs(self, before):
        after = self.read_outputs()
        return {
            path for path in before.keys() | after.keys() if before.get(path) != after.get(path)
        }


def parse_executed_stages(output):
    return re.findall(r"(?m)^Running stage '([^']+)'", output)


def add_cell(checkout, notebook, code):
    path = checkout.root / "notebooks" / notebook
    document = nbformat.read(path, 4)
    document.cells.append(nbformat.v4.new_code_cell(code))
    nbformat.write(document, path)


def prune_pipeline(checkout, *names, datasets=()):
    """Keep only the stages `names`, and restrict per-dataset stages to `datasets` if given.

    DVC starts several times as fast on a small pipeline.
    """
    path = checkout.root / "dvc.yaml"
    pipeline = yaml.safe_load(path.read_text())
    pipeline["stages"] = {name: s for name, s in pipeline["stages"].items() if name in names}
    lock = yaml.load((checkout.root / "dvc.lock").read_text(), yaml.CSafeLoader)
    lock["stages"] = {n: s for n, s in lock["stages"].items() if n.split("@")[0] in names}
    (checkout.root / "dvc.lock").write_text(yaml.safe_dump(lock, sort_keys=False))
    for stage in pipeline["stages"].values():
        if datasets and "gplus" in stage.get("foreach", ()):
            stage["foreach"] = {key: stage["foreach"][key] for key in datasets}
    path.write_text(yaml.safe_dump(pipeline, sort_keys=False))


def wait_for_file(path, process, timeout=300):
    deadline = time.monotonic() + timeout
    while not path.exists():
        assert process.poll() is None, process.stdout.read()
        if time.monotonic() > deadline:
            os.killpg(process.pid, signal.SIGKILL)
            raise TimeoutError(f"{path} did not appear")
        time.sleep(0.05)


def wait_for_output(process, timeout=300):
    """Return the output of `process`. After `timeout` seconds, kill its process group."""
    try:
        return process.communicate(timeout=timeout)[0]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
