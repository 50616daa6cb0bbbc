"""Write CSV files in which no text is evaluated as a formula by a spreadsheet."""

import pandas as pd

from erglib.io.text import FORMULA, unescape_formula

__all__ = ["escape_formula", "to_csv", "unescape_formula"]


def escape_formula(value: object) -> object:
    """Prefix an apostrophe to text that a spreadsheet would evaluate as a formula."""
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def to_csv(table: pd.DataFrame) -> str:
    """Return `table` as CSV text, with formulas escaped."""
    text = table.select_dtypes(exclude="number")
    escaped = table.assign(**{name: _escape_column(text[name]) for name in text})
    return escaped.to_csv(index=False, lineterminator="\n", float_format="%.10g")


def _escape_column(column: pd.Series) -> pd.Series:
    return pd.Series(map(escape_formula, column), column.index, dtype=object)
