"""Create `.venv` with the locked packages, unless it is up to date. `make setup` runs this.

gensim is built for Python 3.14 only on conda-forge. So by default `.venv` is layered on a conda
prefix, `.conda`, that holds both. This script needs only the standard library of Python 3.10.
"""

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONDA_PREFIX = ROOT / ".conda"
VENV = ROOT / ".venv"
VENV_PYTHON = str(VENV / "bin" / "python")
LOCK_FILE = ROOT / "requirements.lock"
RATTLER_REQUIREMENT = "py-rattler==0.30.2"
MINIMUM_VERSION = (3, 14)
EXTRA_ARGUMENTS = {
    "site": ["--no-deps", "--requirement", "docs/site/requirements.lock"],
    "benchmark": ["--constraint", str(LOCK_FILE), "--no-build-isolation", "-e", ".[benchmark]"],
}
JUPYTER_CONFIG = {
    "ContentsManager": {"pre_save_hook": "compendium.pipeline.jupyter_hook.clear_source_outputs"}
}


class SetupError(Exception):
    """A step failed. The message names the cause and the remedy."""


def has_stamp(path: Path, content: str) -> bool:
    """Return whether the step that writes the stamp file `path` finished with `content`."""
    return path.is_file() and path.read_text("utf-8") == content


def read_conda_specs() -> tuple[str, list[str]]:
    """Return the channel and the pinned conda packages of environment.yml."""
    text = (ROOT / "environment.yml").read_text("utf-8")
    [channel] = re.findall(r"(?m)^channels:\n  - (\S+)", text)
    return channel, re.findall(r"(?m)^  - ([\w-]+=\S+)", text)


def install_conda_packages(channel: str, specs: list[str]) -> None:
    """Install `specs` into `.conda` with py-rattler, which is removed afterwards."""
    with tempfile.TemporaryDirectory() as directory:
        venv.create(directory, symlinks=True, with_pip=True)
        python = f"{directory}/bin/python"
        pip_command = [python, "-m", "pip", "install", "--quiet", RATTLER_REQUIREMENT]
        result = subprocess.run(pip_command, stderr=subprocess.PIPE, text=True)
        if result.returncode:
            raise SetupError(f"pip could not install {RATTLER_REQUIREMENT}:\n{result.stderr}")
        script = ROOT / "scripts" / "install_conda_packages.py"
        command = [python, str(script), str(CONDA_PREFIX), channel, *specs]
        result = subprocess.run(command, stderr=subprocess.PIPE, text=True)
    if result.returncode:
        raise SetupError(
            f"conda-forge could not be reached, or could not supply {' and '.join(specs)}: "
            f"{' '.join(result.stderr.split())}\n"
            "Try again later, or run `make PYTHON=...` with the path of Python 3.14 or later. "
            "That uses your Python, and runs everything but DeepWalk."
        )


def prepare_conda_prefix() -> Path:
    """Bring `.conda` up to date with environment.yml, and return its interpreter."""
    channel, specs = read_conda_specs()
    location_stamp, specs_stamp = CONDA_PREFIX / "location.stamp", CONDA_PREFIX / "specs.stamp"
    # A conda prefix holds absolute paths, so a moved or copied one cannot be updated.
    if CONDA_PREFIX.exists() and not has_stamp(location_stamp, str(ROOT)):
        shutil.rmtree(CONDA_PREFIX)
    if not has_stamp(specs_stamp, " ".join(specs)):
        print(f"Installing {' and '.join(specs)} from conda-forge into .conda.", flush=True)
        install_conda_packages(channel, specs)
        location_stamp.write_text(str(ROOT), "utf-8")
        specs_stamp.write_text(" ".join(specs), "utf-8")
    return CONDA_PREFIX / "bin" / "python"


def resolve_interpreter(python: str | Path) -> Path:
    """Return the base executable of `python`, which must be at least `MINIMUM_VERSION`."""
    code = f"import sys; sys.version_info >= {MINIMUM_VERSION} and print(sys._base_executable)"
    try:
        executable = subprocess.check_output([python, "-c", code], text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        executable = ""
    if not executable:
        raise SetupError(f"PYTHON must be Python 3.14 or later, got PYTHON={python}.")
    return Path(executable).resolve()


def prepare_venv(python: Path, system_site_packages: bool) -> None:
    """Create `.venv` from `python`, unless it was created from it at this location."""
    stamp, content = VENV / "interpreter.stamp", f"{ROOT}\n{python}\n{system_site_packages}"
    if not has_stamp(stamp, content):
        options = ["--system-site-packages"] if system_site_packages else []
        subprocess.run([python, "-m", "venv", "--clear", *options, VENV], check=True)
        stamp.write_text(content, "utf-8")


def install_packages(*arguments: str) -> None:
    """Install with uv, which is faster, or else with pip, which reads the user's index settings."""
    uv = VENV / "bin" / "uv"
    uv_options = ["--quiet", "--compile-bytecode", "--python", VENV_PYTHON]
    if (
        uv.exists()
        and subprocess.run([uv, "pip", "install", *uv_options, *arguments], cwd=ROOT).returncode
        == 0
    ):
        return
    # pip would otherwise accept conda's SciPy, which links another BLAS, for the locked one.
    options = ["--force-reinstall"] if "--no-deps" in arguments else []
    pip_command = [VENV_PYTHON, "-m", "pip", "install", "--quiet", *options]
    subprocess.run([*pip_command, *arguments], cwd=ROOT, check=True)


def install_locked_packages() -> None:
    """Install the lock and the project into `.venv`, unless neither has changed."""
    stamp = VENV / "packages.stamp"
    requirements = LOCK_FILE.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(requirements).hexdigest()
    if has_stamp(stamp, digest):
        return
    print("Installing the locked packages into .venv.", flush=True)
    install_packages("--constraint", str(LOCK_FILE), "uv")
    install_packages("--no-deps", "--requirement", str(LOCK_FILE))
    install_packages("--no-deps", "--no-build-isolation", "--editable", ".")
    stamp.write_text(digest, "utf-8")


def configure_jupyter() -> None:
    """Make this environment's JupyterLab save the source notebooks without their outputs."""
    path = VENV / "etc" / "jupyter" / "jupyter_server_config.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(JUPYTER_CONFIG), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", help="use this interpreter, without conda-forge and gensim")
    parser.add_argument("--extra", choices=EXTRA_ARGUMENTS, help="also install this extra")
    arguments = parser.parse_args()
    try:
        python = resolve_interpreter(arguments.python or prepare_conda_prefix())
        prepare_venv(python, system_site_packages=not arguments.python)
        install_locked_packages()
        configure_jupyter()
        if arguments.extra:
            install_packages(*EXTRA_ARGUMENTS[arguments.extra])
    except SetupError as error:
        sys.exit(str(error))
    except subprocess.CalledProcessError:
        sys.exit("The set-up failed, for the reason above.")


if __name__ == "__main__":
    main()
