"""The manual as the app serves it."""

import re
from html import unescape
from urllib.parse import urldefrag, urljoin

import pytest

from edgdash.settings import Settings
from edgdash.web.app import create_app
from edgdash.web.manual import contents
from edgdash.web.manual.rendering import Manual
from tests.conftest import ROOT

PREFIX = "/grid/one/"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("data"), url_prefix=PREFIX)
    return create_app(settings).server.test_client()


@pytest.fixture(scope="module")
def crawled(client):
    """Every address that can be reached from the contents with its answer, and every link."""
    answers, links, waiting = {}, set(), [f"{PREFIX}help"]
    while waiting:
        if (address := waiting.pop()) in answers:
            continue
        answers[address] = answer = client.get(address, buffered=True)
        if answer.mimetype == "text/html" and address.startswith(f"{PREFIX}help"):
            found = re.findall(r'<\w+ [^>]*?(?:href|src)="([^"]*)"', answer.text)
            own = {urljoin(address, unescape(link)) for link in found if "://" not in link}
            links |= own
            waiting += [urldefrag(link).url for link in own]
            assert not re.search(r'<(img|script|link) [^>]*"\w*:?//', answer.text)
    return answers, links


def has_anchor(answer, anchor):
    return not anchor or f' id="{anchor}"' in answer.text


def test_every_page_link_anchor_and_picture_works_under_a_prefix(crawled):
    answers, links = crawled
    assert [address for address, answer in answers.items() if answer.status_code != 200] == []
    assert [link for link in links if not link.startswith(PREFIX)] == []
    assert [x for x in map(urldefrag, links) if not has_anchor(answers[x.url], x.fragment)] == []
    docs = ROOT / "docs"
    files = [*docs.rglob("*.md"), *docs.glob("pictures/*")]
    names = {file.relative_to(docs).as_posix().removesuffix(".md") for file in files} - {"README"}
    assert {f"{PREFIX}help/{name}" for name in names} <= answers.keys()
    assert answers[f"{PREFIX}help/pictures/first-plan.png"].mimetype == "image/png"


def test_the_links_from_the_dashboard_into_the_manual_work(client):
    sources = "".join(file.read_text("utf-8") for file in (ROOT / "edgdash").rglob("*.py"))
    links = set(re.findall(r'"\./(help/[\w/#-]+)"', sources))
    assert links
    for page, anchor in map(urldefrag, links):
        answer = client.get(PREFIX + page)
        assert answer.status_code == 200 and has_anchor(answer, anchor), (page, anchor)


def test_a_term_of_the_glossary_has_an_anchor(client):
    assert '<tr id="nodal-price">' in client.get(f"{PREFIX}help/glossary").text


@pytest.mark.parametrize(
    "name",
    ["nothing", "guides", "take_pictures.py", "../README.md", "pictures/%2e%2e/../app.py", "a%00"],
)
def test_only_the_manuals_own_files_are_served(client, name):
    answer = client.get(f"{PREFIX}help/{name}")
    assert answer.status_code == 404
    assert "There is no such page" in answer.text


def test_a_search_finds_passages_and_keeps_its_words_as_text(client):
    def search(words):
        return client.get(f"{PREFIX}help", query_string={"search": words}).text

    first = re.search(r'class="found">\s*<a href="([^"]*)"', search("Merit ORDER"))[1]
    assert first == f"{PREFIX}help/glossary#merit-order"
    assert "No passage" in (nothing := search('"><i>quux'))
    assert "<i>" not in nothing


def test_the_manual_is_behind_the_login(tmp_path):
    client = create_app(Settings(data_dir=tmp_path, password="long enough")).server.test_client()
    assert client.get("/help/pictures/first-plan.png").status_code == 401
    login = client.get("/help/guides/training", headers={"Accept": "text/html"}).location
    assert client.post(login, data={"password": "long enough"}).location == "/help/guides/training"
    assert 'action="/logout"' in client.get("/help/guides/training").text


def test_html_stays_text_and_links_out_of_the_manual_are_dropped(tmp_path, monkeypatch):
    text = "# A\n\n<!-- hidden -->\n<b>bold</b> [code](../app.py)\n\n## Twice\n\n## Twice\n"
    (tmp_path / "odd.md").write_text(text.replace("-->\n", "-->\n\n"))
    monkeypatch.setattr(contents, "DOCS", tmp_path)
    contents.manual_files.cache_clear()
    try:
        html = Manual("/help").page("odd").html
    finally:
        contents.manual_files.cache_clear()
    assert "&lt;b&gt;bold&lt;/b&gt; <a>code</a>" in html
    assert "hidden" not in html
    assert re.findall(r'<h2 id="(.*?)"', html) == ["twice", "twice-1"]
