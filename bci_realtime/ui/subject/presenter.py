"""Shows a run in the subject's window, on time."""

import time
from math import ceil

from PyQt6.QtCore import QObject, Qt, QTimer

from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.session.run import Run
from bci_realtime.ui.qt import signal
from bci_realtime.ui.subject.beep import Beep
from bci_realtime.ui.subject.view import SubjectWindow

_FRAME_S = 1 / 60
_IDLE_S = 0.05
_FAREWELL_MS = 800
_OPENING_S = 3.0
"""How long a window may take to appear before it counts as hidden."""


class Presenter(QObject):
    """Starts the run and drives it from Qt's event loop. Whoever made the run stops it."""

    ended = signal()
    """Once, when the run is over or `end` was called."""

    def __init__(self, run: Run, window: SubjectWindow) -> None:
        super().__init__()
        self.screen = Screen(Phase.PAUSE)
        self.is_paused = False
        """By the operator. The run also waits while its cues could not be seen."""
        self.has_ended = self.was_cut_short = False
        self._run, self._window = run, window
        self._gives_cues = run.trials_left is not None
        self._beep = Beep(run.settings.paradigm.beep_s if self._gives_cues else 0)
        self._is_hidden = False
        self._opened_by = 0.0
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        window.flushed.connect(self._report_paint)
        window.dismissed.connect(self.end)

    def start(self, beside_operator: bool = False) -> None:
        self._window.open(self._gives_cues, beside_operator)
        self._opened_by = time.monotonic() + _OPENING_S
        self._run.update()  # Holds the paradigm, so that the lead-in is counted from the first sample.
        self._run.start()
        self._timer.start(0)

    def end(self) -> None:
        if self.has_ended:
            return
        self.has_ended, self.was_cut_short = True, not self._run.is_over
        self._timer.stop()
        self._beep.close()
        self._window.close()
        self._window.deleteLater()  # Not at once, since one of its own events may have led here.
        self.deleteLater()
        self.ended.emit()

    def _tick(self) -> None:
        run = self._run
        self._timer.start(round(_IDLE_S * 1000))  # So that a fault below does not stop the clock for good.
        if not self._window.can_be_seen and time.monotonic() < self._opened_by:
            return
        self._opened_by = 0.0
        self._watch_window()
        screen = run.update()
        if screen.phase is Phase.BEEP and self.screen.phase is not Phase.BEEP:
            self._beep.play()
        if self._beep.problem:
            run.warn(self._beep.problem)
        self.screen = screen
        self._window.present(screen)
        self._report_paint()
        if run.is_over:
            self._timer.timeout.disconnect()
            self._timer.timeout.connect(self.end)
            self._timer.start(_FAREWELL_MS if screen.phase is Phase.DONE else 0)
            return
        awaits_result = screen.phase is Phase.FEEDBACK and not (screen.predicted or screen.rejected)
        frame_s = _FRAME_S if screen.bar or awaits_result else _IDLE_S
        self._timer.start(max(1, ceil(1000 * min(frame_s, run.seconds_to_next_phase))))

    def _watch_window(self) -> None:
        is_hidden = self._gives_cues and not self._window.can_be_seen
        if is_hidden and not self._is_hidden:
            at_s = self._run.n_samples / self._run.layout.sfreq
            self._run.warn(
                f"The subject's window was minimised or hidden at {at_s:.0f} s. The run waits, and goes on "
                "when the window is restored."
            )
        self._is_hidden = is_hidden
        self._run.is_paused = self.is_paused or is_hidden

    def _report_paint(self) -> None:
        if not self.has_ended and self._window.visible and self._window.can_be_seen:
            self._run.painted(self._window.visible)
