"""Normalize, parse and format the text of cells and column names."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, SupportsIndex

import numpy as np

# How R, pandas, Stata, SPSS, spreadsheets and databases write a missing value.
NA_VALUES = {"na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "."}
NA_VALUES |= {"#value!", "#ref!", "#div/0!", "#name?", "#num!"}
EMPTY_CELLS = NA_VALUES | {"", "-"}
BOOLEAN_DIGITS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
COMMENT = re.compile(r"(#|%|//)+(\s|$)")
NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
THOUSANDS = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
# A lone sign, a number such as -5 and a handle such as @ann are not formulas.
FORMULA = re.compile(r"'*[\t\r]*(=|[-+](?!$|\d*\.?\d+([eE][-+]?\d+)?$)|@(?![\w.]*$))")
_INTEGRAL_FLOAT = re.compile(r"-?\d{1,15}\.0+|-?\d(\.\d+)?e\+(0\d|1[0-4])")


def fold_text(text: object) -> str:
    """Return `text` with its case, whitespace and Unicode form normalized."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from evaluating `text` as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def normalize_name(name: str) -> str:
    """Return only the case-folded letters and digits of a column name."""
    return re.sub(r"[\W_]", "", fold_text(name))


def unwrap_tensor(value: Any) -> Any:
    """Convert a tensor to a scalar or a list, because tensors hash by identity."""
    if not (hasattr(value, "item") and hasattr(value, "shape")) or isinstance(value, np.generic):
        return value
    return value.item() if math.prod(value.shape) == 1 else list(value)


def normalize_value(value: object) -> str:
    """Return the form in which `value` is compared with those in `missing`."""
    return normalize_integer(fold_text(value))


def normalize_integer(text: str) -> str:
    """Return "2" for "2.0" and "100000" for "1e+05", as pandas and R write integral floats."""
    is_float = (".0" in text or "e+" in text) and _INTEGRAL_FLOAT.fullmatch(text)
    return str(int(float(text))) if is_float and float(text).is_integer() else text


def normalize_integers(values: Collection[str]) -> set[str]:
    """Apply `normalize_integer` to `values`, with a fast path for when none changes."""
    text = "\0".join(values)
    return set(map(normalize_integer, values) if ".0" in text or "e+" in text else values)


def parse_integers(values: Collection[str]) -> set[int]:
    """Return `values` as integers, or the empty set unless all consist of digits."""
    text = "".join(values)
    are_digits = text.isascii() and text.isdigit() and all(values) and max(map(len, values)) < 19
    return set(map(int, values)) if are_digits else set()


def parse_number(text: str, decimal: str = ",") -> float:
    """Return a cell as a float, or NaN. With a decimal comma, a lone point is still decimal."""
    if THOUSANDS[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    try:
        return parse_float(
            BOOLEAN_DIGITS.get(text.lower(), text).replace(decimal, ".").replace("_", "?")
        )
    except ValueError:
        return float("nan")


def parse_float(text: str) -> float:
    """Parse a decimal number, or a hexadecimal one such as graph-tool's 0x1p+1."""
    is_hexadecimal = "0x" in text.lower() and "p" in text.lower()
    try:
        return float.fromhex(text) if is_hexadecimal else float(text)
    except OverflowError:
        return math.inf


def split_ids(cell: str, delimiters: str) -> list[str]:
    """Split a cell such as "b|c" at any of `delimiters`."""
    return [
        piece.strip() for piece in re.split(f"[{re.escape(delimiters)}]", cell) if piece.strip()
    ]


def match_name(name: str, valid_names: Sequence[str], kind: str) -> str:
    """Return the entry of `valid_names` that equals `name`, ignoring case and whitespace."""
    matches = [valid_name for valid_name in valid_names if valid_name == name] or [
        valid_name for valid_name in valid_names if fold_text(valid_name) == fold_text(name)
    ]
    if len(matches) == 1:
        return matches[0]
    problem = "more than one" if matches else "no"
    choices = ", ".join(map(repr, valid_names)) or "none"
    raise ValueError(f"There is {problem} {kind} called {name!r}. Those that exist: {choices}.")


def format_values(values: Sequence[str], max_count: int = 30) -> str:
    rest = f" and {len(values) - max_count:,} more" if len(values) > max_count else ""
    return ", ".join(map(repr, values[:max_count])) + rest


def format_count(count: SupportsIndex, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
