"""Workbooks with several sheets, merged cells and formulas."""

import zipfile

import openpyxl
import pytest

import erglib

RING = [("source", "target"), "ab", "bc", "cd", "de", "ef", "fa"]
NODES = [("id", "group"), "ax", "bx", "cx", "dy", "ey", "fy"]


def build_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return book


@pytest.fixture
def read(tmp_path):
    def read(book, **options):
        book.save(tmp_path / "b.xlsx")
        return erglib.read_network(tmp_path / "b.xlsx", **options)

    return read


def test_selected_and_other_sheets_are_noted(read):
    book = build_workbook(Cover=[], Friends=RING, Codebook=[["x is a boy"]], Pupils=NODES)
    network = read(book)
    assert (network.reading["sheet"], network.reading["node_sheet"]) == ("Friends", "Pupils")
    assert "sheet 'Friends' of b.xlsx, which also has 'Cover'" in network.notes[0]
    assert network.doubts == ()
    with pytest.raises(ValueError, match="also has .*'Codebook', 'Pupils'"):
        read(book, attribute="sex")


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_hidden_sheet_requires_option(read, state):
    book = build_workbook(edges=RING[:-1], Survey=RING, nodes=NODES)
    book["edges"].sheet_state, book.active = state, 1
    network = read(book)
    assert (network.n_edges, network.doubts) == (6, ())
    assert "'edges' (hidden" in network.notes[0]
    assert read(book, sheet="edges").n_edges == 5


def test_merged_cell_fills_rows(read):
    book = build_workbook(edges=[["Ties"], *RING[:2], "ac", *RING[2:]], nodes=NODES)
    for sheet, cells in (
        ("edges", "A1:B1"),
        ("edges", "A3:A4"),
        ("nodes", "B2:B4"),
        ("nodes", "B5:B9"),
    ):
        book[sheet].merge_cells(cells)
    network = read(book)
    assert (network.groups.tolist(), network.n_edges) == ([*"xxxyyy"], 7)


def test_merged_header_is_not_node(read):
    book = build_workbook(edges=[(*RING[0], "met"), (None, None, "year"), *RING[1:]], nodes=NODES)
    for cells in "A1:A2", "B1:B2":
        book["edges"].merge_cells(cells)
    network = read(book)
    assert (network.n_edges, len(network.left_out), network.doubts) == (6, 0, ())


def test_unevaluated_formula_warns(read):
    formulas = ["=nodes!A2", "=nodes!A5"]
    [warning] = read(build_workbook(edges=[*RING, formulas], nodes=NODES)).doubts
    assert "formulas with no stored value, such as A8" in warning
    for edges, nodes in ([formulas], NODES), (RING, [NODES[0], *((u, "=1") for u in "abcdef")]):
        with pytest.raises(ValueError, match="formula"):
            read(build_workbook(edges=edges, nodes=nodes))


def test_evaluated_formula_gives_value(tmp_path):
    build_workbook(edges=[*RING, ["a", "=nodes!A5", '=""']], nodes=NODES).save(tmp_path / "b.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "b.xlsx") as old,
        zipfile.ZipFile(tmp_path / "c.xlsx", "w") as new,
    ):
        for part in old.namelist():
            xml = old.read(part).replace(b"><f>", b' t="str"><f>')
            new.writestr(part, xml.replace(b"A5</f>", b"A5</f><v>d</v>"))
    network = erglib.read_network(tmp_path / "c.xlsx")
    assert (network.n_edges, network.doubts) == (7, ())
