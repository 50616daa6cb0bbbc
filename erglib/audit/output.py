"""Render an audit's files, and write them without replacing any other file."""

import base64
import itertools
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from erglib.audit.analysis import MAX_DRAWN_NODES, Audit
from erglib.audit.baselines import MAX_BASELINE_SIZES, MAX_BOUND_NODES
from erglib.audit.formatting import format_options_as_flags
from erglib.audit.manifest import (
    MANIFEST_FILENAME,
    find_legacy_files,
    find_verified_files,
    format_manifest,
)
from erglib.audit.reading import CONFIG_FILENAME, describe_network, list_reader_notes
from erglib.core.files import create_untracked_directory, write_atomically
from erglib.spreadsheet import to_csv

REPORT_FILENAME = "report.html"
OUTPUT_FILENAMES = [
    "measures_by_node.csv",
    "proposed_edges.csv",
    "proposal_details.csv",
    "trace.csv",
    "left_out.csv",
    REPORT_FILENAME,
]
MAX_LISTED_EDGES = 25
ALT_TEXTS = {
    "distributions": "Cumulative distributions of the three measures by group",
    "evolution": "Group measures and disparities against the number of edges added",
    "ranking": "Each group's mean and median isolation",
    "drawing": "The network with its new edges, coloured by group",
}


def describe_sources(
    inputs: Mapping[str, Path], attribute: str | Sequence[str], weight: str | None
) -> dict[str, str]:
    """Return the report's description of its input. It omits directories, as reports are shared."""
    filenames = {role: path.name for role, path in inputs.items()}
    attributes = [attribute] if isinstance(attribute, str) else attribute
    return filenames | {"groups by": " & ".join(map(str, attributes)), "weights": weight or "none"}


def render_files(audit: Audit, sources: Mapping[str, str]) -> dict[str, str]:
    """Return the text of the report and of each CSV file, by filename."""
    tables = [
        audit.build_node_table(),
        audit.run.edges,
        audit.proposals,
        audit.run.trace,
        audit.build_left_out_table(),
    ]
    return dict(
        zip(OUTPUT_FILENAMES, [*map(to_csv, tables), _render_report(audit, sources)], strict=True)
    )


def _render_report(audit: Audit, sources: Mapping[str, str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    environment.filters["format_flags"] = _format_flags_as_html
    context = {
        "audit": audit,
        "findings": audit.list_findings(),
        "sources": {**sources, **describe_network(audit.network)},
        "notes": list_reader_notes(audit.network),
        "group_table": audit.format_group_table(),
        "mixing_table": audit.format_mixing_table(),
        "test_table": audit.format_test_table(),
        "baseline_table": audit.format_baseline_table() if len(audit.baselines.table) else None,
        "proposal_table": audit.format_proposal_table(MAX_LISTED_EDGES),
        "font_note": audit.describe_missing_glyphs(),
        "images": {name: base64.b64encode(png).decode() for name, png in audit.pictures.items()},
        "alt_texts": ALT_TEXTS,
        "max_drawn_nodes": MAX_DRAWN_NODES,
        "max_baseline_sizes": MAX_BASELINE_SIZES,
        "max_bound_nodes": MAX_BOUND_NODES,
    }
    return environment.get_template("report.html.jinja").render(context)


def _format_flags_as_html(text: str) -> Markup:
    return Markup(format_options_as_flags(str(escape(text)), "<code>{}</code>"))


def validate_output_directory(
    directory: Path, inputs: Sequence[Path], *, writes_config: bool = False
) -> None:
    """Raise ValueError unless `directory` is writable and saving replaces only an audit's files.

    network.json is checked only if `writes_config`. No path in `inputs` may be an output.
    """
    filenames = [*OUTPUT_FILENAMES, CONFIG_FILENAME] if writes_config else OUTPUT_FILENAMES
    _validate_writable(directory)
    _validate_inputs_preserved(directory, [*OUTPUT_FILENAMES, CONFIG_FILENAME], inputs)
    _validate_replaceable(directory, filenames, find_replaceable_files(directory))


def find_replaceable_files(directory: Path) -> set[str]:
    """Return the names of the files in `directory` that an earlier audit wrote."""
    return find_verified_files(
        directory, [*OUTPUT_FILENAMES, CONFIG_FILENAME]
    ) or find_legacy_files(directory)


def save_files(
    contents: Mapping[str, str], directory: Path, inputs: Sequence[Path] = ()
) -> Path | None:
    """Write `contents`, which maps filenames to text, in place of any earlier audit's files.

    Either all files are replaced or none is. Files that had no manifest are moved to a backup
    directory, whose path is returned.
    """
    encoded = {name: _encode_text(name, text) for name, text in contents.items()}
    _validate_writable(directory)
    _validate_inputs_preserved(directory, encoded, inputs)
    outdated = find_replaceable_files(directory)
    if CONFIG_FILENAME not in outdated and _has_content(directory / CONFIG_FILENAME, encoded):
        # It remains the user's file, so the manifest must not list it.
        del encoded[CONFIG_FILENAME]
    _validate_replaceable(directory, encoded, outdated)

    create_untracked_directory(directory)
    # The manifest is removed last and written first, so it is valid if the process is killed.
    outdated_names = sorted(outdated, key=lambda name: name == MANIFEST_FILENAME)
    encoded = {MANIFEST_FILENAME: format_manifest(encoded).encode()} | encoded
    if outdated and MANIFEST_FILENAME not in outdated:
        backup_directory = _choose_backup_directory(directory)
        create_untracked_directory(backup_directory)
        _replace_files(directory, outdated_names, encoded, backup_directory)
        return backup_directory
    with tempfile.TemporaryDirectory(dir=directory, prefix=".partial-") as temporary_directory:
        _replace_files(directory, outdated_names, encoded, Path(temporary_directory))
    return None


def _encode_text(filename: str, text: str) -> bytes:
    # Excel reads a CSV file as UTF-8 only if it has a byte order mark. ASCII needs none.
    needs_bom = filename.endswith(".csv") and not text.isascii()
    return text.encode("utf-8-sig" if needs_bom else "utf-8")


def _has_content(path: Path, contents: Mapping[str, bytes]) -> bool:
    return path.is_file() and path.read_bytes() == contents.get(path.name)


def _validate_writable(directory: Path) -> None:
    ancestors = directory, *directory.absolute().parents
    existing_path = next(path for path in ancestors if os.path.lexists(path))
    if existing_path.is_file():
        raise ValueError(f"Cannot write to {directory}: {existing_path} is a file, not a folder.")
    try:
        with tempfile.TemporaryDirectory(dir=existing_path, prefix=".partial-") as probe:
            Path(probe, directory.resolve().name).mkdir(exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot write to {directory}: {error.strerror}.") from None


def _validate_inputs_preserved(
    directory: Path, filenames: Iterable[str], inputs: Sequence[Path]
) -> None:
    input_paths = [path.expanduser() for path in inputs]
    for target in (directory / name for name in filenames):
        if target.exists() and any(path.exists() and target.samefile(path) for path in input_paths):
            raise ValueError(
                f"The output {target} would overwrite an input. Choose another directory for `out`."
            )


def _validate_replaceable(directory: Path, filenames: Iterable[str], replaceable: set[str]) -> None:
    conflicts = [
        str(directory / name)
        for name in [*filenames, MANIFEST_FILENAME]
        if name not in replaceable and os.path.lexists(directory / name)
    ]
    if conflicts:
        pronoun = "it" if len(conflicts) == 1 else "them"
        raise ValueError(
            f"Cannot overwrite {', '.join(conflicts)}: not written by an audit, or changed since. "
            f"Move {pronoun}, or choose another directory for `out`."
        )


def _choose_backup_directory(directory: Path) -> Path:
    paths = (directory / f"previous-audit-{number}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _replace_files(
    directory: Path, outdated: Sequence[str], contents: Mapping[str, bytes], backup_directory: Path
) -> None:
    """Move the `outdated` files to `backup_directory` and write `contents`, or roll back.

    One move can fail alone, as on Windows when a spreadsheet has the file open. Each rollback step
    is registered before its action, because an interrupt can arrive between the two.
    """
    with ExitStack() as rollback:
        for name in outdated:
            rollback.callback(_restore_file, directory / name, backup_directory / name)
            (directory / name).replace(backup_directory / name)
        for name, content in contents.items():
            rollback.callback((directory / name).unlink, missing_ok=True)
            write_atomically(directory / name, content)
        rollback.pop_all()


def _restore_file(path: Path, backup_path: Path) -> None:
    if backup_path.exists():
        backup_path.replace(path)
