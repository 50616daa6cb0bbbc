"""Generate the autodoc directives of the API reference from the names that the code exports."""

import inspect
import reprlib
from pkgutil import resolve_name
from types import ModuleType

import erglib
from compendium import pages, results


def list_sections() -> dict[str, list[str]]:
    """Return the qualified names to document, by section title."""
    return {
        "The library": [
            *(f"erglib.{name}" for name in erglib.__all__),
            "erglib.significance.median_test",
        ],
        "The task of a custom method": ["erglib.methods.task.Task"],
        "Notebook helpers: results": _list_exports(results),
        "Notebook helpers: pages": [*_list_exports(pages), pages.example_graphs.__name__],
        "Notebook helpers: verdicts": ["compendium.verdicts.judge"],
    }


def render_reference() -> str:
    """Return the sections of the reference as MyST Markdown."""
    blocks = []
    for title, names in list_sections().items():
        blocks.append(f"## {title}")
        blocks += [f"```{{eval-rst}}\n{_format_directive(name)}\n```" for name in names]
    return "\n\n".join(blocks) + "\n"


def _list_exports(package: ModuleType) -> list[str]:
    """Return the qualified names of the public attributes of `package`, except submodules."""
    return [
        f"{package.__name__}.{name}"
        for name, value in inspect.getmembers(package)
        if not name.startswith("_") and not inspect.ismodule(value)
    ]


def _format_directive(qualified_name: str) -> str:
    value = resolve_name(qualified_name)
    if inspect.ismodule(value):
        return f".. automodule:: {qualified_name}\n   :members:"
    if inspect.isclass(value):
        return f".. autoclass:: {qualified_name}\n   :members:"
    if callable(value):
        return f".. autofunction:: {qualified_name}"
    # For a re-exported constant, autodata would show the docstring of its type.
    module, _, name = qualified_name.rpartition(".")
    return f".. py:data:: {name}\n   :module: {module}\n   :value: {reprlib.repr(value)}"
