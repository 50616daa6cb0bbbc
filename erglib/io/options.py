"""The options of `read_network`, their validation, and their formatting in messages."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import Any

from erglib.io.text import NUMBER, normalize_value, parse_number

NONE = "none"  # an option value: no such column or separator
CHOICES = {
    "layout": ("edges", "matrix", "adjacency", "two-mode"),
    "repeats": ("sum", "mean", "max"),
    "numbering": ("from-0", "from-1", "in-order"),
    "decimal": (".", ","),
}
MINIMUM_VALUES = {"bins": 2, "header_line": 0, "skip": 0, "node_header_line": 0, "node_skip": 0}
LIST_OPTIONS = "attribute", "target", "missing", "real_groups"
COLUMN_OPTIONS = *LIST_OPTIONS, "weight", "source", "node_id", "tie_if"


class AmbiguousInputError(ValueError):
    """The input has another plausible reading. `candidates` are the options to try for it."""

    def __init__(self, message: str, *candidates: dict[str, Any]):
        super().__init__(message)
        self.candidates = candidates


def _define_option(help_text: str) -> Any:
    return field(default=None, metadata={"help": help_text})


@dataclass(frozen=True)
class Options:
    """Reader options. A column is a name or a 1-based number. None means inferred."""

    attribute: Any = _define_option("the group column; repeat it for intersections")
    weight: Any = _define_option("the column of edge weights; without it the network is unweighted")
    weight_unit: Any = _define_option(
        "the weight of an edge as strong as a new one: a number, or median"
    )
    layout: str | None = _define_option("how the table holds its edges")
    source: Any = _define_option(
        "the column with one endpoint, or with a matrix's row names, or none"
    )
    target: Any = _define_option(
        "the column with the other endpoint, or each column of nominations or of a roster"
    )
    node_id: Any = _define_option("the node table's column of ids, or none")
    graph_id: str | None = _define_option(
        "the attribute of a graph file that the node table's ids match"
    )
    numbering: str | None = _define_option("how rows without ids are matched with nodes")
    repeats: str | None = _define_option("how to join repeated and reciprocal edges")
    missing: Any = _define_option("codes for no node, no group or no edge")
    real_groups: Any = _define_option(
        "values that are groups, although they look like missing values"
    )
    bins: int | None = _define_option("cut a numeric attribute into this many groups of equal size")
    tie_if: Any = _define_option("a column or edge attribute in which 0 means no edge, or none")
    ties_where: Any = _define_option(
        "COLUMN=VALUE: only such rows are edges; repeat it for more values"
    )
    split: str | None = _define_option("the characters between several ids in one cell")
    decimal: str | None = _define_option("the decimal mark of the weights")
    comments: str | None = _define_option(
        "those of #, % and / that begin a comment, and never an id"
    )
    encoding: str | None = _define_option("of files that are not Unicode, such as gbk or shift_jis")
    sheet: str | None = _define_option("the workbook's sheet of edges")
    separator: str | None = _define_option(
        "between the cells of the edges: a character, tab or space"
    )
    header_line: int | None = _define_option("the line with the edges' column names, or 0 for none")
    skip: int | None = _define_option("the number of lines above the first edge")
    node_sheet: str | None = _define_option("the workbook's sheet of nodes")
    node_separator: str | None = _define_option("the node table's separator, or none")
    node_header_line: int | None = _define_option(
        "the line with the node table's column names, or 0"
    )
    node_skip: int | None = _define_option("the number of lines above the first node")

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Options:
        """Validate keyword arguments and convert them to JSON types. Raises ValueError."""
        names = [option.name for option in fields(cls)]
        if unknown := sorted(keywords.keys() - names):
            raise ValueError(
                f"There is no option {unknown[0]!r}. The options are: {', '.join(names)}."
            )
        options = cls(
            **{
                name: _validate_option(name, value)
                for name, value in keywords.items()
                if value is not None
            }
        )
        if not options.attributes:
            raise ValueError(f"attribute must name at least one column, got {options.attribute!r}.")
        return replace(
            options, missing=to_list(options.missing), target=unwrap_singleton(options.target)
        )

    def with_defaults(self, prefix: str = "", **defaults: Any) -> Options:
        """Return a copy in which options that are None are set from `defaults`."""
        unset = {prefix + k: v for k, v in defaults.items() if getattr(self, prefix + k) is None}
        return replace(self, **unset)

    @property
    def attributes(self) -> list[Any]:
        return to_list(self.attribute)

    @property
    def missing_values(self) -> set[str]:
        """The normalized values of `missing`."""
        return set(map(normalize_value, to_list(self.missing)))

    @property
    def is_matrix(self) -> bool:
        """Whether the edges are the cells of a matrix, and not pairs of ids."""
        has_only_source = self.source is not None and self.target is None
        return self.layout == "matrix" or (self.layout == "two-mode" and has_only_source)


def format_flag(option: str) -> str:
    """Return the command-line flag of an option, such as --node-id."""
    return f"--{option.replace('_', '-')}"


def to_list(value: Any) -> list[Any]:
    """Return None as an empty list, a list unchanged, and any other value as a list of one."""
    return [] if value is None else value if isinstance(value, list) else [value]


def validate_values(value: Any) -> list[Any]:
    """Return None, a scalar or an iterable as a list of integers and strings."""
    return [] if value is None else to_list(_validate_option("missing", value))


def unwrap_singleton(value: Any) -> Any:
    """Return the item of a one-item list, and any other value unchanged."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def validate_weight_unit(value: object) -> float | str:
    """Return `weight_unit` as a positive number or "median"."""
    if normalize_value(value) == "median":
        return "median"
    unit = parse_number(str(value)) if NUMBER.fullmatch(str(value)) else math.nan
    if not 0 < unit < math.inf:
        raise ValueError(f"`weight_unit` must be a positive number or median, got {value!r}.")
    return unit


def _validate_edge_filter(edge_filter: Any) -> dict[str, list[str]] | None:
    """Return the values to keep in each column, from a mapping or strings such as relation=like."""
    if isinstance(edge_filter, Mapping):
        selected = {
            str(name): to_list(_validate_option("missing", edge_filter[name]))
            for name in edge_filter
        }
        return {name: list(map(str, values)) for name, values in selected.items()} or None
    values_by_column: dict[str, list[str]] = {}
    for text in to_list(_validate_option("missing", edge_filter)):
        column, equals, value = str(text).partition("=")
        if not equals:
            raise ValueError(f"`ties_where` must give a column and its values, got {text!r}.")
        values_by_column.setdefault(column, []).append(value)
    return values_by_column or None


def _validate_option(name: str, value: Any) -> Any:
    if name == "ties_where":
        return _validate_edge_filter(value)
    if name == "weight_unit":
        return validate_weight_unit(value)
    if name in CHOICES and not (isinstance(value, str) and value in CHOICES[name]):
        raise ValueError(f"Unknown {name} {value!r}. Choose from: {', '.join(CHOICES[name])}.")
    if name in MINIMUM_VALUES:
        if (
            not normalize_value(value).isdecimal()
            or int(normalize_value(value)) < MINIMUM_VALUES[name]
        ):
            raise ValueError(f"{name} must be an integer >= {MINIMUM_VALUES[name]}, got {value!r}.")
        return int(normalize_value(value))
    if name in LIST_OPTIONS and isinstance(value, Iterable) and not isinstance(value, str):
        return [_validate_option(name, item) for item in value if item is not None]
    # An integer column stays an int, since it may be a DataFrame's label.
    is_number = isinstance(value, Integral) and not isinstance(value, bool)
    return int(value) if is_number and name in COLUMN_OPTIONS else str(value)


def suggest_options(**options: object) -> str:
    """Format a suggestion such as: set the option `source` to 2 and `target` to 'best friend'."""
    return "set the option " + " and ".join(
        f"`{k}` to {_format_option_value(v)}" for k, v in options.items()
    )


def suggest_listing(value: object, option: str = "missing") -> str:
    """Format the suggestion to add `value` to a list-valued option."""
    return f"list {str(value)!r} in the option `{option}`"


def _format_option_value(value: object) -> str:
    if isinstance(value, list):
        return f"each of {', '.join(map(repr, value))}"
    return str(value) if re.fullmatch(r"[^\W\d][-\w]*", str(value)) else repr(value)
