"""Puts the operator's window into a feedback run, without clicks: `python app.py MODEL OUT`."""

import sys
from collections.abc import Callable

from PyQt6.QtCore import QEventLoop, QTimer

from bci_realtime.ui.launch import operator_window


def wait_until(condition: Callable[[], object]) -> None:
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start(200)
    loop.exec()


def main(model: str, out: str) -> None:
    with operator_window() as window:
        controller = window.controller
        controller.told.connect(lambda *message: print(*message, file=sys.stderr))
        controller.change(source="lsl", stream="BioSemi", out=out)
        controller.connect_source()
        wait_until(lambda: controller.is_free)
        controller.choose_model(model)
        controller.give_feedback()
        wait_until(lambda: False)


if __name__ == "__main__":
    main(*sys.argv[1:])
