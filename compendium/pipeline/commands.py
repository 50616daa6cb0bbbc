"""Call DVC's command line. Only DVC decides what is out of date, and only DVC writes dvc.lock."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from compendium import ROOT

DVC = [sys.executable, "-m", "dvc"]


def get_outdated_stages() -> list[str]:
    """Return the stages that `dvc status` lists."""
    status = subprocess.run([*DVC, "status", "--json"], cwd=ROOT, stdout=subprocess.PIPE)
    if status.returncode:
        raise ValueError("`dvc status` failed, for the reason above.")
    return list(json.loads(status.stdout))


def reproduce_stages(names: list[str], force: bool = False) -> None:
    """Run the outdated stages among `names` in order, or all of them with `force`."""
    if not names:
        return
    command = [*DVC, "repro", "--single-item", *names]
    if force:
        command.append("--force")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sys.stdout.flush()
    # DVC rewrites its lock in place, and Ctrl-C would leave half a file. So DVC ignores SIGINT,
    # and its running stage is terminated instead.
    previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        dvc = subprocess.Popen(command, cwd=ROOT, env=os.environ | {"PATH": path})
    finally:
        signal.signal(signal.SIGINT, previous_handler)
    try:
        dvc.wait()
    except KeyboardInterrupt:
        _terminate_stages(dvc)
        raise
    if dvc.returncode:
        raise ValueError("A stage failed, for the reason above. Its earlier results are untouched.")


def _terminate_stages(dvc: subprocess.Popen) -> None:
    """Terminate DVC's child processes until it exits, since it may be between two stages."""
    while dvc.poll() is None:
        with suppress(psutil.NoSuchProcess):
            for process in psutil.Process(dvc.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    process.terminate()
        time.sleep(0.1)
