"""Roster surveys, with one column for each node, in the export formats of survey tools."""

import csv
import json
import random

import networkx as nx
import pandas as pd
import pytest

import erglib
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

NAMES = [
    f"{first} {last}" for first in ("Ann", "Anna", "Bo", "José") for last in ("Li", "O'Neil", "Ash")
]
NUMBERS = [str(number) for number in range(1, len(NAMES) + 1)]
GRAPH = nx.circulant_graph(len(NAMES), [1, 4])
GROUPS = "ffmfmmmffmfm"
ROW_ORDER = random.Random(0).sample(range(len(NAMES)), len(NAMES))


def build_rows(ids, template, selected="1", unselected="", row_order=ROW_ORDER):
    header = ["Timestamp", "respondent", "group", *map(template.format, ids), "comments"]
    rows = [header]
    for u in row_order:
        cells = [selected.format(ids[v]) if v in GRAPH[u] else unselected for v in range(len(ids))]
        rows.append([f"2026-03-02 09:{u:02}", ids[u], GROUPS[u], *cells, "fine" * (u % 2)])
    return rows


def build_qualtrics_rows(selected):
    header, *rows = build_rows(NAMES, "Who are your friends? - {}", selected)
    names = ["StartDate", "Q1", "group", *map("Q3_{}".format, NUMBERS), "Q4"]
    import_ids = [f'{{"ImportId":"{name}"}}' for name in names]
    return [names, ["Start Date", *header[1:]], import_ids, *rows]


def build_surveymonkey_rows():
    _, *rows = build_rows(NAMES, "{}", "{}")
    header = ["Start Date", "Your name", "group", "Who are your friends?"]
    subheader = ["", "Open-Ended Response", "Response", *NAMES]
    return [header, subheader, *(row[:-1] for row in rows)]


def build_expected(ids):
    edges = {frozenset((ids[u], ids[v])): 1 for u, v in GRAPH.edges}
    return dict(zip(ids, GROUPS, strict=True)), edges


@pytest.fixture
def read(tmp_path):
    def read(rows, nodes=None, **options):
        with open(tmp_path / "survey.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return erglib.read_network(tmp_path / "survey.csv", nodes, **options)

    return read


EXPORTS = {
    "numbered": (NUMBERS, build_rows(NUMBERS, "Q3_{}")),
    "numbered with suffix": (NUMBERS, build_rows(NUMBERS, "Q3_{}_1")),
    "LimeSurvey": (NUMBERS, build_rows(NUMBERS, "Q1[SQ{:0>3}]", "Y")),
    "REDCap raw": (NUMBERS, build_rows(NUMBERS, "friends___{}", "1", "0")),
    "REDCap labels": (NAMES, build_rows(NAMES, "Friends (choice={})", "Checked", "Unchecked")),
    "Google Forms": (NAMES, build_rows(NAMES, "Friends? [{}]", "Yes", "No")),
    "Google Forms one column": (NAMES, build_rows(NAMES, "Friends? [{}]", "Column 1")),
    "name inside question": (NAMES, build_rows(NAMES, "Is {} your friend?", "Y", "N")),
    "names only": (NAMES, build_rows(NAMES, "{}", "x")),
    "numbers only": (NUMBERS, build_rows(NUMBERS, "{}", "1", "0")),
    "Qualtrics numeric": (NAMES, build_qualtrics_rows("1")),
    "Qualtrics choice text": (NAMES, build_qualtrics_rows("{}")),
    "SurveyMonkey": (NAMES, build_surveymonkey_rows()),
}


@pytest.mark.parametrize(("ids", "rows"), EXPORTS.values(), ids=EXPORTS)
@pytest.mark.parametrize("layout", [None, "matrix"])
def test_roster_is_read_as_matrix(read, ids, rows, layout):
    for nodes in None, pd.DataFrame({"id": ids, "group": [*GROUPS]}):
        network = read(rows, nodes, layout=layout)
        assert get_contents(network) == build_expected(ids)
        assert network.doubts == ()
        restored = read(rows, nodes, **json.loads(json.dumps(network.reading)))
        assert (get_contents(restored), restored.reading) == (
            get_contents(network),
            network.reading,
        )


def test_roster_dataframe():
    header, *rows = build_rows(NUMBERS, "Q3_{}", "1", "nan")
    survey = pd.DataFrame(rows, columns=header).astype(dict.fromkeys(header[3:-1], float))
    assert get_contents(erglib.read_network(survey)) == build_expected(NUMBERS)


@pytest.mark.parametrize(("ids", "template"), [(NUMBERS, "Q3_{}"), (NAMES, "Friends [{}]")])
def test_roster_keeps_nonrespondent(read, ids, template):
    network = read(build_rows(ids, template, row_order=range(11)))
    groups, edges = build_expected(ids)
    assert get_contents(network) == (groups | {ids[11]: None}, edges)
    assert network.doubts == ()


def test_roster_without_affixes_warns_of_adjacent_column(read):
    network = read(build_rows(NAMES, "{}", "x", row_order=range(11)))
    assert repr(NAMES[11]) in network.doubts[0]


def test_roster_ratings_are_weights(read):
    rows = build_rows(NUMBERS, "Q3_{}", "3", "0")
    assert set(read(rows, weight="cells").weights) == {3}
    assert "reach 3" in read(rows).doubts[0]


def test_roster_prefers_id_column_without_self_loops(read):
    rows = build_rows(NUMBERS, "friends___{}", "1", "0")
    rows = [[number or "record_id", *row] for number, row in enumerate(rows)]
    assert get_contents(read(rows)) == build_expected(NUMBERS)


def test_several_rosters_require_target(read):
    other_rows = build_rows(NUMBERS, "Q4_{}", "2")
    rows = [
        row + other[3:-1]
        for row, other in zip(build_rows(NUMBERS, "Q3_{}"), other_rows, strict=True)
    ]
    with pytest.raises(ValueError, match="2 roster questions") as error:
        read(rows)
    first, second = parse_suggestions(str(error.value))
    assert set(read(rows, weight="cells", **first).weights) == {1}
    assert set(read(rows, weight="cells", **second).weights) == {2}


@pytest.mark.parametrize("layout", [None, "matrix"])
@pytest.mark.parametrize("ids", [NAMES, [str(100 + u) for u in GRAPH], ["1", *NAMES[1:]]])
def test_roster_with_unmatched_ids_raises(read, ids, layout):
    header = build_rows(NUMBERS, "Q3_{}")[0]
    with pytest.raises(ValueError, match="matrix"):
        read([header, *build_rows(ids, "{}")[1:]], layout=layout)


@pytest.mark.parametrize("layout", [None, "matrix"])
def test_roster_off_by_one_raises(read, layout):
    header = build_rows(NUMBERS, "Q3_{}")[0]
    with pytest.raises(ValueError, match="matrix"):
        read([header, *build_rows(list(map(str, GRAPH)), "{}")[1:]], layout=layout)


def test_roster_with_response_numbers_as_ids_raises(read):
    header, *rows = build_rows(NUMBERS, "Q3_{}")
    rows = [[number, *row[2:]] for number, row in enumerate(rows, start=1)]
    with pytest.raises(ValueError, match="roster"):
        read([["id", *header[2:]], *rows])


def test_roster_with_several_text_answers_raises(read):
    rows = build_rows(NAMES, "How often? [{}]", "Often", "Never")
    with pytest.raises(ValueError, match="`missing`"):
        read(rows)
    assert get_contents(read(rows, missing=["Never"])) == build_expected(NAMES)


def test_roster_with_misspelt_respondent_raises(read):
    rows = build_rows(NAMES, "Friends [{}]", row_order=range(12))
    rows[1][1] = "Anne Li"
    with pytest.raises(ValueError, match="no column for 'Anne Li', and no row for 'Ann Li'"):
        read(rows)
    assert "'Anne Li'" in read(rows, layout="matrix").doubts[0]


def test_roster_with_total_row_raises(read):
    with pytest.raises(ValueError, match="'Total' .* totals"):
        read([*build_rows(NUMBERS, "Q3_{}"), ["", "Total", "", *[4] * len(NUMBERS)]])
