"""Build site/. An existing site is replaced only if Sphinx finishes without a warning."""

import subprocess
import sys
import tempfile
from pathlib import Path

from compendium import ROOT
from docs.site.pages import write_sources


def main(output_directory: Path = ROOT / "site") -> None:
    (ROOT / "scratch").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "scratch", prefix=".site-") as temporary:
        source_directory = Path(temporary, "source")
        build_directory = Path(temporary, "html")
        write_sources(source_directory)
        command: list[str | Path] = [sys.executable, "-m", "sphinx"]
        command += ["--quiet", "--fail-on-warning"]
        command += ["--conf-dir", ROOT / "docs/site"]
        command += ["--doctree-dir", Path(temporary, "doctrees")]
        command += [source_directory, build_directory]
        # autodoc imports erglib and compendium from the working directory.
        if status := subprocess.run(command, cwd=ROOT).returncode:
            sys.exit(f"The site was not built: Sphinx exited with status {status}.")
        if output_directory.exists():
            output_directory.rename(Path(temporary, "previous"))
        build_directory.rename(output_directory)
    print(f"Open {output_directory.name}/index.html in a browser.")


if __name__ == "__main__":
    main()
