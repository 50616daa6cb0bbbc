"""Tests of the stages that `make` runs and of its output, on a disposable copy with no raw data."""

import os
import re
import shutil
import signal
import socket

import pandas as pd
import pytest
import yaml

from compendium import ROOT
from compendium.pipeline import make
from compendium.pipeline.stages import load_stages
from erglib.datasets import DATASETS, Dataset
from erglib.datasets.download import Source
from tests.helpers.checkout import (
    add_cell,
    parse_executed_stages,
    prune_pipeline,
    wait_for_file,
    wait_for_output,
)
from tests.helpers.graphs import compute_git_blob_id, make_gplus_files
from tests.helpers.marks import needs_gensim

STAGES = load_stages()
MAKE = "python", "-m", "compendium.pipeline.make"
FAST_STAGES = {name for name, stage in STAGES.items() if not stage.slow}


def test_make_recomputes_and_compares_with_committed_results(checkout):
    prune_pipeline(checkout, "describe", "make_table_03", datasets=["karate"])
    checkout.commit()
    output = checkout.run(*MAKE)
    assert parse_executed_stages(output) == ["describe@karate"]
    assert "equal the committed ones, byte for byte (8 files)" in output
    assert "Note: no stage uses the section 'figure_01'" in output

    checkout.replace("compendium/experiments/description.py", "SHARE = 0.05", "SHARE = 0.5")
    output = checkout.run(*MAKE)
    assert parse_executed_stages(output) == ["describe@karate", "make_table_03"]
    assert "differ from the committed ones:\n  data/results/networks/karate/groups.csv\nN" in output
    assert checkout.get_stale_stages() == set()


def test_make_without_data_redraws_pages(checkout):
    prune_pipeline(checkout, "describe", "shuffle", "make_table_03", datasets=["unc28", "gplus"])
    before = checkout.read_outputs()
    output = checkout.run(*MAKE)
    assert re.search(r"Redrawing the pages.*\n.*1 stage.* expect about 1 minute", output)
    assert parse_executed_stages(output) == ["make_table_03"]
    assert "Left 2 slow stages as recorded" in output
    assert "Left 2 stages as recorded, because there is no data for unc28 and gplus" in output
    assert re.search(r"matches \d+", output)
    assert not [path for path in checkout.find_changed_outputs(before) if path.startswith("data/")]


def test_make_fails_with_command_for_outdated_stages(checkout):
    prune_pipeline(checkout, "describe", "shuffle", "limit_edges", datasets=["unc28", "gplus"])
    checkout.set_params(shuffle={name: {"budget": 5, "orders": 1} for name in ("unc28", "gplus")})
    add_cell(checkout, "experiments/describe_network.ipynb", "1")
    checkout.replace("dvc.yaml", "  limit_edges:\n", "  limit_edges:\n    frozen: true\n")
    (checkout.root / "data/results/limits.csv").write_text("edited")
    output = checkout.run(*MAKE, expect_failure=True)
    assert parse_executed_stages(output) == [
        "describe@gplus",
        "shuffle@gplus",
    ]  # which only say "not run"
    assert checkout.get_stale_stages() == {"describe@unc28", "shuffle@unc28", "limit_edges"}
    assert re.search(r"no data for unc28.*\n  dvc repro describe@unc28 shuffle@unc28\n", output)
    assert re.search(r"limit_edges. Cause: it is frozen", output)


@pytest.fixture
def two_slow_stages(checkout):
    """Define stages `a` and `b`. Stage `b` blocks while the file `stop` exists."""
    second = "touch started; while test -e stop; do sleep 0.1; done; echo ${n} > data/results/b"
    commands = {"a": "echo ${n} > data/results/a", "b": second}
    pipeline = {
        name: {"cmd": cmd, "outs": [{f"data/results/{name}": {"cache": False}}]}
        | {"meta": {"slow": True}}
        for name, cmd in commands.items()
    }
    (checkout.root / "dvc.yaml").write_text(yaml.safe_dump({"stages": pipeline}))
    (checkout.root / "dvc.lock").unlink()
    (checkout.root / "params.yaml").write_text("n: 1")
    return checkout


def run_and_interrupt(checkout, *command):
    (checkout.root / "started").unlink(missing_ok=True)
    (checkout.root / "stop").touch()
    process = checkout.start(*command)
    wait_for_file(checkout.root / "started", process)
    os.killpg(process.pid, signal.SIGINT)
    output = wait_for_output(process)
    (checkout.root / "stop").unlink()
    assert process.returncode == 130, output
    assert "Traceback" not in output
    return output


def test_interrupt_keeps_finished_slow_stages(two_slow_stages):
    checkout = two_slow_stages
    assert parse_executed_stages(run_and_interrupt(checkout, *MAKE)) == ["a", "b"]
    assert parse_executed_stages(checkout.run(*MAKE)) == ["b"]

    (checkout.root / "params.yaml").write_text("n: 2")
    output = checkout.run(*MAKE, expect_failure=True)
    assert parse_executed_stages(output) == []
    assert output.endswith(
        "no slow stage by default. Run this, and then `make`:\n  dvc repro a b\n"
    )

    assert "dvc repro --force --single-item b\n" in run_and_interrupt(
        checkout, *MAKE, "--everything"
    )
    assert checkout.get_stale_stages() == {"b"}


def test_fetch_datasets_stops_requests_only_when_offline(server, monkeypatch, tmp_path):
    monkeypatch.setattr(make, "RAW_DIRECTORY", tmp_path)
    with socket.socket() as closed_socket:
        closed_socket.bind(("127.0.0.1", 0))
        urls = {name: f"{server.url}/{name}" for name in ("busy", "absent", "last")}
        urls["dead"] = f"http://127.0.0.1:{closed_socket.getsockname()[1]}"
        for name, url in urls.items():
            monkeypatch.setitem(DATASETS, name, Dataset(print, (Source(name, url, "sha256:0"),)))
        server.failures = [(503, {})] * 5
        missing = make.fetch_datasets(["busy", "absent", "dead", "last", "karate"])
    assert list(missing) == ["busy", "absent", "dead", "last"]
    assert missing["last"].reason == "the server could not be reached"
    assert server.requests == ["/busy"] * 5 + ["/absent"]


def test_deepwalk_is_skipped_without_gensim(monkeypatch):
    monkeypatch.setattr(make.deepwalk, "is_gensim_installed", lambda: False)
    blocked = {
        name for name, stage in STAGES.items() if "gensim" in make.get_skip_reason(stage, {})
    }
    assert "deepwalk@gplus" in blocked
    assert blocked & FAST_STAGES <= {"describe@gplus", "augment@gplus"}


def serve_google_plus(checkout, server):
    """Serve a synthetic Google+, and point every URL of the checkout at that server."""
    files, *_ = make_gplus_files()
    checksums = checkout.root / "erglib/datasets/checksums.txt"
    for suffix, content in files.items():
        server.files[f"/gplus/111058843129764709244.{suffix}"] = content
        checksums.write_text(
            re.sub(rf"(?<=\.{suffix} ).*", compute_git_blob_id(content), checksums.read_text())
        )
    checkout.replace(
        "erglib/datasets/registry.py", '"https://raw.githubusercontent.com"', f'"{server.url}"'
    )
    checkout.replace("erglib/datasets/registry.py", "{PYGDEBIAS}/gplus", "{GITHUB}/gplus")


def test_make_reports_missing_file_after_one_request(checkout, server):
    serve_google_plus(checkout, server)  # which outdates the stages
    url_path = "/gplus/111058843129764709244.edges"
    del server.files[url_path]
    prune_pipeline(checkout, "describe", "augment", "time", datasets=["gplus"])
    output = checkout.run(*MAKE)
    assert "describe@gplus" in parse_executed_stages(output)
    assert f"lacks 111058843129764709244.edges, whose address is {server.url}{url_path}" in output
    assert ".feat" not in output
    assert server.requests.count(url_path) == 1


def test_comparison_keeps_committed_copy_without_data(checkout):
    prune_pipeline(checkout, "compare_methods")
    before = checkout.read_outputs()
    output = checkout.run(*MAKE)
    assert "committed copy of notebooks/executed/beyond/compare_methods.ipynb is kept" in output
    assert checkout.find_changed_outputs(before) == set()


@needs_gensim
def test_make_runs_google_plus_when_online(checkout, server):
    serve_google_plus(checkout, server)
    checkout.run("python", "-c", "import erglib; erglib.load_dataset('gplus')")
    flags = "-p", "dataset", "gplus", "-p", "budget", "5", "-p", "methods", "erg"
    checkout.run("papermill", "notebooks/evolution.ipynb", "mine.ipynb", *flags)
    assert "computed now" in (checkout.root / "mine.ipynb").read_text("utf-8")
    shutil.rmtree(os.environ["ERGLIB_CACHE"])

    # A small budget in place of the paper's, and only the stages that say most about Google+.
    checkout.replace("compendium/results/paper.py", '"gplus": 5000', '"gplus": 20')
    small_run = {"budget": 20, "seeds": 2, "snapshots": []}
    methods = yaml.safe_load((ROOT / "params.yaml").read_text())["augment"]["gplus"]["methods"]
    checkout.set_params(
        augment={"gplus": small_run | {"methods": methods}},
        deepwalk={"gplus": small_run},
        time={"budget": 20},
    )
    experiments = [name.removesuffix("@gplus") for name in STAGES if name.endswith("@gplus")]
    pages = ["make_table_02", "make_table_05", "score", "list_contents"]
    prune_pipeline(checkout, *experiments, *pages, datasets=["gplus"])

    output = checkout.run(*MAKE, expect_failure=True)
    needed = {f"{kind}@gplus" for kind in ("describe", "augment", "deepwalk", "time")}
    assert set(parse_executed_stages(output)) == needed | set(pages)
    assert checkout.get_stale_stages() == {
        "textbook_deepwalk@gplus"
    }  # which shares the budget changed above
    assert output.endswith("  dvc repro textbook_deepwalk@gplus\n")
    warning = "is not the graph that the paper's authors loaded"
    assert warning in output.partition("\nRecomputed ")[2]
    assert "DataWarning" not in output  # which nbval would take for a changed output
    for page in "index", "paper/scorecard", "paper/table_02_disparity":
        text = (checkout.root / f"notebooks/executed/{page}.ipynb").read_text("utf-8")
        assert f"{warning}: nodes 160" in text
        assert page != "index" or "On **Google+**" in text
    scorecard = pd.read_csv(checkout.root / "figures/scorecard.csv").query("dataset == 'gplus'")
    assert "not run" not in set(scorecard["verdict"])
    nodes = scorecard.query("measure == 'nodes'")
    assert nodes[["value", "verdict"]].values.tolist() == [[160, "differs"]]
    for path in (checkout.root / "figures").glob("table_0[25]*.tex"):
        assert "not run" not in path.read_text("utf-8")

    for path in (checkout.root / "data/raw").glob("1110*"):
        path.unlink()
    assert checkout.get_stale_stages() == {
        "textbook_deepwalk@gplus"
    }  # as in a clone without the raw files
    server.files.clear()  # once recorded, it must not fall back to "not run"
    output = checkout.run(
        "sh", "-c", "DVC_STAGE=describe@gplus python -m compendium", expect_failure=True
    )
    assert "answered 404" in output

    # The tests that depend on what is recorded, run on these results.
    for name in "dvc.yaml", "dvc.lock", "params.yaml":
        shutil.copy(ROOT / name, checkout.root)
    shutil.copytree(ROOT / "tests", checkout.root / "tests")
    tests = ["tests/unit/compendium/verdicts/test_scorecard.py"]
    tests += ["tests/integration/test_pipeline.py", "tests/integration/test_make.py"]
    selection = "scorecard or outdate_no_stage or without_gensim"
    flags = "-p", "no:cacheprovider", "--basetemp", checkout.root.parent / "inner"
    checkout.run("python", "-m", "pytest", *flags, *tests, "-k", selection)
