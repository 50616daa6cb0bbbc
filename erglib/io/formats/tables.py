"""Parse delimited text into a `Table`.

The separator is detected here because csv.Sniffer raises on ragged files, such as adjacency lists
and tables below a title.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from erglib.io.options import NONE
from erglib.io.table import ROW_END, SAMPLE_ROWS, Table
from erglib.io.text import COMMENT

SEPARATORS = "\t;,|"  # in order of preference; the fallback is any run of whitespace
MIN_SPLIT_FRACTION = 0.7  # relative to the lines that the best separator splits
SAMPLE_CHARACTERS = 300_000  # for detecting the separator
SEPARATOR_NAMES = {"\t": "tab", " ": "space"}
SEPARATOR_CHARACTERS = {"tab": "\t", "\\t": "\t", "space": " ", NONE: " "}
TRAILING_COMMENT = re.compile(r'(?<=\S)[ \t]+# [^"\n]*$', re.MULTILINE)
DL_LABELS = re.compile(r"(?is)(?<!level )(?<!matrix )labels\s*:(.*?)(\w* ?labels|data)\s*:")
SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,;]+\s+[^\s,;]+\s+\d+,\d+")


def parse_table(text: str, name: str, requested_separator: str | None) -> tuple[Table, str]:
    """Return the table and the name of its separator."""
    text = text.replace("\xa0", " ").replace(ROW_END, " ").replace("\r\n", "\n").replace("\r", "\n")
    if "# " in text:
        text = TRAILING_COMMENT.sub("", text)
    if "}\n" in text:  # networkx writes each edge's attributes as a dict
        text = re.sub(r"(?m) \{(?:.*'weight': ([^,}]+))?.*\}$", r" \1", text)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint
        requested_separator, text = requested_separator or declared[1], text[declared.end() - 1 :]
    separator = (
        SEPARATOR_CHARACTERS.get(requested_separator, requested_separator)
        if requested_separator
        else _detect_separator(text)
    )
    if len(separator) != 1 or separator in '"\n\r':
        raise ValueError(
            f"separator must be one character, tab or space, got {requested_separator!r}."
        )
    if separator == " ":
        text = text.replace("\t", " ")
    table = (
        _parse_quoted(text, name, separator)
        if '"' in text
        else _split_unquoted(text, name, separator)
    )
    return table, SEPARATOR_NAMES.get(separator, separator)


def parse_dl_labels(text: str) -> tuple[str, ...]:
    preamble = re.match(r"(?is)\s*dl\b.*?\bdata\s*:", text)
    match = preamble and "embedded" not in preamble[0].lower() and DL_LABELS.search(preamble[0])
    return (
        tuple(label.strip('"') for label in re.findall(r'"[^"]*"|[^\s,]+', match[1]))
        if match
        else ()
    )


def parse_with_other_separators(
    text: str, name: str, used_separator: str
) -> Iterator[tuple[dict, Table]]:
    """Yield the options and the table for each other separator in `text`.

    Spaces are skipped if every line has a tab, because they would collapse empty cells.
    """
    has_tabs = used_separator == "tab" and all(
        "\t" in line for line in text.strip().splitlines()[1:-1]
    )
    separators = SEPARATORS + (":" if has_tabs else " :")
    for separator in (
        SEPARATOR_NAMES.get(separator, separator) for separator in separators if separator in text
    ):
        with suppress(ValueError):  # a quotation mark may be left open
            table, _ = parse_table(text, name, separator)
            if separator != used_separator:
                yield {"separator": separator}, table.take(table.widths > 0)


def _split_unquoted(text: str, name: str, separator: str) -> Table:
    """Split text that has no quotes, for which the csv module would take 50% longer."""
    row_delimiter = separator + ROW_END + separator
    delimited = row_delimiter.join(["", text.removesuffix("\n").replace("\n", row_delimiter), ""])[
        1:-1
    ]
    cells = delimited.split(separator)
    return Table.from_cells(name, list(filter(None, cells)) if separator == " " else cells)


def _parse_quoted(text: str, name: str, separator: str) -> Table:
    """Parse with the csv module, because pandas pads ragged rows and loses line numbers."""
    # An unbalanced quote in a comment must not consume the following lines.
    text = re.sub(r"(?m)^(#|%|//)+ .*$", lambda match: match[0].replace('"', ""), text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    limit = csv.field_size_limit(2**31 - 1)
    table = Table.from_rows(name, reader, is_text=True)
    csv.field_size_limit(limit)
    if len(table) and text.count('"') % 2 and any("\n" in cell for cell in table.get_row(-1)):
        raise ValueError(f"A quotation mark at {table.locate(-1)} is never closed.")
    return table


def _detect_separator(text: str) -> str:
    """Return the first of `SEPARATORS` that splits most lines, or else a space."""
    lines = (line.strip(" \n") for line in io.StringIO(text[:SAMPLE_CHARACTERS]))
    sample = list(
        islice((line for line in lines if line.strip() and not COMMENT.match(line)), SAMPLE_ROWS)
    )
    with_commas = [line for line in sample if "," in line]
    if with_commas and all(map(SPACED_WITH_DECIMAL_COMMA.fullmatch, with_commas)):
        return " "
    unquoted = [re.sub(r'"[^"]*"', "x", line).rstrip("\t") for line in sample]
    counts = {separator: sum(separator in line for line in unquoted) for separator in SEPARATORS}
    # A title or a short row may lack the separator, so it need not split every line.
    spaced_count = sum(" " in line for line in unquoted)
    min_count = max(
        MIN_SPLIT_FRACTION * max(counts.values()), min(len(sample) / 2, spaced_count + 1)
    )
    separators = [separator for separator in counts if counts[separator] >= min_count] or [" "]
    # Under the header "from,to", the semicolons of "a,b;c" are inside a cell.
    consistent = [
        separator
        for separator in separators
        if len({line.count(separator) for line in unquoted}) == 1
    ]
    return (
        consistent[0]
        if consistent and unquoted and separators[0] not in unquoted[0]
        else separators[0]
    )
