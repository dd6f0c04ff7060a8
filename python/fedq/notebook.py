"""Tables and a progress bar for Jupyter. Text from members is always escaped."""

import html
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from fedq.reports import Report

QUIET_SECONDS = 0.5
LONGEST_CELL = 200


def table(columns: Sequence[str], rows: Sequence[Sequence[object]], note: str) -> str:
    head = "".join(f"<th>{html.escape(column)}</th>" for column in columns)
    body = "".join("<tr>" + "".join(f"<td>{_cell(value)}</td>" for value in row) + "</tr>" for row in rows)
    # The classes keep MathJax from reading text between dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        f"<p>{html.escape(note)}</p></div>"
    )


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return html.escape(text if len(text) <= LONGEST_CELL else text[:LONGEST_CELL] + "…")


class Progress:
    """A bar that appears in a notebook once a wait has become long. Elsewhere it does nothing."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._handle: Any = None

    def show(self, report: Callable[[], Report]) -> None:
        ipython = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel") and time.monotonic() - self._start > QUIET_SECONDS:
            now = report()
            self._set(f"<progress></progress> {now.rows:,} rows, {now.requests:,} requests, {now.seconds:.0f} s")

    def hide(self) -> None:
        if self._handle:
            self._set("")

    def _set(self, markup: str) -> None:
        from IPython.display import HTML, display

        if self._handle:
            self._handle.update(HTML(markup))
        else:
            self._handle = display(HTML(markup), display_id=True)
