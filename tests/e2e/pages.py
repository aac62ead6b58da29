"""Reads the manual's Markdown: its code blocks, headings and links."""
import dataclasses
import re

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<text>.*?)^```$", re.M | re.S)


@dataclasses.dataclass
class Block:
    language: str
    text: str
    note: str  # the HTML comment on the line above, which readers do not see
    line: int


def blocks(page):
    return [Block(found["language"], found["text"], found["note"] or "", page.count("\n", 0, found.start("text")))
            for found in FENCED.finditer(page)]


def prose(page):
    return FENCED.sub("", page)


def code_spans(page):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]+`", "", prose(page)))


def anchors(page):
    """The headings' anchors, as GitHub spells them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
