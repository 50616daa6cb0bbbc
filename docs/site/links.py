"""Map repository paths to site paths, and rewrite Markdown links accordingly."""

import json
import re
from pathlib import Path
from posixpath import dirname, normpath, relpath
from urllib.parse import quote, unquote

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from compendium import ROOT

EXECUTED_DIRECTORY = "notebooks/executed/"
REFERENCE_PAGE = "docs/site/reference.md"
RELOCATED_PAGES = {
    "README.md": "docs/start.md",
    "CHANGELOG.md": "docs/changelog.md",
    "data/graphs/README.md": "docs/graphs.md",
    REFERENCE_PAGE: "docs/reference.md",
}
UNLISTED_METADATA = {"orphan": True, "nosearch": True}  # in neither the sidebar nor the search
# A fragment may contain balanced parentheses, because a heading may.
LINK_PATTERN = re.compile(
    r"\]\((?!https?:)(?P<file>[^)#\s]+)(?:#(?P<fragment>(?:[^()\s]|\(\S*?\))*))?\)"
)
CODE_LINK_PATTERN = re.compile(r"\[(?P<text>[^\[\]]*)\]\((?P<file>[^):\s]+\.py)#L(?P<line>\d+)\)")


def rewrite_links(text: str, path: str, output_directory: Path) -> str:
    """Return the Markdown `text` of the repository file `path` with its links as site paths.

    A linked file that is not a page is copied into `output_directory`.
    """

    def resolve_target(link: re.Match) -> str:
        return normpath(f"{dirname(path) or '.'}/{unquote(link['file'])}")

    def get_relative_url(target: str) -> str:
        return quote(relpath(get_site_path(target), dirname(get_site_path(path)) or "."))

    def rewrite_code_link(link: re.Match) -> str:
        target = resolve_target(link)
        write_site_file(output_directory, f"{target}.md", _render_source_listing(target))
        return f'<a href="{get_relative_url(target)}.html#L-{link["line"]}">{link["text"]}</a>'

    def rewrite_link(link: re.Match) -> str:
        target = resolve_target(link)
        is_notebook = target.endswith(".ipynb")
        if target.endswith(".md") or (is_notebook and target.startswith(EXECUTED_DIRECTORY)):
            fragment = f"#{_slugify_anchor(link['fragment'])}" if link["fragment"] else ""
            return f"]({get_relative_url(target)}{fragment})"
        write_site_file(output_directory, target, (ROOT / target).read_bytes())
        scheme = "path:" if is_notebook else ""  # makes MyST link it as a download, not a page
        return f"]({scheme}{get_relative_url(target)})"

    return LINK_PATTERN.sub(rewrite_link, CODE_LINK_PATTERN.sub(rewrite_code_link, text))


def _slugify_anchor(anchor: str) -> str:
    """Convert a Jupyter heading anchor to MyST's: lower case, and without punctuation."""
    return re.sub(r"[^\w-]", "", unquote(anchor).lower())


def _render_source_listing(path: str) -> str:
    """Return a MyST page that shows the Python file `path`, with an anchor on each line."""
    code = highlight(read_repository_file(path), PythonLexer(), HtmlFormatter(linespans="L"))
    front_matter = json.dumps(UNLISTED_METADATA)
    return f"---\n{front_matter}\n---\n# `{path}`\n\n~~~~{{raw}} html\n{code}~~~~\n"


def get_site_path(path: str) -> str:
    """Return the path in Sphinx's source directory of the repository file `path`."""
    return RELOCATED_PAGES.get(path, path.removeprefix(EXECUTED_DIRECTORY))


def read_repository_file(path: str) -> str:
    return (ROOT / path).read_text("utf-8")


def write_site_file(output_directory: Path, path: str, content: str | bytes) -> None:
    """Write `content` at the site path of the repository file `path`."""
    file = output_directory / get_site_path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content.encode() if isinstance(content, str) else content)
