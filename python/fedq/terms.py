"""Python's values as the parameters of a query."""

import datetime
import decimal
import math
import numbers
from dataclasses import dataclass

from fedq.errors import QueryError

XSD = "http://www.w3.org/2001/XMLSchema#"

# A text, and either None for an IRI, or a datatype, or "@" and a language.
Written = tuple[str, str | None]


class IRI(str):
    """A parameter that is an IRI. A plain `str` is a string literal."""

    __slots__ = ()


@dataclass(frozen=True)
class Literal:
    """A parameter that is a text in a language, or a literal whose datatype has this IRI."""

    value: str
    language: str | None = None
    datatype: str = XSD + "string"


def written(name: str, value: object) -> Written:
    match value:
        case IRI():
            return value, None
        case str():
            return value, XSD + "string"
        case Literal(text, language, datatype):
            return text, f"@{language}" if language else datatype
        case bool():
            return str(value).lower(), XSD + "boolean"
        case numbers.Integral():
            return str(value), XSD + "integer"
        case decimal.Decimal() if value.is_finite():
            return f"{value:f}", XSD + "decimal"
        case numbers.Real() if math.isfinite(value):
            return repr(float(value)), XSD + "double"
        # The missing time of pandas is a datetime too, and differs from itself.
        case datetime.datetime() if value == value:
            return value.isoformat().replace("+00:00", "Z"), XSD + "dateTime"
        case datetime.date() if value == value:
            return value.isoformat(), XSD + "date"
    raise QueryError(f"parameter {name}: {value!r} is no text, finite number, date, IRI or Literal")
