"""Specify, execute, store and resume runs. A run is one method's selection of edges."""

from erglib.runs.executor import execute_runs, find_redundant_runs, get_seeds
from erglib.runs.spec import RunError, RunResult, RunSpec
from erglib.runs.store import RunStore

__all__ = [
    "RunError",
    "RunResult",
    "RunSpec",
    "RunStore",
    "execute_runs",
    "find_redundant_runs",
    "get_seeds",
]
