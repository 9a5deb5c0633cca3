"""Step 6: how a session went."""

from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices

from bci_realtime.errors import BciError
from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.steps.step import Step
from bci_realtime.ui.operator.summary_view import SummaryView
from bci_realtime.ui.operator.widgets import Card, EntryList, button, hint, label, row

_ABOUT = "The full report, in the session's folder, adds time courses, band-power maps and scalp patterns."


class ReportStep(Step):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.view = self.summary = SummaryView()
        self.sessions = EntryList("Sessions", "This subject has no session yet.")
        self.sessions.currentRowChanged.connect(self._choose)
        self._folder = button("Show the &folder", lambda: self._open(whole_folder=True))
        self.primary = button("&Open the full report", lambda: self._open(whole_folder=False), "primary")
        self.setLayout(
            row(Card(label("Report", "title"), self.sessions, hint(_ABOUT), self._folder, self.primary))
        )

    def show_state(self) -> None:
        controller = self.controller
        self.sessions.show_entries(controller.library.sessions)
        self.sessions.select(controller.reports.chosen)
        self.primary.setEnabled(controller.reports.result is not None)
        self._folder.setEnabled(controller.reports.chosen is not None)
        is_working = any(job.title for job in controller.jobs.waiting)
        self.summary.show_result(controller.reports.result, "Working…" if is_working else "Choose a session.")

    def _choose(self, place: int) -> None:
        if place >= 0:
            self.controller.choose_report(self.sessions.entries[place].path)

    def _open(self, whole_folder: bool) -> None:
        report = self.controller.reports.result
        path = Path(str(self.controller.reports.chosen)) if whole_folder or report is None else report.path
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve()))):
            raise BciError(f'No program would open "{path}". Open it from your file manager.')
