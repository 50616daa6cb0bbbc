"""A stage that reads a user's network writes no node id to a file that git tracks."""

import subprocess

import pytest

from tests.helpers.checkout import prune_pipeline

METHOD = """
import warnings

def choose(task):
    node = task.network.nodes[0]
    print("printed about", node)
    warnings.warn(f"warned about {node}")
    yield 0, 5
"""


def write_private_network(checkout, node_ids, groups):
    """Write a path whose last two nodes are missing from the node table, which gives a warning."""
    directory = checkout.root / "data/own"
    edges = [f"{u},{v}" for u, v in zip(node_ids, node_ids[1:], strict=False)]
    nodes = [f"{node},{groups[index % 2]}" for index, node in enumerate(node_ids[:-2])]
    (directory / "edges.csv").write_text("\n".join(["source,target", *edges]))
    (directory / "nodes.csv").write_text("\n".join(["id,group", *nodes]))
    (directory / "private.yaml").write_text("{edges: edges.csv, nodes: nodes.csv, title: Club}")
    (directory / "noisy.py").write_text(METHOD)


def find_unignored_files(checkout, text):
    command = ["git", "grep", "--untracked", "--files-with-matches", text]
    return subprocess.run(command, cwd=checkout.root, capture_output=True, text=True).stdout.split()


def test_warnings_reach_terminal_and_ignored_file_only(checkout):
    prune_pipeline(checkout, "make_table_04")
    checkout.commit()
    write_private_network(checkout, [f"Zelda_{index}" for index in range(12)], "fm")
    parameters = {"datasets": "data/own/private.yaml", "methods": "data/own/noisy.py", "budget": 1}
    checkout.set_params(table_04=parameters | {"seeds": 1})
    terminal = checkout.run("dvc", "repro")
    assert find_unignored_files(checkout, "Zelda_") == []  # base64 has no underscore
    saved_warnings = (checkout.root / "scratch/warnings/table_04_groups.txt").read_text("utf-8")
    for text in "such as 'Zelda_1", "warned about Zelda_0":
        assert text in terminal
        assert text in saved_warnings
    assert "printed about Zelda_0" in terminal
    assert "Club" in (checkout.root / "figures/table_04_groups.csv").read_text("utf-8")
    page = checkout.root / "notebooks/executed/paper/table_04_groups.ipynb"
    assert "**Club**" in page.read_text("utf-8")


@pytest.mark.parametrize("prefix", ["Zelda O_Hara ", "9876"])
def test_outputs_move_to_scratch_if_groups_are_named_after_nodes(checkout, prefix):
    prune_pipeline(checkout, "make_table_03")
    checkout.commit()
    node_ids = [f"{prefix}{index:03}" for index in range(12)]
    write_private_network(checkout, node_ids, node_ids[:2])
    checkout.set_params(table_03={"datasets": ["data/own/private.yaml"]})
    assert "scratch/executed/paper/table_03_datasets.ipynb" in checkout.run("dvc", "repro")
    assert find_unignored_files(checkout, node_ids[0]) == []
    assert node_ids[0] in (checkout.root / "scratch/figures/table_03_datasets.csv").read_text()
