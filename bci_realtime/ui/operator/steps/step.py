"""What the steps have in common."""

from PyQt6.QtWidgets import QPushButton, QWidget

from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.fields import Fields
from bci_realtime.ui.qt import signal


class Step(QWidget):
    needs_signal = False
    """Such a step is shown beside the monitor."""
    view: QWidget | None = None
    """What is shown beside it otherwise. With neither, it has the whole window."""
    primary: QPushButton
    """Does what the step is for."""
    done = signal()

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.fields = controller, Fields(controller)

    def show_state(self) -> None:
        """Is called whenever the controller has changed."""
        self.primary.setEnabled(self.controller.is_free)
