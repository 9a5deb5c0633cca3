"""A result in full: the verdict, then the figures behind it."""

from html import escape

from PyQt6.QtWidgets import QTextBrowser

from bci_realtime.statistics.tables import Table
from bci_realtime.ui import colours
from bci_realtime.ui.operator.messages import for_window
from bci_realtime.ui.operator.results import Result
from bci_realtime.ui.operator.widgets import Card

_GRADES = {
    "good": ("✓ Works", colours.SKY),
    "weak": ("▲ Weak", colours.YELLOW),
    "doubtful": ("▲ Doubtful", colours.YELLOW),
    "chance": ("✕ Not above chance", colours.ORANGE),
    "unknown": ("○ Not measured", colours.MUTED),
}


class SummaryView(Card):
    def __init__(self) -> None:
        self.page = QTextBrowser()
        super().__init__(self.page)
        self.page.setAccessibleName("Result")
        self.page.setOpenLinks(False)
        self.body.setContentsMargins(28, 24, 20, 20)
        self._html = ""

    def show_result(self, result: Result | None, otherwise: str) -> None:
        html = _render(result) if result else _paragraph(otherwise, colours.MUTED, 16)
        if html != self._html:
            self._html = html
            self.page.setHtml(html)


def _render(result: Result) -> str:
    summary = result.summary
    grade, colour = _GRADES[summary.grade]
    facts = "".join(
        f'<tr><td style="color: {colours.MUTED}; padding-right: 24px">{escape(name)}</td>'
        f"<td>{escape(text)}</td></tr>"
        for name, text in summary.facts()
    )
    tables = "".join(f'<td style="padding-right: 36px">{_table(table)}</td>' for table in summary.tables())
    return "".join(
        [
            _paragraph(grade, colour, 16),
            _paragraph(summary.verdict, colours.TEXT, 24),
            *(_paragraph(f"Warning: {for_window(text)}", colours.YELLOW) for text in summary.warnings),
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
