"""Tell installed packages from local modules, and look up their versions."""

import re
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from functools import lru_cache
from importlib import metadata
from pathlib import Path

PYTHON = "python"
INSTALLATION_DIRECTORIES = {"site-packages", "dist-packages"}
STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def is_installed_file(path: Path) -> bool:
    """Return whether `path` belongs to the standard library or to an installed package."""
    return not INSTALLATION_DIRECTORIES.isdisjoint(path.parts) or STANDARD_LIBRARY in path.parents


def find_distributions(package: str, file: str | None) -> list[str]:
    """Return the distributions that provide a top-level `package`, or [] if it is local code."""
    if file is not None and not is_installed_file(Path(file)):
        return []
    if package in sys.stdlib_module_names:
        return [PYTHON]
    if file is None:
        return []
    if any(metadata.distributions(name=package)):
        return [package]
    directories = (Path(entry) for entry in sys.path if Path(entry).is_dir())
    installed = (path for path in directories if path.name in INSTALLATION_DIRECTORIES)
    cache_key = tuple((path, path.stat().st_mtime_ns) for path in installed)
    return _index_distributions(cache_key).get(package, [])


@lru_cache(maxsize=1)
def _index_distributions(cache_key: tuple) -> Mapping[str, list[str]]:
    """Map import names to distributions. This reads the file list of every distribution."""
    return metadata.packages_distributions()


def get_version(distribution: str) -> str | None:
    """Return the version of `distribution`, or None if it is not installed."""
    if distribution == PYTHON:
        return sysconfig.get_python_version()
    try:
        version = metadata.version(distribution)
        installation = metadata.distribution(distribution)
    except metadata.PackageNotFoundError:
        return None
    # Code installed from a directory or a repository changes under one version number.
    if installation.read_text("direct_url.json"):
        return f"{version} {installation.read_text('RECORD')}"
    return version


def find_requirements(distribution: str) -> Iterable[str]:
    """Return the names of the distributions that `distribution` requires without extras."""
    try:
        requirements = metadata.requires(distribution) or []
    except metadata.PackageNotFoundError:
        return []
    mandatory = (text for text in requirements if not re.search(r"\bextra\s*==", text))
    return [re.split(r"[^\w.-]", text)[0].lower() for text in mandatory]
