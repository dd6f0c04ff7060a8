"""Reads the project's Markdown pages, for the checks of the manual."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FENCE = re.compile(r"^ *```(?P<info>[^`\n]*)\n(?P<body>.*?)^ *```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    """A fenced block of code."""

    language: str
    body: str
    span: tuple[int, int]
    """Where the body lies in the page's text."""
    line: int
    introduction: str
    """The last line of text before the block."""


def blocks(text: str) -> list[Block]:
    return [
        Block(
            language=fence["info"].split(",")[0].strip(),
            body=fence["body"],
            span=fence.span("body"),
            line=line_at(text, fence.start()),
            introduction=text[: fence.start()].rstrip().rpartition("\n")[2],
        )
        for fence in FENCE.finditer(text)
    ]


def prose(text: str) -> str:
    """The page with blank lines in place of its fenced blocks."""
    return FENCE.sub(lambda fence: "\n" * fence[0].count("\n"), text)


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
