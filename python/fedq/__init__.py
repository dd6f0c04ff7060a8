"""Federated SPARQL: ask endpoints, files and data frames as if they were one graph."""

from fedq._native import __version__
from fedq.engine import Engine
from fedq.errors import ConfigError, Error, IncompleteWarning, LimitError, MemberError, QueryError, QueryTimeout
from fedq.reports import Explanation, Exploration, MemberReport, Report
from fedq.result import Result
from fedq.table import Table
from fedq.terms import IRI, Literal

__all__ = [
    "IRI",
    "ConfigError",
    "Engine",
    "Error",
    "Explanation",
    "Exploration",
    "IncompleteWarning",
    "LimitError",
    "Literal",
    "MemberError",
    "MemberReport",
    "QueryError",
    "QueryTimeout",
    "Report",
    "Result",
    "Table",
    "__version__",
]
