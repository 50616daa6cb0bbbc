"""Test the `erglib audit` command from its input files to its report."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import fisher_exact

import erglib
from erglib import engines, plotting
from erglib.audit import Audit, run_audit
from erglib.audit.analysis import PERMUTATIONS
from erglib.cli import main
from erglib.io.convert import read_pairs
from erglib.spreadsheet import escape_formula, unescape_formula
from tests.helpers.graphs import make_network, make_random_network
from tests.helpers.marks import needs_gensim

IDS = ["=1+1", "007", "$a_b$", "José", "<b>x</b>"]
GROUPS = ["$\\bad_$", "<i>50%</i>"]
COMMAND = [
    "audit",
    "edges.csv",
    "nodes.csv",
    "--attribute",
    "team",
    "--budget",
    "2",
    "--out",
    "out",
]


@pytest.fixture(autouse=True)
def input_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edges = [*zip(IDS, IDS[1:], strict=False), ("007", "007")]
    pd.DataFrame(edges, columns=["source", "target"]).to_csv("edges.csv", index=False)
    teams = [GROUPS[i] for i in (0, 1, 1, 1, 0)]
    pd.DataFrame({"id": IDS, "team": teams}).to_csv("nodes.csv", index=False)


@pytest.fixture(autouse=True)
def disable_plots(request, monkeypatch):
    """Plotting dominates a small audit's run time, so a test must request `enable_plots`."""
    if "enable_plots" not in request.fixturenames:
        monkeypatch.setattr(Audit, "pictures", {"distributions": b"", "evolution": b""})


@pytest.fixture
def enable_plots():
    pass


def read_rows(name):
    return list(csv.reader(Path("out", name).read_text("utf-8-sig").splitlines()))


def test_command_prints_results_and_writes_files(capsys, enable_plots):
    assert main(COMMAND) == 0
    stdout = capsys.readouterr().out
    assert re.search(r"before +\$\\bad_\$ +2 +10\.0000 +4\.0000 +1\.0000", stdout)
    assert "after 2 edges" in stdout
    assert "Dropped 1 self-loop" in stdout
    assert read_rows("proposed_edges.csv")[:2] == [["source", "target"], ["'=1+1", "<b>x</b>"]]
    assert [row[0] for row in read_rows("measures_by_node.csv")[1:]] == ["'=1+1", *IDS[1:]]
    assert [row[0] for row in read_rows("trace.csv")[1:]] == list("001122")

    html = Path("out/report.html").read_text("utf-8")
    assert html.count('src="data:image/png;base64,') == 3
    assert not re.search(r"<script|<link|https?:|<b>|<i>", re.sub(r"base64,[^\"]+", "", html))
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert "Dropped 1 self-loop" in html


def test_proposed_edges_can_be_excluded():
    main(COMMAND)
    first = read_rows("proposed_edges.csv")[1:]
    Path("out/proposed_edges.csv").rename("excluded.csv")
    assert main([*COMMAND, "--exclude", "excluded.csv"]) == 0
    assert not any(pair in first for pair in read_rows("proposed_edges.csv"))


@pytest.mark.slow
def test_large_network_is_marked_as_estimated(monkeypatch, capsys, enable_plots):
    monkeypatch.setattr(engines, "AUTO_EXACT_NODES", 4)
    assert main([*COMMAND, "--method", "maximin", "--fraction", "0.5", "--tolerance", "0.02"]) == 0
    assert "±" in capsys.readouterr().out
    assert "Estimates from the sparse engine" in Path("out/report.html").read_text("utf-8")
    assert "isolation_stderr" in read_rows("trace.csv")[0]
    assert read_rows("measures_by_node.csv")[1][-1] == "sparse"


@pytest.mark.parametrize(
    "text", ["=1+1", "+1+1", "-2+3", "@SUM(A1)", "'=1", "+x", "-A1", "-1a", "+é", "'-A1", "\t=1"]
)
def test_formula_escaping_is_reversible(text):
    assert escape_formula(text) == f"'{text}"
    assert unescape_formula(escape_formula(text)) == text


@pytest.mark.parametrize("text", ["-5", "-.5", "-1e-3", "-", "@ann", "+44", "'tis", "a=b"])
def test_non_formula_is_not_escaped(text):
    assert escape_formula(text) == unescape_formula(text) == text


@pytest.mark.parametrize("stored", ["+x,-A1", "'+x,'-A1"], ids=["unescaped", "escaped"])
def test_plan_with_signed_ids_opens_escaped_or_not(stored):
    Path("plan.csv").write_text(f"source,target\n{stored}\n")
    Path("e.csv").write_text("+x,b\nb,-A1\n")
    Path("n.csv").write_text("id,g\n+x,-f\nb,m\n-A1,m\n")
    assert main(["audit", "e.csv", "n.csv", "--attribute", "g", "--plan", "plan.csv"]) == 0
    assert Path("audit/proposed_edges.csv").read_text() == "source,target\n'+x,'-A1\n"
    for table in Path("audit").glob("*.csv"):
        assert not re.search(r"(?m)(^|,)[-+][A-Za-z]", table.read_text()), table


def test_read_pairs_keeps_leading_apostrophe_of_id():
    Path("plan.csv").write_text("source,target\n'+x,c\n")
    network = make_network(nx.path_graph(["'+x", "b", "c"]))
    assert read_pairs("plan.csv", network) == [("'+x", "c")]


def run_command(edges, nodes, *flags):
    """Return the report's summary section, and the whole report without its images."""
    Path("e.csv").write_text(edges, "utf-8")
    Path("n.csv").write_text(nodes, "utf-8")
    assert main(["audit", "e.csv", "n.csv", "--attribute", "g", "--budget", "1", *flags]) == 0
    html = re.sub(r"base64,[^\"]+", "", Path("audit/report.html").read_text("utf-8"))
    return html.split("<h2>")[0], html


def build_tailed_ring(groups):
    """Return the edge and node tables of a 40-node ring lattice with a pendant 3-node path."""
    edges = [(i, (i + step) % 40) for i in range(40) for step in (1, 2, 3)]
    edges += [(0, 40), (40, 41), (41, 42)]
    node_rows = "".join(f"p{i},{group}\n" for i, group in enumerate(groups))
    return "".join(f"p{u},p{v}\n" for u, v in edges), f"id,g\n{node_rows}"


def test_summary_lists_warnings_small_groups_and_left_out_nodes():
    groups = [*"ab" * 21, "U", *"a" * 12]
    summary, _ = run_command(*build_tailed_ring(groups))
    assert summary.index("&#39;U&#39; is counted as a group") < summary.index("most isolated group")
    assert "fewer than 5: “U” (1 person)" in summary
    assert "option <code>--missing</code>" in summary
    assert "leaves out 12 of the 55 people (21.8%)" in summary
    assert "“a” 36.4% (12 of 33), “U” 0.0% (0 of 1), “b” 0.0% (0 of 21)" in summary
    assert "By these shares, the groups differ by more than chance" in summary
    summary, _ = run_command(*build_tailed_ring(groups[:43]), "--missing", "U", "NK")
    assert not re.search("“U”|Check the reading|leaves out|fewer than 5", summary)


@pytest.mark.filterwarnings("ignore::erglib.DataWarning")
def test_non_response_label_is_no_group_unless_in_real_groups():
    tables = build_tailed_ring([*"ab" * 21, "unknown"])
    summary, html = run_command(*tables)
    assert "“unknown”" not in summary
    assert "to people in no group" in html
    assert erglib.read_network("audit/network.json").labels.tolist() == ["a", "b"]
    summary, _ = run_command(*tables, "--real-groups", "unknown")
    assert "The most isolated group is “unknown”" in summary
    assert "unknown" in erglib.read_network("audit/network.json").labels


def test_left_out_p_value_matches_fisher_exact():
    summary, _ = run_command(*build_tailed_ring([*"a" * 5, *"b" * 38, *"a" * 5, *"b" * 5]))
    assert "“a” 50.0% (5 of 10), “b” 11.6% (5 of 43)" in summary
    [p] = re.findall(r"By these shares.*?p = ([\d.]+\d)", summary)
    exact = fisher_exact([[5, 5], [38, 5]]).pvalue
    assert float(p) == pytest.approx(exact, abs=4 * (exact / PERMUTATIONS) ** 0.5)


@pytest.mark.parametrize("codes", ["123", "129"])
def test_numeric_labels_are_reported_once(codes, capsys):
    summary, html = run_command(*build_tailed_ring([*codes * 15][:43]))
    for text in summary, html, capsys.readouterr().out:
        assert text.count("as a group") == 1


def test_summary_reports_outliers():
    summary, html = run_command(*build_tailed_ring([*"a" * 10, *"b" * 20, *"a" * 13]))
    nodes = pd.read_csv("audit/measures_by_node.csv").sort_values("isolation")
    disparities = [
        nodes[: 43 - k].groupby("group")["isolation"].mean().diff()["b"] for k in range(3)
    ]
    outlier_count = next(k for k, value in enumerate(disparities) if value / disparities[0] < 0.5)
    assert f"without their {outlier_count} most isolated" in summary
    assert "<th>median</th>" in html
    path = "".join(f"{i},{i + 1}\n" for i in range(59))
    node_rows = "".join(f"{i},{'mid' if 15 < i < 45 else 'end'}\n" for i in range(60))
    assert "A few people" not in run_command(path, f"id,g\n{node_rows}")[0]


@needs_gensim
@pytest.mark.slow
def test_summary_reports_reduced_deepwalk_schedule():
    def get_findings(budget, **options):
        return " ".join(
            run_audit(erglib.load_dataset("karate"), budget, "deepwalk", **options).list_findings()
        )

    assert "trained 6 times; the paper retrains every 10 edges, so 7 times" in get_findings(61)
    assert "shortcut" not in get_findings(60) + get_findings(61, coarse_every=10)


@pytest.mark.slow
def test_report_shows_names_and_missing_glyphs(recwarn, enable_plots):
    _, html = run_command("n0,n1\nn1,n2\n", "id,name,g\nn0,Ann,女\nn1,Bo,男\nn2,=Cy,女\n")
    assert Path("audit/proposed_edges.csv").read_text() == "source,target\nn0,n2\n"
    assert "n0,n2,Ann,'=Cy,女,女,1," in Path("audit/proposal_details.csv").read_text("utf-8")
    assert "<td>Ann (n0)</td>" in html
    assert "font lacks the script" in html
    assert "group #1 is 女" in html
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


@pytest.mark.slow
def test_many_groups_get_ranking_and_short_legend(enable_plots):
    network = make_random_network(0, n=120, p=0.04, groups=[f"department {i}" for i in range(40)])
    result = run_audit(network, 2)
    assert "ranking" in result.pictures
    assert len(plotting.plot_ranking(result.run).axes[0].get_yticks()) == 40
    assert len(plotting.plot_evolution(result.run).legends[0].get_texts()) == 7


def test_reader_options_are_flags(capsys):
    Path("e.txt").write_bytes("9 甲 乙\n9 乙 甲\n9 乙 丙\n9 丙 丁\n9 丁 -9\n".encode("gbk"))
    Path("n.txt").write_bytes("id,pay\n甲,1\n乙,2\n丙,3\n丁,4\n".encode("gbk"))
    command = ["audit", "e.txt", "n.txt", "--attribute", "pay", "--budget", "1"]
    assert main(command) == 1
    assert "Give the option --encoding" in capsys.readouterr().err
    flags = (
        "--encoding gbk --source 2 --target 3 --layout edges --repeats sum --bins 2 --missing -9"
    )
    assert main(command + flags.split()) == 0
    assert re.search(r"before +1: 1 to 2 +2 +4\.0000", capsys.readouterr().out)


@pytest.mark.parametrize("engine", ["exact", "sparse"])
def test_gain_equals_decrease_in_isolation(engine):
    network = make_random_network(0, n=30, groups=["a", "b", None])
    result = run_audit(network, 60, "random", engine=engine, tolerance=0.05)
    trace = erglib.evaluate(network, result.run.edges).trace
    decreases = -trace[trace["group"] == result.run.before.disadvantaged]["isolation"].diff()[1:]
    gains = result.proposals["gain"].dropna()
    assert len(gains) == (60 if engine == "exact" else 50)
    assert gains.tolist() == pytest.approx(decreases[: len(gains)].tolist(), rel=1e-4)
    graph = network.to_networkx()
    common_counts = [len(nx.common_neighbors(graph, u, v)) for u, v in result.run.edges.values]
    assert result.proposals["friends_in_common"].tolist() == common_counts


@pytest.mark.parametrize("unit", [1e-5, 1e-8])
@pytest.mark.slow
def test_sparse_gains_are_accurate_with_small_weights(unit):
    network = make_network(nx.connected_watts_strogatz_graph(40, 6, 0.05, seed=0))
    network = replace(network, weights=unit * network.weights, weight_unit=1)
    result = run_audit(network, 50, "random", engine="sparse", tolerance=0.05)
    trace = erglib.evaluate(network, result.run.edges).trace
    isolations = trace[trace["group"] == result.run.before.disadvantaged]["isolation"].to_numpy()
    assert (abs(result.proposals["gain"] + np.diff(isolations)) <= 1e-3 * isolations[:-1]).all()


def test_plan_candidates_and_cap_flags(capsys):
    files = build_tailed_ring([*"ab" * 21, "a"])
    Path("pairs.csv").write_text("p42,p20\np0,p1\np42,p10\np5,p25\n")
    command = ["audit", "e.csv", "n.csv", "--attribute", "g"]
    run_command(*files, "--candidates", "pairs.csv", "--max-per-person", "1", "--budget", "2")
    assert Path("audit/proposed_edges.csv").read_text() == "source,target\np20,p42\np5,p25\n"
    assert (
        main([*command, "--candidates", "pairs.csv", "--max-per-person", "1", "--budget", "3"]) == 1
    )
    assert "could add only 2 edges" in capsys.readouterr().err
    assert main([*command, "--plan", "pairs.csv"]) == 0
    stdout = capsys.readouterr().out
    assert re.search("your plan.*maximin.*Adding 3 edges.*Skipped 1 planned pair", stdout, re.S)
    assert main([*command, "--plan", "pairs.csv", "--budget", "2"]) == 1


def test_large_audit_logs_steps_and_reports_node_errors(tmp_path, monkeypatch, capsys):
    network = erglib.load_dataset("karate")
    files = [str(tmp_path / name) for name in ("edges.csv", "nodes.csv", "out")]
    pd.DataFrame(network.edges, columns=["source", "target"]).to_csv(files[0], index=False)
    network.groups.to_csv(files[1])
    command = ["audit", *files[:2], "--attribute=group", "--engine=sparse", "--out", files[2]]
    assert main(command) == 0
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("erglib.cli.LARGE_FILE_BYTES", 100)
    assert main(command) == 0
    steps = [line.split("] ")[1].split()[0] for line in capsys.readouterr().err.splitlines()]
    assert steps == ["Reading", "Choosing", "Measuring", "Testing", "Writing"]
    html = (tmp_path / "out/report.html").read_text("utf-8")
    report = erglib.measure(network, engine="sparse")
    errors = report.node_stderr["isolation"] / report.by_node["isolation"]
    assert f"isolation {errors.median():.2%} and" in html


def write_weighted_path(weight):
    Path("e.csv").write_text(f"source,target,w\na,b,{weight}\nb,c,{weight}\nc,d,{weight}\n")
    Path("n.csv").write_text("id,g\na,x\nb,y\nc,y\nd,x\n")
    Path("plan.csv").write_text("source,target\na,d\n")
    return ["audit", "e.csv", "n.csv", "--attribute", "g", "--weight", "w"]


@pytest.mark.parametrize("weight", [3600, 0.001])
@pytest.mark.parametrize("flags", [["--budget", "1"], ["--plan", "plan.csv"]])
def test_out_of_scale_weights_require_weight_unit(capsys, weight, flags):
    command = write_weighted_path(weight)
    assert main([*command, *flags]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "--weight-unit" in line
    assert not Path("audit").exists()
    assert main([*command, "--budget", "0"]) == 0
    assert main([*command, *flags, "--weight-unit", "1"]) == 0
    actual = pd.read_csv("audit/trace.csv")["isolation"].iloc[-2]
    # Nodes a and d of the cycle a-b-c-d: each resistance is that of two arcs in parallel.
    total = 3 / weight + 1
    expected = sum(arc * (total - arc) / total for arc in np.arange(1, 4) / weight)
    assert actual == pytest.approx(expected)


@pytest.mark.parametrize("flags", [["--budget", "1"], ["--plan", "plan.csv"]])
def test_weight_scale_warning_appears_once(capsys, flags):
    assert main([*write_weighted_path(30), *flags]) == 0
    for text in "".join(capsys.readouterr()), Path("audit/report.html").read_text("utf-8"):
        assert text.count("weighs 30") == text.count("--weight-unit") == 1
