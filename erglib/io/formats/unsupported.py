"""Recognize unsupported file formats, and say how to convert each."""

import codecs
import re

TO_CSV = "Load it with {}, and give the DataFrame or save it as CSV"
TO_ARRAYS = "Load it with {}, and give the edges to erglib.from_arrays"
FROM_GEPHI = "Open it in Gephi, and export it as GEXF or GraphML"
RESAVE, UNPACK = "Save the table as xlsx or CSV", "Unpack it first"
METIS = re.compile(r"(?:%.*\n)*\s*(\d{1,9})[ \t]+\d+\b[ \t]*([01]{0,3})[ \t]*(\d?)[ \t\r]*\n")

# The leading bytes, name and remedy of each format.
SIGNATURES = [
    (rb"(?i)(?!.*edgelist1)\s*dl\b[\s,]*(n[rcm]?\W+\d|format)", "UCINET DL", "Export it as Pajek"),
    (rb"(?i)\s*nodedef>", "GDF", FROM_GEPHI),
    (rb"(?i)\s*\*(node (data|properties)|tie data)", "NetDraw VNA", FROM_GEPHI),
    (rb"\s*\(tlp ", "Tulip", FROM_GEPHI),
    (rb"(?i)\s*(strict\s+)?(di)?graph\b[^\[\n,]*\{", "DOT", "Convert it with gv2gml"),
    (rb"\xe2\x9b\xbe gt", "graph-tool", "Save it from there as GraphML"),
    (rb"MATLAB \d", "MATLAB", "Save its matrix with scipy.io.mmwrite"),
    (rb"RD[AXB]\d\n|X\n\0\0\0", "R data", "Save it with write.csv or igraph's write_graph"),
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0", "Stata", TO_CSV.format("pandas.read_stata")),
    (rb"\$FL[23]", "SPSS", TO_CSV.format("pandas.read_spss")),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*", "SAS", TO_CSV.format("pandas.read_sas")),
    (rb"PAR1\x15", "Parquet", TO_CSV.format("pandas.read_parquet")),
    (rb"ARROW1\0|FEA1\0", "Feather", TO_CSV.format("pandas.read_feather")),
    (rb"\x89HDF", "HDF5", TO_CSV.format("pandas.read_hdf")),
    (rb"SQLite format 3", "SQLite", TO_CSV.format("pandas.read_sql")),
    (rb"\x93NUMPY", "NumPy", TO_ARRAYS.format("numpy.load")),
    (rb"\x80[\x02-\x05]", "Python pickle", "If you trust it, load it and give what it holds"),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd|.{257}ustar *\0", "archive", UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel", RESAVE),
    (rb"%PDF-\d", "PDF", RESAVE),
    (rb"\{\\rtf", "RTF", RESAVE),
    (rb"(?i)\s*<(!doctype html|html|table)[\s>]", "HTML", TO_CSV.format("pandas.read_html")),
]
# A member name of each zip-based format. Any other but a workbook is a plain archive.
ZIP_MEMBERS = [
    (r".*\.npy", "NumPy or SciPy", TO_ARRAYS.format("numpy.load or scipy.sparse.load_npz")),
    (r".*/data\.pkl", "PyTorch", TO_ARRAYS.format("torch.load")),
    (r"content\.xml", "OpenDocument", RESAVE),
    (r"xl/workbook\.bin", "binary Excel (xlsb)", RESAVE),
    (r"Index/.*\.iwa", "Apple Numbers", RESAVE),
    (r"word/.*", "Word", RESAVE),
    (r"Project_xml", "Gephi project", FROM_GEPHI),
    (r"CytoscapeSession.*", "Cytoscape session", "Export the network as GraphML"),
]


def validate_signature(content: bytes, name: str) -> None:
    for signature, format_name, remedy in SIGNATURES:
        if re.match(signature, content[:400].removeprefix(codecs.BOM_UTF8), re.DOTALL):
            raise _create_format_error(name, format_name, remedy)


def validate_zip_members(members: list[str], name: str) -> None:
    for pattern, format_name, remedy in ZIP_MEMBERS:
        if any(re.fullmatch(pattern, member) for member in members):
            raise _create_format_error(name, format_name, remedy)
    if not any(member.startswith("xl/") for member in members):
        raise _create_format_error(name, "zip archive", UNPACK)


def validate_table_text(text: str, name: str) -> None:
    """Raise ValueError if `text`, which must be a table, is XML, JSON or METIS."""
    if re.match(r'\s*(<\?xml|<graphml|<gexf|\[\s*\{\s*"|\{\s*"[^"]*"\s*:)', text):
        format_name = "XML" if text.lstrip().startswith("<") else "JSON"
        raise ValueError(
            f"{name} is {format_name}, and no table. Save it as CSV, or edges as GraphML."
        )
    if _is_metis(text):
        raise _create_format_error(
            name, "METIS", "Replace its counts and lists with a row for each edge"
        )


def _is_metis(text: str) -> bool:
    """Return whether a line of counts is followed by symmetric lists of neighbors, one per node."""
    header = METIS.match(text)
    if not header or abs(text.count("\n") - int(header[1])) > text.count("%") + text[-20:].count(
        "\n"
    ):
        return False
    has_size, has_values, has_weights = map(int, header[2].zfill(3))
    neighbor_slice = slice(has_size + has_values * int(header[3] or 1), None, 1 + has_weights)
    rows = [
        line.split()[neighbor_slice]
        for line in text[header.end() :].splitlines()
        if line[:1] != "%"
    ]
    first = 0 if any("0" in row for row in rows) else 1
    arcs = {(str(u), v) for u, row in enumerate(rows, start=first) for v in row}
    return bool(arcs) and arcs == {(v, u) for u, v in arcs if u != v}


def _create_format_error(name: str, format_name: str, remedy: str) -> ValueError:
    return ValueError(f"{name} is in {format_name} format, which is not read. {remedy}.")
