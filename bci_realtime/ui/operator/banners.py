"""Messages across the top of the window."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame

from bci_realtime.ui import colours
from bci_realtime.ui.operator.messages import for_window
from bci_realtime.ui.operator.widgets import button, label, row
from bci_realtime.ui.subject.beep import NO_BEEP

_LOOKS = {
    "minor": ("Warning", colours.MUTED),
    "news": ("Note", colours.SKY),
    "warning": ("Warning", colours.YELLOW),
    "error": ("Problem", colours.VERMILION),
}


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._word, self._level = label(), ""
        self._row = row(self._word, self.text)
        self._row.setContentsMargins(12, 5, 6, 5)
        self._row.setStretch(1, 1)
        self.setLayout(self._row)
        self.setMinimumHeight(40)
        self.hide()

    def say(self, level: str, text: str) -> None:
        """No text hides it."""
        if text and level != self._level:
            word, colour = _LOOKS[level]
            self._level = level
            self._word.setText(word)
            self._word.setStyleSheet(f"color: {colour}; font-weight: 600;")
            border = f"border: 1px solid {colour}; border-left-width: 8px"
            self.setStyleSheet(f"Banner {{ background: {colours.PANEL}; {border}; }}")
        self.text.setText(text)
        self.setVisible(bool(text))


class MessageBanner(Banner):
    """Shows the gravest message, and of those the newest. The others wait their turn."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[tuple[str, str]] = []
        self._dismiss = button("&Dismiss", self.dismiss)
        self._row.addWidget(self._dismiss)

    def add(self, level: str, text: str) -> None:
        level = "minor" if text.startswith(NO_BEEP) else level
        if (level, text) not in self.messages:
            self.messages.append((level, text))
            self.messages.sort(key=lambda message: list(_LOOKS).index(message[0]))
            self._show_last()

    def dismiss(self) -> None:
        del self.messages[-1:]
        self._show_last()

    def clear(self) -> None:
        self.messages.clear()
        self._show_last()

    def _show_last(self) -> None:
        level, text = self.messages[-1] if self.messages else ("", "")
        more = len(self.messages) - 1
        self._dismiss.setText(f"&Dismiss ({more} more)" if more > 0 else "&Dismiss")
        self.say(level, for_window(text))
