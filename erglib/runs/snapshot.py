"""Capture the state of this process that a batch of calls depends on.

The state is the user's local modules, the settings of installed modules, the environment
variables, the working directory and `sys.path`. `restoration` applies it in a worker.
"""

import io
import linecache
import os
import socket
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any, NoReturn

from erglib.runs.attributes import (
    AttributeKey,
    AttributeTracer,
    find_library_attributes,
    find_names,
    get_namespace,
    is_local_module,
    is_plain_data,
)
from erglib.runs.pickling import CodePickler, References, pickle_by_value

IMPORT_ATTRIBUTES = ("__file__", "__package__", "__path__")
EXPORTED_DUNDER_NAMES = {"__all__", "__doc__", "__getattr__", "__version__"}

_definitions_by_token: dict[str, list[Any]] = {}  # of the snapshots in effect in this process


class SerializationError(ValueError):
    """An object that the call at `index` needs cannot be sent to a worker."""

    def __init__(self, reason: str, index: int = 0) -> None:
        super().__init__(reason, index)
        self.index = index

    def __str__(self) -> str:
        return f"it cannot be sent to a worker ({self.args[0]}). Use n_jobs=1."


class _Placeholder:
    """Replaces an attribute that cannot be pickled, so that only its use is an error."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def __reduce__(self) -> tuple:
        return _Placeholder, (self._reason,)

    def _raise_error(self, *_: Any, **__: Any) -> NoReturn:
        raise SerializationError(self._reason)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # introspection, as by pickle
            raise AttributeError(name)
        self._raise_error()

    __call__ = __bool__ = __iter__ = __next__ = __len__ = __getitem__ = _raise_error
    __enter__ = __exit__ = __str__ = __int__ = __float__ = _raise_error


class _NullFile:
    def write(self, data: bytes) -> None:
        pass


class _DependencyScanner:
    """Pickles values without output, to find what they refer to and whether they can be pickled."""

    def __init__(self) -> None:
        self.references = References()
        self._reset_pickler()

    def _reset_pickler(self) -> None:
        self._pickler = CodePickler(_NullFile(), self.references, buffer_callback=lambda _: None)

    def scan(self, value: object) -> str | None:
        """Return the reason why `value` cannot be pickled, or None if it can."""
        references = self.references
        definition_count = len(references.definitions)
        module_count = len(references.module_names)
        try:
            self._pickler.dump(value)
        except Exception as error:  # pickling runs the object's own code
            while len(references.definitions) > definition_count:
                references.definitions.popitem()
            del references.module_names[module_count:]
            self._reset_pickler()  # its memo holds the objects that failed
            return str(error)
        return None

    def replace_unpicklable(self, name: str, value: Any) -> Any:
        """Return `value`, with a `_Placeholder` for it or for the items that cannot be pickled."""
        if (reason := self.scan(value)) is None:
            return value
        if type(value) is dict and self.scan(list(value)) is None:
            return {
                key: item if self.scan(item) is None else _Placeholder(f"{name}[{key!r}]: {reason}")
                for key, item in value.items()
            }
        return _Placeholder(f"{name}: {reason}")


@dataclass(frozen=True)
class Snapshot:
    """The caller's state, in a form that any pickler can send."""

    token: str
    hostname: str
    process_id: int
    working_directory: str
    environment: dict[str, str]
    search_path: list[str]
    import_attributes: dict[str, dict[str, Any]]
    """The `IMPORT_ATTRIBUTES` of each local module that is sent."""
    omitted_modules: frozenset[str]
    """The local modules that the caller has loaded and that are not sent."""
    payload: bytes


class Batch:
    """The calls of one dispatch, with the snapshot that they share.

    Raises SerializationError if a call cannot be pickled.
    """

    def __init__(self, calls: Sequence[object]) -> None:
        self._calls = calls
        local_modules = [name for name in sys.modules.copy() if is_local_module(name)]
        scanner = _DependencyScanner()
        references = scanner.references
        with pickle_by_value(local_modules):
            for index, call in enumerate(calls):
                if (reason := scanner.scan(call)) is not None:
                    raise SerializationError(reason, index)
            self.has_local_code = bool(references.definitions or references.module_names)
            state = _collect_state(scanner)
            self.definitions = list(references.definitions.values())
            file = io.BytesIO()
            CodePickler(file, References()).dump((self.definitions, *state))
        self._indices = {id(value): index for index, value in enumerate(self.definitions)}
        sent_modules = references.module_names
        self.snapshot = Snapshot(
            token=uuid.uuid4().hex,
            hostname=socket.gethostname(),
            process_id=os.getpid(),
            working_directory=os.getcwd(),
            environment=dict(os.environ),
            search_path=list(sys.path),
            import_attributes={name: _get_import_attributes(name) for name in sent_modules},
            omitted_modules=frozenset(local_modules).difference(sent_modules),
            payload=file.getvalue(),
        )

    def __len__(self) -> int:
        return len(self._calls)

    def serialize_call(self, index: int) -> bytes:
        """Pickle one call. It refers to the snapshot for the user's functions and classes."""
        file = io.BytesIO()
        _CallPickler(file, self.snapshot.token, self._indices).dump(self._calls[index])
        return file.getvalue()


def _get_import_attributes(module_name: str) -> dict[str, Any]:
    namespace = get_namespace(sys.modules[module_name])
    attributes = {name: namespace[name] for name in IMPORT_ATTRIBUTES if name in namespace}
    if "__path__" in attributes:
        attributes["__path__"] = list(attributes["__path__"])
    return attributes


def _collect_state(scanner: _DependencyScanner) -> tuple[dict, dict, dict]:
    """Return the local modules' namespaces, and the traced and the library's attributes."""
    references = scanner.references

    def prepare_value(key: AttributeKey, value: Any) -> Any:
        name = ".".join(filter(None, key))
        return value if is_plain_data(value) else scanner.replace_unpicklable(name, value)

    library = {key: prepare_value(key, value) for key, value in find_library_attributes().items()}
    namespaces: dict[str, dict[str, Any]] = {}
    traced: dict[AttributeKey, Any] = {}
    tracer = AttributeTracer()
    deferred: dict[str, ModuleType] = {}  # submodules that no code has named so far
    used_names: set[str] = set()
    visited_ids: set[int] = set()
    while True:
        for definition in *references.definitions.values(), *references.imported.values():
            tracer.trace(definition)
        for key, definition in references.definitions.items():
            if key not in visited_ids and isinstance(definition, FunctionType):
                used_names |= find_names(definition)
        visited_ids.update(references.definitions)
        new_keys = tracer.attributes.keys() - traced.keys()
        new_modules = [name for name in references.module_names if name not in namespaces]
        new_submodules = [
            name
            for name in deferred
            if name in references.module_names or name.rpartition(".")[2] in used_names
        ]
        if not new_keys and not new_modules and not new_submodules:
            return namespaces, traced, library
        traced |= {key: prepare_value(key, tracer.attributes[key]) for key in new_keys}
        for submodule_name in new_submodules:
            package_name, _, name = submodule_name.rpartition(".")
            submodule = deferred.pop(submodule_name)
            namespaces[package_name][name] = prepare_value((package_name, None, name), submodule)
        for module_name in new_modules:
            namespaces[module_name] = namespace = {}
            for name, value in get_namespace(sys.modules[module_name]).copy().items():
                if _is_incidental_submodule(module_name, name, value):
                    deferred[f"{module_name}.{name}"] = value
                    namespace[name] = _Placeholder(f"no code names {module_name}.{name}")
                elif not name.startswith("__") or name in EXPORTED_DUNDER_NAMES:
                    namespace[name] = prepare_value((module_name, None, name), value)


def _is_incidental_submodule(package_name: str, name: str, value: object) -> bool:
    """Return whether `value` is in the package's namespace only because other code imported it.

    Sending all such submodules would take time in proportion to the user's whole project.
    """
    if value is None or value is not sys.modules.get(f"{package_name}.{name}"):
        return False
    path = get_namespace(sys.modules[package_name]).get("__file__") or ""
    return name not in "".join(linecache.getlines(path))


class _CallPickler(CodePickler):
    def __init__(self, file: io.BytesIO, token: str, indices: dict[int, int]) -> None:
        super().__init__(file, References())
        self._token = token
        self._indices = indices

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._indices:
            return _get_definition, (self._token, self._indices[id(value)])
        return super().reducer_override(value)


@contextmanager
def register_definitions(token: str, definitions: list[Any]) -> Iterator[None]:
    """Let pickled calls refer to the functions and classes of the snapshot with this `token`."""
    _definitions_by_token[token] = definitions
    try:
        yield
    finally:
        del _definitions_by_token[token]


def _get_definition(token: str, index: int) -> Any:
    return _definitions_by_token[token][index]
