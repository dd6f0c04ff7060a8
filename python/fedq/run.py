"""One run of a query, with its log, its progress bar and its cancellation."""

import asyncio
import contextvars
import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from fedq import _native
from fedq.notebook import Progress
from fedq.reports import Report, printable, warn_if_incomplete

T = TypeVar("T")

LOG = logging.getLogger("fedq")
_CANCELLED = contextvars.ContextVar[threading.Event | None]("cancelled", default=None)


async def in_thread(work: Callable[[], T]) -> T:
    """Does blocking work without blocking the event loop. Cancelling the task stops the query."""
    cancelled = threading.Event()
    token = _CANCELLED.set(cancelled)
    try:
        return await asyncio.to_thread(work)
    finally:
        cancelled.set()
        _CANCELLED.reset(token)


class Run:
    def __init__(self, engine: _native.Engine, request: object) -> None:
        self.native = engine.prepare(request, LOG.isEnabledFor(logging.DEBUG))
        self._error: str | None = None
        self._has_warned = False
        self.verdict, self.columns, self.is_graph = self.wait(self.native.begin)

    def report(self) -> Report:
        return Report.from_json(self.native.report(self._error))

    def wait(self, call: Callable[[Callable[[], None]], T]) -> T:
        """Calls a native method, which calls back while it waits."""
        progress = Progress()

        def tick() -> None:
            if (cancelled := _CANCELLED.get()) and cancelled.is_set():
                raise asyncio.CancelledError
            self._log_requests()
            progress.show(self.report)

        try:
            result = call(tick)
        except BaseException as error:
            self._error = str(error) or type(error).__name__
            LOG.info("the query failed: %s", self._error)
            raise
        finally:
            progress.hide()
            self._log_requests()
        return result

    def warn(self) -> None:
        """Warns once, as soon as rows are handed out that may be too few."""
        if not self._has_warned:
            report = self.report()
            self._has_warned = not report.complete
            warn_if_incomplete(report)

    def finish(self) -> None:
        report = self.report()
        LOG.info("%d rows from %d requests in %.3f s", report.rows, report.requests, report.seconds)
        for notice in report.notices if report.complete else ():
            LOG.warning("%s", printable(notice))
        self.warn()

    def _log_requests(self) -> None:
        for member, method, url, status, seconds in self.native.take_requests():
            LOG.debug("member %s: %s %s: status %s in %.3f s", member, method, url, status, seconds)
