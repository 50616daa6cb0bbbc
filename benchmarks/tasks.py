"""The calls that are timed in a fresh process."""

from pathlib import Path

import erglib
from erglib.cli import main


def measure_network(network: erglib.Network, engine: str = "sparse") -> float:
    """Measure `network`, and return the largest relative standard error of a group."""
    report = erglib.measure(network, engine=engine)
    return 0 if report.stderr is None else (report.stderr / report.by_group).max().max()


def add_edges(network: erglib.Network, budget: int) -> float:
    """Add `budget` edges, and return the largest relative standard error of a group."""
    report = erglib.augment(network, budget, engine="sparse").after
    assert report.stderr is not None
    return (report.stderr / report.by_group).max().max()


def run_audit(edges_path: Path, nodes_path: Path, budget: int) -> None:
    """Run `erglib audit`, with its output directory beside `edges_path`."""
    options = ["--attribute=group", f"--budget={budget}", f"--out={edges_path.with_name('audit')}"]
    if status := main(["audit", str(edges_path), str(nodes_path), *options]):
        raise ValueError(f"erglib audit exited with status {status}.")
