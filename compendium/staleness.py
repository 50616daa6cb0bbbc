"""Reject stale results in JupyterLab, where a user changes a parameter and reruns some cells.

Every variable has an origin: the parameter values from which it was computed. Before a cell runs,
the origins of the variables that it reads are compared with the current parameters.
"""

import ast
import inspect
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np
import pandas as pd
from IPython.core.error import InputRejected
from IPython.core.getipython import get_ipython
from matplotlib.artist import Artist

from compendium.dataflow import Statement, analyze_cell, find_reachable

type Origin = frozenset[tuple[str, str]]  # parameter names, each with the `repr` of its value

# The origin of a `reading` block's results has this entry, which is current once a block completes.
READING_COMPLETED = "", "completed"
OUTPUT_PARAMETERS = "name", "out"  # they select where files are saved, and affect no result
PARAMETER_TYPES = str, int, float, type(None), list, tuple, dict
IMMUTABLE_TYPES = str, bytes, int, float, type(None), Path, FunctionType, ModuleType, type


class StaleResultError(InputRejected, ValueError):
    """A cell reads a result of earlier parameters."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of the traceback."""
        return [f"{type(self).__name__}: {self}"]


@dataclass
class Cell:
    """A running cell, and the state of the notebook before it."""

    first_line: str
    statements: list[Statement]
    previous_values: dict[str, Any]
    snapshots: list[tuple[object, object]] = field(default_factory=list)  # object, its state
    called_reading: bool = False


@dataclass
class NotebookState:
    """The state of the notebook that this kernel runs."""

    is_styled: bool = False
    variables: dict[str, Any] = field(default_factory=dict)
    parameters: list[str] = field(default_factory=list)
    name_suffixes: list[str] = field(default_factory=list)
    reading_origin: Origin = frozenset()  # empty until a `reading` block has run
    reading_completed: bool = True
    saved_files: dict[Path, bytes] = field(default_factory=dict)  # since the last `reading` block
    origins: dict[str, Origin] = field(default_factory=dict)
    assigning_cells: dict[str, str] = field(default_factory=dict)  # by variable: the first line
    cell: Cell | None = None

    def get_parameter_values(self) -> Origin:
        values = {(name, repr(self.variables.get(name))) for name in self.parameters}
        return frozenset(values | {READING_COMPLETED} if self.reading_completed else values)


current = NotebookState()


def reading(parameters: str, also: str = "") -> AbstractContextManager[dict[str, Any]]:
    """Open the block in which a notebook reads its parameters.

    After one of these parameters changes, a cell that reads a result of the block raises
    `StaleResultError` until that result has been computed again.

    Parameters
    ----------
    parameters : str
        The names of the parameters, separated by spaces.
    also : str
        The suffixes of the notebook's other file names, separated by spaces, such as "front" for
        NAME_front.png. Saving any of the files deletes those that an earlier run left.

    Returns
    -------
    context manager
        It yields a dict of the parameters' values.

    Examples
    --------
    >>> with reading("dataset budget") as parameters:  # doctest: +SKIP
    ...     trace = results.traces(dataset, ["erg"], budget)
    """
    variables = inspect.currentframe().f_back.f_globals  # type: ignore[union-attr]
    return _read_parameters(variables, parameters.split(), also.split())


@contextmanager
def _read_parameters(
    variables: dict[str, Any], parameters: list[str], name_suffixes: list[str]
) -> Iterator[dict[str, Any]]:
    current.variables, current.parameters = variables, parameters
    current.name_suffixes = name_suffixes
    current.reading_completed = False
    if current.cell:
        current.cell.called_reading = True
    try:
        yield {name: variables[name] for name in parameters}
        current.reading_completed = True
        current.saved_files = {}
    finally:
        current.reading_origin = current.get_parameter_values() | {READING_COMPLETED}


def reject_stale_results() -> None:
    """Raise `StaleResultError` if the running code depends on earlier parameters.

    `begin_cell` checks a notebook's cell before it runs. This check also covers a script, and a
    parameter that a function changes while the cell runs.
    """
    parameter_values = current.get_parameter_values()
    if current.cell is None:
        _check_origin(None, current.reading_origin, parameter_values)
    else:
        for statement in current.cell.statements:
            _check_inputs(statement, parameter_values)


def _check_inputs(statement: Statement, parameter_values: Origin) -> None:
    if statement.assigned and statement.assigned <= set(current.parameters):
        return  # setting a parameter is always allowed
    for name in statement.inputs:
        _check_origin(name, current.origins.get(name, frozenset()), parameter_values)


def _check_origin(variable: str | None, origin: Origin, parameter_values: Origin) -> None:
    outdated = origin - parameter_values
    changed_names = sorted({f"`{name}`" for name, _ in outdated if name in current.parameters})
    if changed_names:
        subject = f"`{variable}`" if variable else "The result"
        cause = f"{subject} was computed before you changed {' and '.join(changed_names)}."
    elif READING_COMPLETED in outdated:
        cause = "The cell that reads the parameters did not finish."
    else:
        return
    start = "the cell that calls `pages.reading`" if READING_COMPLETED in origin else "the top"
    message = f"{cause} Run the notebook again from {start}."
    if variable in current.assigning_cells:
        first_line = current.assigning_cells[variable]
        message += f" `{variable}` is assigned in the cell that starts with: {first_line}"
    raise StaleResultError(message)


def begin_cell(source: str) -> None:
    """Start tracking a cell, or raise `StaleResultError` if it reads a stale result."""
    current.cell = None
    statements = analyze_cell(source, current.variables, current.parameters)
    parameter_values = current.get_parameter_values()
    for statement in statements:
        _check_inputs(statement, parameter_values)
        parameter_values = _predict_parameter_values(statement, parameter_values)
    first_line = source.strip().partition("\n")[0]
    snapshots = _take_snapshots(statements)
    current.cell = Cell(first_line, statements, dict(current.variables), snapshots)


def _calls_reading(statement: Statement) -> bool:
    calls = (node for node in ast.walk(statement.node) if isinstance(node, ast.Call))
    return any(
        getattr(call.func, "attr", getattr(call.func, "id", "")) == "reading" for call in calls
    )


def _predict_parameter_values(statement: Statement, parameter_values: Origin) -> Origin:
    """Return the values that are known to hold after `statement`, which may set a parameter."""
    targets = (statement.assigned | statement.modified).intersection(current.parameters)
    unchanged = frozenset(entry for entry in parameter_values if entry[0] not in targets)
    return unchanged | set(_get_literal_assignments(statement).items())


def _get_literal_assignments(statement: Statement) -> dict[str, str]:
    """Return the name and the `repr` of the value, for a statement such as `budget = 5`."""
    match statement.node:
        case ast.Assign([ast.Name(name)], value):
            with suppress(ValueError, TypeError):
                return {name: repr(ast.literal_eval(value))}
    return {}


def _take_snapshots(statements: list[Statement]) -> list[tuple[object, object]]:
    """Record the state of the objects into which the cell could write a result."""
    names = {name for statement in statements for name in (*statement.inputs, *statement.modified)}
    origin = frozenset().union(*map(_get_origin, names))
    return [
        (reachable, _get_state(reachable))
        for name in names.intersection(current.variables).difference(current.parameters)
        if not origin <= _get_origin(name)
        for reachable in find_reachable(current.variables[name], current.variables)
    ]


def _get_state(value: Any) -> object:
    """Return a value that differs after `value` has been modified in place."""
    match value:
        case dict():
            return [*map(id, value), *map(id, value.values())]
        case list() | set():
            return [*map(id, value)]
        case np.ndarray() if value.dtype == object:
            return [*map(id, value.flat)]
        case np.ndarray():
            return joblib.hash(value)
        case pd.Series():
            return _get_state(value.to_frame())
        case pd.DataFrame():
            columns = (column.to_numpy() for _, column in value.items())
            hashes = [joblib.hash(c.astype(str) if c.dtype == object else c) for c in columns]
            return [*value.columns], hashes
        case Artist():
            return object()  # using a figure is assumed to draw on it
    return value.cache_info().currsize if hasattr(type(value), "cache_info") else None


def _get_origin(name: str) -> Origin:
    if name in current.parameters:
        return frozenset({(name, repr(current.variables.get(name)))})
    return current.origins.get(name, frozenset())


def end_cell(succeeded: bool) -> None:
    """Record the origin of each variable that the cell assigned or modified."""
    cell, current.cell = current.cell, None
    if cell is None:
        return
    assigned_origins, cell_origin = _propagate_origins(cell)
    modified_ids = {id(value) for value, state in cell.snapshots if _get_state(value) != state}
    for name, value in list(current.variables.items()):
        is_rebound = name not in cell.previous_values or value is not cell.previous_values[name]
        if name in (*OUTPUT_PARAMETERS, *current.parameters) or isinstance(value, ModuleType):
            current.origins.pop(name, None)
        elif is_rebound or (succeeded and name in assigned_origins):
            current.origins[name] = assigned_origins.get(name, cell_origin)
            current.assigning_cells[name] = cell.first_line
            if any(isinstance(each, Artist) for each in find_reachable(value, current.variables)):
                current.origins[name] |= cell_origin
        elif modified_ids and modified_ids & set(map(id, find_reachable(value, current.variables))):
            current.origins[name] = _get_origin(name) | cell_origin


def _propagate_origins(cell: Cell) -> tuple[dict[str, Origin], Origin]:
    """Return the origin of each variable that the cell assigns, and that of the whole cell."""
    origins: dict[str, Origin] = {}
    literals: dict[str, str] = {}
    cell_origin: Origin = frozenset()
    is_reading_indirect = not any(map(_calls_reading, cell.statements))
    for statement in cell.statements:
        origin = frozenset().union(
            *map(_get_origin, statement.inputs),
            *(origins.get(name, ()) for name in statement.intermediates),
        )
        if cell.called_reading and (is_reading_indirect or _calls_reading(statement)):
            origin = current.reading_origin
        for name in _filter_mutable(statement.intermediates | statement.modified, literals):
            if name in origins:
                origins[name] |= origin
        origins |= dict.fromkeys(statement.assigned, origin)
        literals |= _get_literal_assignments(statement)
        cell_origin |= origin
    return origins, cell_origin


def _filter_mutable(names: Iterable[str], literals: dict[str, str]) -> Iterator[str]:
    """Yield the names whose values may have been modified since the cell assigned them."""
    for name in names:
        value = current.variables.get(name)
        is_literal = name in literals and literals[name] == repr(value)
        if not is_literal and not isinstance(value, IMMUTABLE_TYPES):
            yield name


class _ShellHooks(ast.NodeTransformer):
    """Call `begin_cell` and `end_cell` for each outermost cell that IPython runs.

    IPython only prints an exception from an event handler, so the error is raised from `visit`.
    """

    def __init__(self) -> None:
        self.execution_info: Any = None
        self.error: StaleResultError | None = None
        self.succeeded = True

    def pre_run_cell(self, info: Any) -> None:
        if self.execution_info is not None:  # a magic such as %%capture runs a nested cell
            return
        self.execution_info, self.error, self.succeeded = info, None, True
        try:
            # A one-line cell may be a magic without its % prefix.
            is_one_line = "\n" not in info.raw_cell.strip()
            is_automagic = is_one_line and "%" not in info.raw_cell
            begin_cell(info.transformed_cell if is_automagic else info.raw_cell)
        except StaleResultError as error:
            self.error = error

    def visit(self, node: ast.AST) -> ast.AST:
        if self.error:
            raise self.error
        return node

    def post_run_cell(self, result: Any) -> None:
        self.succeeded &= bool(result and result.success)
        if result is None or result.info is self.execution_info or self.execution_info is None:
            self.execution_info, self.error = None, None
            end_cell(self.succeeded)


def track_cells() -> None:
    """Check every later cell of this IPython session. Calling it again has no effect.

    Until `reading` names the parameters, they are the variables that now hold plain data.
    """
    shell = get_ipython()
    if shell and not any(isinstance(each, _ShellHooks) for each in shell.ast_transformers):
        hooks = _ShellHooks()
        shell.ast_transformers.append(hooks)
        shell.events.register("pre_run_cell", hooks.pre_run_cell)
        shell.events.register("post_run_cell", hooks.post_run_cell)
        current.variables = shell.user_ns
        current.parameters = [
            name
            for name, value in shell.user_ns.items()
            if name not in (*OUTPUT_PARAMETERS, *shell.user_ns_hidden)
            and not name.startswith("_")
            and isinstance(value, PARAMETER_TYPES)
        ]
        begin_cell(shell.user_ns["In"][-1])  # the running cell, which may also call `reading`
