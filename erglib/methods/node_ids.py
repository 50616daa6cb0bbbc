"""Wrap numeric node ids, so that a custom method cannot yield one as a node index."""

from dataclasses import replace
from functools import total_ordering
from numbers import Number
from typing import Any, NoReturn

import pandas as pd

from erglib.core.network import Network


def _reject_conversion(node_id: Any, *operands: object) -> NoReturn:
    raise TypeError(
        f"{node_id!r} is a node id, which must not be confused with a node index. Yield it "
        "unchanged, or read the original id from its attribute `value`."
    )


@total_ordering
class NumericNodeId:
    """A numeric id that compares and hashes like its `value`, but is not a number.

    A subclass of int would not do, because NumPy and `int` silently turn it into a plain one.
    """

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return self.value == getattr(other, "value", other)

    def __lt__(self, other: object) -> bool:
        return self.value < getattr(other, "value", other)

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        return str(self.value)

    __int__ = __index__ = __float__ = __add__ = __sub__ = __mod__ = _reject_conversion


class DecimalNodeId(str):
    """A text id of decimal digits that `int` does not convert."""

    __slots__ = ()
    __int__ = __float__ = _reject_conversion

    @property
    def value(self) -> str:
        return str(self)


def wrap_node_ids(network: Network) -> Network:
    """Return `network` with its numeric ids wrapped, unless each of them equals its index."""
    node_ids = network.nodes.tolist()
    if not any(_is_misleading(node_id, index) for index, node_id in enumerate(node_ids)):
        return network
    wrapped_ids = list(map(_wrap_node_id, node_ids))
    index = pd.Index(wrapped_ids, dtype=object, name=network.nodes.name, tupleize_cols=False)
    names = None if network.names is None else network.names.set_axis(index)
    return replace(network, groups=network.groups.set_axis(index), names=names)


def _is_misleading(node_id: Any, index: int) -> bool:
    if isinstance(node_id, str):
        return node_id.isdecimal() and node_id != str(index)
    return isinstance(node_id, Number) and node_id != index


def _wrap_node_id(node_id: Any) -> Any:
    if isinstance(node_id, str):
        return DecimalNodeId(node_id) if node_id.isdecimal() else node_id
    return NumericNodeId(node_id) if isinstance(node_id, Number) else node_id
