"""End a worker and its descendants when the process that started it has ended."""

import os
import threading
import time
from contextlib import suppress
from functools import cache

import psutil

POLL_INTERVAL = 0.25  # seconds


@cache  # one thread per process
def start_watchdog(caller_id: int) -> None:
    """Start a thread that kills this process tree once the process `caller_id` has ended."""
    threading.Thread(target=_watch_caller, args=(caller_id,), daemon=True).start()


def _watch_caller(caller_id: int) -> None:
    with suppress(psutil.NoSuchProcess):
        caller = psutil.Process(caller_id)
        while caller.is_running() and caller.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_INTERVAL)
    kill_descendants(os.getpid())
    os._exit(1)


def kill_descendants(process_id: int) -> None:
    """Kill the children of the process `process_id`, recursively."""
    with suppress(psutil.NoSuchProcess):
        for descendant in psutil.Process(process_id).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()
