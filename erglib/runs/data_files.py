"""Record the files that a custom method reads, so that a later change to one is detected."""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.util import source_from_cache
from pathlib import Path

from erglib.runs.packages import is_installed_file

MISSING = "missing"
LIBRARY_DIRECTORY = f"{Path(__file__).parents[1]}{os.sep}"
IGNORED_PREFIXES = ("/proc/", "/sys/", "/dev/", LIBRARY_DIRECTORY)

# For each active recording: the digests of the files read, and the paths written.
_recordings: dict[object, tuple[dict[str, str], set[str]]] = {}


def compute_file_digest(path: str) -> str:
    """Return a digest of the content of `path`, or MISSING if it is no readable regular file."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            status = os.stat(path)
            times = status.st_mtime_ns, status.st_ctime_ns
            return _hash_file(path, (status.st_ino, status.st_size, *times))
    return MISSING


@lru_cache(maxsize=4096)
def _hash_file(path: str, cache_key: tuple) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_changed_files(digests: Mapping[str, str]) -> list[str]:
    """Return the paths whose content differs from the recorded `digests`."""
    return [path for path, digest in digests.items() if compute_file_digest(path) != digest]


@contextmanager
def record_reads(paths: Iterable[str] = ()) -> Iterator[dict[str, str]]:
    """Collect the digests of `paths` and of the files that Python opens within the block.

    Files that the block writes or deletes are its outputs, and are omitted.
    """
    _install_audit_hook()
    digests = {path: compute_file_digest(path) for path in paths}
    written: set[str] = set()
    key = object()
    _recordings[key] = digests, written
    try:
        yield digests
    finally:
        del _recordings[key]
        for path, digest in list(digests.items()):
            is_deleted = digest != MISSING and not os.path.exists(path)
            if is_deleted or os.path.abspath(path) in written:
                del digests[path]


@cache  # An audit hook cannot be removed.
def _install_audit_hook() -> None:
    sys.addaudithook(_record_open)


def _record_open(event: str, arguments: tuple) -> None:
    if event != "open" or not _recordings or isinstance(arguments[0], int):
        return
    path = os.fsdecode(arguments[0])
    is_write = arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL)
    if path.endswith(".pyc") and not is_write:
        with suppress(ValueError):
            path = source_from_cache(path)
    if path.startswith(IGNORED_PREFIXES) or is_installed_file(Path(path)):
        return
    for digests, written in list(_recordings.values()):
        if is_write:
            written.add(os.path.abspath(path))
        elif path not in digests:
            digests[path] = MISSING  # Hashing opens the file, which calls this hook again.
            digests[path] = compute_file_digest(path)
