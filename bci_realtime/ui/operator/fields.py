"""Input widgets, each tied to one field of the set-up and named after it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from PyQt6.QtCore import pyqtBoundSignal
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QLineEdit,
    QPlainTextEdit,
    QSpinBox,
    QWidget,
)

from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.widgets import button, holder, row

Field = TypeVar("Field", bound=QWidget)


class Fields:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    def text(self, key: str, placeholder: str = "") -> QLineEdit:
        made = QLineEdit()
        made.setPlaceholderText(placeholder)
        return self._tie(made, key, made.text, made.setText, made.textChanged)

    def lines(self, key: str, placeholder: str) -> QPlainTextEdit:
        made = QPlainTextEdit()
        made.setPlaceholderText(placeholder)
        made.setTabChangesFocus(True)
        made.setMinimumHeight(50)
        return self._tie(made, key, made.toPlainText, made.setPlainText, made.textChanged)

    def number(self, key: str, highest: int, zero_means: str = "") -> QSpinBox:
        made = QSpinBox()
        made.setRange(0 if zero_means else 1, highest)
        made.setSpecialValueText(zero_means)
        return self._tie(made, key, made.value, made.setValue, made.valueChanged)

    def times(self) -> list[tuple[str, QWidget]]:
        """Rows for the times of a trial."""
        rows: list[tuple[str, QWidget]] = []
        for name, key in (("Task", "task_s"), ("Pause, at least", "pause_s")):
            made = QDoubleSpinBox()
            made.setRange(0, 50)
            made.setDecimals(1)
            made.setSingleStep(0.5)
            made.setSuffix(" s")
            made.setSpecialValueText("as usual")
            rows.append((name, self._tie(made, key, made.value, made.setValue, made.valueChanged)))
        return [*rows, ("Trials to a break", self.number("block_trials", 5000, "as usual"))]

    def suggesting(self, key: str, placeholder: str, options: Callable[[], Sequence[str]]) -> QComboBox:
        """Takes any text, and lists some."""
        made = QComboBox()
        made.setEditable(True)
        made.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        made.setCompleter(None)  # It would turn a new P1 into the known P10.
        if line := made.lineEdit():
            line.setPlaceholderText(placeholder)

        def list_options() -> None:
            if [made.itemText(place) for place in range(made.count())] != list(options()):
                text = made.currentText()
                made.blockSignals(True)
                made.clear()
                made.addItems(options())
                made.setCurrentIndex(made.findText(text))
                made.setEditText(text)
                made.blockSignals(False)

        self._controller.changed.connect(list_options)
        return self._tie(made, key, made.currentText, made.setEditText, made.editTextChanged)

    def tick(self, key: str, text: str) -> QCheckBox:
        made = QCheckBox(text)
        return self._tie(made, key, made.isChecked, made.setChecked, made.toggled)

    def choice(self, key: str, options: Mapping[Any, str]) -> QComboBox:
        """A remembered value that is no longer on offer is listed too, so that it is seen."""
        made = QComboBox()
        made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        made.setMinimumContentsLength(8)
        for value, text in options.items():
            made.addItem(text, value)

        def write(value: Any) -> None:
            if made.findData(value) < 0:
                made.addItem(str(value), value)
            made.setCurrentIndex(made.findData(value))

        return self._tie(made, key, made.currentData, write, made.currentIndexChanged)

    def path(self, key: str, placeholder: str = "", is_folder: bool = False) -> QWidget:
        line = self.text(key, placeholder)

        def browse() -> None:
            if is_folder:
                chosen = QFileDialog.getExistingDirectory(line, "Choose a folder", line.text())
            else:
                chosen, _ = QFileDialog.getOpenFileName(line, "Choose a file", line.text())
            line.setText(chosen or line.text())

        made = holder(row(line, button("Browse…", browse), spacing=6))
        made.setFocusProxy(line)
        return made

    def _tie(
        self,
        made: Field,
        key: str,
        read: Callable[[], Any],
        write: Callable[[Any], None],
        edited: pyqtBoundSignal,
    ) -> Field:
        controller = self._controller

        def show() -> None:
            if read() != (value := getattr(controller.setup, key)):
                write(value)

        made.setObjectName(key)
        show()
        edited.connect(lambda: controller.change(**{key: read()}))
        controller.changed.connect(show)
        return made
