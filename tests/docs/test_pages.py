"""Every page is finished, and what it points to is there."""

import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.manual import PAGES, ROOT, Page, page_named

each_page = pytest.mark.parametrize("page", PAGES, ids=str)
PLACEHOLDER = r"(?m)\b(?:TODO|TBD|FIXME|XXX+)\b|^[A-Z]{6,}$|@\w+@|\b[A-Z]{3,}_[A-Z_]+\b|\?\?"


@cache
def anchors_of(path):
    return Page(path).anchors


def broken_links(page):
    def resolves(link):
        target = page.path.parent / unquote(link.path) if link.path else page.path
        return target.exists() and (not link.fragment or link.fragment in anchors_of(target))

    return [link for link in page.links if not ((url := urlsplit(link)).scheme or resolves(url))]


@each_page
def test_links_anchors_and_images_resolve(page):
    assert broken_links(page) == []


def test_a_broken_link_is_noticed(tmp_path):
    path = tmp_path / "page.md"
    path.write_text("# `--set`, too\n[a](#--set-too) [b](page.md#gone) ![c](gone.png) `[d](e)`")
    assert broken_links(Page(path)) == ["page.md#gone", "gone.png"]


@each_page
def test_no_placeholder_is_left(page):
    assert re.findall(PLACEHOLDER, page.prose) == []


@each_page
def test_the_source_files_that_it_names_exist(page):
    folders = "app|benchmarks|connectors|docker|flows|models|scripts|sql|tests"
    paths = [span for span in page.spans if re.fullmatch(rf"({folders})/[\w./-]*", span)]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_leads_to_every_page_and_shows_every_picture():
    linked = {ROOT / urlsplit(link).path for link in page_named("README.md").links}
    assert {*ROOT.glob("docs/**/*.md"), *ROOT.glob("docs/images/*")} - linked == set()


def test_the_pages_that_other_files_name_exist():
    folders = "app", "benchmarks", "connectors", "docker", "flows", "models", "scripts", "sql"
    files = (path for name in folders for path in (ROOT / name).rglob("*.*"))
    texts = (path.read_text("utf-8") for path in files if path.suffix in (".py", ".yaml", ".sql"))
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert named and {name for name in named if not (ROOT / name).exists()} == set()
