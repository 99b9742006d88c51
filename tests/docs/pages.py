"""The manual's pages, as a Markdown renderer sees them."""

import re
from dataclasses import dataclass

from markdown_it import MarkdownIt

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@dataclass
class Block:
    """A fenced block, with the comment just above it and the `output` block that follows it."""

    language: str
    text: str
    line: int
    comment: str
    output: str | None = None


def name(page):
    return page.relative_to(ROOT).as_posix()


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def inline(page):
    return [child for token in tokens(page) for child in token.children or []]


def blocks(page):
    found, comment = [], ""
    for token in tokens(page):
        if token.type == "fence" and token.info == "output":
            assert found and found[-1].output is None, f"line {token.map[0] + 1}: output of what?"
            found[-1].output = token.content
        elif token.type == "fence":
            found.append(Block(token.info, token.content, token.map[0] + 1, comment))
        remark = token.type == "html_block" and re.fullmatch(r"<!-- (.*) -->\s*", token.content)
        comment = remark[1] if remark else ""
    return found


def links(page):
    targets = (token.attrs.get("href") or token.attrs.get("src") for token in inline(page))
    return [target for target in targets if target]


def anchors(page):
    """The names that GitHub gives to the page's headings."""
    every = tokens(page)
    titles = [every[at + 1] for at, token in enumerate(every) if token.type == "heading_open"]
    texts = ("".join(child.content for child in title.children) for title in titles)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in texts}
