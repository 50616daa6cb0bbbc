"""Identify the files in a directory that an audit wrote and that are unchanged since.

An audit records the SHA-256 checksum of each file in a manifest. Release bce517f wrote no
manifest, so its files are recognised by their format and their agreement with its report.
"""

import csv
import hashlib
import html
import io
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

MANIFEST_FILENAME = ".erglib-audit.json"

_MEASURES = "isolation,diameter,control"
_LEGACY_HEADERS = {
    "measures_by_node.csv": (
        f"node,group,{_MEASURES},isolation_after,diameter_after,control_after,engine(,name)?"
    ),
    "proposed_edges.csv": "source,target",
    "proposal_details.csv": (
        "source,target(,source_name,target_name)?,source_group,target_group,friends_in_common,gain"
    ),
    "trace.csv": f"added,group,{_MEASURES}(,isolation_stderr,diameter_stderr,control_stderr)?",
    "left_out.csv": "node,group(,name)?",
}
_LEGACY_REPORT = re.compile(
    r"<!DOCTYPE html>\n.*?<title>Network audit</title>"
    r".*?<th>analysed</th><td>(?P<node_count>[\d,]+) people"
    r".*? · budget: (?P<budget>\d+) · "
    r".*?<footer>Made with erglib\.[^\n]*\n[^\n]*</footer>\n</body>\n</html>\n",
    re.DOTALL,
)


def format_manifest(contents: Mapping[str, bytes]) -> str:
    """Return the manifest for `contents`, which maps filenames to their bytes."""
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    return json.dumps({"sha256": checksums}, indent=2) + "\n"


def find_verified_files(directory: Path, filenames: Iterable[str]) -> set[str]:
    """Return the `filenames` that match the manifest, and its own name if it is valid."""
    try:
        checksums = dict(json.loads(_read_regular_file(directory / MANIFEST_FILENAME))["sha256"])
    except ValueError, KeyError, TypeError:
        return set()
    verified = {MANIFEST_FILENAME}
    for name in filenames:
        if hashlib.sha256(_read_regular_file(directory / name)).hexdigest() == checksums.get(name):
            verified.add(name)
    return verified


def find_legacy_files(directory: Path) -> set[str]:
    """Return the names of the files that agree with an audit's report, if there is no manifest.

    Without checksums an edited value goes unnoticed, so the caller must back these files up.
    """
    if (directory / MANIFEST_FILENAME).exists():
        return set()
    report = _read_regular_file(directory / "report.html").decode(errors="replace")
    if not (match := _LEGACY_REPORT.fullmatch(report)):
        return set()
    tables = {name: _read_legacy_table(directory / name) for name in _LEGACY_HEADERS}
    budget = int(match["budget"])
    left_out_match = re.search(r"Every measure here leaves out ([\d,]+) of the", report)
    expected_row_counts = {
        "measures_by_node.csv": int(match["node_count"].replace(",", "")),
        "proposed_edges.csv": budget,
        "proposal_details.csv": budget,
        "left_out.csv": int(left_out_match[1].replace(",", "")) if left_out_match else 0,
    }
    filenames = {"report.html"}
    for name, row_count in expected_row_counts.items():
        if (rows := tables[name]) is not None and len(rows) == row_count:
            filenames.add(name)
    if (trace := tables["trace.csv"]) and (trace[0][0], trace[-1][0]) == ("0", str(budget)):
        filenames.add("trace.csv")
    edges, details = tables["proposed_edges.csv"], tables["proposal_details.csv"]
    if "proposal_details.csv" in filenames and edges != [row[:2] for row in details or []]:
        filenames.discard("proposed_edges.csv")
    if _is_legacy_config(directory / "network.json", report):
        filenames.add("network.json")
    return filenames


def _read_regular_file(path: Path) -> bytes:
    """Return the bytes of `path`, or none for a symlink or non-file, which no audit writes."""
    return path.read_bytes() if path.is_file() and not path.is_symlink() else b""


def _read_legacy_table(path: Path) -> list[list[str]] | None:
    """Return the data rows of a CSV file, or None unless it has an audit's header and shape."""
    with suppress(ValueError, csv.Error):
        text = _read_regular_file(path).decode("utf-8-sig")
        header, *rows = csv.reader(io.StringIO(text))
        is_rectangular = all(len(row) == len(header) for row in rows)
        if is_rectangular and re.match(f"{_LEGACY_HEADERS[path.name]}\n", text):
            return rows
    return None


def _is_legacy_config(path: Path, report: str) -> bool:
    """Return whether `path` is formatted as an audit formats it, and names the report's input."""
    try:
        text = _read_regular_file(path).decode()
        config = json.loads(text)
        edges_filename = Path(config["edges"]).name
    except ValueError, KeyError, TypeError:
        return False
    is_unedited = text == json.dumps(config, indent=2) + "\n" and "title" not in config
    return is_unedited and f"<td>{edges_filename}</td>" in html.unescape(report)
