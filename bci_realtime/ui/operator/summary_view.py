"""A result in full: the verdict and a figure, with the statistics behind them on request."""

from html import escape

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QLabel

from bci_realtime.statistics.summary import GRADE_WORDS
from bci_realtime.statistics.tables import Table
from bci_realtime.ui import colours
from bci_realtime.ui.operator.messages import for_window
from bci_realtime.ui.operator.results import Result
from bci_realtime.ui.operator.score_figure import ScoreFigure
from bci_realtime.ui.operator.widgets import Card, column, scrolling

_COLOURS = {"good": colours.SKY, "chance": colours.ORANGE, "unknown": colours.MUTED}


class SummaryView(Card):
    def __init__(self) -> None:
        self.head, self.figure, self.page = _rich_text(), ScoreFigure(), _rich_text()
        self.details = QCheckBox("Show the &details")
        self.details.toggled.connect(self.page.setVisible)
        self.page.hide()
        super().__init__(scrolling(column(self.head, self.figure, self.details, self.page, None)))
        self.body.setContentsMargins(28, 24, 20, 20)

    def show_result(self, result: Result | None, otherwise: str) -> None:
        self.head.setText(_head(result) if result else _paragraph(otherwise, colours.MUTED, 16))
        self.page.setText(_details(result) if result else "")
        self.figure.show_performance(result.summary.performance if result else None)
        self.details.setVisible(result is not None)


def _rich_text() -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setWordWrap(True)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def _head(result: Result) -> str:
    summary = result.summary
    return "".join(
        [
            _paragraph(GRADE_WORDS[summary.grade], _COLOURS.get(summary.grade, colours.YELLOW), 16),
            _paragraph(summary.verdict, colours.TEXT, 22),
            *(
                _paragraph(f"Warning: {for_window(text)}", colours.YELLOW)
                for text in (*result.warnings, *summary.warnings)
            ),
        ]
    )


def _details(result: Result) -> str:
    summary = result.summary
    facts = "".join(
        f'<tr><td style="color: {colours.MUTED}; padding-right: 24px">{escape(name)}</td>'
        f"<td>{escape(text)}</td></tr>"
        for name, text in summary.facts()
    )
    tables = "".join(f'<td style="padding-right: 36px">{_table(table)}</td>' for table in summary.tables())
    return "".join(
        [
            f'<table cellpadding="4" style="font-size: 14px">{facts}</table>',
            f'<table style="margin: 20px 0"><tr>{tables}</tr></table>',
            *(_paragraph(for_window(note), colours.MUTED) for note in result.notes),
            _paragraph(f"Saved as {result.path}", colours.MUTED, 12),
        ]
    )


def _paragraph(text: str, colour: str, size: int = 14) -> str:
    return f'<p style="color: {colour}; font-size: {size}px; margin: 0 0 14px 0">{escape(text)}</p>'


def _table(table: Table) -> str:
    def line(cells: list[str], style: str) -> str:
        first, *others = map(escape, cells)
        rest = "".join(f'<td align="right">{cell}</td>' for cell in others)
        return f'<tr style="{style}"><td>{first}</td>{rest}</tr>'

    head = line(list(table.heads), f"background: {colours.RAISED}; color: {colours.MUTED}")
    body = "".join(line(list(map(str, cells)), f"background: {colours.BACKGROUND}") for cells in table.rows)
    return f'<p><b>{escape(table.title)}</b></p><table cellpadding="7" cellspacing="1">{head}{body}</table>'
