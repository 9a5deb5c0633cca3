"""Step 3: a cued run to train on."""

from bci_realtime.errors import BciError, listing
from bci_realtime.paradigm.cued import CuedParadigm
from bci_realtime.ui.operator.controller import Controller
from bci_realtime.ui.operator.steps.step import Step
from bci_realtime.ui.operator.widgets import Card, button, form, hint, label, row
from bci_realtime.ui.qt import signal
from bci_realtime.ui.subject.cues import TASKS

_ABOUT = (
    "The subject follows cues, with no feedback. Ask them to look at the centre, to imagine the feel of each "
    "movement without making it, and to blink between trials."
)


class CalibrateStep(Step):
    needs_signal = True
    skipped = signal()

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._classes, self._plan = self.fields.text("classes"), label(wrap=True)
        choices = form(
            ("C&lasses", self._classes), ("&Trials per class", self.fields.number("calibration_trials", 5000))
        )
        self.skip = button("S&kip to feedback", self.skipped.emit)
        self.primary = button("&Start calibration", controller.calibrate, "primary")
        drawn = hint(f"These have pictures: {', '.join(TASKS)}. Any other is shown as a word.")
        newcomer = hint(
            "Left and right hand can start at once with the population prior, or an earlier model."
        )
        self.setLayout(
            row(
                Card(
                    label("Calibrate", "title"),
                    hint(_ABOUT),
                    choices,
                    drawn,
                    self._plan,
                    None,
                    newcomer,
                    self.skip,
                    self.primary,
                )
            )
        )
        self._planned_for: object = None

    def show_state(self) -> None:
        super().show_state()
        setup, link = self.controller.setup, self.controller.link
        if link is None or (setup, link) == self._planned_for:
            return
        self._planned_for = (setup, link)
        try:
            paradigm = (settings := setup.settings()).paradigm
            paradigm = paradigm.model_copy(update={"cue_s": max(paradigm.cue_s, settings.window.end_s)})
            plan = CuedParadigm(paradigm, False, 0)
        except BciError as error:
            self._plan.setText(str(error))
            return
        self._classes.setPlaceholderText(listing(paradigm.classes))
        if setup.external_cues or link.setup.source == "replay":
            self._plan.setText(
                "The cues come from outside. The run lasts until the signal ends or you stop it."
            )
        else:
            self._plan.setText(
                f"{plan.trials_left} trials, about {max(1, round(plan.seconds_left(0) / 60))} min."
            )
