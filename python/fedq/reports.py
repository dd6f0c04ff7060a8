"""What the engine says beside its answers."""

import html
import json
import warnings
from dataclasses import dataclass
from typing import Any

from fedq.errors import IncompleteWarning


@dataclass(frozen=True)
class MemberReport:
    """The work that one member did for one run."""

    name: str
    location: str | None
    engine: str | None
    requests: int
    retries: int
    rows: int
    bytes: int
    seconds: float


@dataclass(frozen=True)
class Report:
    """What a run has cost, and whether its answer is complete. It is final once the rows have ended."""

    complete: bool
    complete_as_of: str | None
    error: str | None
    notices: list[str]
    rows: int
    requests: int
    seconds: float
    first_row_seconds: float | None
    members: list[MemberReport]

    @classmethod
    def from_json(cls, text: str) -> "Report":
        fields = json.loads(text)
        del fields["version"]
        return cls(**fields | {"members": [MemberReport(**member) for member in fields["members"]]})


def warn_if_incomplete(report: Report) -> None:
    if not report.complete and report.error is None:
        # Python shows a warning once for each line of code. Without a registry, each answer gets its own.
        warnings.warn_explicit(printable("; ".join(report.notices)), IncompleteWarning, "fedq", 0)


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


@dataclass(frozen=True, repr=False)
class Explanation:
    """A query's sources and plan. It prints as text, and `data` has the same as JSON would."""

    text: str
    data: dict[str, Any]

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Exploration:
    """Each member's classes and predicates, and the links between members. It prints as tables."""

    text: str
    data: dict[str, Any]
    void: str
    html: str

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles out of the notebook.
        return f'<iframe sandbox srcdoc="{html.escape(self.html)}" style="width:100%;height:40em;border:0"></iframe>'
