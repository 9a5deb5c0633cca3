"""What each phase looks like."""

from math import ceil

from PyQt6.QtCore import QRectF

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.decoding import trials as reasons
from bci_realtime.paradigm.morse import SYMBOLS
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.ui import colours
from bci_realtime.ui.subject.canvas import Canvas
from bci_realtime.ui.subject.cues import Cues

_FIXATION = QRectF(-70, -45, 140, 90)
_SYMBOL_NAMES = {".": "dot", "-": "dash", " ": "space"}
_REJECTIONS = {reasons.BLINK: "Blink: not counted", reasons.UNSURE: "Not sure"}
_LETTERS_SHOWN = 18


class Scenes:
    def __init__(self, settings: ParadigmSettings) -> None:
        self._cues = Cues(settings)
        self._symbols = dict(zip(settings.classes, SYMBOLS, strict=False))

    def draw(self, canvas: Canvas, screen: Screen, trial: int) -> None:
        """All but the bar."""
        match screen.phase:
            case Phase.LEAD_IN:
                canvas.text(str(ceil(screen.seconds_left or 0) or ""), 0, 130, colours.MUTED)
                canvas.text("Sit still and relax", 215, 68)
            case Phase.FIXATION | Phase.BEEP | Phase.FREE:
                canvas.box(_FIXATION, colours.GREY)
            case Phase.CUE if screen.label is not None:
                self._cues.draw(canvas, screen.label, trial)
            case Phase.CUE:
                canvas.text("?", 0, 240)
                canvas.text("Your choice", 215, 68)
            case Phase.FEEDBACK:
                _draw_result(canvas, screen)
            case Phase.REST:
                minutes, seconds = divmod(ceil(screen.seconds_left or 0), 60)
                canvas.text(f"{minutes}:{seconds:02}", 0, 130, colours.MUTED)
                canvas.text("Break: you may move and blink", 215, 68)
            case Phase.HOLD:
                canvas.box(QRectF(-70, -80, 48, 160), colours.MUTED)
                canvas.box(QRectF(22, -80, 48, 160), colours.MUTED)
                canvas.text(screen.message, 215, 68)
            case Phase.DONE:
                canvas.text("Finished. Thank you.", 0, 90)
        if screen.spelled is not None:
            self._draw_speller(canvas, screen.spelled, screen.code)

    def _draw_speller(self, canvas: Canvas, spelled: str, code: str) -> None:
        canvas.text(spelled[-_LETTERS_SHOWN:] + "|", -360, 100)
        widths = [36 if symbol == "." else 100 for symbol in code[-8:]]
        x = -(sum(widths) + 28 * (len(widths) - 1)) / 2
        for width in widths:
            canvas.line([(x + 17.9, -245), (x + width - 17.9, -245)], colours.SKY, 36)
            x += width + 28
        for place, (name, symbol) in enumerate(self._symbols.items(), -1):
            canvas.text(f"{name}: {_SYMBOL_NAMES[symbol]}", 505, 44, colours.MUTED, x=place * 400, width=380)


def _draw_result(canvas: Canvas, screen: Screen) -> None:
    """Shape and words say it as well as colour."""
    if screen.rejected:
        canvas.ring(110, colours.YELLOW)
        canvas.line([(-76, 76), (76, -76)], colours.YELLOW, 22)
        canvas.text(_REJECTIONS.get(screen.rejected, "Not counted"), 215, 68)
        if screen.rejected not in _REJECTIONS:
            canvas.text(screen.rejected, 300, 48, colours.MUTED)
    elif screen.predicted is None:
        return
    elif screen.label is None:
        canvas.text(screen.predicted, 0, 130, colours.SKY)
    elif screen.predicted == screen.label:
        canvas.line([(-120, 10), (-40, 90), (120, -90)], colours.SKY, 44)
        canvas.text("Correct", 215, 68)
    else:
        canvas.line([(-90, -90), (90, 90)], colours.ORANGE, 44)
        canvas.line([(-90, 90), (90, -90)], colours.ORANGE, 44)
        canvas.text(f"Read as {screen.predicted}", 215, 68)
