"""Validate scalar arguments, and format counts for messages."""

import math
from collections.abc import Collection
from numbers import Real
from typing import SupportsIndex


def validate_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise ValueError unless `value` is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


def validate_integer(name: str, value: object, minimum: int = 0, maximum: float = math.inf) -> int:
    """Return `value` as an int. Raise ValueError unless it is an integer within the bounds."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and minimum <= number <= maximum:
            return int(math.floor(value))
    bounds = f">= {minimum}" if maximum == math.inf else f"from {minimum} to {maximum}"
    raise ValueError(f"{name} must be an integer {bounds}, got {value!r}.")


def validate_fraction(name: str, value: object) -> float:
    """Return `value` as a float. Raise ValueError unless it lies in [0, 1]."""
    if isinstance(value, Real) and 0 <= float(value) <= 1:
        return float(value)
    raise ValueError(f"{name} must be a number from 0 to 1, got {value!r}.")


def format_count(count: SupportsIndex, singular: str, plural: str | None = None) -> str:
    """Format `count` with its noun, as in "1,200 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
