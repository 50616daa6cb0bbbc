"""The pipeline tolerates a user's environment and common mistakes."""

import json
import re
import subprocess

import pytest

from compendium import ROOT, parameters
from erglib.audit.output import OUTPUT_FILENAMES
from tests.helpers.checkout import prune_pipeline


def test_copied_checkout_rejects_original_environment(checkout, monkeypatch):
    monkeypatch.chdir(checkout.root / "notebooks")
    with pytest.raises(ValueError, match="uses the code and results in .* Run `make setup` here"):
        parameters.start()


def test_git_ignores_audit_files_in_any_directory(tmp_path):
    private = ["edges.csv", "nodes.csv", "survey.xlsx", "my_audit.ipynb"]
    for directory in "audit", "mine", "notebooks/school", "figures/other":
        private += [f"{directory}/{name}" for name in [*OUTPUT_FILENAMES, "network.json"]]
    example = [f"figures/audit/{name}" for name in OUTPUT_FILENAMES]
    (tmp_path / ".gitignore").write_bytes((ROOT / ".gitignore").read_bytes())
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    command = ["git", "check-ignore", *private, *example]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == private


def test_stage_keeps_private_audit_untracked(checkout):
    prune_pipeline(checkout, "audit")
    checkout.commit()
    data_directory = checkout.root / "data/own"
    (data_directory / "ties.csv").write_text("source,target\nZelda,Bo\nBo,Cy\nCy,Di\n")
    (data_directory / "people.csv").write_text("id,team\nZelda,quokkas\nBo,y\nCy,y\nDi,quokkas\n")
    (data_directory / "mine.yaml").write_text(
        "{edges: ties.csv, nodes: people.csv, attribute: team}"
    )
    checkout.set_params(audit={"dataset": "data/own/mine.yaml", "budget": 1})
    assert "scratch/executed/beyond/audit.ipynb" in checkout.run("dvc", "repro")
    checkout.run("git", "add", ".")
    assert not re.search("Zelda|quokkas", checkout.run("git", "diff", "--cached", "--text"))
    # The example's audit is replaced, so that it cannot be mistaken for this run's.
    for name in OUTPUT_FILENAMES:
        assert "kept out of git" in (checkout.root / "figures/audit" / name).read_text()
    assert "Zelda,Di" in (checkout.root / "scratch/figures/audit/proposed_edges.csv").read_text()
    private = (checkout.root / "scratch/executed/beyond/audit.ipynb").read_text("utf-8")
    assert "Zelda" in private
    assert "(../../../scratch/figures/audit/report.html)" in private


def test_stages_ignore_user_kernel_and_matplotlibrc(checkout, tmp_path, monkeypatch):
    prune_pipeline(checkout, "draw_figure_01", "audit")
    (tmp_path / "kernels/python3").mkdir(parents=True)
    kernel = {"argv": ["false"], "display_name": "Other", "language": "python"}
    (tmp_path / "kernels/python3/kernel.json").write_text(json.dumps(kernel))
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\n")
    checkout.run("dvc", "repro", "--force")
    expected = checkout.read_outputs()
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path))
    checkout.run("dvc", "repro", "--force")
    assert checkout.find_changed_outputs(expected) == set()


def test_temporary_experiment_error_explains_copy_flag(checkout):
    prune_pipeline(checkout, "make_table_03")
    checkout.commit()
    data_directory = checkout.root / "data/own"
    (data_directory / "mine.yaml").write_bytes((data_directory / "example.yaml").read_bytes())
    command = "dvc", "exp", "run", "--temp", "-S", "table_03.datasets=data/own/mine.yaml"
    assert "unless `-C` names" in checkout.run(*command, expect_failure=True)
    checkout.run(*command, "-C", "data/own/mine.yaml")
