"""Run a source notebook in this process, which is many times quicker than starting a kernel."""

import ast
import json
from contextlib import contextmanager

import matplotlib
import pandas as pd
import pytest
from IPython.display import Markdown

from compendium import ROOT, output, staleness
from compendium.pages.setup import format_for_display

SOURCE_PATHS = {
    path.stem: path
    for directory in ("notebooks", "notebooks/experiments")
    for path in sorted((ROOT / directory).glob("*.ipynb"))
}


class PageOutput(str):
    """A notebook's output as text. `names` has its variables, and `prose` its Markdown cells."""


class Kernel:
    """An in-process kernel for a notebook. `cells` has its code cells, parameters first."""

    def __init__(self, name):
        cells = json.loads(SOURCE_PATHS[name].read_bytes())["cells"]
        sources = [(cell["cell_type"], "".join(cell["source"])) for cell in cells]
        self.cells = [source for kind, source in sources if kind == "code"]
        self.prose = [source.partition("Next: ")[0] for kind, source in sources if kind != "code"]
        self.names, self.shown = {"__name__": "__main__"}, []

    def set_parameters(self, **parameters):
        """Run the parameters cell, and override the parameters that it has with `parameters`."""
        self.run(self.cells[0])
        self.names |= {key: parameters[key] for key in parameters.keys() & self.names.keys()}

    def get_cells_from(self, text):
        """Return the cells from the first one that contains `text`."""
        return self.cells[next(i for i, cell in enumerate(self.cells) if text in cell) :]

    def run(self, *cells):
        """Run each source as a cell, and return the output."""
        start = len(self.shown)
        for source in cells:
            succeeded = False
            staleness.begin_cell(source)
            try:
                self._execute(source)
                succeeded = True
            finally:
                staleness.end_cell(succeeded)
        return "\n".join(self.shown[start:])

    def _execute(self, source):
        code = ast.parse(source)
        last = code.body.pop() if isinstance(code.body[-1], ast.Expr) else None
        exec(compile(code, "cell", "exec"), self.names)
        value = last and eval(compile(ast.Expression(last.value), "cell", "eval"), self.names)
        if isinstance(value, pd.DataFrame):
            self.shown.append(format_for_display(value).to_string())
        elif isinstance(value, pd.Series):
            self.shown.append(value.to_string())
        elif isinstance(value, Markdown):
            self.shown.append(value.data)


@contextmanager
def open_notebook(name):
    """Yield a new `Kernel` for the notebook `name`."""
    kernel = Kernel(name)
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context():
        patch.setattr(output, "display", lambda markdown: kernel.shown.append(markdown.data))
        patch.setattr(staleness, "current", staleness.NotebookState(variables=kernel.names))
        yield kernel


def run_page(name, /, **parameters):
    """Run a notebook once from the top."""
    with open_notebook(name) as kernel:
        kernel.set_parameters(**parameters)
        kernel.run(*kernel.cells[1:])
    result = PageOutput("\n".join(kernel.shown))
    result.names, result.prose = kernel.names, "\n".join(kernel.prose)
    return result


def write_network(directory, graph, groups, **settings):
    """Write the edge table, node table and config of `graph`, and return the config's path."""
    edge_table = pd.DataFrame(
        [(f"p{u}", f"p{v}") for u, v in graph.edges], columns=["source", "target"]
    )
    edge_table.to_csv(directory / "ties.csv", index=False)
    node_table = {"id": [f"p{u}" for u in graph], "team": [groups[u % len(groups)] for u in graph]}
    pd.DataFrame(node_table).to_csv(directory / "people.csv", index=False)
    settings = {"edges": "ties.csv", "nodes": "people.csv", "attribute": "team"} | settings
    (directory / "club.json").write_text(json.dumps(settings))
    return str(directory / "club.json")
