"""The docs' links lead somewhere, their Python examples run, and the API page is complete."""

import inspect
import re
from pathlib import Path

import pytest

import dmw

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


@pytest.mark.parametrize(
    "name", ["architecture.md", "bench.md", "ip.md", "policies.md", "results.md", "wifi.md"]
)
def test_python_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / name).read_text(), re.DOTALL)
    assert "assert " in example
    exec(example, {})


def test_the_api_page_lists_every_public_name_with_its_parameters():
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    listed = dict(re.findall(r"`(\w+)(?:\((.*?)\))?`", " ".join(cells)))
    assert sorted(listed) == sorted(dmw.__all__)
    for name, written in listed.items():
        if inspect.isfunction(function := getattr(dmw, name)):
            parameters = inspect.signature(function).parameters.values()
            by_place = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY]
            by_name = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
            assert written.split(", ") == by_place + (["*", *by_name] if by_name else [])
