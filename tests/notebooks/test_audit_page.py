"""notebooks/audit.ipynb, on a user's files and with its cells run again."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

from compendium import ROOT
from compendium.inputs import networks
from compendium.pages import auditing
from erglib import audit
from erglib.audit import Audit
from erglib.audit.output import OUTPUT_FILENAMES
from erglib.cli import main
from tests.helpers.notebook_runner import open_notebook, run_page

OUTPUT_DIRECTORY = Path("figures/audit")
CUSTOM_PARAMETERS = {"edges": "e.csv", "nodes": "n.csv", "attribute": "team", "budget": 1}


@pytest.fixture(autouse=True)
def write_path_network(isolated_output, monkeypatch):
    """No plots are drawn, as they take nearly all of a small audit's time."""
    pictures = {"distributions": b"", "evolution": b"", "drawing": b"people"}
    monkeypatch.setattr(Audit, "pictures", pictures)
    Path("e.csv").write_text("source,target\nZelda,b\nb,c\nc,d\n")
    Path("n.csv").write_text("id,team,year\nZelda,$x$,1\nb,y,1\nc,y,2\nd,$x$,2\n")


def read_saved_files(directory=OUTPUT_DIRECTORY):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


def read_proposed_edges(directory=OUTPUT_DIRECTORY):
    return [set(pair) for pair in pd.read_csv(Path(directory, "proposed_edges.csv")).to_numpy()]


def test_reader_options_accept_papermill_text():
    Path("e.csv").write_text("Zelda;b;2\nb;c;1,5\nc;d;1\nd;c;3\nd;-9;1\nZelda;-9;1\n")
    reading = {"weight": "w", "repeats": "max", "missing": -9, "layout": "edges"}
    other_options = {
        "attribute": "team,year",
        "encoding": "utf-8",
        "max_per_person": 1,
        "out": "mine",
    }
    run_page("audit", **CUSTOM_PARAMETERS | reading | other_options)
    assert read_proposed_edges("mine") == [{"Zelda", "d"}]


@pytest.mark.parametrize(
    "parameters",
    [
        {"dataset": "data/own/example.yaml"},
        {"edges": "data/own/example_ties.csv", "nodes": "data/own/example_people.csv"},
    ],
    ids=["dataset", "edges"],
)
def test_notebook_output_equals_command_output(parameters):
    options = {"method": "maximin", "budget": 2, "pool": 1, "engine": "sparse", "tolerance": 0.05}
    group = {"attribute": "role"} if "edges" in parameters else {}
    assert "[`figures/audit/report.html`](" in run_page("audit", **parameters, **group, **options)
    files = [str(ROOT / "data/own" / name) for name in ("example_ties.csv", "example_people.csv")]
    flags = [f"--{option}={value}" for option, value in options.items()]
    assert main(["audit", *files, "--attribute=role", "--out=figures/command", *flags]) == 0
    page, command = read_saved_files(), read_saved_files("figures/command")
    assert page.keys() == command.keys()
    for name in (name for name in OUTPUT_FILENAMES if name.endswith(".csv")):
        assert page[name] == command[name], name
    assert networks.get_input_paths(str(OUTPUT_DIRECTORY.absolute() / "network.json"))[
        "edges"
    ].samefile(files[0])


def test_audit_reruns_from_saved_config():
    run_page("audit", **CUSTOM_PARAMETERS)
    config_path = OUTPUT_DIRECTORY / "network.json"
    config_path.write_text(json.dumps({"title": "Mine"} | json.loads(config_path.read_text())))
    before = config_path.read_bytes()
    run_page("audit", dataset=str(config_path), budget=2)
    assert len(read_proposed_edges()) == 2
    assert config_path.read_bytes() == before


def test_format_finding_escapes_all_but_options():
    output = auditing.format_finding("“`<b>`” is worst off. Set `max_per_person`.")
    assert output == "“&#96;&#60;b&#62;&#96;” is worst off. Set `max_per_person`."


def test_previous_audit_is_replaced():
    run_page("audit", **CUSTOM_PARAMETERS)
    output = run_page("audit", dataset="Karate club", method="ERG-Link")
    assert "Read 34 people" in output
    assert set(os.listdir(OUTPUT_DIRECTORY)) == {
        *OUTPUT_FILENAMES,
        ".gitignore",
        ".erglib-audit.json",
    }


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"dataset": "karat"}, "Unknown dataset 'karat'. Give a YAML or JSON file"),
        ({"method": "erk"}, "Unknown method 'erk'. Give a Python or CSV file"),
        ({"dataset": "data/own/example.yaml", "weight": "w"}, "so put `weight` there"),
        ({"dataset": "again.yaml"}, "would overwrite an input"),
        ({"method": "figures/audit/proposed_edges.csv"}, "would overwrite an input"),
        ({"out": "e.csv/audit", "budget": -1}, "e.csv is a file, not a folder"),
        ({"nodes": "n.csv"}, "give `edges` too"),
        (CUSTOM_PARAMETERS | {"budget": 4}, "largest budget possible here is 3"),
    ],
)
def test_rejected_audit_preserves_previous_files(parameters, message):
    audit.save_files(
        dict.fromkeys([*OUTPUT_FILENAMES, "network.json"], "earlier"), OUTPUT_DIRECTORY
    )
    Path("again.yaml").write_text("edges: figures/audit/proposed_edges.csv")
    before = read_saved_files()
    with pytest.raises(ValueError, match=message):
        run_page("audit", **parameters)
    assert read_saved_files() == before


def test_changed_exclusion_is_applied_or_rejected():
    with open_notebook("audit") as kernel:
        kernel.set_parameters(**CUSTOM_PARAMETERS)
        kernel.run(*kernel.cells[1:])
        assert read_proposed_edges() == [{"Zelda", "d"}]
        Path("never.csv").write_text("source,target\nZelda,d\n")
        kernel.set_parameters(**CUSTOM_PARAMETERS, exclude="never.csv", name="second")
        for marker in "auditing.get_findings", "auditing.save_audit":
            with pytest.raises(ValueError, match="you changed `exclude`"):
                kernel.run(kernel.get_cells_from(marker)[0])
        assert not Path("figures/second").exists()
        kernel.run(*kernel.get_cells_from("pages.reading"))
    assert read_proposed_edges("figures/second") in ([{"Zelda", "c"}], [{"b", "d"}])


@pytest.mark.parametrize(
    ("notebook", "shows_node_ids"), [("notebooks/audit", False), ("my_audit", True)]
)
def test_tracked_notebook_shows_no_node_id(notebook, shows_node_ids, monkeypatch):
    monkeypatch.setenv("JPY_SESSION_NAME", f"{ROOT / notebook}.ipynb")
    monkeypatch.setattr("compendium.output.is_in_pipeline", lambda: False)
    pictures = []
    monkeypatch.setattr("IPython.display.display", lambda image: pictures.append(image.data))
    output = run_page("audit", **CUSTOM_PARAMETERS)
    assert "most isolated" in output
    assert ("Zelda" in output) == (b"people" in pictures) == shows_node_ids
    assert read_proposed_edges() == [{"Zelda", "d"}]
