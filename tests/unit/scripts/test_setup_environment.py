"""scripts/setup_environment.py, with the installers replaced by local stand-ins."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import pytest
import yaml

from compendium import ROOT

SCRIPT = "scripts/setup_environment.py"
BASE_PYTHON = Path(sys._base_executable).resolve()


@pytest.fixture
def project(tmp_path):
    directory = tmp_path / "my project"
    shutil.copytree(ROOT / "scripts", directory / "scripts")
    for name in "environment.yml", "requirements.lock", "pyproject.toml":
        shutil.copy(ROOT / name, directory)
    return directory


def load_script(project):
    """Return the global namespace of the project's copy of the script."""
    return run_path(str(project / SCRIPT))["main"].__globals__


@pytest.fixture
def run_setup(monkeypatch):
    """Return a function that runs the script, and lists the installers that it called."""

    def run_script(project, *arguments):
        script, calls = load_script(project), set()

        def install_conda_packages(channel, specs):
            calls.add("conda")
            (project / ".conda/bin").mkdir(parents=True, exist_ok=True)
            (project / ".conda/bin/python").symlink_to(BASE_PYTHON)

        def run_without_pip(command, **options):
            calls.add("venv")
            return subprocess.run([*command, "--without-pip"], **options)

        script["install_conda_packages"] = install_conda_packages
        script["install_packages"] = lambda *_: calls.add("packages")
        script["subprocess"] = SimpleNamespace(**vars(subprocess) | {"run": run_without_pip})
        monkeypatch.setattr(sys, "argv", [SCRIPT, *arguments])
        script["main"]()
        return calls

    return run_script


def test_conda_specs_match_supported_python():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    script = load_script(ROOT)
    channel, specs = script["read_conda_specs"]()
    assert ([channel], specs) == (environment["channels"], environment["dependencies"][:2])
    version = (ROOT / ".python-version").read_text().strip()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert specs[0] == f"python={version}"
    assert project["requires-python"] == f">={version}"
    assert ".".join(map(str, script["MINIMUM_VERSION"])) == version


def test_setup_replaces_older_venv_once(project, run_setup):
    (project / ".venv/lib/python3.11").mkdir(parents=True)
    assert run_setup(project) == {"conda", "venv", "packages"}
    assert not (project / ".venv/lib/python3.11").exists()
    assert "include-system-site-packages = true" in (project / ".venv/pyvenv.cfg").read_text()
    assert run_setup(project) == set()


def test_changed_lock_updates_venv_in_place(project, run_setup):
    run_setup(project)
    (project / "requirements.lock").write_text("numpy==2.6.0\n")
    assert run_setup(project) == {"packages"}


def test_moved_checkout_is_set_up_again(project, run_setup):
    run_setup(project)
    moved = project.rename(project.with_name("moved"))
    assert run_setup(moved) == {"conda", "venv", "packages"}
    assert str(moved) in (moved / ".venv/bin/activate").read_text()


def test_python_option_skips_conda(project, run_setup):
    assert run_setup(project, "--python", sys.executable) == {"venv", "packages"}
    assert "include-system-site-packages = false" in (project / ".venv/pyvenv.cfg").read_text()
    assert run_setup(project) == {"conda", "venv", "packages"}


def test_python_option_rejects_missing_interpreter(project, run_setup):
    with pytest.raises(SystemExit, match="3.14 or later, got PYTHON=no-such-python"):
        run_setup(project, "--python", "no-such-python")


def test_unreachable_channel_names_remedy_and_keeps_venv(project, monkeypatch):
    def fake_run(command, **options):
        is_pip = "pip" in command
        return subprocess.CompletedProcess(command, 0 if is_pip else 1, stderr="connection refused")

    script = load_script(project)
    script["venv"] = SimpleNamespace(create=lambda *_, **__: None)
    script["subprocess"] = SimpleNamespace(**vars(subprocess) | {"run": fake_run})
    (project / ".venv/lib").mkdir(parents=True)
    monkeypatch.setattr(sys, "argv", [SCRIPT])
    with pytest.raises(SystemExit, match=r"(?s)conda-forge could not be reached.*make PYTHON="):
        script["main"]()
    assert (project / ".venv/lib").exists()
