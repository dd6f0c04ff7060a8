#!/usr/bin/env python3
"""Fails if a page links to a missing file or heading, or if the README or the doctests leave a page out.

Links to the web are not followed.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from pages import ROOT, blocks, line_at, prose

README = ROOT / "README.md"
DOCTESTS = ROOT / "testbed/src/manual.rs"
LINK = re.compile(r"\]\(([^)\s]+)\)|^\[[^\]]+\]: +(\S+)", re.MULTILINE)


def anchors(page: Path) -> set[str]:
    """The names that GitHub gives to the page's headings."""
    names: set[str] = set()
    seen: Counter[str] = Counter()
    for heading in re.findall(r"^#+ +(.*)", prose(page.read_text()), re.MULTILINE):
        name = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        names.add(f"{name}-{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return names


def links(page: Path) -> Iterator[tuple[int, Path, str]]:
    """The line, the file and the anchor of each link inside the project."""
    text = re.sub(r"`[^`\n]*`", "", prose(page.read_text()))
    for link in LINK.finditer(text):
        target = link[1] or link[2]
        if ":" not in target:
            path, _, anchor = unquote(target).partition("#")
            yield line_at(text, link.start()), (page.parent / path).resolve() if path else page, anchor


def broken_links(page: Path) -> Iterator[str]:
    for line, file, anchor in links(page):
        place = f"{page.relative_to(ROOT)}:{line}"
        if not file.exists():
            yield f"{place}: there is no {file.name}"
        elif anchor and file.suffix == ".md" and anchor not in anchors(file):
            yield f"{place}: {file.name} has no heading #{anchor}"


def omissions(page: Path) -> Iterator[str]:
    name = page.relative_to(ROOT).as_posix()
    if page != README and page not in {file for _, file, _ in links(README)}:
        yield f"{name}: the README does not link to it"
    # A block without a language is Rust to rustdoc.
    has_rust = any(block.language in ("rust", "") for block in blocks(page.read_text()))
    if has_rust and f'"../../{name}"' not in DOCTESTS.read_text():
        yield f"{name}: its Rust is not compiled; add it to {DOCTESTS.relative_to(ROOT)}"


def main() -> int:
    manual = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    faults = [fault for page in [*manual, *sorted(ROOT.glob("*/README.md"))] for fault in broken_links(page)]
    faults += [fault for page in manual for fault in omissions(page)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
