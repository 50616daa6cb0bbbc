"""Time a call, in this process, or in a fresh one whose peak memory is measured too."""

import contextlib
import os
import pickle
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

MINIMUM_AVAILABLE_BYTES = 2**30  # a call is killed when less memory than this is available


def time_call(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """Return the result of the call and its duration in seconds."""
    start_time = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start_time


def time_in_subprocess(
    function: Callable[..., Any], *arguments: Any, **options: Any
) -> tuple[Any, float, float]:
    """Return the result, the seconds, and the peak memory in GB including child processes.

    Memory is sampled 20 times a second. Raises MemoryError if the machine is about to run out.
    """
    with tempfile.TemporaryDirectory() as directory:
        file, peak = Path(directory, "call.pickle"), 0
        file.write_bytes(pickle.dumps((function, arguments, options)))
        command = [sys.executable, "-P", "-m", "benchmarks.timing", str(file)]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                time.sleep(0.05)
                with contextlib.suppress(psutil.Error):  # a process has just exited
                    processes = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in processes))
                    if psutil.virtual_memory().available < MINIMUM_AVAILABLE_BYTES:
                        for each in processes:
                            each.kill()
                        raise MemoryError(f"stopped at {peak / 1e9:.1f} GB")
        if process.returncode:
            raise ValueError(f"The timed call of {function.__name__} failed.")
        result, seconds = pickle.loads(file.read_bytes())
    return result, seconds, peak / 1e9


def describe_machine() -> str:
    return f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as source:
        function, arguments, options = pickle.load(source)
    Path(sys.argv[1]).write_bytes(pickle.dumps(time_call(function, *arguments, **options)))
