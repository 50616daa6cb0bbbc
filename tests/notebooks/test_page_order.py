"""The executed notebooks follow the table of contents."""

import json
import re
from collections import Counter

from compendium import ROOT, toc

EXECUTED = ROOT / "notebooks" / "executed"


def read_markdown(path):
    cells = json.loads(path.read_bytes())["cells"]
    cells = [cell for cell in cells if "source-link" not in cell["metadata"].get("tags", ())]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def get_page_name(path):
    return path.resolve().relative_to(EXECUTED).with_suffix("").as_posix()


def test_next_links_follow_table_of_contents():
    path, visited = EXECUTED / "index.ipynb", ["index"]
    while (lines := re.findall(r"(?m)^Next: .*", read_markdown(path))) and len(visited) < 100:
        [target] = re.findall(r"\]\((.*?)\)", " ".join(lines))
        visited.append(get_page_name(path := path.parent / target))
    assert visited == list(toc.PAGES)
    for other in EXECUTED.rglob("*.ipynb"):
        assert get_page_name(other) in visited or (
            other.parent.name == "logs" and "Next:" not in read_markdown(other)
        )


def test_index_follows_table_of_contents():
    table = read_markdown(EXECUTED / "index.ipynb").split("## Contents")[1]
    linked_pages = re.findall(r"\]\((.*?)\.ipynb\)", table)
    assert list(dict.fromkeys(linked_pages)) == list(toc.PAGES)[1:]


def test_titles_are_unique():
    titles = [read_markdown(path).partition("\n")[0] for path in EXECUTED.rglob("*.ipynb")]
    titles += [path.read_text("utf-8").partition("\n")[0] for path in ROOT.glob("docs/*.md")]
    assert [title for title, count in Counter(titles).items() if count > 1] == []


def test_executed_notebooks_contain_no_script():
    for path in EXECUTED.rglob("*.ipynb"):
        assert not re.search("<script|application/javascript", path.read_text("utf-8")), path
