"""Find the memory available to this process. psutil reports only that of the host."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")
# For versions 2 and 1 of Linux's control groups: the limit, the usage and the reclaimable cache.
CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
BLAS_BUFFERS = 2**28  # address space that the libraries reserve on first use


def get_available_bytes() -> int:
    """Return the available bytes, given the host, any cgroup, and `ulimit -v` and `-d`."""
    host_bytes = psutil.virtual_memory().available
    return max(min([host_bytes, *_iter_cgroup_capacities(), *_iter_ulimit_capacities()]), 0)


def require_available_bytes(required_bytes: float, operation: str, remedy: str) -> None:
    """Raise ValueError if fewer than `required_bytes` are available for `operation`."""
    if required_bytes > (available_bytes := get_available_bytes()):
        raise ValueError(
            f"{operation} would need {required_bytes / 1e9:,.2f} GB, "
            f"and {available_bytes / 1e9:,.2f} GB is free. {remedy}"
        )


def _iter_cgroup_capacities() -> Iterator[int]:
    """Yield the unused bytes of this process's control group and of each ancestor."""
    for line in MEMBERSHIP.read_text().splitlines() if MEMBERSHIP.exists() else []:
        _, controllers, path = line.split(":", 2)
        for kind in CGROUP_FILES.keys() & set(controllers.split(",")):
            limit_file, usage_file, cache_key = CGROUP_FILES[kind]
            cgroup = Path(path.lstrip("/"))
            for directory in (CGROUPS / kind / each for each in (cgroup, *cgroup.parents)):
                with suppress(OSError, ValueError):  # not mounted here, or a limit of "max"
                    limit = int((directory / limit_file).read_text())
                    usage = int((directory / usage_file).read_text())
                    yield limit - usage + _read_statistic(directory, cache_key)


def _read_statistic(directory: Path, name: str) -> int:
    with suppress(OSError, ValueError):
        tokens = (directory / "memory.stat").read_text().split()
        return int(tokens[tokens.index(name) + 1])
    return 0


def _iter_ulimit_capacities() -> Iterator[int]:
    if psutil.LINUX:  # other systems do not enforce them
        process = psutil.Process()
        usage = process.memory_info()
        for resource, used_bytes in (psutil.RLIMIT_AS, usage.vms), (psutil.RLIMIT_DATA, usage.data):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                yield max(limit - used_bytes - BLAS_BUFFERS, (limit - used_bytes) // 4)
