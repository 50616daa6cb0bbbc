"""Import a user's files from a copy of their text, in a subprocess and in its pools' workers.

A worker inherits only `sys.path`. So each module gets a stub in a directory on that path, and the
stub calls `load_module`. Workers import this file, so it uses only the standard library.
"""

import linecache
import pickle
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import decode_source, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import NamedTuple

SOURCES_FILE = "sources.pickle"
STUB = f"from {__name__} import load_module\nload_module(__name__, __file__)\n"


class ModuleSource(NamedTuple):
    """A module's path, and its text at the time when it was read."""

    path: Path
    text: bytes


def write_stubs(sources: Mapping[str, ModuleSource], directory: Path) -> None:
    """Make the modules in `sources` importable by any process with `directory` on `sys.path`."""
    (directory / SOURCES_FILE).write_bytes(pickle.dumps(sources))
    for name in sources:
        *packages, module = name.split(".")
        if not any(".".join(packages[: index + 1]) in sources for index in range(len(packages))):
            parent = directory.joinpath(*packages)  # a namespace package merges with the real one
            parent.mkdir(parents=True, exist_ok=True)
            (parent / f"{module}.py").write_text(STUB)


def load_module(name: str, stub_path: str) -> None:
    """Replace the stub of `name` in `sys.modules` with the module itself."""
    spec = _install_finder(Path(stub_path).parents[name.count(".")]).find_spec(name)
    assert spec
    assert spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)


@cache
def _install_finder(directory: Path) -> _SourceFinder:
    finder = _SourceFinder(pickle.loads((directory / SOURCES_FILE).read_bytes()))
    sys.meta_path.insert(0, finder)
    return finder


class _SourceFinder(MetaPathFinder):
    def __init__(self, sources: Mapping[str, ModuleSource]) -> None:
        self._sources = sources

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if (source := self._sources.get(fullname)) is None:
            return None
        return spec_from_file_location(fullname, source.path, loader=_TextLoader(fullname, source))


class _TextLoader(SourceFileLoader):
    def __init__(self, name: str, source: ModuleSource) -> None:
        super().__init__(name, str(source.path))
        self._text = source.text

    def get_code(self, fullname: str) -> CodeType:
        code = compile(self._text, self.path, "exec", dont_inherit=True)
        # With no modification time, tracebacks and `inspect` never reload these lines from disk.
        lines = decode_source(self._text).splitlines(keepends=True)
        linecache.cache[self.path] = len(self._text), None, lines, self.path
        return code
