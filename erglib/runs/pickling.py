"""Pickle the user's functions, classes and modules by value, as they are in this process."""

import annotationlib
import importlib
import marshal
import pickle
import sys
import threading
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from erglib.runs.attributes import (
    CACHE_WRAPPER_TYPE,
    find_imported_modules,
    find_names,
    get_namespace,
    is_local_module,
)

DYNAMIC_LOOKUP_NAMES = {"eval", "exec", "globals"}
_registry_lock = threading.Lock()


@contextmanager
def pickle_by_value(module_names: list[str]) -> Iterator[None]:
    """Make cloudpickle serialize the classes of these modules by value within the block."""
    with _registry_lock:
        unregistered = set(module_names) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in unregistered - {"__main__"}]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


class References:
    """What a `CodePickler` has encountered."""

    def __init__(self) -> None:
        self.module_names: list[str] = []  # local modules, whose attributes are sent separately
        self.definitions: dict[int, Any] = {}  # functions and classes pickled by value, by id
        self.imported: dict[int, Any] = {}  # functions and classes pickled by name, by id

    def add_module(self, name: str) -> None:
        """Record `name` and its packages, if they are local."""
        if name not in self.module_names and is_local_module(name):
            self.add_module(name.rpartition(".")[0])
            self.module_names.append(name)


class CodePickler(cloudpickle.Pickler):
    """A cloudpickler whose functions share their globals with the worker's copy of their module.

    It also supports `functools.cache`, deferred annotations, type aliases and locks.
    """

    def __init__(self, file: Any, references: References, **options: Any) -> None:
        super().__init__(file, **options)
        self.references = references

    def reducer_override(self, value: Any) -> Any:
        value_type = type(value)
        if value_type is FunctionType:
            return self._reduce_function(value)
        if issubclass(value_type, type):
            return self._reduce_class(value)
        if issubclass(value_type, ModuleType) and _is_loaded(value):
            self.references.add_module(value.__name__)
            return importlib.import_module, (value.__name__,)
        if value_type is CACHE_WRAPPER_TYPE:
            return self._reduce_cache_wrapper(value)
        if value_type in _REDUCERS:
            return _REDUCERS[value_type](value)
        if value_type not in self.dispatch_table and _is_local_singleton(value):
            raise pickle.PicklingError(f"cannot pickle {value!r} by value")
        return NotImplemented

    def _reduce_class(self, cls: type) -> Any:
        reduced = super().reducer_override(cls)
        if reduced is NotImplemented:
            self.references.imported[id(cls)] = cls
        elif cls.__module__ != "builtins":
            self.references.definitions[id(cls)] = cls
            if cls.__module__ != "__main__":
                self.references.add_module(cls.__module__)
        return reduced

    def _reduce_cache_wrapper(self, wrapper: Any) -> Any:
        if _is_importable(wrapper):
            self.references.imported[id(wrapper)] = wrapper
            return NotImplemented
        self.references.definitions[id(wrapper)] = wrapper
        state = {
            name: value
            for name, value in vars(wrapper).items()
            if name not in ("__annotate__", "cache_parameters")
        }
        return _create_cache_wrapper, (wrapper.__wrapped__, wrapper.cache_parameters()), state

    def _reduce_function(self, function: FunctionType) -> Any:
        if _is_importable(function):
            self.references.imported[id(function)] = function
            return NotImplemented
        self.references.definitions[id(function)] = function
        names = find_names(function)
        for name in *find_imported_modules(function), *(names & sys.modules.keys()):
            self.references.add_module(name)

        constructor, arguments, *rest = super().reducer_override(_copy_function(function))
        module_name = function.__globals__.get("__name__")
        module = sys.modules.get(str(module_name))
        # A script or notebook holds much unrelated data, so only the names in use are sent.
        needs_module = module_name != "__main__" or names & DYNAMIC_LOOKUP_NAMES
        is_local = is_local_module(module_name) and get_namespace(module) is function.__globals__
        if needs_module and is_local:
            code, _, *other_arguments = arguments
            arguments = code, _ModuleNamespace(module), *other_arguments
        return constructor, arguments, *rest


class _ModuleNamespace:
    """Unpickles as `vars(module)`."""

    def __init__(self, module: ModuleType | None) -> None:
        self.module = module

    def __reduce__(self) -> tuple:
        return vars, (self.module,)


def _is_loaded(module: ModuleType) -> bool:
    return sys.modules.get(module.__name__) is module


def _is_importable(function: Any) -> bool:
    """Return whether a worker gets `function` by importing an installed module."""
    if function.__module__ not in sys.modules or is_local_module(function.__module__):
        return False
    if is_local_module(getattr(function, "__globals__", {}).get("__name__")):
        return False  # a user's wrapper, under `functools.wraps`
    value: Any = sys.modules[function.__module__]
    for name in function.__qualname__.split("."):
        value = getattr(value, name, None)
    return value is function


def _is_local_singleton(value: Any) -> bool:
    """Return whether `value` is pickled as a name in a local module, which a worker lacks."""
    if not is_local_module(getattr(value, "__module__", None)):
        return False
    return isinstance(value.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str)


def _copy_function(function: FunctionType) -> FunctionType:
    """Return a copy whose `__annotations__`, which cloudpickle reads, cannot raise NameError."""
    copy = FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
        function.__kwdefaults__,
    )
    for name in "__qualname__", "__module__", "__doc__", "__dict__":
        setattr(copy, name, getattr(function, name))
    copy.__annotations__ = annotationlib.get_annotations(
        function, format=annotationlib.Format.FORWARDREF
    )
    return copy


def _create_cache_wrapper(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _create_type_alias(name: str) -> Any:
    return typing.TypeAliasType(name, Any)


_REDUCERS: dict[type, Any] = {
    # Unlike cloudpickle, marshal keeps the file name for tracebacks.
    CodeType: lambda code: (marshal.loads, (marshal.dumps(code),)),
    annotationlib.ForwardRef: lambda name: (annotationlib.ForwardRef, (name.__forward_arg__,)),
    typing.TypeAliasType: lambda alias: (_create_type_alias, (alias.__name__,)),
    typing.NewType: lambda new: (typing.NewType, (new.__name__, new.__supertype__)),
    WeakKeyDictionary: lambda mapping: (WeakKeyDictionary, (dict(mapping),)),
    threading.Lock: lambda lock: (threading.Lock, ()),
    type(threading.RLock()): lambda lock: (threading.RLock, ()),
}
