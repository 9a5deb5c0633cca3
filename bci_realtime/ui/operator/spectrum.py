"""Power spectra of the last few seconds."""

import html

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from scipy.signal import welch

from bci_realtime.ui import colours
from bci_realtime.ui.operator.plots import FixedPlot
from bci_realtime.ui.operator.trace_feed import TraceFeed

_LENGTH_S = 4
_TOP_HZ = 70
_PENS = (
    (colours.SKY, Qt.PenStyle.SolidLine),
    (colours.ORANGE, Qt.PenStyle.SolidLine),
    (colours.TEXT, Qt.PenStyle.DotLine),
)


class Spectrum(FixedPlot):
    """C3 and C4 where they are shown, or else the first two channels, and the median of all shown."""

    def __init__(self) -> None:
        super().__init__({tick: str(tick) for tick in range(-20, 41, 20)}, legend_offset=(-1, 1))
        self.setMinimumHeight(20)
        self.set_across(range(0, _TOP_HZ + 1, 10))
        self.curves = [self.plot(pen=pg.mkPen(colour, style=style)) for colour, style in _PENS]
        self._rows: list[int] = []

    def show_feed(self, feed: TraceFeed | None) -> None:
        names = feed.names if feed else []
        self._rows = sorted(range(len(names)), key=lambda row: names[row] not in ("C3", "C4"))[:2]
        self.legend.clear()
        for curve in self.curves:
            curve.setData([], [])
        for curve, row in zip(self.curves, self._rows, strict=False):
            self.legend.addItem(curve, html.escape(names[row]))
        if names:
            self.legend.addItem(self.curves[-1], "median")

    def refresh(self, feed: TraceFeed) -> None:
        second, ring = round(feed.rate_hz), feed.wide
        if ring.count < second:
            return
        recent = ring.read(max(ring.oldest, ring.count - _LENGTH_S * second), ring.count)
        hertz, power = welch(recent, feed.rate_hz, nperseg=second)
        shown = (hertz >= 1) & (hertz <= _TOP_HZ)
        decibels = 10 * np.log10(np.maximum(power[:, shown], 1e-3))
        for curve, row in zip(self.curves, self._rows, strict=False):
            curve.setData(hertz[shown], decibels[row])
        self.curves[-1].setData(hertz[shown], np.median(decibels, axis=0))
