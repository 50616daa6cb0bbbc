"""Support this repository's notebooks and DVC stages, and locate its data."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RAW_DIRECTORY = ROOT / "data" / "raw"
RESULTS_DIRECTORY = ROOT / "data" / "results"
NOT_RUN = "not run\n"  # the content of a result file whose dataset has never been available
PRIVATE_MARKER = "private"  # a notebook writes this file if git must not track its outputs
