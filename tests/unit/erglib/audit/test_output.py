"""Test that an audit replaces only its own files, and all of them or none."""

import itertools
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import erglib
from compendium import ROOT
from erglib.audit import Audit, analysis, baselines, output
from erglib.audit.manifest import MANIFEST_FILENAME
from erglib.cli import main

# Written by release bce517f, with the plots left out.
LEGACY_SAMPLE = ROOT / "tests/data/releases/bce517f/audit"
OPTIONS = ["--attribute", "team", "--budget", "1", "--out", "out"]
COMMAND = ["audit", "edges.csv", "nodes.csv", *OPTIONS]
FILENAMES = [*output.OUTPUT_FILENAMES, "network.json"]
OUT = Path("out")


@pytest.fixture(autouse=True)
def input_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Audit, "pictures", {"distributions": b"", "evolution": b""})
    monkeypatch.setattr(analysis, "PERMUTATIONS", 99)
    monkeypatch.setattr(baselines, "MAX_BOUND_NODES", 0)
    for name in "edges.csv", "nodes.csv":
        shutil.copy(LEGACY_SAMPLE / name, name)


@pytest.fixture
def assert_rejected(capsys):
    """Assert that a command fails with one line, before it reads the network or changes a file."""

    def run_and_assert(command, message):
        expected = read_files()
        capsys.readouterr()
        assert main(command) == 1
        captured = capsys.readouterr()
        [line] = captured.err.splitlines()
        assert message in line
        assert captured.out == ""
        assert read_files() == expected

    return run_and_assert


def read_files(directory=Path()):
    paths = (path for path in directory.rglob("*") if path.is_file())
    return {path.relative_to(directory): path.read_bytes() for path in paths}


def edit_file(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def count_proposed_edges():
    return len((OUT / "proposed_edges.csv").read_bytes().splitlines()) - 1


@pytest.mark.parametrize("name", [*FILENAMES, MANIFEST_FILENAME])
@pytest.mark.parametrize("content", ["", "source,target\nAnn,Cy\n", '{"edges": "edges.csv"}'])
def test_audit_rejects_user_file(assert_rejected, name, content):
    Path(name).write_text(content)
    assert_rejected([*COMMAND, "--out", "."], f"Cannot overwrite {name}:")


def test_audit_rejects_edited_output(assert_rejected):
    assert main(COMMAND) == 0
    for path in (OUT / name for name in FILENAMES):
        content = path.read_bytes()
        path.write_bytes(content[:-2] + b"!\n")
        assert_rejected(COMMAND, f"Cannot overwrite {path}:")
        path.write_bytes(content)


def test_audit_rejects_symlink_and_directory(assert_rejected):
    assert main(COMMAND) == 0
    (OUT / "report.html").rename("moved.html")
    (OUT / "report.html").symlink_to("../moved.html")
    assert_rejected(COMMAND, "Cannot overwrite out/report.html:")
    Path("moved.html").unlink()
    assert_rejected(COMMAND, "Cannot overwrite out/report.html:")
    (OUT / "report.html").unlink()
    (OUT / "report.html").mkdir()
    assert_rejected(COMMAND, "Cannot overwrite out/report.html:")


def test_save_rejects_file_created_during_audit():
    output.validate_output_directory(Path(), [], writes_config=True)
    Path("trace.csv").write_text("mine")
    expected = read_files()
    with pytest.raises(ValueError, match="Cannot overwrite trace.csv"):
        output.save_files(dict.fromkeys(FILENAMES, "new"), Path())
    assert read_files() == expected


def test_rerun_replaces_output_after_report_is_moved():
    assert main(COMMAND) == 0
    (OUT / "report.html").rename(OUT / "first.html")
    assert main([*COMMAND, "--budget", "3"]) == 0
    assert count_proposed_edges() == 3
    assert set(os.listdir(OUT)) == {*FILENAMES, MANIFEST_FILENAME, ".gitignore", "first.html"}


def test_rerun_backs_up_legacy_output(capsys):
    shutil.copytree(LEGACY_SAMPLE / "out", OUT)
    edit_file(OUT / "trace.csv", b"0,x,10", b"0,x,11")  # Undetectable without a checksum.
    expected = read_files(OUT)
    for budget in 3, 1:
        assert main([*COMMAND, "--budget", str(budget)]) == 0
        assert count_proposed_edges() == budget
    assert capsys.readouterr().out.count("previous-audit-") == 1
    backup = read_files(OUT / "previous-audit-1")
    assert backup.pop(Path(".gitignore")).endswith(b"\n*\n")
    assert backup == expected


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("report.html", b"</footer>", b"</footer><p>Mine</p>"),
        ("measures_by_node.csv", b"engine", b"engine,comment"),
        ("proposed_edges.csv", b"Ann,", b"Cy,"),
        ("proposal_details.csv", b"\nAnn", b"\nBo,Di,y,y,1,1\nAnn"),
        ("trace.csv", b"\n0,x", b"\n9,x"),
        ("left_out.csv", b"Fay,x\n", b""),
        ("network.json", b"{", b'{\n  "title": "Mine",'),
        ("network.json", b"edges.csv", b"others.csv"),
        ("network.json", b"\n", b" "),
        ("network.json", b"{", b"["),
    ],
)
def test_audit_rejects_edited_legacy_output(assert_rejected, name, old, new):
    shutil.copytree(LEGACY_SAMPLE / "out", OUT)
    edit_file(OUT / name, old, new)
    assert_rejected(COMMAND, str(OUT / name))


def test_audit_updates_config_that_is_its_input():
    assert main(COMMAND) == 0
    assert main(["audit", "out/network.json", *OPTIONS, "--missing", "Ann"]) == 0
    config = json.loads((OUT / "network.json").read_text())
    assert (config["edges"], config["missing"]) == ("../edges.csv", ["Ann"])


def test_audit_preserves_edited_config_that_is_its_input(assert_rejected):
    assert main(COMMAND) == 0
    edit_file(OUT / "network.json", b"{", b'{"title": "Mine",')
    expected = (OUT / "network.json").read_text()
    assert main(["audit", "out/network.json", *OPTIONS, "--budget", "2"]) == 0
    assert count_proposed_edges() == 2
    output.save_files({"network.json": expected}, OUT)  # As the notebook passes it back.
    assert (OUT / "network.json").read_text() == expected
    assert_rejected(COMMAND, "Cannot overwrite out/network.json:")


def test_config_does_not_depend_on_another_audit():
    Path("weighted.csv").write_text("source,target,hours\nAnn,Bo,2\nBo,Cy,1\n")
    assert main(["audit", "weighted.csv", "nodes.csv", *OPTIONS, "--weight", "hours"]) == 0
    assert main(["audit", "out/network.json", *OPTIONS, "--out", "second"]) == 0
    assert "<th>weights</th><td>hours</td>" in Path("second/report.html").read_text("utf-8")
    assert main(COMMAND) == 0
    with pytest.warns(erglib.DataWarning):
        assert erglib.read_network("second/network.json").weights.tolist() == [2, 1]


@pytest.mark.parametrize("is_edited", [False, True])
def test_save_removes_only_unedited_stale_config(is_edited):
    assert main(COMMAND) == 0
    if is_edited:
        edit_file(OUT / "network.json", b"team", b"year")
    output.save_files(
        dict.fromkeys(output.OUTPUT_FILENAMES, "of a network that came from no file"), OUT
    )
    assert (OUT / "network.json").exists() == is_edited


def test_audit_rejects_output_that_is_an_input(assert_rejected):
    assert main(COMMAND) == 0
    assert_rejected([*COMMAND, "--exclude", "out/proposed_edges.csv"], "would overwrite an input")
    Path("indirect.json").write_text('{"edges": "out/proposed_edges.csv", "nodes": "nodes.csv"}')
    assert_rejected(["audit", "indirect.json", *OPTIONS], "would overwrite an input")


def test_git_ignores_only_created_directory():
    subprocess.run(["git", "init", "--quiet"], check=True)
    Path("existing").mkdir()
    Path(".gitignore").write_text("mine\n")
    for directory in "deep/out", "existing", ".":
        assert main([*COMMAND, "--out", directory]) == 0
    command = ["git", "ls-files", "--others", "--exclude-standard"]
    untracked = subprocess.check_output(command, text=True).split()
    assert not [path for path in untracked if path.startswith("deep/")]
    assert {"edges.csv", "existing/report.html"} <= set(untracked)
    assert Path(".gitignore").read_text() == "mine\n"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", "7"], "largest budget possible here is 6"),
        (["--budget", "1.5"], "largest budget possible here is 6"),
        (["--attribute", "teem"], "'id', 'team'"),
        (["--exclude", "absent.csv"], "Cannot read absent.csv"),
        (["--out", "edges.csv"], "is a file"),
    ],
)
def test_failed_audit_prints_one_line_and_changes_no_file(capsys, flags, message):
    output.save_files(dict.fromkeys(FILENAMES, "earlier"), OUT)
    expected = read_files()
    assert main([*COMMAND, *flags]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert read_files() == expected


def test_failed_write_restores_earlier_output(monkeypatch):
    output.save_files(dict.fromkeys(FILENAMES, "earlier"), OUT)
    expected = read_files()
    write_bytes = Path.write_bytes

    def fail_on_report(path, content):
        if content.startswith(b"<!DOCTYPE html>"):
            raise OSError("No space left on device")
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", fail_on_report)
    assert main(COMMAND) == 1
    assert read_files() == expected


@pytest.mark.parametrize("error", [PermissionError("It is open."), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("failing_call", [0, 3, 7, 8, 15])
def test_failed_move_restores_earlier_output(monkeypatch, error, failing_call):
    output.save_files(dict.fromkeys(FILENAMES, "earlier"), OUT)
    expected = read_files()
    replace, call_counter = Path.replace, itertools.count()

    def fail_once(path, target):
        if next(call_counter) == failing_call:
            raise error
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    with pytest.raises(type(error)):
        output.save_files(dict.fromkeys(FILENAMES, "new"), OUT)
    assert read_files() == expected


@pytest.mark.parametrize("directory", ["locked/out", "dangling", "x" * 300])
def test_audit_rejects_unwritable_directory(monkeypatch, assert_rejected, directory):
    Path("locked").mkdir()
    Path("dangling").symlink_to("absent/out")
    mkdir = os.mkdir

    def mkdir_unless_locked(path, *arguments):  # Permission bits do not restrict root.
        if Path(path).parent.name == "locked":
            raise PermissionError(13, "Permission denied")
        mkdir(path, *arguments)

    monkeypatch.setattr(os, "mkdir", mkdir_unless_locked)
    assert_rejected([*COMMAND, "--out", directory], f"erglib: Cannot write to {directory}: ")
