"""The electrodes on a head seen from above, each with its verdict."""

from collections.abc import Mapping
from itertools import combinations
from math import dist

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bci_realtime.dsp.quality import SignalCheck
from bci_realtime.dsp.scalp import scalp_position
from bci_realtime.montage import standard_name
from bci_realtime.ui import colours


class HeadMap(QWidget):
    """A good electrode is a blue disc; a bad one is an orange square that names its problem."""

    def __init__(self) -> None:
        super().__init__()
        self._problems: Mapping[str, str | None] = {}
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(180, 160)

    def show_check(self, check: SignalCheck | None) -> None:
        problems = {name: verdict.problem for name, verdict in check.electrodes.items()} if check else {}
        if problems != self._problems:
            self._problems = problems
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        places = {name: place for name in self._problems if (place := scalp_position(name))}
        nearest = min((dist(*pair) for pair in combinations(set(places.values()), 2)), default=1)
        radius = min(0.15, max(0.09, 0.47 * nearest))
        head = max([1.0, *(dist(place, (0, 0)) for place in places.values())]) + radius + 0.04
        scale = min(self.width() / (2 * head + 0.25), self.height() / (2 * head + 0.2))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2 + 0.07 * scale)
            _draw_head(painter, head * scale)
            for name in sorted(places, key=lambda name: self._problems[name] is not None):
                right, front = places[name]
                size = 2 * radius * scale
                area = QRectF(right * scale - size / 2, -front * scale - size / 2, size, size)
                _draw_electrode(painter, area, standard_name(name), self._problems[name])
            if self._problems and not places:
                painter.setPen(QColor(colours.MUTED))
                words = "These channels have no\n10-10 names, so no place."
                painter.drawText(
                    QRectF(-scale, -scale, 2 * scale, 2 * scale), Qt.AlignmentFlag.AlignCenter, words
                )


def _draw_head(painter: QPainter, radius: float) -> None:
    painter.setPen(QPen(QColor(colours.LINE), 2))
    painter.setBrush(QColor(colours.BACKGROUND))
    nose = ((-0.13, -0.97), (0, -1.11), (0.13, -0.97))
    painter.drawPolygon(QPolygonF([QPointF(x * radius, y * radius) for x, y in nose]))
    for side in (-1, 1):
        painter.drawEllipse(QPointF(side * radius, 0), 0.07 * radius, 0.18 * radius)
    painter.drawEllipse(QPointF(0, 0), radius, radius)


def _draw_electrode(painter: QPainter, area: QRectF, name: str, problem: str | None) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colours.ORANGE if problem else colours.BLUE))
    if problem:
        painter.drawRoundedRect(area, 3, 3)
    else:
        painter.drawEllipse(area)
    font = painter.font()
    font.setPixelSize(max(7, min(15, round(area.width() * 0.36))))
    font.setBold(problem is not None)
    painter.setFont(font)
    painter.setPen(QColor(colours.BLACK if problem else colours.TEXT))
    painter.drawText(area.adjusted(-9, 0, 9, 0), Qt.AlignmentFlag.AlignCenter, name)
    if problem:
        font.setPixelSize(11)
        painter.setFont(font)
        tag = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(problem) + 6, 13)
        tag.moveCenter(QPointF(area.center().x(), area.bottom() + 3))
        painter.fillRect(tag, QColor(colours.BLACK))
        painter.setPen(QColor(colours.ORANGE))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, problem)
