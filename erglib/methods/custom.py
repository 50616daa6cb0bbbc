"""Run a custom method on a copy of the network, and validate each pair that it yields."""

import copy
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from numbers import Integral, Number
from pathlib import Path
from typing import Any

from erglib.core.network import Network, Pair
from erglib.core.validation import format_count
from erglib.methods.node_ids import wrap_node_ids
from erglib.methods.task import Task

Method = Callable[..., Iterable[Any]]


class MethodError(ValueError):
    """A custom method failed or yielded an invalid pair. The message names the method."""


def is_custom(method: Method) -> bool:
    """Return whether `method` is defined outside erglib.methods."""
    return not str(getattr(method, "__module__", "")).startswith("erglib.methods.")


def iter_custom_edges(
    method: Method, name: str, task: Task, /, **options: object
) -> Iterator[Pair]:
    """Yield the pairs of `method` as node indices. Raise MethodError on any failure."""
    added_pairs: set[frozenset[int]] = set()
    for item in _call_method(method, name, task, options):
        try:
            u, v = _resolve_pair(item, task.network)
            _validate_candidate(u, v, task, added_pairs)
        except ValueError as error:
            edge_number = len(added_pairs) + 1
            message = f"The method {name!r} chose {error}, as its edge {edge_number:,}."
            raise MethodError(message) from None
        added_pairs.add(frozenset((u, v)))
        yield u, v
    raise MethodError(
        f"The method {name!r} stopped after {format_count(len(added_pairs), 'edge')}, "
        f"and the budget is {task.budget:,}."
    )


def _call_method(
    method: Method, name: str, task: Task, options: dict[str, object]
) -> Iterator[Any]:
    # The method gets a copy, so that modifying `degrees` in place cannot change what is measured.
    engine = copy.copy(task.engine)
    field_values = {field.name: getattr(task.network, field.name) for field in fields(Network)}
    engine.network = wrap_node_ids(Network(**copy.deepcopy(field_values)))
    try:
        items = method(replace(task, engine=engine), **options)
        yield from () if items is None else items
    except MethodError:  # from a method that was run and validated in a subprocess
        raise
    except (Exception, SystemExit) as error:
        raise MethodError(f"The method {name!r} failed{_format_error(error, name)}") from error


def _format_error(error: BaseException, name: str) -> str:
    """Format `error` with the last line of the method's file or function in its traceback."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    method_frames = [frame for frame in frames if Path(frame.filename).name == Path(name).name]
    method_frames = method_frames or [frame for frame in frames if frame.name == name]
    location = f" at line {method_frames[-1].lineno}" if method_frames else ""
    return f"{location}: {type(error).__name__}: {error}"


def _resolve_pair(item: Any, network: Network) -> Pair:
    """Return the node indices of a yielded item."""
    try:
        u, v = None if isinstance(item, str) else item  # type: ignore[misc]
    except TypeError, ValueError:
        raise ValueError(f"{item!r}, which is not a pair") from None
    return _resolve_node(u, network), _resolve_node(v, network)


def _resolve_node(node: Any, network: Network) -> int:
    """Return the index of `node`. An integer is an index, and a non-number is a node id."""
    if isinstance(node, Integral):
        node = int(node)
        if 0 <= node < network.n_nodes:
            return node
    elif not isinstance(node, Number) and (index := _find_node_id(node, network)) is not None:
        return index
    raise ValueError(
        f"{node!r}, which is neither an id from task.network.nodes nor a node index "
        f"(an integer from 0 to {network.n_nodes - 1:,}, like the nodes of task.graph)"
    )


def _find_node_id(node_id: Any, network: Network) -> int | None:
    try:
        return network.index_by_id.get(node_id)
    except TypeError:  # unhashable
        return None


def _validate_candidate(u: int, v: int, task: Task, added_pairs: set[frozenset[int]]) -> None:
    """Raise ValueError with the reason unless the pair (u, v) may be added."""
    network, candidates = task.network, task.candidates
    if candidates.build_row(u)[v]:
        return
    pair = "{!r} and {!r}".format(*network.nodes[[u, v]].tolist())
    if u == v:
        raise ValueError(f"{pair}, which is a self-loop")
    if frozenset((u, v)) in added_pairs:
        raise ValueError(f"{pair} a second time")
    if network.adjacency[u, v]:
        raise ValueError(f"{pair}, which are adjacent already")
    if not candidates.is_unsaturated[[u, v]].all():
        raise ValueError(f"{pair}, which exceeds max_per_person")
    raise ValueError(f"{pair}, a pair that the scope, `exclude` or `candidates` rules out")
