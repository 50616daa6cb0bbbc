import re
import subprocess
import sys
import tomllib
import zipfile
from email import message_from_bytes

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from compendium import ROOT
from tests.helpers.checkout import build_environment

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
INSTALLED = PROJECT["dependencies"] + EXTRAS["compendium"] + EXTRAS["test"] + EXTRAS["cluster"]


def test_lock_pins_requirements_without_urls():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [re.fullmatch(r"([\w.-]+)==([\w.]+)( ; [^/]+)?", line).groups() for line in lines]
    for requirement in map(Requirement, INSTALLED):
        versions = [v for name, v, _ in pins if name == canonicalize_name(requirement.name)]
        assert versions, requirement
        assert all(version in requirement.specifier for version in versions), requirement


def test_site_lock_agrees_with_main_lock():
    site, other = (
        dict(re.findall(r"(?m)^([\w.-]+)==([\w.]+)", (ROOT / lock).read_text()))
        for lock in ("docs/site/requirements.lock", "requirements.lock")
    )
    assert [name for name in site if site[name] != other.get(name, site[name])] == []
    for requirement in map(Requirement, EXTRAS["site"]):
        assert site[requirement.name] in requirement.specifier


def test_wheel_runs_audit_outside_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, ROOT],
        check=True,
    )
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    [metadata] = (tmp_path / "site").glob("*.dist-info/METADATA")
    requirements = [
        r
        for r in message_from_bytes(metadata.read_bytes()).get_all("Requires-Dist")
        if "extra" not in r
    ]
    assert not re.search("jupyter|dvc|papermill|gensim", " ".join(requirements))
    assert {path.name for path in (tmp_path / "site").iterdir()} == {
        "erglib",
        metadata.parent.name,
    }

    (tmp_path / "e.csv").write_text("a,b\nb,c\n")
    (tmp_path / "n.csv").write_text("id,g\na,x\nb,y\nc,x\n")
    code = "import erglib.cli as c; assert 'site' in c.__file__; exit(c.main())"
    command = [
        sys.executable,
        "-c",
        code,
        *["audit", "e.csv", "n.csv", "--attribute", "g", "--budget", "1"],
    ]
    subprocess.run(
        command, cwd=tmp_path, env=build_environment(PYTHONPATH=tmp_path / "site"), check=True
    )
    assert (tmp_path / "audit/report.html").exists()
