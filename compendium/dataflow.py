"""Find the global variables that a notebook cell reads and assigns, before it runs.

The analysis uses the cell's syntax tree, in which the bodies of IPython magics are expanded.
It follows references through the containers, functions and classes that the notebook defined.
"""

import ast
import dis
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from symtable import SymbolTable, symtable
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np
from IPython.core.inputtransformer2 import TransformerManager
from matplotlib.artist import Artist

# The line magics whose argument is Python, and the cell magics whose body is not.
PYTHON_LINE_MAGICS = {"time", "timeit", "prun", "lprun", "mprun", "memit", "debug", "snakeviz"}
PYTHON_LINE_MAGICS |= {"pyinstrument", "store", "page", "pinfo", "pinfo2"}
TEXT_CELL_MAGICS = {"writefile", "file", "markdown", "html", "latex", "svg", "js", "javascript"}
TEXT_CELL_MAGICS |= {"script", "bash", "sh", "sx", "system", "!", "python", "python3"}
INSERTING_METHODS = {"append", "extend", "insert", "add", "update", "clear"}
MAX_REACHABLE_OBJECTS = 5000  # per variable, which bounds the time added to a cell


@dataclass
class Statement:
    """The global variables that one top-level statement uses."""

    node: ast.stmt
    inputs: list[str] = field(default_factory=list)  # read, with a value from before the cell
    intermediates: set[str] = field(default_factory=set)  # read after the cell assigned them
    assigned: set[str] = field(default_factory=set)
    modified: set[str] = field(default_factory=set)  # written in place, as in `rows.append(row)`


def analyze_cell(
    source: str, namespace: Mapping[str, Any], opaque_names: Container[str]
) -> list[Statement]:
    """Return the statements of `source`, or none if it has a syntax error.

    References are not followed from the values of `opaque_names`.
    """
    visitor = _NameVisitor(namespace, opaque_names)
    return [visitor.analyze(node) for node in _flatten_magics(_parse(source))]


def _parse(source: str) -> list[ast.stmt]:
    with suppress(SyntaxError, ValueError):  # IPython reports these
        return ast.parse(TransformerManager().transform_cell(source)).body
    return []


def _parse_magic(node: ast.AST) -> tuple[str, list[ast.stmt]]:
    """Return the name and the Python statements of the magic that `node` calls, if any."""
    match node:
        case ast.Call(
            ast.Attribute(attr="run_line_magic"),
            [ast.Constant(str(name)), ast.Constant(str(line))],
        ) if name in PYTHON_LINE_MAGICS:
            return name, _parse_magic_line(line)
        case ast.Call(
            ast.Attribute(attr="run_cell_magic"),
            [ast.Constant(str(name)), ast.Constant(str(line)), ast.Constant(str(body))],
        ) if name not in TEXT_CELL_MAGICS:
            setup = _parse_magic_line(line) if name in PYTHON_LINE_MAGICS else []
            return name, setup + _parse(body)
    return "", []


def _parse_magic_line(line: str) -> list[ast.stmt]:
    """Parse the longest suffix of `line` that is Python, which skips options such as `-n 1`."""
    words = line.split(" ")
    suffixes = (" ".join(words[index:]) for index in range(len(words)))
    return next(filter(None, map(_parse, suffixes)), [])


def _flatten_magics(nodes: list[ast.stmt]) -> Iterator[ast.stmt]:
    for node in nodes:
        name, body = _parse_magic(node.value) if isinstance(node, ast.Expr) else ("", [])
        if body and name != "timeit":
            yield from _flatten_magics(body)
        else:
            yield node


class _NameVisitor(ast.NodeVisitor):
    """Record the names in a cell's statements, in the order in which Python evaluates them."""

    statement: Statement

    def __init__(self, namespace: Mapping[str, Any], opaque_names: Container[str]) -> None:
        self.namespace = namespace
        self.opaque_names = opaque_names
        # For each name that the cell has assigned, the globals that calling its value would read.
        self.definitions: dict[str, set[str]] = {}
        self.deferred_names: set[str] = set()
        self.followed_names: set[str] = set()
        self.passive_classes: set[str] = set()  # those of this cell that have no constructor
        self.local_scopes: list[set[str]] = []
        self.call_depth = 0

    def analyze(self, node: ast.stmt) -> Statement:
        self.statement = Statement(node)
        self.followed_names = set()
        self.visit(node)
        return self.statement

    def visit(self, node: ast.AST) -> None:
        if isinstance(node, ast.stmt) and not self.local_scopes:
            self.deferred_names = set()
        super().visit(node)

    def visit_all(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in filter(None, nodes):
            self.visit(node)

    def is_local(self, name: str) -> bool:
        return any(name in scope for scope in self.local_scopes)

    def load_global(self, name: str, is_deferred: bool = False) -> None:
        """Record a read of `name` and, unless `is_deferred`, of what its functions read."""
        if name in self.definitions:
            self.statement.intermediates.add(name)
        elif name in self.namespace:
            self.statement.inputs.append(name)
        if name in self.opaque_names or name in self.followed_names:
            return
        indirect_names = self.definitions.get(name)
        if indirect_names is None:
            indirect_names = _find_indirect_names(self.namespace.get(name), self.namespace)
        if is_deferred:
            self.deferred_names |= indirect_names
            return
        self.followed_names.add(name)
        for indirect_name in sorted(indirect_names):
            self.load_global(indirect_name)

    def assign(self, name: str) -> None:
        if self.local_scopes:
            self.local_scopes[-1].add(name)
        else:
            self.statement.assigned.add(name)
            self.definitions[name] = set(self.deferred_names)
            self.followed_names.discard(name)

    def modify(self, node: ast.expr) -> None:
        """Record an in-place write to `node`, which does not read the existing content."""
        if isinstance(node, ast.Subscript | ast.Attribute):
            self.visit_all([getattr(node, "slice", None)])
            self.modify(node.value)
        elif not isinstance(node, ast.Name):
            self.visit(node)
        elif not self.is_local(node.id):
            self.statement.modified.add(node.id)

    @contextmanager
    def open_scope(self) -> Iterator[None]:
        self.local_scopes.append(set())
        yield
        self.local_scopes.pop()

    def visit_Name(self, node: ast.Name) -> None:
        if isinstance(node.ctx, ast.Store):
            self.assign(node.id)
        elif isinstance(node.ctx, ast.Load) and not self.is_local(node.id):
            self.load_global(node.id)

    def visit_Subscript(self, node: ast.Subscript | ast.Attribute) -> None:
        if isinstance(node.ctx, ast.Load):
            self.generic_visit(node)
        else:
            self.modify(node)

    visit_Attribute = visit_Subscript

    def visit_Expr(self, node: ast.Expr) -> None:
        match node.value:
            case ast.Call(ast.Attribute(receiver, method)) as call if method in INSERTING_METHODS:
                self.visit_all([*call.args, *call.keywords])
                self.modify(receiver)
            case _:
                self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> None:
        self.visit_stored_value(node.value)
        self.visit_all(node.targets)

    def visit_stored_value(self, node: ast.expr) -> None:
        """Visit an assigned value. A function or class that is only stored reads nothing yet."""
        match node:
            case ast.List(elements) | ast.Tuple(elements):
                for element in elements:
                    self.visit_stored_value(element)
            case ast.Dict(keys, values):
                self.visit_all(keys)
                for value in values:
                    self.visit_stored_value(value)
            case ast.Name(name) if not self.is_local(name):
                self.load_global(name, is_deferred=True)
            case ast.Call(ast.Name(name), [], []) if name in self.passive_classes:
                self.load_global(name, is_deferred=True)
            case _:
                self.visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign | ast.NamedExpr) -> None:
        if node.value:
            self.visit_all([node.value, node.target])

    visit_NamedExpr = visit_AnnAssign

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            self.visit(ast.Name(node.target.id, ast.Load()))
        self.visit_all([node.value, node.target])

    def visit_For(self, node: ast.For | ast.AsyncFor) -> None:
        self.visit_all([node.iter, node.target, *node.body, *node.orelse])

    visit_AsyncFor = visit_For

    def visit_Try(self, node: ast.Try) -> None:
        match node:
            case ast.Try([ast.Expr(ast.Name())], [ast.ExceptHandler(ast.Name("NameError"))]):
                # This idiom only tests whether the variable exists.
                self.visit_all([*node.handlers, *node.orelse, *node.finalbody])
            case _:
                self.generic_visit(node)

    def visit_ExceptHandler(self, node: ast.ExceptHandler | ast.MatchAs | ast.MatchStar) -> None:
        if node.name:
            self.assign(node.name)
        self.generic_visit(node)

    visit_MatchAs = visit_MatchStar = visit_ExceptHandler

    def visit_alias(self, node: ast.alias) -> None:
        self.assign(node.asname or node.name.partition(".")[0])

    def visit_ListComp(
        self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp
    ) -> None:
        elements = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        with self.open_scope():
            for generator in node.generators:
                self.visit_all([generator.iter, generator.target, *generator.ifs])
            self.visit_all(elements)

    visit_SetComp = visit_GeneratorExp = visit_DictComp = visit_ListComp

    def visit_Call(self, node: ast.Call) -> None:
        self.call_depth += 1
        self.generic_visit(node)
        self.call_depth -= 1
        name, body = _parse_magic(node)
        if name == "timeit":  # it runs its statements in a function
            with self.open_scope():
                self.visit_all(body)
        else:
            self.visit_all(body)

    def visit_Lambda(self, node: ast.Lambda) -> None:
        self.visit_all([*node.args.defaults, *node.args.kw_defaults])
        names = {name for name in _find_free_names(node) if not self.is_local(name)}
        self.deferred_names |= names
        if self.call_depth:  # the callee may call it at once
            for name in sorted(names):
                self.load_global(name)

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        self.visit_all([*node.decorator_list, *node.args.defaults, *node.args.kw_defaults])
        self.deferred_names |= _find_free_names(node)
        self.assign(node.name)

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self.visit_all([*node.decorator_list, *node.bases, *node.keywords])
        with self.open_scope():
            self.visit_all(node.body)
            if not node.bases and not self.local_scopes[-1] & {"__init__", "__new__"}:
                self.passive_classes.add(node.name)
        self.assign(node.name)


def _find_free_names(node: ast.AST) -> set[str]:
    """Return the globals that the body of the function `node` reads and does not assign."""

    def collect(table: SymbolTable) -> set[str]:
        symbols = (symbol for symbol in table.get_symbols() if symbol.is_global())
        names = {symbol.get_name() for symbol in symbols if not symbol.is_assigned()}
        return names.union(*map(collect, table.get_children()))

    with suppress(SyntaxError):  # IPython reports it
        return set().union(*map(collect, symtable(ast.unparse(node), "", "exec").get_children()))
    return set()


def _find_indirect_names(value: object, namespace: Mapping[str, Any]) -> set[str]:
    """Return the globals read by the notebook's functions that are reachable from `value`."""
    return {
        name
        for reachable in find_reachable(value, namespace)
        if isinstance(reachable, FunctionType) and reachable.__globals__ is namespace
        for name in _find_loaded_globals(reachable.__code__)
    }


def _find_loaded_globals(code: CodeType) -> Iterator[str]:
    stored_names = set()
    for instruction in dis.get_instructions(code):
        if instruction.opname == "STORE_GLOBAL":
            stored_names.add(instruction.argval)
        elif instruction.opname == "LOAD_GLOBAL" and instruction.argval not in stored_names:
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _find_loaded_globals(instruction.argval)


def find_reachable(value: object, namespace: Mapping[str, Any]) -> list[object]:
    """Return `value` and the objects that it refers to, in breadth-first order."""
    objects, visited_ids = [value], {id(value)}
    for parent in objects:
        for child in islice(_get_referents(parent, namespace), MAX_REACHABLE_OBJECTS):
            if id(child) not in visited_ids and not isinstance(child, str | int | float):
                visited_ids.add(id(child))
                objects.append(child)
        if len(objects) >= MAX_REACHABLE_OBJECTS:
            break
    return objects


def _get_referents(value: Any, namespace: Mapping[str, Any]) -> Iterable[object]:
    """Return the direct referents of `value`. The internals of libraries are not followed."""
    module_name = namespace.get("__name__")
    match value:
        case ModuleType():
            return ()
        case dict():
            return () if value is namespace else value.values()
        case list() | tuple() | set() | frozenset():
            return value
        case np.ndarray():
            return value.flat if value.dtype == object else ()
        case Artist():
            return [value.figure]
        case nx.Graph():
            return [value._adj, value._node]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
        case FunctionType():
            contents = [value.__defaults__, value.__kwdefaults__, vars(value)]
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # an empty cell
                    contents.append(cell.cell_contents)
            return contents
        case type():
            is_user_class = value.__module__ == module_name
            return [*value.__bases__, *vars(value).values()] if is_user_class else ()
    if isinstance(value, SimpleNamespace) or type(value).__module__ == module_name:
        return [type(value), getattr(value, "__dict__", None)]
    if isinstance(value, classmethod | staticmethod) or hasattr(type(value), "cache_info"):
        return [value.__wrapped__]
    return ()
