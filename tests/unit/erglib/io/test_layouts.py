"""Seeded networks of a realistic size, in each layout and format."""

import gzip
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io as matrices

import erglib
from erglib.io.formats import files

N = 30


@pytest.fixture(params=[0, 1])
def graph(request):
    """Nodes 1 to N, with weights from 1 to 4."""
    rng, seed = np.random.default_rng(request.param), request.param
    edges = nx.gnp_random_graph(N, 0.12, seed).edges | nx.random_labeled_tree(N, seed=seed).edges
    graph = nx.Graph()
    graph.add_nodes_from((i, {"g": str(rng.choice(["f", "m"]))}) for i in range(1, N + 1))
    graph.add_weighted_edges_from((u + 1, v + 1, int(rng.integers(1, 5))) for u, v in sorted(edges))
    return graph


@pytest.fixture
def read(tmp_path):
    def read(edges, nodes=None, attribute="g", suffix="txt", **options):
        inputs = []
        for name, content in (f"e.{suffix}", edges), ("n.txt", nodes):
            if isinstance(content, str | bytes):
                (tmp_path / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
                content = tmp_path / name
            inputs.append(content)
        return erglib.read_network(*inputs, attribute, **options)

    return read


def format_rows(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def format_node_table(graph, name=str):
    return "id,g\n" + format_rows(((name(node), g) for node, g in graph.nodes("g")), ",")


def build_weighted_matrix(graph):
    return nx.to_pandas_adjacency(graph, dtype=int)


def build_binary_matrix(graph):
    return build_weighted_matrix(graph).clip(upper=1)


def format_nominations(graph, filler="", name=str):
    max_degree = max(degree for _, degree in graph.degree)
    header = ["id", "age", *(f"friend{k + 1}" for k in range(max_degree))]
    rows = (
        [name(u), 12 + u % 3, *map(name, graph[u])] + [filler] * (max_degree - len(graph[u]))
        for u in graph
    )
    return format_rows([header, *rows], ",")


def write_to_string(write, graph):
    buffer = io.BytesIO()
    write(graph, buffer)
    return buffer.getvalue().decode()


def format_pajek(graph, body=None, label="P {}".format):
    vertices = format_rows((node, f'"{label(node)}"', 0.1, 0.2) for node in graph)
    edges = [(u, v, w, "c Blue") for u, v, w in graph.edges(data="weight")]
    body = body or f"*Arcs\n{format_rows(edges[:9])}% more\n*Edges\n{format_rows(edges[9:])}"
    return f"*Vertices {N}\n{vertices}{body}"


def format_d3(graph):
    nodes = [{"name": str(node), "g": g} for node, g in graph.nodes("g")]
    links = [
        {"source": u - 1, "target": v - 1, "weight": w} for u, v, w in graph.edges(data="weight")
    ]
    return json.dumps({"nodes": nodes, "links": links})


def format_gexf(graph, namespace):
    text = write_to_string(nx.write_gexf, graph).replace("http://www.gexf.net/1.2draft", namespace)
    return text.replace("<edge ", '<edge type="directed" start="2020-01-01" ', 3)


def assert_same(network, graph, weighted=False, name=str):
    assert network.groups.to_dict() == {name(node): g for node, g in graph.nodes("g")}
    actual = {
        frozenset((u, v)): w for u, v, w in network.to_networkx().edges(data="weight", default=1)
    }
    edges = graph.edges(data="weight")
    assert actual == {frozenset((name(u), name(v))): w if weighted else 1 for u, v, w in edges}


def shuffle_columns(table):
    return table.sample(frac=1, axis=1, random_state=0)


UNWEIGHTED = {
    "matrix": lambda g: build_binary_matrix(g).to_csv(),
    "matrix with a corner and a title": lambda g: (
        "Class 4b\n" + build_binary_matrix(g).to_csv(index_label="ID", sep=";")
    ),
    "matrix with columns in another order": lambda g: shuffle_columns(
        build_binary_matrix(g)
    ).to_csv(),
    "matrix from R's write.table": lambda g: (
        build_binary_matrix(g).add_prefix("X").to_csv(sep=" ", index_label=False)
    ),
    "matrix with V1, V2": lambda g: build_binary_matrix(g).add_prefix("V").to_csv(index=False),
    "matrix with id1, id2": lambda g: build_binary_matrix(g).add_prefix("id").to_csv(index=False),
    **{
        f"matrix with names in a comment, and {separator!r}": lambda g, separator=separator: (
            "# " + build_binary_matrix(g).iloc[::-1, ::-1].to_csv(index=False, sep=separator)
        )
        for separator in ", "
    },
    "matrix with column names": lambda g: build_binary_matrix(g).to_csv(index=False),
    "matrix with row names": lambda g: build_binary_matrix(g).to_csv(header=False, sep="\t"),
    "bare matrix": lambda g: format_rows(build_binary_matrix(g).values),
    "bare matrix below its size": lambda g: f"{N}\n" + format_rows(build_binary_matrix(g).values),
    "bare triangle": lambda g: format_rows(
        row[: i + 1] for i, row in enumerate(build_binary_matrix(g).values)
    ),
    "bare matrix from savetxt": lambda g: format_rows(
        build_binary_matrix(g).map("{:.18e}".format).values
    ),
    "matrix with blanks": lambda g: build_binary_matrix(g).replace(0, "").to_csv(),
    "matrix of one triangle": lambda g: (
        build_binary_matrix(g).where(np.tri(N, dtype=bool)).to_csv()
    ),
    "matrix of truths": lambda g: build_binary_matrix(g).astype(bool).to_csv(),
    "matrix as a DataFrame": build_binary_matrix,
    "adjacency list": lambda g: format_rows([u, *g[u]] for u in g),
    "adjacency list from networkx": lambda g: write_to_string(nx.write_adjlist, g),
    "adjacency list with colons": lambda g: format_rows([f"{u}:", *g[u]] for u in g),
    "nominations": format_nominations,
    "several in a cell": lambda g: (
        "from,to\n" + format_rows(((u, ";".join(map(str, g[u]))) for u in g), ",")
    ),
    "write.table": lambda g: (
        "V1 V2\n" + format_rows((k + 1, *edge) for k, edge in enumerate(g.edges))
    ),
    "write.table after sorting": lambda g: (
        "pupil friend\n" + format_rows((999 - 2 * k, *edge) for k, edge in enumerate(g.edges))
    ),
    "floats": lambda g: format_rows((float(u), v) for u, v in g.edges),
    "DataFrame with a gap": lambda g: pd.DataFrame([*g.edges, (1, None)], columns=["a", "b"]),
    "DataFrame with no names": lambda g: pd.DataFrame(list(g.edges)),
    "weights of 0": lambda g: (
        "from to weight\n"
        + format_rows((u, v, int(g.has_edge(u, v))) for u, v in combinations(g, 2))
    ),
    "Pajek lists": lambda g: format_pajek(g, "*Arcslist\n" + format_rows([u, *g[u]] for u in g)),
    "Pajek with equal labels": lambda g: format_pajek(g, label=lambda node: "Ann"),
}


@pytest.mark.parametrize("kind", UNWEIGHTED)
def test_unweighted_input_needs_no_options(read, graph, kind):
    network = read(UNWEIGHTED[kind](graph), format_node_table(graph))
    assert_same(network, graph)
    assert network.doubts == ()


def format_matrix_market(graph):
    return write_to_string(
        lambda g, file: matrices.mmwrite(file, nx.to_scipy_sparse_array(g)), graph
    )


WEIGHTED = {
    "matrix": lambda g: build_weighted_matrix(g).to_csv(),
    "bare matrix": lambda g: format_rows(build_weighted_matrix(g).values),
    "decimal commas": lambda g: build_weighted_matrix(g).astype(float).to_csv(sep=";", decimal=","),
    "every pair": lambda g: (
        "i,j,weight\n"
        + format_rows(
            (
                (u, v, build_weighted_matrix(g)[u][v])
                for u, v in combinations(g, 2)
                if u < 4 or g.has_edge(u, v)
            ),
            ",",
        )
    ),
    "DataFrame": nx.to_pandas_edgelist,
    "Pajek": format_pajek,
    "Pajek matrix": lambda g: format_pajek(
        g, "*Matrix\n" + format_rows(build_weighted_matrix(g).values)
    ),
    "Matrix Market": format_matrix_market,
    "GraphML": lambda g: write_to_string(nx.write_graphml, g).replace(
        "<edge ", '<edge directed="true" ', 2
    ),
    "GML": lambda g: write_to_string(nx.write_gml, g).replace("weight 2", "weight 20e-1"),
    "GEXF 1.3": lambda g: format_gexf(g, "http://gexf.net/1.3"),
    "GEXF 1.2": lambda g: format_gexf(g, "http://www.gexf.net/1.2"),
    "GEXF 1.0": lambda g: format_gexf(g, "http://www.gephi.org/gexf"),
    "node-link JSON": lambda g: json.dumps(nx.node_link_data(g, edges="edges")),
    "JSON by place": format_d3,
    "Cytoscape's JSON": lambda g: json.dumps(nx.cytoscape_data(g)),
}


@pytest.mark.parametrize("kind", WEIGHTED)
def test_weighted_input(read, graph, kind):
    content = WEIGHTED[kind](graph)
    assert_same(read(content, format_node_table(graph), weight="weight"), graph, weighted=True)
    if kind.startswith("G") or "JSON" in kind:
        assert_same(read(content, weight="weight"), graph, weighted=True)


NODE_TABLES = {
    "one a line": lambda g: format_rows([group] for _, group in g.nodes("g")),
    "one a line below a header": lambda g: (
        "g\n" + format_rows([group] for _, group in g.nodes("g"))
    ),
    "no ids beside an age": lambda g: (
        "age,g\n" + format_rows(((12 + u % 3, x) for u, x in g.nodes("g")), ",")
    ),
    "floats": lambda g: format_node_table(g, float),
    "Netzschleuder": lambda g: (
        "# index, id, g\n" + format_rows(((u, N + 1 - u, x) for u, x in g.nodes("g")), ",")
    ),
    "a rival column": lambda g: (
        "index,name,g\n" + format_rows(((u, u + 1, x) for u, x in g.nodes("g")), ",")
    ),
    "DataFrame": lambda g: pd.read_csv(io.StringIO(format_node_table(g))),
    "DataFrame by its index": lambda g: pd.DataFrame(dict(g.nodes(data=True))).T,
}


@pytest.mark.parametrize("kind", NODE_TABLES)
def test_node_table_layouts(read, graph, kind):
    network = read(format_rows(graph.edges), NODE_TABLES[kind](graph))
    assert_same(network, graph, name=(lambda n: str(float(n))) if kind == "floats" else str)


def test_single_column_node_table_with_spaces_and_blank(read):
    network = read("1 2\n2 3\n3 4\n4 5\n5 6\n", "Mr Hi\nJohn A\n\nMr Hi\nJohn A\nMr Hi\n")
    assert network.groups.sort_index().tolist() == [
        "Mr Hi",
        "John A",
        None,
        "Mr Hi",
        "John A",
        "Mr Hi",
    ]


def test_pajek_project_partitions(read, graph):
    groups = format_rows([group] for _, group in graph.nodes("g"))
    project = f"*Network n\n{format_pajek(graph)}\n*Partition g.clu\n*Vertices {N}\n{groups}"
    assert_same(read(project), graph, name="P {}".format)


def test_nomination_table_as_node_table(read, graph):
    table = pd.read_csv(io.StringIO(format_nominations(graph))).assign(
        g=list(dict(graph.nodes("g")).values())
    )
    assert_same(read(table, table), graph)


def format_contacts(graph, start, step):
    return format_rows((start + step * t, u, v) for t, (u, v) in enumerate([*graph.edges] * 2))


# The writer, a pattern of the error, and the options that resolve it.
AMBIGUOUS = {
    "time first": (
        lambda g: format_contacts(g, 140, 20),
        "`source` to 2",
        {"source": 2, "target": 3},
    ),
    "small times first": (
        lambda g: format_contacts(g, 1, 1),
        "`source`",
        {"source": "2", "target": "3"},
    ),
    "every pair": (
        lambda g: (
            "i j knows\n"
            + format_rows((u, v, int(g.has_edge(u, v))) for u, v in permutations(g, 2))
        ),
        "`weight` to knows",
        {"weight": "knows"},
    ),
    "0 for nobody": (lambda g: format_nominations(g, 0), "`missing`", {"missing": [0]}),
    "99 for nobody": (lambda g: format_nominations(g, 99), "`missing`", {"missing": "99"}),
    "NA for nobody": (lambda g: format_nominations(g, "NA"), "`missing`", {"missing": ["na"]}),
    "friends and foes": (
        lambda g: pd.read_csv(io.StringIO(format_nominations(g))).assign(
            foe1=np.roll(g, 7), foe2=np.roll(g, 11)
        ),
        "`target`",
        {"layout": "adjacency", "target": "friend"},
    ),
    "SIF": (
        lambda g: format_rows((u, "pp", v) for u, v in g.edges),
        "columns 1 and 3",
        {"source": 1, "target": 3},
    ),
}


@pytest.mark.parametrize("kind", AMBIGUOUS)
def test_ambiguous_input_requires_option(read, graph, kind):
    write, message, options = AMBIGUOUS[kind]
    with pytest.raises(ValueError, match=message):
        read(write(graph), format_node_table(graph))
    assert_same(read(write(graph), format_node_table(graph), **options), graph)


@pytest.mark.parametrize(
    ("format_edge_id", "format_table_id", "cause"),
    [
        (lambda n: n - 1, str, "count nodes from 0"),
        (str, lambda n: n - 1, "count nodes from 1"),
        (lambda n: f"Ann{n}" if n % 9 else f"ann{n}", "Ann{}".format, "but for case"),
        (str, "{:02}".format, "leading zeros"),
    ],
)
def test_mismatched_ids_raise(read, graph, format_edge_id, format_table_id, cause):
    with pytest.raises(ValueError, match=cause):
        read(
            format_rows(map(format_edge_id, edge) for edge in graph.edges),
            format_node_table(graph, format_table_id),
        )


def test_partial_node_table_warns(read, graph):
    network = read(format_rows(graph.edges), format_node_table(graph.subgraph(range(1, 21))))
    assert network.n_nodes == N
    assert "lacks 10 of the 30 nodes" in network.doubts[0]


def test_low_id_overlap_warns(read, graph):
    network = read(format_rows((u + 20, v + 20) for u, v in graph.edges), format_node_table(graph))
    assert re.search("lacks 20 of the 30.*20 of the 30 .* have no edge", " ".join(network.doubts))


@pytest.mark.parametrize("header", ["", "person event\n"])
def test_two_mode_with_overlapping_ids(read, graph, header):
    attends = sorted({(u, event % 8 + 1) for u in graph for event in (u - 1, u // 3)})
    with pytest.raises(ValueError, match="`layout` to two-mode"):
        read(header + format_rows(attends), format_node_table(graph))
    incidence = pd.crosstab(*zip(*attends, strict=True))
    with pytest.raises(ValueError, match="not a square matrix.*two-mode"):
        read(incidence.to_csv(), format_node_table(graph))
    for content in header + format_rows(attends), incidence.to_csv():
        network = read(content, format_node_table(graph), layout="two-mode")
        assert (network.n_nodes, network.groups.isna().sum()) == (N + 8, 8)
        assert nx.utils.edges_equal(
            network.to_networkx().edges, [(str(u), f"{event} (event)") for u, event in attends]
        )


def test_small_weights_are_not_adjacency_list(read, graph):
    network = read(format_rows(graph.edges(data="weight")), format_node_table(graph))
    assert_same(network, graph)
    assert network.doubts == ()


def test_symmetric_matrix_counts_edges_once(read, graph):
    assert_same(
        read(build_weighted_matrix(graph), format_node_table(graph), weight="x", repeats="sum"),
        graph,
        weighted=True,
    )


def test_bins_keep_equal_values_together(read):
    path = format_rows((i, i + 1) for i in range(12))
    table = "id,g\n" + format_rows(enumerate([*range(100, 1300, 100), ""]), ",")
    groups = erglib.measure(read(path, table, bins=3)).by_group["size"]
    assert groups.to_dict() == {"1: 100 to 400": 4, "2: 500 to 800": 4, "3: 900 to 1200": 4}
    table = "id,g\n" + format_rows(enumerate([0] * 9 + [1, 2, 3, "no"]), ",")
    with pytest.raises(ValueError, match="needs numbers.*'no'.*`missing`"):
        read(path, table, bins=2)
    assert read(path, table, bins=2, missing=["no"]).sizes.tolist() == [9, 3]


def test_missing_keeps_listed_node_and_weight(read):
    network = read("9,1,9\n1,2,1\n", "9,f\n1,m\n2,9\n", weight="w", missing=[9])
    assert (network.groups.tolist(), network.weights.tolist()) == (["f", "m", None], [9, 1])


@pytest.mark.parametrize(
    ("encoding", "names", "groups"),
    [
        ("gbk", ["张伟", "王芳", "李娜"], "女男"),
        ("gbk", "123", "女男"),
        ("shift_jis", ["田中", "ヤマダ", "鈴木"], "女男"),
        ("shift_jis", "123", "女男"),
        ("cp1251", ["Анна", "Борис", "Вера"], ["жен", "муж"]),
    ],
)
def test_non_western_text_requires_encoding(read, encoding, names, groups):
    edges = format_rows([names[:2], names[1:]], ",").encode(encoding)
    nodes = ("id,g\n" + format_rows(zip(names, [*groups, groups[0]], strict=True), ",")).encode(
        encoding
    )
    with pytest.raises(ValueError, match=f"option `encoding`, such as .*{encoding}"):
        read(edges, nodes)
    assert set(read(edges, nodes, encoding=encoding).labels) == set(groups)


def create_zip(size):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", bytes(size))
    return buffer.getvalue()


OVERSIZED = {
    "gzip": (lambda: gzip.compress(b"a,b\n" * 2**22) * 450, "unpacks to more than"),
    "xlsx": (lambda: create_zip(2 * files.ALWAYS_ALLOWED_BYTES), "unpacks to more than"),
    "GML": (lambda: b"graph [ " + b"a [ " * 10**5, "nested too deeply"),
    "JSON": (lambda: b'{"nodes": ' + b"[" * 10**5, "nested too deeply"),
    "GEXF": (
        lambda: b"<gexf>" + b"<n>" * 10**5 + b"</n>" * 10**5 + b"</gexf>",
        "nested too deeply",
    ),
    "Pajek": (lambda: b"*Vertices 999999999\n*Edges\n1 2\n", "far more than it holds"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.slow
def test_oversized_input_raises_within_resource_limits(tmp_path):
    for kind, (make, _) in OVERSIZED.items():
        (tmp_path / kind).write_bytes(make())
    code = f"""
import erglib, resource
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for kind in {list(OVERSIZED)}:
    try:
        erglib.read_network(kind)
    except ValueError as error:
        print(error)
"""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True)
    for line, (_, message) in zip(output.splitlines(), OVERSIZED.values(), strict=True):
        assert message in line


def test_node_table_may_list_events(read, graph):
    attendance = [(u, f"e{(u + step) % 15}") for u in graph for step in (0, 1)]
    nodes = format_node_table(graph) + format_rows(((f"e{event}", "") for event in range(15)), ",")
    network = read(format_rows(attendance), nodes, layout="two-mode")
    assert (network.n_edges, network.doubts) == (2 * N, ())


def test_explicit_layout_and_node_id_are_checked(read, graph):
    listed = format_rows([u, *graph[u]] for u in graph)
    assert (
        "`layout` to adjacency" in read(listed, format_node_table(graph), layout="edges").doubts[0]
    )
    nodes = "id,seat,g\n" + format_rows(((u, u + 20, g) for u, g in graph.nodes("g")), ",")
    assert "`node_id` to id" in read(format_rows(graph.edges), nodes, node_id="seat").doubts[0]


def test_misspelt_id_warns(read, graph):
    network = read(format_rows(graph.edges), format_node_table(graph).replace("\n7,", "\nseven,"))
    assert "such as 'seven'. Is a node spelt in two ways?" in network.doubts[0]


def test_matrix_with_totals_raises(read, graph):
    table = build_binary_matrix(graph).assign(total=lambda cells: cells.sum(axis=1))
    with pytest.raises(ValueError, match="not a square matrix.*totals"):
        read(table.to_csv(), format_node_table(graph))


def test_headerless_tables_use_column_numbers(read, graph):
    log = format_rows(
        ((20 * t, u, v, "1A", "1B") for t, (u, v) in enumerate(graph.edges, 99)), "\t"
    )
    metadata = format_rows(((u, "1A", g) for u, g in graph.nodes("g")), "\t")
    assert_same(read(log, metadata, "3", source="2", target="3"), graph)


def test_unlabelled_matrix_and_attributes_match_by_row(read, graph):
    waves = format_rows((1 + (g == "m"), 1, 2) for _, g in graph.nodes("g"))
    network = read(format_rows(build_binary_matrix(graph).values), waves, "1")
    assert network.groups.tolist() == [str(1 + (g == "m")) for _, g in graph.nodes("g")]


def test_partial_nomination_columns_warn(read, graph):
    network = read(
        format_nominations(graph), format_node_table(graph), source="id", target="friend1"
    )
    assert "'friend2' of e.txt seems to hold node ids too" in network.doubts[0]


def test_leading_weight_column_raises(read, graph):
    with pytest.raises(ValueError, match="`source` to 2 and `target` to 3"):
        read(
            format_rows((w, u, v) for u, v, w in graph.edges(data="weight")),
            format_node_table(graph),
        )
