"""A fingerprint changes with all that a value reaches, and with nothing else."""

import importlib
import os
import subprocess
import sys
from textwrap import dedent

import networkx as nx
import pytest

from erglib.runs.fingerprint import compute_fingerprint

IMPORTS = """
import abc, contextlib, dataclasses, enum, functools, logging, re, threading, typing
from pathlib import Path
from random import shuffle
import networkx as nx, numpy as np, pandas as pd
if typing.TYPE_CHECKING:
    from somewhere import Deferred
"""
# Each source defines `get_target`, which depends on VALUE.
SOURCES = {
    "global": "TARGET = VALUE\nget_target = lambda: TARGET",
    "comprehension": "TARGET = VALUE\nget_target = lambda: next(TARGET for _ in 'a')",
    "default": "def get_target(target: Deferred = VALUE) -> Deferred: return target",
    "keyword_default": "def get_target(*, target=VALUE): return target",
    "recursion": "def get_target(n=2): return get_target(n - 1) if n else VALUE",
    "function_attribute": "def get_target(): return get_target.value\nget_target.value = VALUE",
    "cache": "@functools.cache\ndef get_target() -> Deferred: return VALUE",
    "partial": "get_target = functools.partial(abs, VALUE)",
    "vectorize": "get_target = np.vectorize(lambda: VALUE)",
    "context_manager": "@contextlib.contextmanager\ndef get_target(): yield VALUE",
    "decorator": """
        def add(function):
            @functools.wraps(function)
            def wrapper(): return function() + VALUE
            return wrapper
        get_target = add(np.ones)
    """,
    "single_dispatch": """
        @functools.singledispatch
        def get_target(value): ...
        get_target.register(int, lambda value: VALUE)
    """,
    "dataclass": """
        @dataclasses.dataclass(frozen=True, slots=True, order=True)
        class Target[T]:
            other: Deferred = None
            values: list[T] = dataclasses.field(default_factory=lambda: [VALUE])
        get_target = lambda: Target().values[0]
    """,
    "named_tuple": """
        class Target(typing.NamedTuple):
            value: Deferred = VALUE
        get_target = lambda: Target().value
    """,
    "enum": "class Target(enum.Flag):\n    A = VALUE\nget_target = lambda: Target.A.value",
    "slots": """
        T = typing.TypeVar("T")
        class Target(typing.Generic[T]):
            __slots__ = ("value",)
            value: Deferred
        target = Target[int]()
        target.value = VALUE
        get_target = lambda: target.value
    """,
    "base_class": """
        class Base(abc.ABC):
            @property
            def value(self): return self.load()
            @classmethod
            def load(cls): return VALUE
        class Target(Base):
            def get(self): return super().value
        get_target = Target().get
    """,
    "nested_class": """
        def get_target():
            class Target:
                value: Deferred = VALUE
            return Target.value
    """,
    "data": """
        data = [pd.DataFrame({"a": ["x"], "b": [VALUE]}), nx.path_graph(3), {"a", "b", "c"}]
        data += [re.compile("a"), Path("a"), np.log, np.linalg.inv, nx.pagerank]
        get_target = lambda: data[0].b[0]
    """,
    "array": "array = np.diag([1, VALUE]).T\nget_target = lambda: array.sum()",
    "rng": "rng = np.random.default_rng(VALUE)\nget_target = lambda: rng.integers(9)",
    "logger_and_lock": """
        logger, lock = logging.getLogger("study"), threading.Lock()
        def get_target():
            with lock:
                logger.info(shuffle([]))
            return VALUE
    """,
}


def build_script(name, value, prefix=""):
    body = dedent(SOURCES[name]).replace("VALUE", str(value))
    return f"{prefix}{IMPORTS}{body}\ndef choose(task): yield 0, get_target() + task.budget\n"


def fingerprint_script(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    fingerprint = compute_fingerprint(namespace["choose"])
    assert fingerprint is not None
    return fingerprint


@pytest.mark.parametrize("name", SOURCES)
def test_fingerprint_detects_only_relevant_edit(name):
    original = fingerprint_script(build_script(name, 2))
    unrelated_edit = "\n" * 300 + "budget = 5\ndef metric(network): return budget\n"
    assert fingerprint_script(build_script(name, 2, unrelated_edit)) == original
    assert fingerprint_script(build_script(name, 4)) != original


@pytest.mark.slow
def test_fingerprint_is_equal_in_new_process():
    scripts = [build_script(name, 2) for name in SOURCES]
    program = (
        "from erglib.runs.fingerprint import compute_fingerprint\n"
        f"for script in {scripts!r}:\n"
        "    exec(script, namespace := {'__name__': '__main__'})\n"
        "    print(compute_fingerprint(namespace['choose']))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.split() == list(map(fingerprint_script, scripts))


def test_fingerprint_covers_globals_read_by_name():
    source = "TARGET = {}\ndef choose(task): yield 0, globals()['TARGET']"
    assert fingerprint_script(source.format(2)) != fingerprint_script(source.format(4))


def test_fingerprint_ignores_unused_attribute_of_global():
    source = (
        "import argparse\narguments = argparse.Namespace(target={}, resume={})\n"
        "def choose(task): yield 0, arguments.target"
    )
    original = fingerprint_script(source.format(2, False))
    assert fingerprint_script(source.format(2, True)) == original
    assert fingerprint_script(source.format(4, False)) != original


def test_fingerprint_ignores_cached_graph_views():
    graph = nx.path_graph(3)
    before = compute_fingerprint(graph)
    assert graph.degree[0] == 1
    assert compute_fingerprint(graph) == before is not None


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Return a function that writes a module which the next import loads afresh."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write_source(source, directory=tmp_path):
        directory.mkdir(exist_ok=True)
        (directory / "study_settings.py").write_text(source)
        monkeypatch.syspath_prepend(directory)
        sys.modules.pop("study_settings", None)

    yield write_source
    sys.modules.pop("study_settings", None)


IMPORTING_SCRIPTS = [
    "import study_settings\ndef choose(task): yield 0, study_settings.TARGET",
    "import study_settings\ndef choose(task): yield 0, vars(study_settings)['TARGET']",
    "from study_settings import get_target\ndef choose(task): yield 0, get_target()",
    "def choose(task):\n    import study_settings\n    yield 0, study_settings.TARGET",
    "def choose(task):\n    from study_settings import get_target\n    yield 0, get_target()",
]
MODULE_SOURCE = "TARGET = {}\ndef get_target(): return TARGET"


@pytest.mark.parametrize("script", IMPORTING_SCRIPTS)
def test_fingerprint_covers_local_module(write_module, script):
    write_module(MODULE_SOURCE.format(2))
    original = fingerprint_script(script)
    assert fingerprint_script(script) == original
    importlib.import_module("study_settings").TARGET = 4
    assert fingerprint_script(script) != original
    write_module(MODULE_SOURCE.format(11))
    assert fingerprint_script(script) != original


@pytest.mark.parametrize("script", IMPORTING_SCRIPTS[2:4])
@pytest.mark.parametrize("upgraded", ["study_settings", "study_requirement"])
def test_fingerprint_covers_package_version(write_module, tmp_path, script, upgraded):
    directory = tmp_path / "site-packages"
    write_module(MODULE_SOURCE.format(2), directory)
    fingerprints = []
    for version in 1, 1, 2:
        for name in "study_settings", "study_requirement":
            (directory / f"{name}-1.dist-info").mkdir(exist_ok=True)
            (directory / f"{name}-1.dist-info/METADATA").write_text(
                f"Name: {name}\nVersion: {version if name == upgraded else 1}\n"
                "Requires-Dist: study-requirement>=1\n"
            )
        fingerprints.append(fingerprint_script(script))
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


def test_fingerprint_uses_get_fingerprint():
    class Model:
        def __init__(self, version):
            self.version = version
            self.stream = (item for item in ())

        def get_fingerprint(self):
            return self.version

    assert compute_fingerprint([Model("a")]) == compute_fingerprint([Model("a")]) is not None
    assert compute_fingerprint([Model("a")]) != compute_fingerprint([Model("b")])
    assert compute_fingerprint([Model(None)]) is None


def test_fingerprint_is_none_for_unknown_state():
    targets = (target for target in (2, 4))
    assert compute_fingerprint(lambda task: next(targets)) is None
    assert compute_fingerprint(lambda task: importlib.import_module(task.name)) is None
