"""Find a source file in the mirror or the cache, or download it. Every copy is verified."""

import hashlib
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import platformdirs

from erglib.core.files import write_atomically
from erglib.exceptions import DataUnavailable, OfflineError


@dataclass(frozen=True)
class Source:
    """One file of a dataset."""

    name: str
    """The file's path relative to a mirror or cache directory."""
    url: str
    checksum: str
    """``sha256:DIGEST``, or ``git-blob:ID`` if only the file's git blob id is known."""


def get_default_cache() -> Path:
    """Return ERGLIB_CACHE if it is set, otherwise the user's cache directory for erglib."""
    directory = os.environ.get("ERGLIB_CACHE") or platformdirs.user_cache_dir("erglib")
    return Path(directory).expanduser()


def find_local_copy(source: Source, cache: Path | None = None) -> Path | None:
    """Return the first copy of `source` in the mirror, `cache` or the default cache, or None.

    Raise ValueError if that copy has the wrong checksum.
    """
    for directory in filter(None, [os.environ.get("ERGLIB_MIRROR"), cache, get_default_cache()]):
        path = Path(directory).expanduser() / source.name
        if path.is_file():
            _validate_copy(path, source)
            return path
    return None


def retrieve_source(source: Source, cache: Path | None = None) -> Path:
    """Return the path of `source` in `cache`, after copying or downloading it if necessary."""
    target = Path(cache or get_default_cache()).expanduser() / source.name
    if target.is_file():
        _validate_copy(target, source)  # It may be another file of the user's, so it is kept.
        return target
    if local_copy := find_local_copy(source, cache):
        write_atomically(target, local_copy.read_bytes())
        return target
    try:
        _download_source(source, target)
    except DataUnavailable as error:
        message = (
            f"{source.name} has no local copy, and {error}. "
            f"Download {source.url} and save it as {target}, or set ERGLIB_MIRROR."
        )
        raise type(error)(message, str(error)) from error.__cause__
    return target


def _download_source(source: Source, target: Path) -> None:
    if os.environ.get("ERGLIB_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise OfflineError("ERGLIB_OFFLINE forbids downloads")
    from erglib.datasets.downloader import download_file  # pooch and requests are slow to import

    download_file(source.url, target, partial(_matches_checksum, checksum=source.checksum))


def _validate_copy(path: Path, source: Source) -> None:
    if not _matches_checksum(path, source.checksum):
        raise ValueError(
            f"{path} is truncated or altered: its checksum is not {source.checksum}. "
            f"Delete it, or replace it from {source.url}"
        )


def _matches_checksum(path: Path, checksum: str) -> bool:
    # pooch does not support git blob ids, and checking a local copy should not import it.
    algorithm, expected = checksum.split(":")
    content = path.read_bytes()
    if algorithm == "git-blob":
        return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest() == expected
    return hashlib.sha256(content).hexdigest() == expected
