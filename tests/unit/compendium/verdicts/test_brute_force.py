import networkx as nx
import pytest

from compendium.verdicts import brute_force


def test_cover_time_matches_closed_forms():
    ring, clique = (nx.to_numpy_array(g) for g in (nx.cycle_graph(7), nx.complete_graph(5)))
    assert brute_force.compute_cover_time(ring) == pytest.approx(7 * 6 / 2)
    assert brute_force.compute_cover_time(clique) == pytest.approx(4 * (1 + 1 / 2 + 1 / 3 + 1 / 4))
    assert brute_force.compute_cover_time(nx.to_numpy_array(nx.path_graph(3))) == pytest.approx(5)


def test_compute_cheeger_constant():
    assert brute_force.compute_cheeger_constant(nx.to_numpy_array(nx.cycle_graph(8))) == 2 / 8
