"""A whole day of a protocol, in place of the single steps."""

from pathlib import Path

from PyQt6.QtWidgets import QFileDialog

from bci_realtime.study.protocol import shipped_protocols
from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.messages import for_window
from bci_realtime.ui.operator.steps.step import Step
from bci_realtime.ui.operator.study_guide import StudyGuide
from bci_realtime.ui.operator.widgets import EntryList, Panel, Part, button, hint, holder, label, row
from bci_realtime.workflows.library import Entry

_MARKS = {"done": "✓", "skipped": "–", "incomplete": "!"}
_ACTIONS = {
    "check": "The electrodes will do",
    "instructions": "Next page",
    "break": "End the break",
    "train": "Train",
}


class StudyStep(Step):
    needs_signal = True

    def __init__(self, controller: Controller, guide: StudyGuide) -> None:
        super().__init__(controller)
        self._guide = guide
        protocol = self.fields.choice("protocol", {name: name for name in shipped_protocols()})
        protocol.setAccessibleName("Protocol")
        protocol.activated.connect(guide.look_up)
        self._choice = holder(row(protocol, button("&Other…", self._browse), spacing=6))
        self.heading, self.about, self.place = label(role="heading", wrap=True), hint(), label(wrap=True)
        self.plan = EntryList("Today's steps")
        self.plan.setStyleSheet("QListWidget::item { padding: 2px; }")
        self.plan.currentRowChanged.connect(self._show_buttons)
        self.repeat = button("&Go to", lambda: guide.go_to(self.plan.currentRow() + 1))
        self.repeat.setToolTip("Go to the step that is selected, to repeat it")
        self.skip, self.end = button("S&kip", guide.skip), button("&End for now", guide.end)
        self.primary = button("", lambda: guide.go_on() if guide.window else guide.begin(), "primary")
        foot: list[Part] = [self.place, row(self.repeat, self.skip, self.end, spacing=6), self.primary]
        self.setLayout(
            row(Panel(label("Study", "title"), self._choice, self.heading, self.about, self.plan, foot=foot))
        )

    def enter(self) -> None:
        self._guide.look_up()

    def show_state(self) -> None:
        guide, study = self._guide, self._guide.study
        self._choice.setVisible(guide.window is None)
        self.heading.setText(study.title if study else "")
        about = " ".join([study.protocol.description, *study.notes()]) if study else guide.problem
        self.about.setText("" if guide.window else for_window(about).strip())
        self.about.setVisible(bool(self.about.text()))
        entries, outcomes = [], study.outcomes() if study else {}
        for at, step in enumerate(study.steps if study else (), 1):
            mark = "▶" if study and at == study.at else _MARKS.get(outcomes.get(at, ""), "·")
            how = f" ({outcomes[at]})" if outcomes.get(at, "done") != "done" else ""
            entries.append(Entry(Path(str(at)), f"{mark}  {at}  {step.title}{how}", ""))
        if self.plan.show_entries(entries) and study:
            self.plan.select(study.at)
        self._show_buttons()

    def _show_buttons(self) -> None:
        guide, study, is_free = self._guide, self._guide.study, self.controller.is_free
        step = study.step if study else None
        if guide.window:
            self.primary.setText(_ACTIONS.get(step.do, "Start the run") if step else "Finish the day")
        else:
            self.primary.setText(
                f"&Resume at step {study.at}" if study and study.at > 1 else "&Start the day"
            )
        self.primary.setEnabled(is_free and (guide.window is not None or step is not None))
        self.repeat.setEnabled(
            is_free and study is not None and self.plan.currentRow() + 1 not in (0, study.at)
        )
        self.skip.setEnabled(guide.is_waiting and step is not None)
        self.end.setEnabled(guide.is_waiting)

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Choose a protocol", "", "Protocols (*.toml)")
        if name:
            self.controller.change(protocol=name)
            self._guide.look_up()
