"""The answer to SELECT, CONSTRUCT or DESCRIBE."""

import itertools
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from fedq import _native, notebook
from fedq.errors import QueryError
from fedq.reports import Report
from fedq.run import Run, in_thread

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

SHOWN_ROWS = 20


class Result:
    """Rows that are fetched as they are read. A graph has the columns subject, predicate and object.

    Every way to read it gives the whole answer, so a second reading runs the query again. Only a table is kept.
    """

    def __init__(self, run: Run, again: Callable[[], Run]) -> None:
        self.columns = run.columns
        self._latest = run
        self._unread = [run]
        self._again = again
        self._tables: dict[bool, _native.Table] = {}

    @property
    def report(self) -> Report:
        """The report of the latest run."""
        return self._latest.report()

    def rows(self, *, terms: bool = False) -> Generator[dict[str, Any], None, None]:
        """Streams each row as a dict. With `terms`, a value is its term as N-Triples writes it."""
        for chunk in self._chunks(terms):
            yield from chunk

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return self.rows()

    async def __aiter__(self) -> AsyncIterator[dict[str, Any]]:
        chunks = self._chunks(terms=False)
        while chunk := await in_thread(lambda: next(chunks, None)):
            for row in chunk:
                yield row

    def to_arrow(self, *, terms: bool = False) -> "pyarrow.Table":
        """Needs pyarrow."""
        import pyarrow

        return pyarrow.table(self._table(terms))

    def to_pandas(self, *, terms: bool = False) -> "pandas.DataFrame":
        """Needs pandas and pyarrow. Integers and Booleans get the types of pandas that allow missing values."""
        import pandas
        import pyarrow

        types = {
            pyarrow.int64(): pandas.Int64Dtype(),
            pyarrow.bool_(): pandas.BooleanDtype(),
            pyarrow.large_string(): pandas.StringDtype("pyarrow"),
        }
        frame: pandas.DataFrame = self.to_arrow(terms=terms).to_pandas(types_mapper=types.get, date_as_object=False)
        return frame

    def to_polars(self, *, terms: bool = False) -> "polars.DataFrame":
        """Needs polars."""
        import polars

        return polars.DataFrame(self._table(terms))

    async def load(self, *, terms: bool = False) -> "Result":
        """Reads the whole table without blocking the event loop, so that `to_pandas` and the like need not wait."""
        await in_thread(lambda: self._table(terms))
        return self

    def serialize(self, format: str = "turtle") -> str:
        """Writes a graph as "turtle", "ntriples", "rdfxml" or "jsonld"."""
        if not self._latest.is_graph:
            raise QueryError("only the answer to CONSTRUCT or DESCRIBE is a graph")
        run = self._take_run()
        text = run.wait(partial(run.native.serialize, format))
        run.finish()
        return text

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table(terms=False).__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return f"<fedq.Result with the columns {', '.join(self.columns)}>"

    def _repr_html_(self) -> str:
        with closing(self.rows()) as rows:
            first = [list(row.values()) for row in itertools.islice(rows, SHOWN_ROWS + 1)]
        count = f"The first {SHOWN_ROWS} rows." if len(first) > SHOWN_ROWS else f"Rows: {len(first)}."
        return notebook.table(self.columns, first[:SHOWN_ROWS], " ".join([count, *self.report.notices]))

    def _take_run(self) -> Run:
        try:
            self._latest = run = self._unread.pop()
        except IndexError:
            self._latest = run = self._again()
        return run

    def _chunks(self, terms: bool) -> Iterator[list[dict[str, Any]]]:
        run = self._take_run()
        with closing(run.native):
            while chunk := run.wait(partial(run.native.fetch, terms)):
                run.warn()
                yield [dict(zip(self.columns, row, strict=True)) for row in chunk]
        run.finish()

    def _table(self, terms: bool) -> _native.Table:
        if terms not in self._tables:
            run = self._take_run()
            table = run.wait(partial(run.native.table, terms))
            run.finish()
            self._tables[terms] = table
        return self._tables[terms]
