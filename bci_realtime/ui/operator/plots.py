"""What the window's small charts share."""

from collections.abc import Mapping

import pyqtgraph as pg
from PyQt6.QtCore import Qt

from bci_realtime.ui import colours


class FixedPlot(pg.PlotWidget):
    """Its axes do not follow the data, so that they are seldom drawn anew."""

    def __init__(self, heights: Mapping[int, str], legend_offset: tuple[int, int]) -> None:
        super().__init__(background=colours.PANEL, enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(90)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        for side in ("bottom", "left"):
            self.getAxis(side).setPen(colours.LINE)
            self.getAxis(side).setTextPen(colours.MUTED)
        self.getAxis("left").setTicks([list(heights.items())])
        self.getAxis("left").setWidth(42)
        self.setYRange(min(heights), max(heights), padding=0.1)
        self.legend = self.addLegend(offset=legend_offset, labelTextColor=colours.MUTED, verSpacing=-6)
        self._across = range(0)

    def set_across(self, ticks: range) -> None:
        if ticks != self._across:
            self._across = ticks
            self.getAxis("bottom").setTicks([[(tick, str(tick)) for tick in ticks]])
            self.setXRange(ticks[0], ticks[-1], padding=0.04)
