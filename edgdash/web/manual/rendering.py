"""Turns the manual's Markdown into HTML, with the anchors that GitHub would give its headings."""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

from edgdash.web.manual.contents import INDEX, manual_files

GLOSSARY = "glossary"  # each row of its table has an anchor too
MOST_FOUND = 30
EXCERPT_LETTERS = 200


class PageLink(NamedTuple):
    text: str
    address: str


@dataclass
class Passage:
    """What an anchor leads to: the text under a heading, or a term of the glossary."""

    link: PageLink
    page_title: str
    text: str = ""


@dataclass
class ManualPage:
    address: str
    title: str = ""
    html: str = ""
    headings: list[PageLink] = field(default_factory=list)  # of the second level
    passages: list[Passage] = field(default_factory=list)
    links: dict[str, list[PageLink]] = field(default_factory=dict)  # by the heading above them


def _raw_html(_: Any, tokens: Sequence[Token], at: int, *__: Any) -> str:
    """Comments steer the tests of the examples. Any other HTML is shown as text."""
    return escape(re.sub(r"<!--.*?-->", "", tokens[at].content, flags=re.DOTALL))


def _code_block(_: Any, tokens: Sequence[Token], at: int, *__: Any) -> str:
    kind = "output" if tokens[at].info == "output" else "code"
    return f'<pre class="{kind}" tabindex="0"><code>{escape(tokens[at].content)}</code></pre>\n'


def _markdown() -> MarkdownIt:
    markdown = MarkdownIt().enable("table")
    for rule in ("html_block", "html_inline"):
        markdown.add_render_rule(rule, _raw_html)
    markdown.add_render_rule("fence", _code_block)
    # What scrolls sideways must take the focus, for the keyboard's sake.
    markdown.add_render_rule("table_open", lambda *_: '<div class="wide" tabindex="0"><table>')
    markdown.add_render_rule("table_close", lambda *_: "</table></div>\n")
    return markdown


def _plain(inline: Token) -> str:
    words = (child for child in inline.children or () if child.type != "html_inline")
    return "".join(" " if child.type == "softbreak" else child.content for child in words)


def anchor_of(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


class Manual:
    def __init__(self, root: str) -> None:
        self.root, self._markdown = root, _markdown()
        self._pages: dict[str, ManualPage] = {}

    def page(self, name: str) -> ManualPage:
        if name not in self._pages:
            self._pages[name] = self._read(name)
        return self._pages[name]

    def chapters(self) -> dict[str, list[PageLink]]:
        """The pages, grouped as the index lists them."""
        index = self.page(INDEX)
        return {"Start" if key == index.title else key: own for key, own in index.links.items()}

    def search(self, words: str) -> list[Passage]:
        """The passages that have every word, those with the words in their heading first."""
        wanted, names = words.lower().split(), [n for n in manual_files().pages if n != INDEX]
        ranked = []
        for passage in (each for name in names for each in self.page(name).passages):
            title, text = passage.link.text.lower(), passage.text.lower()
            if all(word in title or word in text for word in wanted):
                merit = sum(word in title for word in wanted), sum(map(text.count, wanted))
                ranked.append((merit, _excerpt(passage, wanted[0])))
        ranked.sort(key=lambda pair: pair[0], reverse=True)
        return [passage for _, passage in ranked[:MOST_FOUND]]

    def _address(self, name: str) -> str:
        return self.root if name == INDEX else f"{self.root}/{quote(name)}"

    def _read(self, name: str) -> ManualPage:
        tokens = self._markdown.parse(manual_files().pages[name].read_text(encoding="utf-8"))
        page, anchors, heading = ManualPage(self._address(name)), Counter[str](), ""
        for at, token in enumerate(tokens):
            if token.type == "fence" and page.passages:
                page.passages[-1].text += f"{token.content} "
            if token.type != "inline":
                continue
            text, opening = _plain(token), tokens[at - 1]
            is_term = name == GLOSSARY and (opening.tag, tokens[at - 2].tag) == ("td", "tr")
            if opening.type == "heading_open" or is_term:
                anchor = anchor_of(text)
                repeats, anchors[anchor] = anchors[anchor], anchors[anchor] + 1
                anchor += f"-{repeats}" if repeats else ""
                (tokens[at - 2] if is_term else opening).attrSet("id", anchor)
                link, heading = PageLink(text, f"{page.address}#{anchor}"), text
                page.title = page.title or text
                page.passages.append(Passage(link, page.title))
                page.headings += [link] if opening.tag == "h2" else []
            elif page.passages:
                page.passages[-1].text += f"{text} "
            for link in self._redirect(token.children or [], name):
                page.links.setdefault(heading, []).append(link)
        page.html = self._markdown.renderer.render(tokens, self._markdown.options, {})
        return page

    def _redirect(self, tokens: list[Token], name: str) -> list[PageLink]:
        """Point links and pictures at the manual's addresses. Gives the links to its pages."""
        files, links = manual_files(), []
        for at, token in enumerate(tokens):
            attribute = {"link_open": "href", "image": "src"}.get(token.type)
            url = urlsplit(str(token.attrs[attribute]) if attribute else "")
            if not attribute or url.scheme or not url.path:
                continue
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(url.path)))
            target = target.removesuffix(".md")
            if target not in files.pages and target not in files.attachments:
                del token.attrs[attribute]  # a file of the source code, which is not served
                continue
            token.attrSet(attribute, self._address(target) + (url.fragment and f"#{url.fragment}"))
            if target in files.pages:
                text = tokens[at + 1].content  # a page's bare name is from within a sentence
                links.append(
                    PageLink(text.title() if text == target else text, self._address(target))
                )
        return links


def _excerpt(passage: Passage, word: str) -> Passage:
    text = passage.text.strip()
    start = text.rfind(" ", 0, max(text.lower().find(word) - EXCERPT_LETTERS // 3, 0)) + 1
    end = start + EXCERPT_LETTERS
    cut = "… " * bool(start) + text[start:end] + "…" * (end < len(text))
    return Passage(passage.link, passage.page_title, cut)
