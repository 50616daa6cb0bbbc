"""Test the audit's suggestions, and its tables of left-out nodes and group mixing."""

import html
import re
import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import erglib
from erglib.audit import Audit, analysis, baselines, formatting, render_files, run_audit, summary
from erglib.cli import main
from tests.helpers.graphs import make_network, make_random_network

COMMAND = ["audit", "e.csv", "n.csv", "--attribute", "g"]
LEFT_OUT_MESSAGE = "with a node that has no route to the largest component, such as 'Ann'"


@pytest.fixture(autouse=True)
def input_files(tmp_path, monkeypatch):
    """Write a path of 12 nodes, a separate edge and an isolated node."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analysis, "PERMUTATIONS", 99)
    monkeypatch.setattr(baselines, "MAX_BOUND_NODES", 0)
    monkeypatch.setattr(Audit, "pictures", {"distributions": b"", "evolution": b""})
    edge_rows = "".join(f"p{i},p{i + 1}\n" for i in range(11))
    node_rows = "".join(f"p{i},P {i},{'xy'[i > 4]}\n" for i in range(12))
    Path("e.csv").write_text(f"source,target\n{edge_rows}Ann,Bo\n")
    Path("n.csv").write_text(f"id,name,g\n{node_rows}Ann,=Ann,x\nBo,Bo B,y\nCy,Cy C,\n")


@pytest.fixture
def run_command(capsys):
    def run_audit(*flags):
        assert main([*COMMAND, *flags]) == 0
        return capsys.readouterr().out, html.unescape(Path("audit/report.html").read_text("utf-8"))

    return run_audit


def test_left_out_nodes_are_listed_and_replaced(run_command):
    assert all("left_out.csv lists them" in text for text in run_command("--budget", "1"))
    path = Path("audit/left_out.csv")
    assert path.read_text() == "node,group,name\nAnn,x,'=Ann\nBo,y,Bo B\nCy,,Cy C\n"
    Path("e.csv").write_text(Path("e.csv").read_text() + "p0,Ann\np0,Cy\n")
    run_command("--budget", "1")
    assert path.read_text() == "node,group,name\n"


def test_left_out_table_is_empty_without_record():
    network = replace(make_network(nx.path_graph(4)), left_out=None)
    assert render_files(run_audit(network, 0), {})["left_out.csv"] == "node,group\n"


@pytest.mark.parametrize(
    ("flags", "pairs", "ignored"),
    [
        ("--plan", "Ann,p0\np0,p5\nCy,Bo", "2 planned pairs"),
        ("--plan", "Ann,Cy", "1 planned pair"),
        ("--budget 1 --exclude", "Ann,Cy", "1 excluded pair"),
        ("--budget 1 --candidates", "p3,Ann\np0,p5", "1 candidate pair"),
    ],
)
def test_pair_with_left_out_node_is_reported(run_command, flags, pairs, ignored):
    Path("pairs.csv").write_text(f"source,target\n{pairs}\n")
    for text in run_command(*flags.split(), "pairs.csv"):
        assert f"Ignored {ignored} {LEFT_OUT_MESSAGE}" in text
        assert "not in the network" not in text


def test_budget_error_mentions_left_out_candidates(capsys):
    Path("pairs.csv").write_text("source,target\nAnn,p0\n")
    assert main([*COMMAND, "--candidates", "pairs.csv"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert f"possible here is 0. Ignored 1 candidate pair {LEFT_OUT_MESSAGE}" in line


def test_unknown_ids_and_left_out_nodes_are_counted_separately(run_command):
    Path("pairs.csv").write_text("source,target\nBo,Zed\nAnn,p0\nZed,p1\n")
    stdout, _ = run_command("--budget", "1", "--exclude", "pairs.csv")
    assert "2 excluded pairs with an id that is not in the network, such as 'Zed'" in stdout
    assert f"1 excluded pair {LEFT_OUT_MESSAGE}" in stdout


@pytest.mark.parametrize("groups", [["a", "b"], [1, 2, 3, None], [*"abcdefgh", None]])
def test_mixing_table_matches_networkx(groups):
    network = make_random_network(0, n=45, weighted=True, groups=groups)
    graph, table = network.to_networkx(), run_audit(network, 0).format_mixing_table()
    group = dict(graph.nodes("group"))

    def get_heading(source_group, target_group):
        if target_group is None:
            return "to people in no group"
        if len(groups) > 8:
            return "to their own group" if source_group == target_group else "to other groups"
        return f"to “{target_group}”"

    for label, row in table.iterrows():
        members = [u for u in graph if group[u] == label]
        counts = Counter(get_heading(label, group[v]) for u in members for v in graph[u])
        assert float(row.iloc[0]) == pytest.approx(counts.total() / len(members), abs=0.051)
        percentages = {name: float(cell.rstrip("%")) for name, cell in row.iloc[1:].items()}
        expected = {name: 100 * counts[name] / counts.total() for name in {*percentages, *counts}}
        assert percentages == pytest.approx(expected, abs=0.051)


def test_mixing_table_is_printed_and_in_report(run_command):
    stdout, report = run_command("--budget", "1")
    assert re.search(r"\nx +1\.8 +88\.9% +11\.1%\n", stdout)
    assert re.search(r"<th>x</th>\s*<td>1\.8</td>\s*<td>88\.9%</td>", report)


def test_suggested_candidates_have_common_neighbors(run_command):
    stdout, report = run_command("--budget", "2")
    assert "Most new edges (2 of 2) join people with no friend in common" in stdout
    assert "<code>--max-per-person</code>" in report
    suggestion = re.search("run again with <code>(.*?)</code>", report)[1]
    assert suggestion in stdout
    assert "no friend in common" not in run_command("--budget", "2", *shlex.split(suggestion))[0]
    assert pd.read_csv("audit/proposal_details.csv")["friends_in_common"].min() == 1


def test_candidates_are_not_suggested_for_half_or_for_user_pairs():
    assert (
        summary.suggest_candidates(pd.Series([0, 1]))
        == summary.suggest_candidates(pd.Series([]))
        == []
    )
    for parameter in "plan", "candidates":
        result = run_audit(make_network(nx.path_graph(9)), 1, **{parameter: [(0, 8)]})
        assert "no friend in common" not in " ".join(result.list_findings())


def test_pool_flag_is_passed_to_maximin(run_command, capsys):
    with pytest.warns(erglib.DataWarning):
        network = erglib.read_network("e.csv", "n.csv", "g")
    edges = [erglib.augment(network, 3, "maximin", pool=pool).edges for pool in (1, 6)]
    assert not edges[0].equals(edges[1])
    run_command("--budget", "3", "--method", "maximin", "--pool", "1")
    assert pd.read_csv("audit/proposed_edges.csv").values.tolist() == edges[0].values.tolist()
    assert main([*COMMAND, "--plan", "e.csv", "--pool", "1"]) == 1
    assert "--plan gives the edges" in capsys.readouterr().err


def test_options_in_findings_are_flags(capsys):
    with pytest.raises(SystemExit):
        main(["audit", "--help"])
    flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert {
        formatting.format_options_as_flags(f"`{option}`") for option in formatting.OPTION_NAMES
    } <= flags
    for path in Path(summary.__file__).parent.glob("*.py"):
        code = re.sub(r'""".*?"""|#[^\n]*', "", path.read_text("utf-8"), flags=re.S)
        assert set(re.findall(r"`(\w+)[=`]", code)) <= set(formatting.OPTION_NAMES), path


def test_format_options_as_flags_ignores_other_code():
    text = "`max_per_person`, `tolerance=5e-05` and the group “`a_b`”"
    assert (
        formatting.format_options_as_flags(text)
        == "--max-per-person, --tolerance 5e-05 and the group “`a_b`”"
    )
