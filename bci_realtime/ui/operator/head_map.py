"""The electrodes on a head seen from above, each with its verdict."""

from collections.abc import Mapping
from itertools import combinations
from math import dist

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bci_realtime.dsp.quality import SignalCheck
from bci_realtime.dsp.scalp import scalp_position
from bci_realtime.montage import Layout, standard_name
from bci_realtime.ui import colours
from bci_realtime.ui.qt import signal

_EXCLUDED = "left out"


class HeadMap(QWidget):
    """A good electrode is a blue disc. A bad one is an orange square that names its problem; grey is out."""

    clicked = signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.problems: Mapping[str, str | None] = {}
        self._excluded: tuple[str, ...] = ()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(100, 50)

    def show_check(self, check: SignalCheck | None) -> None:
        self._show({name: verdict.problem for name, verdict in check.electrodes.items()} if check else {})

    def show_faults(self, layout: Layout, faults: Mapping[str, str]) -> None:
        """During a run. The electrodes are those of the last check, if there was one."""
        names = self.problems or [standard_name(each.name) for each in layout.channels if each.kind == "eeg"]
        self._show({name: faults.get(name) for name in names})

    def show_excluded(self, names: tuple[str, ...]) -> None:
        if names != self._excluded:
            self._excluded = names
            self.update()

    def areas(self) -> dict[str, QRectF]:
        """Where each electrode is drawn."""
        return self._arrange()[2]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            areas, point = self.areas(), event.position()
            hit = [name for name, area in areas.items() if area.contains(point)]
            if hit:
                self.clicked.emit(min(hit, key=lambda name: (areas[name].center() - point).manhattanLength()))

    def _show(self, problems: Mapping[str, str | None]) -> None:
        if problems != self.problems:
            self.problems = problems
            self.update()

    def _arrange(self) -> tuple[QPointF, float, dict[str, QRectF]]:
        """The head's centre and radius, and the electrodes."""
        places = {name: place for name in self.problems if (place := scalp_position(name))}
        nearest = min((dist(*pair) for pair in combinations(set(places.values()), 2)), default=1)
        radius = min(0.15, max(0.09, 0.47 * nearest))
        head = max([1.0, *(dist(place, (0, 0)) for place in places.values())]) + radius + 0.04
        scale = min(self.width() / (2 * head + 0.25), self.height() / (2 * head + 0.2))
        centre, size = QPointF(self.width() / 2, self.height() / 2 + 0.07 * scale), 2 * radius * scale
        areas = {
            name: QRectF(right * scale - size / 2, -front * scale - size / 2, size, size).translated(centre)
            for name, (right, front) in places.items()
        }
        return centre, head * scale, areas

    def paintEvent(self, event: QPaintEvent | None) -> None:
        centre, radius, areas = self._arrange()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(centre)
            _draw_head(painter, radius)
            painter.translate(-centre)
            problems = {name: _EXCLUDED if name in self._excluded else self.problems[name] for name in areas}
            for name in sorted(areas, key=lambda name: problems[name] is not None):
                _draw_electrode(painter, areas[name], standard_name(name), problems[name])
            if self.problems and not areas:
                painter.setPen(QColor(colours.MUTED))
                words = "These channels have no\n10-10 names, so no place."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)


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
    colour = QColor(colours.GREY if problem == _EXCLUDED else colours.ORANGE if problem else colours.BLUE)
    painter.setBrush(colour)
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
        painter.setPen(colour.lighter(110))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, problem)
