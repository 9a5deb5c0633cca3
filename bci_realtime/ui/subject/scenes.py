"""What each phase looks like."""

from math import ceil

from PyQt6.QtCore import QRectF

from bci_realtime.config.paradigm import ParadigmSettings
from bci_realtime.config.texts import fill
from bci_realtime.decoding import trials as reasons
from bci_realtime.paradigm.score import Score
from bci_realtime.paradigm.screen import Phase, Screen
from bci_realtime.ui import colours
from bci_realtime.ui.subject.canvas import Canvas
from bci_realtime.ui.subject.cues import Cues
from bci_realtime.ui.subject.speller import draw_speller

_FIXATION = QRectF(-70, -45, 140, 90)
_ALONE, _UNDER_A_CUE = QRectF(-540, -150, 1080, 480), QRectF(-580, 100, 1160, 320)
_CUE_RAISED_BY = 220


class Scenes:
    def __init__(self, settings: ParadigmSettings) -> None:
        self._settings, self._texts, self.cues = settings, settings.texts, Cues(settings)
        self._width = 740 if settings.display == "morse" else 1200
        """Of a line of words, which must keep clear of the Morse chart."""

    def draw(self, canvas: Canvas, screen: Screen, trial: int) -> None:
        """All but the bar."""
        texts = self._texts
        match screen.phase:
            case Phase.LEAD_IN:
                canvas.text(str(ceil(screen.seconds_left or 0) or ""), 0, 130, colours.MUTED)
                self._say(canvas, texts.lead_in)
            case Phase.BASELINE if screen.message:
                canvas.text(screen.message, 0, 68)
            case Phase.FIXATION | Phase.BEEP | Phase.FREE | Phase.BASELINE:
                canvas.box(_FIXATION, colours.GREY)
            case Phase.CUE if screen.label is not None:
                self.cues.draw(canvas, screen.label, trial)
            case Phase.CUE:
                canvas.text("?", 0, 240)
                self._say(canvas, texts.free_choice)
            case Phase.FEEDBACK:
                self._draw_result(canvas, screen)
            case Phase.REST:
                minutes, seconds = divmod(ceil(screen.seconds_left or 0), 60)
                canvas.text(f"{minutes}:{seconds:02}", 0, 130, colours.MUTED)
                self._say(canvas, texts.rest)
            case Phase.HOLD:
                canvas.box(QRectF(-70, -80, 48, 160), colours.MUTED)
                canvas.box(QRectF(22, -80, 48, 160), colours.MUTED)
                self._say(canvas, screen.message)
            case Phase.NOTICE:
                self._draw_notice(canvas, screen, trial)
            case Phase.DONE:
                canvas.text(texts.finished, 0, 90, width=self._width)
        if screen.score:
            self._draw_score(canvas, screen.score, -330 if screen.spelled is None else 200)
        if screen.spelled is not None:
            draw_speller(canvas, screen, self._settings, self.cues.caption)

    def _say(self, canvas: Canvas, text: str) -> None:
        canvas.text(text, 215, 68, width=self._width)

    def _draw_notice(self, canvas: Canvas, screen: Screen, trial: int) -> None:
        if screen.label is not None:
            canvas.painter.translate(0, -_CUE_RAISED_BY)
            self.cues.draw(canvas, screen.label, trial)
            canvas.painter.translate(0, _CUE_RAISED_BY)
        canvas.paragraph(screen.message, _ALONE if screen.label is None else _UNDER_A_CUE, 56)
        if screen.waits_for_key:
            canvas.text(self._texts.press_key, 480, 40, colours.MUTED)

    def _draw_score(self, canvas: Canvas, score: Score, y: float) -> None:
        texts, width = self._texts, self._width
        canvas.text(
            fill(texts.score, correct=score.correct, trials=score.trials), y, 84, colours.SKY, width=width
        )
        words = texts.score_above_chance if score.is_above_chance else texts.score_otherwise
        canvas.text(words, y + 95, 52, colours.SKY, width=width)

    def _draw_result(self, canvas: Canvas, screen: Screen) -> None:
        """Shape and words say it as well as colour."""
        texts = self._texts
        if screen.rejected:
            canvas.ring(110, colours.YELLOW)
            canvas.line([(-76, 76), (76, -76)], colours.YELLOW, 22)
            words = {
                reasons.BLINK: texts.blink,
                reasons.UNSURE: texts.unsure,
                reasons.ABSTAINED: texts.unsure,
            }
            self._say(canvas, words.get(screen.rejected, texts.not_counted))
        elif screen.predicted is None:
            return
        elif screen.label is None:
            canvas.text(self.cues.caption(screen.predicted), 0, 130, colours.SKY, width=self._width)
        elif screen.predicted == screen.label:
            canvas.line([(-120, 10), (-40, 90), (120, -90)], colours.SKY, 44)
            self._say(canvas, texts.correct)
        else:
            canvas.line([(-90, -90), (90, 90)], colours.ORANGE, 44)
            canvas.line([(-90, 90), (90, -90)], colours.ORANGE, 44)
            self._say(canvas, fill(texts.wrong, task=self.cues.caption(screen.predicted)))
