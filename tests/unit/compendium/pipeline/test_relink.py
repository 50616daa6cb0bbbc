import nbformat

from compendium.pipeline.relink import relink_notebook


def test_relink_notebook_repairs_only_broken_markdown_links(tmp_path):
    moved_source = tmp_path / "experiments/moved.ipynb"
    (tmp_path / "unmoved.ipynb").touch()
    log_path = tmp_path / "logs/log.ipynb"
    log_path.parent.mkdir()
    broken_link = "[a](../moved.ipynb)"
    valid_links = "[b](../unmoved.ipynb) [c](https://example.org/moved.ipynb)"
    cells = [
        nbformat.v4.new_markdown_cell(f"{broken_link} {valid_links}"),
        nbformat.v4.new_code_cell(f"# {broken_link}"),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), log_path)

    relink_notebook(log_path, {"moved.ipynb": moved_source})

    markdown_cell, code_cell = nbformat.read(log_path, 4).cells
    assert markdown_cell.source == f"[a](../experiments/moved.ipynb) {valid_links}"
    assert code_cell == cells[1]
