"""Apply the caller's `Snapshot` in a worker, and revert it afterwards."""

import os
import pickle
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import spec_from_file_location
from pathlib import PurePath
from types import ModuleType
from typing import Any

from joblib.parallel import ParallelBackendBase

from erglib.runs.attributes import AttributeKey, is_local_module
from erglib.runs.snapshot import SerializationError, Snapshot, register_definitions

MAIN_MODULE_NAMES = {"__main__", "__mp_main__"}
_MISSING = object()


class _ImportBlocker:
    """Rejects a local module that was not sent, as its file may differ from the caller's copy."""

    def __init__(self, module_names: frozenset[str]) -> None:
        self._module_names = module_names

    def find_spec(self, name: str, *_: Any) -> None:
        if name in self._module_names:
            raise SerializationError(
                f"it imports the module {name!r} indirectly, and needs an `import {name}` statement"
            )


class _Restoration:
    """A snapshot in effect in this process. `undo.close()` reverts it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.token = snapshot.token
        self._is_same_host = snapshot.hostname == socket.gethostname()
        with ExitStack() as self.undo:
            if self._is_same_host:
                self._restore_process_state(snapshot)
            self._create_modules(snapshot)
            definitions, namespaces, traced, self._pending = pickle.loads(snapshot.payload)
            for name, namespace in namespaces.items():
                vars(sys.modules[name]).update(namespace)
            for key, value in traced.items():
                self._restore_attribute(key, value)
            self.undo.enter_context(register_definitions(self.token, definitions))
            self.undo = self.undo.pop_all()

    def restore_library_attributes(self) -> None:
        """Apply the attributes of the library modules that have been imported by now."""
        for key in [key for key in self._pending if key[0] in sys.modules]:
            self._restore_attribute(key, self._pending.pop(key))

    def _restore_process_state(self, snapshot: Snapshot) -> None:
        thread_limits = {
            name: os.environ[name]
            for name in ParallelBackendBase.MAX_NUM_THREADS_VARS
            if name in os.environ
        }
        self._replace_contents(os.environ, snapshot.environment | thread_limits)
        self._replace_contents(sys.path, snapshot.search_path)
        with suppress(FileNotFoundError):  # a warm worker's directory may have been deleted
            self.undo.callback(_return_to_directory, os.getcwd())
        os.chdir(snapshot.working_directory)

    def _create_modules(self, snapshot: Snapshot) -> None:
        omitted = snapshot.omitted_modules - MAIN_MODULE_NAMES
        replaced_names = (omitted | snapshot.import_attributes.keys()) & sys.modules.keys()
        replaced = {name: sys.modules.pop(name) for name in replaced_names}
        self.undo.callback(sys.modules.update, replaced)
        self.undo.callback(_unload_local_modules, set(sys.modules))
        blocker: Any = _ImportBlocker(omitted)
        sys.meta_path.insert(0, blocker)
        self.undo.callback(sys.meta_path.remove, blocker)
        for name, attributes in snapshot.import_attributes.items():
            module = sys.modules[name] = ModuleType(name)
            vars(module).update(attributes)
            if name != "__main__" and attributes.get("__file__"):
                module.__spec__ = spec_from_file_location(name, attributes["__file__"])

    def _restore_attribute(self, key: AttributeKey, value: Any) -> None:
        if isinstance(value, PurePath) and not self._is_same_host:
            return
        module_name, owner_name, name = key
        module = import_module(module_name)
        owner = getattr(module, owner_name, None) if owner_name else module
        if owner is None:  # the module creates it on first use
            return
        current = vars(owner).get(name, _MISSING)
        if _is_equal(current, value):
            return
        if type(current) is type(value) and type(value) in (dict, list, set):
            self._replace_contents(current, value)  # other modules may have imported it
            return
        setattr(owner, name, value)
        if current is _MISSING:
            self.undo.callback(delattr, owner, name)
        else:
            self.undo.callback(setattr, owner, name, current)

    def _replace_contents(self, container: Any, contents: Any) -> None:
        self.undo.callback(_assign_contents, container, container.copy())
        _assign_contents(container, contents)


def _return_to_directory(path: str) -> None:
    with suppress(FileNotFoundError):
        os.chdir(path)


def _assign_contents(container: Any, contents: Any) -> None:
    if isinstance(container, list):
        container[:] = contents
    else:
        container.clear()
        container.update(contents)


def _is_equal(first: Any, second: Any) -> bool:
    try:
        return type(first) is type(second) and bool(first == second)
    except ValueError:  # arrays
        return False


def _unload_local_modules(preloaded_names: set[str]) -> None:
    new_names = sys.modules.keys() - preloaded_names
    for name in list(filter(is_local_module, new_names)):
        del sys.modules[name]


class _WorkerState:
    """The one snapshot in effect in a worker process, which a Dask worker's threads share."""

    def __init__(self) -> None:
        self._condition = threading.Condition()
        self._restoration: _Restoration | None = None
        self._call_count = 0

    @contextmanager
    def load_call(self, snapshot: Snapshot, call: bytes, keep_state: bool) -> Iterator[Any]:
        """Yield the unpickled `call` with `snapshot` in effect.

        Unless `keep_state` is true, the worker's own state is restored after the last call.
        """
        if (snapshot.hostname, snapshot.process_id) == (socket.gethostname(), os.getpid()):
            yield pickle.loads(call)
            return
        with self._condition:
            self._condition.wait_for(lambda: not self._call_count or self._is_active(snapshot))
            if not self._is_active(snapshot):
                self._revert()
                self._restoration = _Restoration(snapshot)
            self._call_count += 1
        try:
            with self._condition:
                assert self._restoration
                loaded_call = pickle.loads(call)
                self._restoration.restore_library_attributes()
            yield loaded_call
        finally:
            with self._condition:
                self._call_count -= 1
                if not self._call_count and not keep_state:
                    self._revert()
                self._condition.notify_all()

    def _is_active(self, snapshot: Snapshot) -> bool:
        return self._restoration is not None and self._restoration.token == snapshot.token

    def _revert(self) -> None:
        restoration, self._restoration = self._restoration, None
        if restoration:
            restoration.undo.close()


load_call = _WorkerState().load_call
