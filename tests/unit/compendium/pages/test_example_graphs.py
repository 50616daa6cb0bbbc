import pytest

import erglib
from compendium.pages import example_graphs


def test_example_graphs_match_paper():
    sizes = {
        name: example_graphs.load_graph(name, 0).size()
        for name in ("figure 1", "figure 12c", "figure 12d")
    }
    assert sizes == {"figure 1": 178, "figure 12c": 96, "figure 12d": 195}
    blocks = erglib.measure(erglib.from_networkx(example_graphs.load_graph("figure 1", 0))).by_group
    assert sorted(blocks["isolation"].round(3)) == [12.357, 16.612, 25.966]
    barbell = example_graphs.split_into_halves(example_graphs.load_graph("figure 7", 0))
    assert 2 * erglib.total_resistance(barbell) == pytest.approx(400)
    for name in example_graphs.GENERATED:
        assert len(example_graphs.get_positions(example_graphs.load_graph(name, 42))) > 10
