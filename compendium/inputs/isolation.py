"""Run a call in a subprocess, so that nothing that a user's file imports or changes outlives it.

Importing erglib takes far longer than most runs, so a server process imports it once and forks
for each call. Forking is safe only on Linux; elsewhere each call starts a new interpreter.

`ProcessPoolExecutor` with forkserver cannot replace this server. Its workers rerun the caller's
script if that has no `__main__` guard, and it fails inside a joblib worker or a daemonic one.
Its server and preload list are also shared with the user's own pools.
"""

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from compendium import ROOT
from erglib.core.watchdog import POLL_INTERVAL, kill_descendants, start_watchdog
from erglib.runs.attributes import LIBRARY_PACKAGES

LIBRARY_PACKAGES.add("compendium")  # erglib's workers import it, and do not get it by value

USE_FORK = sys.platform == "linux"
REQUEST_FILE = "request"
RESPONSE_FILE = "response"

_idle_servers: list[subprocess.Popen] = []
_call_directory: Path | None = None  # set only in the subprocess of a call

if USE_FORK:
    os.register_at_fork(after_in_child=_idle_servers.clear)


def is_subprocess() -> bool:
    """Return whether this process was started by `run_in_subprocess`."""
    return _call_directory is not None


def create_temporary_directory() -> Path:
    """Create a directory that is deleted when this subprocess's call has ended."""
    assert _call_directory is not None
    return Path(tempfile.mkdtemp(dir=_call_directory))


def run_in_subprocess(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return `function(*arguments)`, computed in a new process.

    Raises ValueError for any error in the call, and ChildProcessError if the process dies.
    """
    with tempfile.TemporaryDirectory() as directory:
        with Path(directory, REQUEST_FILE).open("wb") as file:
            pickle.dump((os.getcwd(), dict(os.environ), sys.path), file)
            cloudpickle.dump((function, arguments), file)
        _submit_request(directory)
        response_path = Path(directory, RESPONSE_FILE)
        if not response_path.exists():
            raise ChildProcessError("its process was terminated before it had finished.")
        result, error_message = pickle.loads(response_path.read_bytes())
    if error_message:
        raise ValueError(error_message)
    return result


def _acquire_server() -> subprocess.Popen:
    """Return an idle server or a new one. It exits when this process closes its stdin."""
    with suppress(IndexError):
        if (server := _idle_servers.pop()).poll() is None:
            return server
    program = (
        f"import sys; sys.path.insert(0, {str(ROOT)!r}); "
        f"from {__name__} import serve_requests; serve_requests({os.getpid()})"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _submit_request(directory: str) -> None:
    """Send `directory` to a server, and wait until the call has ended."""
    server = _acquire_server()
    assert server.stdin
    assert server.stdout
    try:
        server.stdin.write(os.fsencode(directory) + b"\n")
        server.stdin.flush()
        if server.stdout.readline():
            _idle_servers.append(server)
        else:
            server.communicate()  # it has exited
    except BaseException:  # such as KeyboardInterrupt
        kill_descendants(server.pid)
        server.kill()
        server.wait()
        raise


def serve_requests(caller_id: int) -> None:
    """Handle the request in each directory named on stdin, and print a newline after each."""
    gc.freeze()  # otherwise garbage collection in each fork copies every imported module
    while line := sys.stdin.buffer.readline():
        directory = Path(os.fsdecode(line[:-1]))
        if not USE_FORK:
            start_watchdog(caller_id)
        elif child_id := os.fork():
            _wait_for_child(child_id, caller_id, directory)
            print(flush=True)
            continue
        else:
            os.setpgid(0, 0)
        _handle_request(directory)
        return


def _wait_for_child(child_id: int, caller_id: int, directory: Path) -> None:
    """Wait for the child, then end its process group. Kill it early if the caller has ended."""

    def check_caller(*_: object) -> None:
        if os.getppid() != caller_id:
            kill_descendants(os.getpid())
            shutil.rmtree(directory, ignore_errors=True)
            sys.exit(1)

    # A timer, as a watchdog thread would make the next fork unsafe.
    previous_handler = signal.signal(signal.SIGALRM, check_caller)
    signal.setitimer(signal.ITIMER_REAL, POLL_INTERVAL, POLL_INTERVAL)
    try:
        os.waitpid(child_id, 0)
        check_caller()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler)
        with suppress(ProcessLookupError):
            os.killpg(child_id, signal.SIGTERM)


def _handle_request(directory: Path) -> None:
    global _call_directory
    _call_directory = directory
    # stdin and stdout are the server's pipes, so the user's code prints to stderr.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    np.random.seed()  # noqa: NPY002  (a method that ignores its seed must not appear repeatable)
    with (directory / REQUEST_FILE).open("rb") as file:
        working_directory, environment, sys.path[:] = pickle.load(file)
        os.chdir(working_directory)
        os.environ.clear()
        os.environ.update(environment)
        try:
            function, arguments = pickle.load(file)
            response = pickle.dumps((function(*arguments), ""))
        except (Exception, SystemExit) as error:
            prefix = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            response = pickle.dumps((None, f"{prefix}{error}" or "ValueError"))
    (directory / RESPONSE_FILE).write_bytes(response)
