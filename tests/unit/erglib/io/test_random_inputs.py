"""Random networks in every layout and dialect are read correctly, or after a suggestion."""

import functools
import json

import pytest

import erglib
from tests.helpers.input_generators import LAYOUTS, generate_case, get_contents
from tests.helpers.suggestions import parse_suggestions

CASE_COUNT = 30
MAX_DEPTH = 3  # chained suggestions, such as the columns, `missing` and `ties_where`


def create_reader(files):
    """Return a function from options to the network or None, and the error or the warnings.

    It caches its results, because chains of suggestions reach the same options repeatedly.
    """

    @functools.cache
    def read_cached(options_json):
        try:
            network = erglib.read_network(*files, **json.loads(options_json))
        except ValueError as error:
            return None, str(error)
        return network, " ".join(network.doubts)

    return lambda options: read_cached(json.dumps(options, sort_keys=True))


def is_resolvable(expected, try_read, options, depth=MAX_DEPTH):
    """Return whether some chain of suggestions gives `expected`. None may loop or mislead."""
    network, message = try_read(options)
    if network is not None and get_contents(network) == expected:
        return True
    is_resolved = False
    for suggestion in parse_suggestions(message) if depth else ():
        next_network, next_message = try_read(options | suggestion)
        assert next_network is not None or next_message != message, suggestion
        is_correct = is_resolvable(expected, try_read, options | suggestion, depth - 1)
        # Whether a file is two-mode, or which edge types count, cannot be inferred.
        if depth == MAX_DEPTH and "source" in suggestion and suggestion.get("layout") != "two-mode":
            assert is_correct or next_message, (suggestion, message)
        is_resolved |= is_correct
    return is_resolved


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_random_input_is_read_or_resolved(tmp_path, layout):
    error_count = 0
    for seed in range(CASE_COUNT):
        case = generate_case(seed, layout)
        files, expected = case.write(tmp_path), (case.groups, case.edge_weights)
        try_read = create_reader(files)
        network, message = try_read(case.options)
        error_count += network is None
        if network is None or (message and layout in ("contacts", "kinds")):
            assert is_resolvable(expected, try_read, case.options), (seed, message)
            continue
        assert get_contents(network) == expected, (seed, network.reading)
        restored = erglib.read_network(*files, **json.loads(json.dumps(network.reading)))
        assert (get_contents(restored), restored.reading) == (expected, network.reading), seed
    assert error_count < 2 * CASE_COUNT / 3


@pytest.mark.slow
def test_wrong_explicit_columns_are_reported(tmp_path):
    for seed in range(CASE_COUNT):
        case = generate_case(seed, "contacts")
        files, expected = case.write(tmp_path), (case.groups, case.edge_weights)
        options = case.options | {"source": 1, "target": 2}
        assert is_resolvable(expected, create_reader(files), options), seed
