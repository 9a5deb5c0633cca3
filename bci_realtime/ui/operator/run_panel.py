"""What the operator watches and does during a run."""

from collections.abc import Sequence
from math import ceil

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QProgressBar, QSizePolicy, QWidget

from bci_realtime.analysis.performance import Performance
from bci_realtime.decoding.trials import Decision
from bci_realtime.session.run import Run
from bci_realtime.ui import colours
from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.widgets import Card, button, column, hint, label, row

_TILE_PX = 24


class RunPanel(Card):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self._decided = controller, -1
        self._title, self._saved = label(role="title"), hint()
        self.trials, self.time_left, self.accuracy, self.rejected = (label(role="figure") for _ in range(4))
        self.against_chance = label(wrap=True)
        self._accuracy_name = label(role="hint")
        self._progress, self._tiles = QProgressBar(), TrialTiles()
        self._progress.setTextVisible(False)
        self.note = QLineEdit()
        self.note.setPlaceholderText("Type, then Enter")
        self.note.returnPressed.connect(self._add_note)
        note_name = label("&Note")
        note_name.setBuddy(self.note)
        self.pause = button("&Pause", self._toggle_pause, "primary")
        self.stop = button("&Stop and keep", controller.stop_run)
        self.stop.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        figures = QGridLayout()
        figures.setVerticalSpacing(12)
        names = (
            label("Trials", "hint"),
            label("Time left", "hint"),
            self._accuracy_name,
            label("Rejected", "hint"),
        )
        for place, pair in enumerate(
            zip(names, (self.trials, self.time_left, self.accuracy, self.rejected), strict=True)
        ):
            figures.addLayout(column(*pair, spacing=0), *divmod(place, 2))
            figures.setColumnStretch(place % 2, 1)
        self.time_left.setFixedSize(130, 32)  # It changes every second, and must not lay out the window.
        self.add(self._title, self._progress, figures, self.against_chance, self._tiles, self._saved)
        self.add(row(note_name, self.note), row(self.pause, self.stop))
        controller.run_started.connect(self._begin)
        controller.changed.connect(self._show_state)

    def refresh(self, run: Run) -> None:
        done, left, seconds = run.trials_done, run.trials_left, run.seconds_left
        self.trials.setText(str(done) if left is None else f"{done} of {done + left}")
        self.time_left.setText("–" if seconds is None else "{}:{:02}".format(*divmod(ceil(seconds), 60)))
        self._progress.setVisible(left is not None)
        self._progress.setValue(round(100 * done / max(1, done + (left or 0))))
        if len(decisions := run.decisions) != self._decided:
            self._decided = len(decisions)
            self._show_decisions(run, decisions)

    def _begin(self) -> None:
        assert self._controller.run is not None
        folder = self._controller.run.folder
        self._decided = -1
        self._saved.setText(f"Recording to {folder.path.name}".replace("_", "_\u200b"))
        self._accuracy_name.setText("Accuracy so far" if folder.kind == "feedback" else "Usable")
        self.pause.setFocus()

    def _show_state(self) -> None:
        run, presenter = self._controller.run, self._controller.presenter
        is_paused = presenter is not None and presenter.is_paused
        name = "Feedback run" if run and run.folder.kind == "feedback" else "Calibration"
        self._title.setText(f"{name}: paused" if is_paused else name)
        self.pause.setText("&Resume" if is_paused else "&Pause")
        for control in (self.pause, self.stop, self.note):
            control.setEnabled(presenter is not None)

    def _show_decisions(self, run: Run, decisions: Sequence[Decision]) -> None:
        rejected = sum(decision.rejected is not None for decision in decisions)
        self.rejected.setText(str(rejected))
        self._tiles.show_decisions(decisions)
        classes = run.settings.paradigm.classes
        if run.folder.kind == "feedback":
            found = Performance.of(decisions, classes)
            self.accuracy.setText(f"{found.accuracy:.0%}" if found else "–")
            words = _against_chance(found)
        else:
            self.accuracy.setText(str(len(decisions) - rejected))
            kept = [decision.label for decision in decisions if not decision.rejected]
            words = ", ".join(f"{name} {kept.count(name)}" for name in dict.fromkeys([*classes, *kept]))
        if len(decisions) >= 6 and 3 * rejected > len(decisions):
            words += (
                "\nOver a third are rejected. If it is for blinks, pause and ask to blink between trials."
            )
        self.against_chance.setText(words)

    def _toggle_pause(self) -> None:
        if presenter := self._controller.presenter:
            self._controller.set_paused(not presenter.is_paused)

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self._controller.add_note(text)
            self._saved.setText(f"Noted: {text[:80]}")
            self.note.clear()


def _against_chance(found: Performance | None) -> str:
    if found is None:
        return "No cued trial has been scored."
    if found.threshold is None:
        return f"{found.correct} of {found.n} right: too few to tell from luck."
    verdict = "above chance" if found.beats_chance else "could be luck"
    return f"{found.correct} of {found.n} right: {verdict}. It takes {found.threshold:.0%} to rule out luck."


class TrialTiles(QWidget):
    """One tile a trial, the latest that fit."""

    def __init__(self) -> None:
        super().__init__()
        self._decisions: Sequence[Decision] = ()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_decisions(self, decisions: Sequence[Decision]) -> None:
        self._decisions = decisions
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        across, down = max(1, self.width() // _TILE_PX), max(1, self.height() // _TILE_PX)
        hidden_rows = max(0, ceil(len(self._decisions) / across) - down)
        with QPainter(self) as painter:
            for place, decision in enumerate(self._decisions[hidden_rows * across :]):
                y, x = divmod(place, across)
                tile = QRectF(x * _TILE_PX, y * _TILE_PX, _TILE_PX - 3, _TILE_PX - 3)
                sign, colour = _tile(decision)
                painter.fillRect(tile, QColor(colour))
                painter.setPen(QColor(colours.BLACK))
                painter.drawText(tile, Qt.AlignmentFlag.AlignCenter, sign)


def _tile(decision: Decision) -> tuple[str, str]:
    if decision.rejected:
        return "–", colours.GREY
    if decision.label is None or decision.predicted is None:
        return (decision.label or decision.predicted or "")[:1].upper(), colours.SKY
    return ("✓", colours.SKY) if decision.predicted == decision.label else ("✕", colours.ORANGE)
