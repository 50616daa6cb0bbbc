"""Read and write index.csv, which has a row for each stored run."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from erglib.core.files import write_atomically

KEY_COLUMNS = ["network", "method", "seed", "budget", "scope"]
DETAIL_COLUMNS = ["file", "seconds", "setting", "warning", "slot", "inputs", "checksum"]
FIXED_COLUMNS = [*KEY_COLUMNS, *DETAIL_COLUMNS]
DELIMITERS = ",;\t|"
DECIMAL_COMMA_PATTERN = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
Row = dict[str, str]


class RunIndex:
    """The rows of an index by file name. Several studies may update one index at a time."""

    def __init__(self, path: Path, lock_path: Path) -> None:
        self.path = path
        self.rows: dict[str, Row] = {}
        self.casefolded_names: set[str] = set()
        self._lock = FileLock(lock_path)
        self._columns: list[str] = []
        self._file_status: tuple | None = None

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Exclude other writers, and load whatever they or a spreadsheet have changed."""
        with self._lock:
            if self._file_status is None or self._file_status != self._get_file_status():
                self.rows = read_index(self.path)
                self.casefolded_names = {name.casefold() for name in self.rows}
                self.rewrite()
            yield

    def append(self, row: Row) -> None:
        """Add `row`, which supersedes any earlier row for its file. Requires the lock."""
        row = self.rows.pop(row["file"], {}) | row  # Keeps any column that the user added.
        self.rows[row["file"]] = row
        self.casefolded_names.add(row["file"].casefold())
        if row.keys() - self._columns:
            self.rewrite()
            return
        with self.path.open("ab") as file:
            file.write(format_csv([[row.get(column, "") for column in self._columns]]))
        self._file_status = self._get_file_status()

    def rewrite(self) -> None:
        """Write the index as comma-separated UTF-8 with one row a file. Requires the lock."""
        names = dict.fromkeys(name for row in self.rows.values() for name in row)
        option_columns = [name for name in names if name not in FIXED_COLUMNS]
        self._columns = [*KEY_COLUMNS, *option_columns, *DETAIL_COLUMNS]
        lines = ([row.get(column, "") for column in self._columns] for row in self.rows.values())
        write_atomically(self.path, format_csv([self._columns, *lines]))
        self._file_status = self._get_file_status()

    def _get_file_status(self) -> tuple | None:
        if not self.path.exists():
            return None
        status = self.path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns


def read_index(path: Path) -> dict[str, Row]:
    """Return the rows by file name, also of an index that a spreadsheet has saved.

    The last row for a file counts, and a truncated row does not.
    Raises ValueError if `path` is some other table.
    """
    text = _decode_text(path.read_bytes()) if path.exists() else ""
    text = re.sub(r"\Asep=.\r?\n", "", text)
    if not text.strip():
        return {}
    for delimiter in DELIMITERS:
        reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter)
        if set(FIXED_COLUMNS) <= set(reader.fieldnames or ()):
            break
    else:
        raise ValueError(
            f"{path} is not an index of runs: it must have the columns {', '.join(FIXED_COLUMNS)}. "
            "Pass another folder."
        )
    rows: dict[str, Row] = {}
    for cells in reader:
        if all(cells[column] is not None for column in FIXED_COLUMNS) and cells["file"]:
            row = {column: cell or "" for column, cell in cells.items() if column is not None}
            rows.pop(row["file"], None)
            rows[row["file"]] = _restore_decimal_points(row, delimiter)
    return rows


def _decode_text(content: bytes) -> str:
    # charset_normalizer may reject or misread digests and odd labels, which would block a study.
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:  # The incremental decoder accepts a truncated last character.
        return codecs.getincrementaldecoder("utf-8-sig")().decode(content)
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _restore_decimal_points(row: Row, delimiter: str) -> Row:
    for column, cell in row.items():
        is_numeric = column == "seconds" or (delimiter != "," and column not in FIXED_COLUMNS)
        if is_numeric and DECIMAL_COMMA_PATTERN.fullmatch(cell):
            row[column] = cell.replace(",", ".")
    return row


def format_csv(lines: Iterable[Iterable[object]]) -> bytes:
    """Return `lines` as comma-separated UTF-8."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()
