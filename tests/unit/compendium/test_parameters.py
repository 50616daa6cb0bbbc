import pytest

from compendium.parameters import to_list


@pytest.mark.parametrize(
    "value", [["erg", 50], "erg,50", "[erg, 50]", "['erg', 50]", [["erg"], 50]]
)
def test_to_list_parses_papermill_values(value):
    assert to_list(value) == ["erg", 50]
