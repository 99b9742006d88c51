import re
from urllib.parse import unquote, urlsplit

import pytest

from docs import take_pictures
from tests.conftest import ROOT
from tests.docs.pages import PAGES, anchors, inline, links, name

DOCS = ROOT / "docs"
SOURCE_FOLDERS = ("edgdash", "benchmarks", "tests")


def targets(page):
    """Each link within the project, as a file and an anchor."""
    local = [link for link in map(urlsplit, links(page)) if not link.scheme]
    return [
        ((page.parent / unquote(link.path)).resolve() if link.path else page, link.fragment)
        for link in local
    ]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_anchors_resolve(page):
    broken = [
        (file, anchor)
        for file, anchor in targets(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_project_files_that_a_page_names_exist(page):
    quoted = [token.content for token in inline(page) if token.type == "code_inline"]
    path = rf"({'|'.join(SOURCE_FOLDERS)}|cases|docs)/[\w./-]*"
    assert [
        text for text in quoted if re.fullmatch(path, text) and not (ROOT / text).exists()
    ] == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(DOCS.rglob("*.md")) - {file for file, _ in targets(index)} == {index}


def test_every_picture_is_shown_and_can_be_taken_again():
    pictures = set((DOCS / "pictures").iterdir())
    assert pictures <= {file for page in PAGES for file, _ in targets(page)}
    script = (DOCS / "take_pictures.py").read_text("utf-8")
    taken = re.findall(r'take\(page, "(.+)"\)', script)
    assert {take_pictures.PICTURES / f"{picture}.png" for picture in taken} == pictures


def test_pages_named_in_code_and_configuration_exist():
    files = [ROOT / file for file in (".env.example", "compose.yaml", "Dockerfile", "Makefile")]
    files += [file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*.py")]
    named = {
        page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))
    }
    assert named and [page for page in named if not (ROOT / page).exists()] == []
