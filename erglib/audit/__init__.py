"""The audit of one network, shared by the `erglib audit` command and the audit notebook."""

from erglib.audit.analysis import Audit, run_audit
from erglib.audit.output import (
    ALT_TEXTS,
    describe_sources,
    render_files,
    save_files,
    validate_output_directory,
)
from erglib.audit.reading import describe_network, list_reader_notes, render_config

__all__ = [
    "ALT_TEXTS",
    "Audit",
    "describe_network",
    "run_audit",
    "validate_output_directory",
    "describe_sources",
    "render_files",
    "render_config",
    "list_reader_notes",
    "save_files",
]
