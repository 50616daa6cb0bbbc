"""Format numbers, group labels and option names for the audit's sentences."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import fields

from erglib.core.tie_breaking import TOLERANCE
from erglib.io.options import Options, format_flag

MAX_LISTED_GROUPS = 6
OPTION_NAMES = [option.name for option in fields(Options)]
OPTION_NAMES += ["method", "pool", "candidates", "max_per_person", "engine", "tolerance", "out"]


def format_options_as_flags(text: str, template: str = "{}") -> str:
    """Replace each option in backticks with its command-line flag, formatted by `template`.

    >>> format_options_as_flags("Set `node_id` or `pool=9`.")
    'Set --node-id or --pool 9.'
    """
    pattern = rf"`((?:{'|'.join(OPTION_NAMES)})(?:=[\w.-]+)?)`"
    return re.sub(
        pattern, lambda match: template.format(format_flag(match[1]).replace("=", " ")), text
    )


def format_numbers(*values: float) -> list[str]:
    """Format `values` with two decimals, or enough to show each and distinguish first from last.

    >>> format_numbers(221.432, 179.8)
    ['221.43', '179.80']
    >>> format_numbers(0.000512, 0.0003)
    ['0.000512', '0.000300']
    >>> format_numbers(10.001, 10.004)
    ['10.001', '10.004']
    """
    required = [_count_decimals(value, 3 if value < 0.1 else 2) for value in values if value]
    decimals = max([2, *required])
    difference = abs(values[0] - values[-1])
    if difference > TOLERANCE * max(values):
        decimals = max(decimals, _count_decimals(difference, 1))
    return [f"{value:.{decimals}f}" for value in values]


def format_percentage(fraction: float) -> str:
    """Format `fraction` with one decimal, or enough that a nonzero value does not round to 0."""
    decimals = max(_count_decimals(100 * fraction, 1), 1) if fraction else 1
    return f"{fraction:.{decimals}%}"


def format_groups(groups: Sequence[Hashable], suffixes: Sequence[str] = ()) -> str:
    """Join the quoted `groups`, each with its suffix. A long list is truncated with a count."""
    labels = [
        f"“{group}”{suffixes[index] if suffixes else ''}" for index, group in enumerate(groups)
    ]
    if len(labels) > MAX_LISTED_GROUPS:
        labels[MAX_LISTED_GROUPS - 1 :] = [f"{len(labels) - MAX_LISTED_GROUPS + 1} more"]
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _count_decimals(value: float, significant_digits: int) -> int:
    return significant_digits - 1 - math.floor(math.log10(value))
