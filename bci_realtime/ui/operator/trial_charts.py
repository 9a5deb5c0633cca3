"""A run's trials at a glance."""

from collections.abc import Sequence
from math import ceil

import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bci_realtime.decoding.trials import Decision
from bci_realtime.statistics.performance import Performance
from bci_realtime.ui import colours
from bci_realtime.ui.operator.plots import FixedPlot

_TILE_PX = 24


class AccuracyPlot(FixedPlot):
    """Accuracy so far, and what it takes to rule out luck, by the number of trials scored."""

    def __init__(self) -> None:
        super().__init__({0: "0", 50: "50", 100: "100%"}, legend_offset=(-1, -1))
        self._accuracy = self.plot(pen=pg.mkPen(colours.SKY, width=2), name="accuracy")
        self._threshold = self.plot(
            pen=pg.mkPen(colours.ORANGE, style=Qt.PenStyle.DashLine), name="rules out luck"
        )
        self._accuracies: dict[int, float] = {}
        self._thresholds: dict[int, float] = {}

    def show_performance(self, found: Performance | None) -> None:
        """None starts afresh."""
        if found is None:
            self._accuracies, self._thresholds = {}, {}
        else:
            self._accuracies[found.n] = 100 * found.accuracy
            if found.threshold is not None:
                self._thresholds[found.n] = 100 * found.threshold
        for curve, points in ((self._accuracy, self._accuracies), (self._threshold, self._thresholds)):
            curve.setData(list(points), list(points.values()))
        last = 20 * ceil((found.n if found else 1) / 20)
        self.set_across(range(0, last + 1, last // 4))


class TrialTiles(QWidget):
    """One tile a trial, the latest that fit. A blink underlines it, in the colour that the traces use."""

    def __init__(self) -> None:
        super().__init__()
        self._decisions: Sequence[Decision] = ()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(_TILE_PX)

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
                if decision.blink:
                    painter.fillRect(tile.adjusted(0, tile.height() - 4, 0, 0), QColor(colours.YELLOW))
                painter.setPen(QColor(colours.BLACK))
                painter.drawText(tile, Qt.AlignmentFlag.AlignCenter, sign)


def _tile(decision: Decision) -> tuple[str, str]:
    if decision.rejected:
        return "–", colours.GREY
    if decision.label is None or decision.predicted is None:
        return (decision.label or decision.predicted or "")[:1].upper(), colours.SKY
    return ("✓", colours.SKY) if decision.predicted == decision.label else ("✕", colours.ORANGE)
