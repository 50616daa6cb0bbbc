"""A small case of each kind of file that has been misread, with its expected result.

Where a call has `or_mentions`, an error or a warning that names that cause will do instead.
Where it has `or_doubt`, any error or warning will do.
Where it has `no_doubt`, the file is fine and must raise none.
"""

import json
import re

import pytest

import erglib
from compendium import ROOT
from tests.helpers.input_generators import get_contents

CALLS = {
    f"{path.parent.name} {number}": (path.parent, call)
    for path in sorted((ROOT / "tests/data/inputs").glob("*/expected.json"))
    for number, call in enumerate(json.loads(path.read_text("utf-8")))
}


@pytest.mark.parametrize(("directory", "call"), CALLS.values(), ids=CALLS)
def test_sample_is_read_or_cause_is_named(directory, call):
    files = [directory / name for name in call["files"]]
    try:
        network = erglib.read_network(*files, **call["options"])
    except ValueError as error:
        actual, message = None, str(error)
    else:
        isolation = erglib.measure(network).by_group["isolation"].round(6).to_dict()
        actual = {"people": network.n_nodes, "ties": network.n_edges, "isolation": isolation}
        message = " ".join(network.doubts)
        assert not (message and call.get("no_doubt"))
        restored = erglib.read_network(*files, **json.loads(json.dumps(network.reading)))
        assert (get_contents(restored), restored.reading) == (
            get_contents(network),
            network.reading,
        )
    cause = call.get("or_mentions")
    is_named = cause and re.search(rf"(?<!\w){cause}(?!\w)", message)
    is_named = is_named or (call.get("or_doubt") and message)
    assert (actual and actual == call["right"]) or is_named, (actual, message)
