"""A data frame as a member."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from fedq.errors import ConfigError


class ArrowFrame(Protocol):
    """A frame of pandas or polars, a table of pyarrow, or anything else with Arrow's PyCapsule interface."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


@dataclass(frozen=True)
class Column:
    name: str
    predicate: str
    datatype: str | None = None
    language: str | None = None
    iri: str | None = None


class Table:
    """A frame with the mapping that says which triples its rows give. It is copied when the engine is made.

    `subject` is a template such as "http://example.org/gene/{id}". `columns` gives each column a predicate, or a
    dict with a `predicate` and one of `datatype`, `language` and `iri`. Without a mapping, each column has the
    predicate `urn:column:NAME`. The values of a `confidential` table are never sent to a public member.
    """

    def __init__(
        self,
        frame: ArrowFrame,
        *,
        subject: str | None = None,
        columns: Mapping[str, str | Mapping[str, str]] | None = None,
        classes: str | Sequence[str] = (),
        name: str = "table",
        confidential: bool = False,
    ) -> None:
        if subject is None and (columns or classes):
            raise ConfigError(f"member {name}: a mapping needs a subject")
        if not isinstance(columns or {}, Mapping):
            raise ConfigError(f"member {name}: columns is a dict from each column's name to its predicate")
        self.frame = frame
        self.subject = subject
        self.classes = [classes] if isinstance(classes, str) else list(classes)
        self.columns = [_column(own, mapping) for own, mapping in (columns or {}).items()]
        self.name = name
        self.confidential = confidential


def _column(name: str, mapping: str | Mapping[str, str]) -> Column:
    try:
        return Column(name, mapping) if isinstance(mapping, str) else Column(name, **mapping)
    except TypeError:
        raise ConfigError(f"column {name}: give a predicate, and one of datatype, language and iri") from None
