"""The decoder's running confidence as a bar that glides between updates."""

from collections.abc import Callable
from math import exp, isfinite

from PyQt6.QtCore import QRectF

from bci_realtime.ui import colours
from bci_realtime.ui.subject.canvas import Canvas

AREA = QRectF(-480, 275, 960, 190)
_GLIDE_S = 0.12
_HALF_WIDTH = 200
"""About 2 degrees at 1.5 m from a 24-inch monitor, so that it can be followed without moving the eyes."""


class ScoreBar:
    """Two classes pull one bar their way. More get a row each, which grows from the middle."""

    def __init__(self) -> None:
        self.levels: dict[str, float] = {}
        """From -1 to 1."""

    def follow(self, lengths: dict[str, float], elapsed_s: float) -> None:
        step = 1 - exp(-elapsed_s / _GLIDE_S)
        before = {name: self.levels.get(name, 0.0) for name in lengths}
        self.levels = {
            name: level + step * ((lengths[name] if isfinite(lengths[name]) else 0) - level)
            for name, level in before.items()
        }

    def draw(self, canvas: Canvas, caption: Callable[[str], str]) -> None:
        if len(self.levels) == 2:
            self._draw_tug(canvas, caption)
        elif self.levels:
            self._draw_rows(canvas, caption)

    def _draw_tug(self, canvas: Canvas, caption: Callable[[str], str]) -> None:
        first, second = sorted(self.levels, key=lambda name: {"left": -1, "right": 1}.get(name.casefold(), 0))
        reach, top = _HALF_WIDTH * (self.levels[second] - self.levels[first]) / 2, AREA.top() + 30
        canvas.box(QRectF(-_HALF_WIDTH, top, 2 * _HALF_WIDTH, 56), colours.RAISED)
        canvas.box(QRectF(min(0, reach), top, abs(reach), 56), colours.SKY)
        canvas.box(QRectF(-3, top - 12, 6, 80), colours.TEXT)
        for name, side in ((first, -1), (second, 1)):
            canvas.text(caption(name), top + 105, 42, colours.MUTED, x=side * 140, width=250)

    def _draw_rows(self, canvas: Canvas, caption: Callable[[str], str]) -> None:
        pitch = min(62.0, AREA.height() / len(self.levels))
        for row, (name, level) in enumerate(self.levels.items()):
            top, reach = AREA.top() + row * pitch + 3, _HALF_WIDTH * (level + 1) / 2
            leads = level == max(self.levels.values()) > min(self.levels.values())
            canvas.box(QRectF(-_HALF_WIDTH, top, 2 * _HALF_WIDTH, pitch - 6), colours.PANEL)
            canvas.box(QRectF(-reach, top, 2 * reach, pitch - 6), colours.BLUE if leads else colours.LINE)
            canvas.text(caption(name), top + pitch / 2 - 3, round(pitch * 0.62), width=2 * _HALF_WIDTH - 20)
