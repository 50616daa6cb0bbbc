"""A ragged table of strings, stored as integer codes so that a million rows are fast."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from erglib.io.options import NONE
from erglib.io.text import match_name, normalize_name, parse_number, unescape_formula

Row = tuple[str, ...]

HEADER_SEARCH_ROWS = 30
SAMPLE_ROWS = 200  # enough to infer a table's shape
TRIAL_ROWS = 5000  # for scoring an alternative reading
ROW_END = "\x1e"  # ASCII's record separator, which is normalized to the empty cell


@dataclass(frozen=True, eq=False)
class Table:
    """An immutable table whose rows have no padding or trailing empty cells."""

    name: str
    strings: np.ndarray
    """The distinct cell values, in order of appearance. The first is the empty string."""
    cell_codes: np.ndarray
    """All cells in row-major order, as indices into `strings`."""
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    """The 1-based line number of each row."""
    comment_cells: tuple[str, ...]
    """The distinct values that begin with #, % or //."""
    header: Row = ()
    subheader: Row = ()
    """A skipped row directly below the header, in which survey tools label the choices."""
    in_memory: bool = False
    integer_columns: range = range(0)
    """The columns that a DataFrame labels 0, 1, 2."""
    option_prefix: str = ""
    """The prefix of the options that apply to this table: node_ for the node table."""
    dl_labels: tuple[str, ...] = ()
    """The node labels of a UCINET DL file, which its edges refer to by 1-based index."""
    notes: tuple[str, ...] = ()
    parse_warnings: tuple[str, ...] = ()
    load_alternatives: Callable[[], Iterable[tuple[dict, Table]]] = tuple
    """Yields the options and the first rows for each other sheet or separator of the file."""

    @classmethod
    def from_cells(cls, name: str, cells: list[str], is_text: bool = False) -> Table:
        """Build a table from a flat list of cells, with `ROW_END` before and after each row."""
        codes, raw_strings = pd.factorize(np.fromiter(cells, object, len(cells)))
        bounds = np.flatnonzero(codes == 0)
        lines = np.arange(1, len(bounds))
        if is_text:  # in which a quoted cell can span lines
            lines += np.array([value.count("\n") for value in raw_strings])[codes].cumsum()[
                bounds[:-1]
            ]
        strings = np.array(_normalize_cells(raw_strings.tolist()), dtype=object)
        # normalization merged some values
        if (strings[1:] != raw_strings[1:]).any() or "" in strings[1:]:
            merged, strings = pd.factorize(strings)
            codes = merged[codes]
        last_filled = np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))
        widths = np.maximum(last_filled[bounds[1:]] - bounds[:-1], 0)
        comment_cells = re.findall(r"\0((?:#|%|//)[^\0]*)", "\0".join(strings))
        return cls(name, strings, codes, bounds[:-1] + 1, widths, lines, tuple(comment_cells))

    @classmethod
    def from_rows(cls, name: str, rows: Iterable[Sequence[str]], is_text: bool = False) -> Table:
        cells = [ROW_END]
        for row in rows:
            cells += row
            cells.append(ROW_END)
        return cls.from_cells(name, cells, is_text)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return max(int(self.widths.max(initial=0)), len(self.header))

    def get_modal_width(self) -> int:
        """Return the most frequent row width, preferring widths above 1."""
        counts = np.bincount(self.widths[:SAMPLE_ROWS], minlength=1)
        return max(range(len(counts)), key=lambda w: (w > 1 and counts[w] > 0, counts[w], w))

    def take(self, rows: np.ndarray | slice) -> Table:
        starts, widths, lines = self.starts[rows], self.widths[rows], self.lines[rows]
        return replace(self, starts=starts, widths=widths, lines=lines)

    def get_row(self, index: int) -> Row:
        start = self.starts[index]
        return tuple(self.strings[self.cell_codes[start : start + self.widths[index]]])

    def head(self, count: int) -> list[Row]:
        return [self.get_row(index) for index in range(min(count, len(self)))]

    def has_same_rows(self, other: Table) -> bool:
        return self.head(SAMPLE_ROWS) == other.head(SAMPLE_ROWS)

    def has_column_names(self, names: Collection[object]) -> bool:
        """Return whether one of the first rows contains all `names`."""
        expected = {normalize_name(str(name)) for name in names}
        return any(
            expected <= set(map(normalize_name, row)) for row in self.head(HEADER_SEARCH_ROWS)
        )

    def get_codes(self, column: int) -> np.ndarray:
        """Return a column as indices into `strings`, with 0 where a row is too short."""
        return np.where(
            column < self.widths, self.cell_codes.take(self.starts + column, mode="clip"), 0
        )

    def get_column(self, column: int) -> list[str]:
        return self.strings[self.get_codes(column)].tolist()

    def get_unique_values(self, *columns: int) -> list[str]:
        """Return the distinct non-empty values of `columns`."""
        present = np.zeros(len(self.strings), dtype=bool)
        for column in columns:
            present[self.get_codes(column)] = True
        return self.strings[1:][present[1:]].tolist()

    def count_unique_rows(self, *columns: int) -> int:
        """Return the number of distinct rows within `columns`."""
        return len(pd.DataFrame({c: self.get_codes(c) for c in columns}).drop_duplicates())

    def get_nonempty_cells(
        self, first_column: int = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the row, column and code of every non-empty cell from `first_column` on."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (self.widths.cumsum() - self.widths)[rows]
        codes = self.cell_codes[self.starts[rows] + columns]
        keep_mask = (codes > 0) & (columns >= first_column)
        return rows[keep_mask], columns[keep_mask], codes[keep_mask]

    def parse_numbers(self, codes: np.ndarray) -> np.ndarray:
        """Parse cells as floats or NaN. This ignores `decimal`, so it is unfit for weights."""
        indices, unique_codes = pd.factorize(codes)
        return np.array([parse_number(value) for value in self.strings[unique_codes]])[indices]

    def locate(self, row: int) -> str:
        """Describe the location of `row` for an error message."""
        if self.in_memory:
            return f"position {self.lines[row] - 1 - bool(self.header)} of {self.name}"
        return f"line {self.lines[row]} of {self.name}"

    def get_column_index(self, column: str | int) -> int:
        """Return the index of the column with this name, or else with this 1-based number."""
        name = str(column)
        matches = [item for item in self.header if normalize_name(item) == normalize_name(name)]
        if not matches and name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if not self.header:
            raise ValueError(
                f"{self.name} has no header, so there is no telling which column is {name!r}. "
                f"Give its number, from 1 to {self.width}, or add a row of column names."
            )
        exact_name = matches[0] if len(matches) == 1 else name
        return self.header.index(match_name(exact_name, self.header, f"column of {self.name}"))

    def get_column_label(self, column: int) -> str:
        """Return the name or 1-based number that `get_column_index` resolves to `column`."""
        name, ordinal = self.get_column_name(column), str(column + 1)
        if self.header.count(name) == 1 and name != NONE:
            return name if name or ordinal in map(normalize_name, self.header) else ordinal
        return ordinal

    def get_column_name(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""


def _normalize_cells(values: list[str]) -> list[str]:
    """Normalize Unicode and surrounding whitespace, and unescape formulas."""
    text = "".join(values)
    if not text.isascii():
        values = [unicodedata.normalize("NFC", value.replace("\xa0", " ")) for value in values]
    values = list(map(str.strip, values))
    return list(map(unescape_formula, values)) if "'" in text else values
