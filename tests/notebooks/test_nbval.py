"""Rerun with nbval each stage that is not slow, and compare its text and table outputs.

The same run checks the tables and plotted points that it writes, the files that it reads, and that
each cell of a page is idempotent.
"""

import io
import os
import re
import shutil
from contextlib import redirect_stdout
from importlib.util import source_from_cache
from pathlib import Path
from unittest import mock

import nbformat
import pandas as pd
import pytest

from compendium import ROOT
from compendium.experiments.execution import RunKey, trace_runs
from compendium.pipeline import run
from compendium.pipeline.stages import load_stages
from tests.helpers.checkout import QUICK_START, build_environment
from tests.helpers.notebook_runner import SOURCE_PATHS

DEFAULT_STAGES = {name: stage for name, stage in load_stages().items() if not stage.slow}
# These take minutes. nbval reruns their notebook on smaller networks, and `make` on these.
LONG_RUNS = ["augment@facebook", "augment@unc28", "augment@gplus"]
STAGE_BY_PAGE = {
    run.parse_command(s)[0]: name for name, s in DEFAULT_STAGES.items() if not s.is_experiment
}
EXECUTED = sorted((ROOT / "notebooks" / "executed").rglob("*.ipynb"))
# environment.yml pins .conda, requirements.lock pins .venv, and checksums pin data/raw.
PINNED_PREFIXES = ".conda/", ".venv/", "data/raw/"
SAVED_RUNS_PREFIX = "scratch/runs/compare_methods/"  # that page reads back the runs that it saves


def run_nbval(notebook, directory, page=""):
    """Return nbval's exit code and report. Running it in this process saves a second."""
    startup = directory / "ipython/profile_default/startup"
    startup.mkdir(parents=True)
    shutil.copy(ROOT / "tests/helpers/watch_reads.py", startup)
    shutil.copy(QUICK_START, directory / "sitecustomize.py")
    flags = ["--nbval", "--nbval-current-env", "-q", "-s", "--color=no", "--assert=plain"]
    flags += ["-p", "nbval.plugin", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    flags += ["-p", "no:unraisableexception"]  # slow, and it watches this process, not the kernel
    env = build_environment(
        COMPENDIUM_OUTPUT=directory,
        COMPENDIUM_PAGE=page,
        IPYTHONDIR=directory / "ipython",
        LOKY_MAX_CPU_COUNT=1,  # no workers, so the kernel itself opens every file that is read
        PYTHONPATH=f"{directory}{os.pathsep}{ROOT}",
        READS_LOG=directory / "reads",
        PYTEST_DISABLE_PLUGIN_AUTOLOAD=1,
    )
    with mock.patch.dict(os.environ, env), redirect_stdout(io.StringIO()) as report:
        return pytest.main([*flags, str(notebook)]), report.getvalue()


def duplicate_code_cells(executed_path, directory):
    notebook = nbformat.read(ROOT / executed_path, 4)
    original_cells, notebook.cells = notebook.cells, []
    for cell in original_cells:
        notebook.cells.append(cell)
        if cell.cell_type == "code" and "parameters" not in str(cell.metadata):
            notebook.cells.append(nbformat.from_dict(cell | {"id": f"{cell.id}-again"}))
    nbformat.write(notebook, directory / "twice.ipynb")
    return directory / "twice.ipynb"


def get_read_files(directory):
    opened = set((directory / "reads").read_text().splitlines())
    project_paths = (
        p for p in opened if p.startswith(f"{ROOT}/") and not re.search(r"\.pyc\.\d+$", p)
    )
    paths = (Path(source_from_cache(p) if p.endswith(".pyc") else p) for p in project_paths)
    names = {path.relative_to(ROOT).as_posix() for path in paths if path.is_file()}
    return {name for name in names if not name.startswith((*PINNED_PREFIXES, SAVED_RUNS_PREFIX))}


def find_undeclared(files, stage):
    # A notebook opens params.yaml only for DeepWalk's schedule.
    declared = stage.deps + ["params.yaml"] * ("deepwalk_schedule" in stage.params)
    return {f for f in files if not any(f"{f}/".startswith(f"{dep}/") for dep in declared)}


@pytest.mark.parametrize("name", [name for name in DEFAULT_STAGES if name not in LONG_RUNS])
def test_stage_reproduces_outputs_from_declared_dependencies(name, load_real_dataset, tmp_path):
    stage = DEFAULT_STAGES[name]
    for dataset in stage.needs:
        load_real_dataset(dataset)
    if stage.has_no_results():
        pytest.skip("its raw data has not been run yet: run `make`")
    assert any(cell.get("outputs") for cell in nbformat.read(ROOT / stage.executed_path, 4).cells)
    notebook = ROOT / stage.executed_path
    if name in STAGE_BY_PAGE.values():
        notebook = duplicate_code_cells(stage.executed_path, tmp_path)
    exit_code, report = run_nbval(notebook, tmp_path, stage.executed_path)
    assert exit_code == 0, report
    for path in (path for path in stage.results if path.endswith(".csv")):
        actual, expected = (pd.read_csv(root / path) for root in (tmp_path, ROOT))
        pd.testing.assert_frame_equal(actual, expected, rtol=1e-6, atol=1e-9, obj=path)
    for path in (path for path in stage.results if path.endswith(".tex")):
        assert (tmp_path / path).read_text("utf-8") == (ROOT / path).read_text("utf-8"), path
    read_files = get_read_files(tmp_path)
    assert "compendium/parameters.py" in read_files
    assert find_undeclared(read_files, stage) == set()
    assert not [path for path in read_files if path.startswith("compendium/pipeline/")]


@pytest.mark.parametrize("name", LONG_RUNS)
def test_first_steps_of_long_runs_are_reproduced(name, load_real_dataset):
    stage = DEFAULT_STAGES[name]
    if stage.has_no_results():
        pytest.skip("its raw data has not been run yet: run `make`")
    expected = pd.read_csv(ROOT / stage.results[0]).query("seed == 0 and added <= 20")
    run_keys = [RunKey(*key) for key, _ in expected.groupby(list(RunKey._fields), sort=False)]
    actual, _ = trace_runs(load_real_dataset(name.partition("@")[2]), run_keys, 20)
    pd.testing.assert_frame_equal(
        *(table.reset_index(drop=True) for table in (actual, expected)),
        rtol=1e-6,
        check_dtype=False,
    )


def test_undeclared_read_is_detected(tmp_path):
    cell = nbformat.v4.new_code_cell(
        "import benchmarks; _ = open(benchmarks.__path__[0] + '/../LICENSE')"
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "reads.ipynb")
    run_nbval(tmp_path / "reads.ipynb", tmp_path)
    undeclared = find_undeclared(get_read_files(tmp_path), DEFAULT_STAGES["make_table_01"])
    assert undeclared == {"LICENSE", "benchmarks/__init__.py"}


@pytest.mark.parametrize("name", DEFAULT_STAGES)
def test_stage_declares_notebook_code_and_results(name):
    stage = DEFAULT_STAGES[name]
    notebook, _ = run.parse_command(stage)
    assert {notebook, "requirements.lock"} <= set(stage.deps)
    if not stage.needs:  # a page may be given any file, and so reach any code
        assert {"erglib", "compendium"} <= set(stage.deps)
    source = (ROOT / notebook).read_text("utf-8")
    if "data/own/" in source:
        assert "data/own" in stage.deps
    # Other parameters could make it read any result, not only those that it reads by default.
    if re.search(r"\b(results\.(ends|traces|described|read)|scorecard\.\w+)\(", source):
        assert "data/results" in stage.deps


def test_changed_digit_fails_nbval(tmp_path):
    page = "notebooks/executed/paper/table_01_social_capital.ipynb"
    text = (ROOT / page).read_text("utf-8")
    assert "221.43" in text
    (tmp_path / "changed.ipynb").write_text(text.replace("221.43", "221.44"), "utf-8")
    _, report = run_nbval(tmp_path / "changed.ipynb", tmp_path, page)
    assert "1 failed" in report
    assert "221.44" in report


@pytest.mark.parametrize("path", SOURCE_PATHS.values(), ids=lambda path: path.stem)
def test_source_validates_parameters_and_has_no_output(path):
    first, second, *rest = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    assert first.metadata["tags"] == ["parameters"]
    assert re.search(r"(?m)^(pages\.)?start\(", second.source)
    assert not any(cell.outputs for cell in [first, second, *rest])


def test_outputs_have_no_warning_path_or_truncated_table():
    for path in EXECUTED:
        for cell in nbformat.read(path, 4).cells:
            for output in cell.get("outputs", []):
                assert output.output_type not in ("stream", "error"), path
                text = "".join(
                    value for kind, value in output.data.items() if kind.startswith("text")
                )
                assert str(ROOT) not in text, path
                assert "<td>...</td>" not in text, path


def find_raw_values(output):
    """Yield each visible NaN, backtick, or integer column formatted as floats (400.0)."""
    if "text/html" in output:
        text = output["text/html"]
        rows = [re.findall("<td.*?>(.*?)</td>", row) for row in text.split("<tr>")]
        for column in zip(*filter(None, rows), strict=False):
            if any(column) and all(re.fullmatch(r"(\d+\.0)?", cell) for cell in column):
                yield column
        yield from re.findall(r"<th[^>]*>[1-9]\d*\.0</th>", text)
    elif "text/markdown" in output:
        text = re.sub(r"`[^`\n]+`", "", output["text/markdown"])
    else:
        text = output["text/plain"]
    yield from re.findall(r"\bNaN\b|\bnan\b|&lt;NA&gt;|>None<|`|&#96;|dtype: ", text)


@pytest.mark.parametrize(
    "path", [p for p in EXECUTED if "logs" not in p.parts], ids=lambda p: p.stem
)
def test_page_has_no_raw_value(path):
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", [])]
    assert [value for output in outputs for value in find_raw_values(output.data)] == []


@pytest.mark.parametrize("cell", [400.0, float("nan"), "`code`"])
def test_raw_value_is_detected(cell):
    assert list(find_raw_values({"text/html": pd.DataFrame({"a": [cell]}).to_html()}))


def test_link_targets_exist():
    for path in *SOURCE_PATHS.values(), *EXECUTED:
        for cell in nbformat.read(path, 4).cells:
            texts = [cell.source] if cell.cell_type == "markdown" else []
            texts += [out.data.get("text/markdown", "") for out in cell.get("outputs", [])]
            for target in re.findall(r"\]\((?!https:)([^)#]+)", " ".join(texts)):
                assert (path.parent / target).exists(), (path, target)


def test_index_links_to_every_table_and_figure():
    index = (ROOT / "notebooks/index.ipynb").read_text("utf-8")
    for kind, count in ("table", 6), ("figure", 12):
        for number in range(1, count + 1):
            assert f"[{kind.title()} {number}](executed/paper/{kind}_{number:02}_" in index
            outputs = {path.suffix for path in (ROOT / "figures").glob(f"{kind}_{number:02}_*")}
            assert outputs == ({".csv", ".tex"} if kind == "table" else {".png", ".pdf", ".csv"})


def test_output_files_have_stages():
    outputs = {ROOT / path for stage in load_stages().values() for path in stage.outs}
    assert {*EXECUTED, *(ROOT / "figures").rglob("*.*")} - outputs == set()
