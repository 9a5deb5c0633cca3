"""What the steps have in common."""

from collections.abc import Callable

from PyQt6.QtWidgets import QMessageBox, QPushButton, QWidget

from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.fields import Fields
from bci_realtime.ui.qt import signal

_NO_CODE = (
    "No subject is named. A run without a code shares its history and its models with all others that "
    "have none."
)


class Step(QWidget):
    needs_signal = False
    """Such a step is shown beside the monitor."""
    view: QWidget | None = None
    """What is shown beside it otherwise. With neither, it has the whole window."""
    primary: QPushButton
    """Does what the step is for."""
    done = signal()
    needs_code = signal()

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.fields = controller, Fields(controller)
        self._agreed_for: object = None

    def enter(self) -> None:
        """Is called when the operator comes to it."""

    def record(self, start: Callable[[], None]) -> None:
        """Starts a run, once the operator has agreed if it would belong to nobody."""
        controller = self.controller
        if controller.setup.subject.strip() or controller.origin or self._agreed_for is controller.connection:
            start()
            return
        box = QMessageBox(QMessageBox.Icon.Question, "No subject code", _NO_CODE, parent=self)
        name = box.addButton("&Give a code", QMessageBox.ButtonRole.RejectRole)
        anyway = box.addButton("&Record without one", QMessageBox.ButtonRole.AcceptRole)
        box.setDefaultButton(name)

        def answered() -> None:
            box.deleteLater()
            if box.clickedButton() is anyway:
                self._agreed_for = controller.connection
                start()
            else:
                self.needs_code.emit()

        box.finished.connect(answered)
        box.open()

    def show_state(self) -> None:
        """Is called whenever the controller has changed."""
        self.primary.setEnabled(self.controller.is_free)
