"""Convert a sheet of an xlsx workbook to a `Table`."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from erglib.io.formats.dataframes import format_cell
from erglib.io.formats.files import validate_unpacked_size
from erglib.io.formats.unsupported import validate_zip_members
from erglib.io.table import HEADER_SEARCH_ROWS, TRIAL_ROWS, Table
from erglib.io.text import fold_text, match_name

COMMON_SHEET_NAMES = {
    "edges": {"edges", "edge list", "edgelist", "ties", "links", "connections", "matrix"},
    "nodes": {"nodes", "node list", "nodelist", "people", "vertices", "attributes", "elements"},
}
CORRUPTION_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    OSError,
    SyntaxError,
    NotImplementedError,
)
# openpyxl's read-only mode exposes neither of these, so the sheet's XML is searched.
MERGED_RANGE = re.compile(r'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
UNEVALUATED_FORMULA = re.compile(
    r'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read_sheet(
    content: bytes, name: str, role: str, requested_sheet: str | None, columns: Collection[object]
) -> tuple[Table, str]:
    """Return the table and the title of `requested_sheet`.

    The default is the first visible sheet with a common name, or else with `columns`, or else with
    any content.
    """
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        validate_zip_members([part.filename for part in parts], name)
        validate_unpacked_size(name, len(content), sum(part.file_size for part in parts))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        previews = {
            sheet.title: _convert_sheet(sheet, name, HEADER_SEARCH_ROWS)
            for sheet in book.worksheets
        }
        visible = [title for title in previews if book[title].sheet_state == "visible"]
        nonempty = [
            title for title in visible if len(previews[title]) or previews[title].parse_warnings
        ]
        commonly_named = [
            title for title in nonempty if fold_text(title) in COMMON_SHEET_NAMES.get(role, ())
        ]
        with_columns = [title for title in nonempty if previews[title].has_column_names(columns)]
        default_sheet = [*commonly_named, *with_columns, *nonempty, *visible, ""][0]
        selected = match_name(requested_sheet or default_sheet, list(previews), f"sheet of {name}")
        table = _convert_sheet(book[selected], name)
    except CORRUPTION_ERRORS:
        raise ValueError(f"{name} is not a readable xlsx workbook. Save it again.") from None

    def load_alternatives() -> Iterator[tuple[dict, Table]]:
        return (
            ({"sheet": title}, _convert_sheet(book[title], name, TRIAL_ROWS))
            for title in nonempty
            if title != selected
        )

    other_titles = [
        repr(title) if title in visible else f"{title!r} (hidden)"
        for title in previews
        if title != selected
    ]
    note = (
        f"Read the {role} from the sheet {selected!r} of {name}, "
        f"which also has {', '.join(other_titles)}."
    )
    return replace(
        table, notes=(note,) if other_titles else (), load_alternatives=load_alternatives
    ), selected


def _convert_sheet(sheet: Any, name: str, max_rows: int | None = None) -> Table:
    """Convert the first `max_rows` rows, without any empty columns on their left."""
    from openpyxl.utils import column_index_from_string

    sheet.reset_dimensions()  # some programs record them wrongly
    rows = [list(map(format_cell, row)) for row in islice(sheet.values, max_rows)]
    indents = [next(c for c, cell in enumerate(row) if cell) for row in rows if any(row)]
    xml = "" if max_rows and indents else sheet._get_source().read().decode(errors="replace")
    header = next((line for line, row in enumerate(rows, 1) if sum(map(bool, row)) > 1), 0)
    for letters, top, bottom in MERGED_RANGE.findall(xml):  # a merged cell applies to all its rows
        column, merged = column_index_from_string(letters) - 1, rows[int(top) - 1 : int(bottom)]
        is_tall_header = int(top) == header and len(merged) == 2
        for row in () if is_tall_header else filter(any, merged):
            row += [""] * (column + 1 - len(row))
            row[column] = "".join(merged[0][column : column + 1])
    margin = min(indents, default=0)
    table = Table.from_rows(name, (row[margin:] for row in rows))
    if cells := UNEVALUATED_FORMULA.findall(xml):
        message = f"The sheet {sheet.title!r} of {name} has formulas with no stored value, such as"
        parse_warning = (
            f"{message} {cells[0]}. They read as empty until a spreadsheet has saved the file."
        )
        table = replace(table, parse_warnings=(parse_warning,))
    return table.take(table.widths > 0)
