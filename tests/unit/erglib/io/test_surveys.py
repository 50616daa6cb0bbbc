"""Surveys with one row for each respondent, and their nominations."""

import pandas as pd
import pytest

import erglib
from tests.helpers.input_generators import get_contents
from tests.helpers.suggestions import parse_suggestions

NODES = pd.DataFrame({"id": range(1, 7), "group": [*"fmfmfm"]})
NEXT, OPPOSITE = [2, 3, 4, 5, 6, 1], [4, 5, 6, 1, 2, 3]
RING = {frozenset((str(u), str(v))) for u, v in enumerate(NEXT, start=1)}


def get_edges(network):
    return set(get_contents(network)[1])


@pytest.mark.parametrize(
    ("target", "expected", "other"),
    [
        ("Q3", "Q3_1", "Q30_1"),
        ("sch_friend1", "sch_friend11", "sch_friend21"),
        ("friend1", "friend1", "friend10"),
    ],
)
def test_target_prefix_ending_in_digit(target, expected, other):
    survey = NODES.assign(**{other: OPPOSITE, expected: NEXT})
    assert get_edges(erglib.read_network(survey, NODES, layout="adjacency", target=target)) == RING


@pytest.mark.parametrize("more_header", [slice(2), slice(1), slice(1, 2)], ids=str)
def test_qualtrics_subheaders_are_skipped(tmp_path, more_header):
    names = ["StartDate", "Progress", "id", "group", "Q3_1", "Q3_2"]
    questions = ["Start Date", "Progress", "Your number?", "Your gender?", "Friend 1", "Friend 2"]
    above = [questions, [f'{{"ImportId":"{name}"}}' for name in names]][more_header]
    answers = [
        ["2024-03-01", 100, node, group, friend, (node - 2) % 6 + 1]
        for (node, group), friend in zip(NODES.values, NEXT, strict=True)
    ]
    file = tmp_path / "survey.csv"
    pd.DataFrame(above + answers, columns=names).to_csv(file, index=False)
    for nodes in NODES, file:
        network = erglib.read_network(file, nodes)
        assert (get_edges(network), len(network.left_out), network.doubts) == (RING, 0, ())


@pytest.mark.parametrize("header", ["source,target\n", "pupil,friend\n", ""])
def test_snowball_sample_is_not_two_mode(tmp_path, header):
    (tmp_path / "e.csv").write_text(f"{header}1,2\n1,3\n2,1\n2,4\n3,3\n3,5\n4,6\n4,1\n")
    network = erglib.read_network(tmp_path / "e.csv", NODES)
    assert (network.n_edges, network.doubts) == (6, ())


NAMES = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo"]
BEFORE = [6, 1, 2, 3, 4, 5]
BY_NUMBER = NODES.assign(friend1=NEXT, friend2=BEFORE)
BY_NAME = BY_NUMBER.map(lambda cell: NAMES[cell - 1] if isinstance(cell, int) else cell)
SURVEYS = {
    "plain": BY_NUMBER,
    "repeated measures": BY_NUMBER.assign(smoked1=[1, 0, 1, 1, 0, 1], smoked2=[1, 1, 1, 0, 0, 1]),
    "scores": BY_NUMBER.assign(score1=range(70, 76), score2=range(80, 86)),
    "named by name": BY_NAME.rename(columns={"id": "name"}).assign(id=range(1, 7)),
    "a form": BY_NAME.rename(columns={"id": "Who are you?"}).assign(time=range(6)).iloc[:, ::-1],
}


@pytest.mark.parametrize("survey", SURVEYS.values(), ids=SURVEYS)
def test_single_file_survey(tmp_path, survey):
    survey.to_csv(tmp_path / "s.csv", index=False)
    survey.to_excel(tmp_path / "s.xlsx", index=False)
    for source_input in survey, tmp_path / "s.csv", tmp_path / "s.xlsx":
        network = erglib.read_network(source_input)
        assert network.groups.tolist() == NODES["group"].tolist()
        assert network.edges.tolist() == [[0, 1], [0, 5], [1, 2], [2, 3], [3, 4], [4, 5]]
        assert network.doubts == ()
        assert get_contents(erglib.read_network(source_input, **network.reading)) == get_contents(
            network
        )


def test_single_file_shares_separator(tmp_path):
    BY_NUMBER.to_csv(tmp_path / "s.csv", sep=":", index=False)
    assert get_edges(erglib.read_network(tmp_path / "s.csv", separator=":")) == RING


def test_single_file_misspelt_attribute_raises():
    with pytest.raises(ValueError, match="no column called 'grup'.*'id', 'group', 'friend1'"):
        erglib.read_network(BY_NUMBER, attribute="grup")


CLASS = pd.DataFrame({"name": [*"abcd"], "group": [*"fmmf"]})


@pytest.mark.parametrize(
    "answers",
    [
        {"age": [11, 12, 12, 11], "friends": ["b;c", "c", "d", ""]},
        {"a": [0, 1, 1, 0], "b": [1, 0, 1, 0], "c": [1, 1, 0, 1], "d": [0, 0, 1, 0]},
    ],
    ids=["in one cell", "as a roster"],
)
def test_single_file_list_and_roster(answers):
    network = erglib.read_network(CLASS.assign(**answers))
    assert set(get_contents(network)[1]) == set(map(frozenset, ["ab", "ac", "bc", "cd"]))
    assert network.doubts == ()


def test_nominations_are_not_suggested_as_endpoints():
    survey = CLASS.assign(best=[*"bcda"], second=[*"cdab"])
    with pytest.raises(ValueError, match="Cannot tell") as error:
        erglib.read_network(survey)
    nominated = {"layout": "adjacency", "source": "name", "target": ["best", "second"]}
    assert parse_suggestions(str(error.value)) == [nominated]


def test_source_column_after_nominations():
    survey = pd.DataFrame({"friend1": [*"bcdc"], "friend2": ["c", "", "", ""], "pupil": [*"abcd"]})
    assert erglib.read_network(survey, CLASS).reading["source"] == "pupil"


def test_binary_questions_are_not_matrix():
    habits = {f"smoked{wave}": [wave % 2, 1, 0, 1, 0, 0] for wave in range(9)}
    survey = NODES[["id"]].assign(**habits, friend1=NEXT, friend2=BEFORE)
    assert get_edges(erglib.read_network(survey, NODES)) == RING


def test_square_adjacency_list_with_unlisted_node(tmp_path):
    (tmp_path / "e.txt").write_text("1 2 3 4\n2 1 3 4\n3 1 2 4\n4 1 2 3\n")
    assert erglib.read_network(tmp_path / "e.txt", NODES.drop([2, 5])).n_edges == 6


def test_survey_with_response_ids_and_lists_of_names():
    friends = [f"{NAMES[u - 1]};{NAMES[v - 1]};" for u, v in zip(NEXT, BEFORE, strict=True)]
    network = erglib.read_network(NODES.assign(name=NAMES, friends=friends))
    assert (list(network.nodes), network.n_edges, network.doubts) == (NAMES, 6, ())
