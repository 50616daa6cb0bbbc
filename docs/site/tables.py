"""Annotate the HTML of pandas tables, so that the stylesheet can align and wrap their text."""

import re

from bs4 import BeautifulSoup, Tag

SENTENCE_PATTERN = re.compile(r"([A-Za-z]{2}\S* ){4}")


def annotate_tables(html: str) -> str:
    """Return `html` with a CSS class on text cells and line-break opportunities in headers."""
    soup = BeautifulSoup(html, "html.parser")
    for table in soup.select("table.dataframe"):
        _mark_text_cells(table)
        for header in table.select("th"):
            _insert_breaks_after_underscores(header, soup)
    return str(soup)


def _mark_text_cells(table: Tag) -> None:
    """Set the class "text-cell" on the index names, and on each column that has a sentence."""
    level_count = len(table.select("tbody tr:first-child th"))
    text_cells = list(table.select(f"thead tr:last-child th:nth-child(-n + {level_count})"))
    rows = [row.select("td") for row in table.select("tbody tr")]
    # Columns are counted from the right, because a row omits the index cells that span it.
    for index, column in enumerate(zip(*map(reversed, rows), strict=False), start=1):
        if any(SENTENCE_PATTERN.search(cell.text) for cell in column):
            text_cells += [*column, *table.select(f"thead th:nth-last-child({index})")]
    for cell in text_cells:
        cell["class"] = "text-cell"


def _insert_breaks_after_underscores(header: Tag, soup: BeautifulSoup) -> None:
    if header.string:
        first_part, *other_parts = re.split(r"(?<=_)", header.string)
        header.string = first_part
        for part in other_parts:
            header.extend([soup.new_tag("wbr"), part])
