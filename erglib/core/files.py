"""Write files atomically, and create directories that git does not track."""

import tempfile
from pathlib import Path

GITIGNORE_TEXT = "# Created by erglib. The files here name the nodes of a network.\n*\n"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, creating its parent directories. Text is written as UTF-8."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A file from tempfile would have mode 0600. One in a temporary directory follows the umask.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as directory:
        temporary_path = Path(directory, "file")
        temporary_path.write_bytes(content.encode() if isinstance(content, str) else content)
        temporary_path.replace(path)


def create_untracked_directory(path: Path) -> None:
    """Create the directory `path` with a .gitignore that ignores all of it.

    An existing directory is left unchanged, because it may hold files that the user tracks.
    """
    try:
        path.mkdir(parents=True)
    except FileExistsError:
        if not path.is_dir():
            raise
    else:
        write_atomically(path / ".gitignore", GITIGNORE_TEXT)
