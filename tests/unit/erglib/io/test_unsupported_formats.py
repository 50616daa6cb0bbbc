"""An unsupported format raises an error that names it."""

import lzma
import pickle
import sqlite3
import zipfile
from contextlib import closing

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import io, sparse

import erglib

EDGES = pd.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3]})
NODES = pd.DataFrame({"id": range(4), "group": [*"fmmf"]})


def create_zip_writer(*parts):
    def write_zip(file):
        with zipfile.ZipFile(file, "w") as archive:
            for part in parts:
                archive.writestr(part, "a,b")

    return write_zip


def write_database(file):
    with closing(sqlite3.connect(file.name)) as connection:
        EDGES.to_sql("ties", connection)


def create_bytes_writer(content):
    return lambda file: file.write(content)


WRITERS = [
    ("Stata", lambda file: NODES.to_stata(file, version=114)),
    ("Stata", lambda file: NODES.to_stata(file, version=118)),
    ("NumPy", lambda file: np.save(file, np.eye(4))),
    ("NumPy or SciPy", lambda file: sparse.save_npz(file, sparse.csr_array(np.eye(4)))),
    ("MATLAB", lambda file: io.savemat(file, {"A": np.eye(4)})),
    ("Python pickle", lambda file: pickle.dump(EDGES, file)),
    ("SQLite", write_database),
    ("PDF", lambda file: Figure().savefig(file, format="pdf")),
    ("HTML", create_bytes_writer(EDGES.to_html().encode())),
    ("XML", create_bytes_writer(EDGES.to_xml(parser="etree").encode())),
    ("JSON", create_bytes_writer(EDGES.to_json(orient="records").encode())),
    ("archive", create_bytes_writer(lzma.compress(b"a,b"))),
    ("SPSS", create_bytes_writer(b"$FL2@(#) IBM SPSS STATISTICS\0")),
    ("Parquet", create_bytes_writer(b"PAR1\x15\x04\0")),
    ("zip archive", create_zip_writer("edges.csv", "nodes.csv")),
    ("OpenDocument", create_zip_writer("mimetype", "content.xml")),
    ("binary Excel", create_zip_writer("[Content_Types].xml", "xl/workbook.bin")),
    ("PyTorch", create_zip_writer("graph/data.pkl")),
]


@pytest.mark.parametrize(("kind", "write"), WRITERS, ids=[kind for kind, _ in WRITERS])
def test_unsupported_format_is_named(tmp_path, kind, write):
    with open(tmp_path / "data", "wb") as file:
        write(file)
    for inputs in (tmp_path / "data", NODES), (EDGES, tmp_path / "data"):
        with pytest.raises(ValueError, match=f"data is (in )?{kind}"):
            erglib.read_network(*inputs)


def test_graph_file_as_node_table_raises(tmp_path):
    nx.write_graphml(nx.path_graph(4), tmp_path / "g.graphml")
    with pytest.raises(ValueError, match="g.graphml is XML, and no table"):
        erglib.read_network(EDGES, tmp_path / "g.graphml")


@pytest.mark.parametrize("first", ["PAR1", "FEA1", "ARROW1", "graph", "<b>", "{a}"])
def test_id_is_not_format_signature(tmp_path, first):
    (tmp_path / "e.csv").write_text(f"{first},b\n")
    node_table = pd.DataFrame({"id": [first, "b"], "group": [*"fm"]})
    assert erglib.read_network(tmp_path / "e.csv", node_table).n_edges == 1
