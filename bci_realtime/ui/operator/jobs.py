"""Long work, one piece after another, away from the window's thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import QObject, Qt

from bci_realtime.progress import Progress
from bci_realtime.ui.qt import signal


class _Cancelled(BaseException):
    """Not an Exception, so that the work cannot take it for a fault of its own."""


@dataclass(eq=False)
class Job:
    title: str
    blocks: bool
    """Whether the operator must wait for it before going on."""
    then: Callable[[Any], None]
    fraction: float | None = None
    """None until it reports progress; only such work can be cancelled."""
    is_cancelled: bool = False

    def report(self, fraction: float) -> None:
        if self.is_cancelled:
            raise _Cancelled
        self.fraction = fraction


class Jobs(QObject):
    changed = signal()
    failed = signal(BaseException)
    _finished = signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.waiting: deque[Job] = deque()
        """The first is under way."""
        self._worker = ThreadPoolExecutor(1, "worker")
        self._finished.connect(self._conclude, Qt.ConnectionType.QueuedConnection)

    @property
    def is_blocking(self) -> bool:
        return any(job.blocks for job in self.waiting)

    def add(
        self,
        title: str,
        work: Callable[[Progress], Any],
        then: Callable[[Any], None] = lambda _: None,
        blocks: bool = True,
    ) -> Job:
        """`then` gets the result on the window's thread, unless the work failed or was cancelled."""
        job = Job(title, blocks, then)
        self.waiting.append(job)
        self._worker.submit(self._do, work, job)
        self.changed.emit()
        return job

    def cancel(self) -> None:
        """Ends every job at its next report of progress."""
        for job in self.waiting:
            job.is_cancelled = True

    def close(self) -> None:
        self._worker.shutdown()

    def _do(self, work: Callable[[Progress], Any], job: Job) -> None:
        try:
            self._finished.emit(work(job.report), None)
        except BaseException as error:
            self._finished.emit(None, error)

    def _conclude(self, result: Any, error: BaseException | None) -> None:
        try:
            if error is None:
                self.waiting[0].then(result)
            elif not isinstance(error, _Cancelled):
                self.failed.emit(error)
        except Exception as fault:
            self.failed.emit(fault)
        self.waiting.popleft()
        self.changed.emit()
