"""The docs' links lead somewhere, and their reference pages agree with the code."""

import inspect
import re
import zlib
from pathlib import Path

import pytest

import dmw
from dmw.config import build
from mac.common.signature import signature_of
from mac.wire import frames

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


def test_the_site_shows_the_docstring_of_every_public_function_and_class():
    shown = re.findall(r"^::: dmw\.(\w+)$", (ROOT / "docs" / "docstrings.md").read_text(), re.M)
    assert sorted(shown) == sorted(name for name in dmw.__all__ if callable(getattr(dmw, name)))


def test_the_example_of_a_signature_is_what_an_access_point_sends():
    text = (ROOT / "docs" / "formats.md").read_text()
    parts = re.findall(r"\| `([0f]{8})` \| `(.*)` \|", text)
    by_the_page = sum(zlib.crc32(part.encode()) & int(mask, 16) for mask, part in parts)
    assert by_the_page == signature_of(build.settings(dmw.load_config("virtual-soapy")))
    assert f"`{by_the_page:08x}`" in text


def test_the_example_of_a_prefix_is_what_a_station_sends():
    (written,) = re.findall(r"```text\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(), re.S)
    request = frames.Request(network=1, frame=7, station=3, need=100, mean=0.5, weight=10)
    assert frames.encode(request) == bytes.fromhex(written)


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
