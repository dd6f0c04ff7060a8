"""The engine."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal

from fedq import _native
from fedq.errors import ConfigError, QueryError
from fedq.reports import Explanation, Exploration, Report, warn_if_incomplete
from fedq.result import Result
from fedq.run import Run, in_thread
from fedq.table import ArrowFrame, Table
from fedq.terms import written

Source = str | os.PathLike[str] | Table | ArrowFrame


class Engine:
    """Answers queries over its sources as if they were one graph. Threads may share it.

    A source is a URL, "sparql@URL", "tpf@URL" or "brtpf@URL", the path of an RDF, CSV, Parquet or SQLite file, a
    `Table`, or a bare data frame. Files are read now, and no server is contacted yet.
    """

    def __init__(
        self,
        sources: Source | Sequence[Source] = (),
        *,
        file: str | os.PathLike[str] | None = None,
        prefixes: Mapping[str, str] | None = None,
        timeout: float | None = None,
        on_error: Literal["fail", "partial"] = "fail",
        same_as: bool = False,
        provenance: str | None = None,
        strategy: str = "adaptive",
        memory: int | None = None,
        contact: str | None = None,
    ) -> None:
        if on_error not in ("fail", "partial"):
            raise ConfigError('on_error is "fail" or "partial"')
        listed = sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
        addresses = [os.fspath(source) for source in listed if isinstance(source, str | os.PathLike)]
        frames = [_table(source) for source in listed if not isinstance(source, str | os.PathLike)]
        settings = SimpleNamespace(
            file=file,
            sources=addresses,
            prefixes=dict(prefixes or {}),
            contact=contact,
            partial=on_error == "partial",
            strategy=strategy,
            same_as=same_as,
            provenance=provenance,
            memory=memory,
        )
        self._native = _native.Engine(settings, _numbered(frames))
        self._timeout = timeout

    @classmethod
    def from_file(
        cls, file: str | os.PathLike[str], sources: Source | Sequence[Source] = (), **settings: Any
    ) -> "Engine":
        """Reads a federation file. Further sources and settings are those of `Engine`."""
        return cls(sources, file=file, **settings)

    @property
    def members(self) -> list[str]:
        """The names of the members."""
        return self._native.members()

    def query(
        self,
        query: str,
        params: Mapping[str, object] | None = None,
        *,
        members: Sequence[str] | None = None,
        timeout: float | None = None,
    ) -> Result | bool:
        """Answers ASK with a bool, and any other query with a `Result`.

        `params` gives variables a value, or a list of values. `members` names those to ask.
        """
        start = partial(Run, self._native, self._request(query, params, members, timeout))
        run = start()
        if run.verdict is None:
            return Result(run, start)
        run.finish()
        return run.verdict

    def select(self, query: str, params: Mapping[str, object] | None = None, **options: Any) -> Result:
        """Does what `query` does for all forms but ASK, so that a type checker knows the result."""
        result = self.query(query, params, **options)
        if isinstance(result, bool):
            raise QueryError("this is an ASK query; `Engine.query` takes every form")
        return result

    async def query_async(
        self, query: str, params: Mapping[str, object] | None = None, **options: Any
    ) -> Result | bool:
        """Does what `query` does, without blocking the event loop. Cancelling the task stops the query."""
        return await in_thread(lambda: self.query(query, params, **options))

    def explain(self, query: str, params: Mapping[str, object] | None = None, *, analyze: bool = False) -> Explanation:
        """Shows the sources and the plan. With `analyze` it runs the query, and adds the real figures."""
        text, data = self._native.explain(self._request(query, params, None, None), analyze)
        return Explanation(text, json.loads(data))

    def explore(self) -> Exploration:
        """Shows what each member holds, and which predicates lead from one to another."""
        text, data, void, page, report = self._native.explore()
        warn_if_incomplete(Report.from_json(report))
        return Exploration(text, json.loads(data), void, page)

    def _request(
        self, text: str, params: Mapping[str, object] | None, members: Sequence[str] | None, timeout: float | None
    ) -> SimpleNamespace:
        values, lists = [], []
        for name, value in (params or {}).items():
            if isinstance(value, Iterable) and not isinstance(value, str | bytes):
                lists.append((name, [written(name, item) for item in value]))
            else:
                values.append((name, written(name, value)))
        timeout = self._timeout if timeout is None else timeout
        return SimpleNamespace(text=text, values=values, lists=lists, members=members, timeout=timeout)


def _table(source: Table | ArrowFrame) -> Table:
    table = source if isinstance(source, Table) else Table(source)
    if not hasattr(table.frame, "__arrow_c_stream__"):
        raise ConfigError(f"a {type(table.frame).__name__} is no URL, path or data frame with the Arrow interface")
    return table


def _numbered(tables: list[Table]) -> list[object]:
    """Tables with one name get a number from the second on."""
    named: list[object] = []
    for index, table in enumerate(tables):
        earlier = sum(other.name == table.name for other in tables[:index])
        named.append(SimpleNamespace(**vars(table) | {"name": f"{table.name}{earlier + 1}" if earlier else table.name}))
    return named
