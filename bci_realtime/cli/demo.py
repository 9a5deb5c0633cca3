import secrets
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_realtime.cli.live import Headless, Out, choose_driver, conclude, conduct, write_report
from bci_realtime.cli.options import Choices, Json, Network
from bci_realtime.cli.output import tell, warn
from bci_realtime.errors import BciError

if TYPE_CHECKING:
    from bci_realtime.config.settings import Settings

_QUICK_WINDOW_S = (0.2, 1.0)
_QUICK = {
    "paradigm.trials_per_class": 6,
    "paradigm.lead_in_s": 1.0,
    "paradigm.fixation_s": 0.15,
    "paradigm.beep_s": 0.1,
    "paradigm.cue_s": 1.0,
    "paradigm.feedback_s": 0.35,
    "paradigm.pause_min_s": 0.2,
    "paradigm.pause_max_s": 0.3,
}
_FEEDBACK_TRIALS_PER_CLASS = 5


def demo(
    choices: Choices,
    network: Network,
    quick: Annotated[bool, Option("--quick", help="Few, short trials: under a minute.")] = False,
    spell: Annotated[str | None, Option(metavar="TEXT", help="Have the subject spell this in Morse.")] = None,
    strength: Annotated[float, Option(help="Of the subject's response; 0 gives chance.")] = 1.5,
    seed: Annotated[int, Option(min=0, help="Of the subject and the order of trials.")] = 0,
    headless: Headless = False,
    out: Out = Path("sessions"),
    json: Json = False,
) -> None:
    """Calibrate, train and give feedback, with a simulated subject over real LSL."""
    from bci_realtime.analysis.assessment import train_and_assess
    from bci_realtime.analysis.dataset import read_dataset
    from bci_realtime.paradigm.morse import MorseSpeller
    from bci_realtime.session.run import Run, RunOptions
    from bci_realtime.streams.connect import open_source
    from bci_realtime.streams.simulator import Simulator
    from bci_realtime.streams.subject import Traits

    settings = _demo_settings(choices, quick, spell is not None, seed)
    feedback: dict[str, Any] = {
        "paradigm.trials_per_class": _FEEDBACK_TRIALS_PER_CLASS,
        "paradigm.seed": seed + 1,
    }
    if spell is not None:
        MorseSpeller(settings.paradigm.classes).classes_for(spell)  # Refused now, not after calibrating.
        feedback |= {"paradigm.display": "morse", "paradigm.spell": spell}
    drive = choose_driver(headless or not _can_show_window(), settings)
    traits = Traits(strength=strength, seed=seed, montage=settings.input.montage or "biosemi16")
    with Simulator(traits, str(settings.input.stream)) as simulator, closing(open_source(settings)) as source:
        options = RunOptions(out, "simulated", listener=simulator.hear)
        tell("Step 1 of 3: calibration.")
        calibration, finished = conduct(Run(source, settings, None, options), drive)
        if calibration.error or not finished:
            conclude(calibration, (), json)
            return
        tell("Step 2 of 3: training.")
        model, summary = train_and_assess(read_dataset([calibration.folder.path], settings))
        tell(summary.verdict)
        model = model.with_settings(overrides=feedback | {"live": settings.live.model_dump()})
        tell("Step 3 of 3: feedback run.")
        outcome, _ = conduct(Run(source, model.settings, model, options), drive)
    write_report(calibration)
    conclude(outcome, model.classes, json, {"calibration": str(calibration.folder.path)})
    tell("The subject was simulated: this shows that everything is connected, not how well people do.")


def _demo_settings(choices: Choices, quick: bool, spells: bool, seed: int) -> "Settings":
    defaults: dict[str, Any] = {
        "input.stream": f"BioSemi-demo-{secrets.token_hex(2)}",
        "paradigm.trials_per_class": 10,
        "paradigm.repeat_rejected": True,
        "paradigm.seed": seed,
    }
    preset = choices.settings()
    if spells:
        classes = preset.paradigm.classes
        defaults["paradigm.classes"] = classes[:3] if len(classes) >= 3 else ("left", "right", "feet")
    if quick:
        defaults |= _QUICK
        if preset.window.end_s > _QUICK_WINDOW_S[1]:
            defaults["window"] = dict(zip(("start_s", "end_s"), _QUICK_WINDOW_S, strict=True))
    return choices.settings(defaults)


def _can_show_window() -> bool:
    from bci_realtime.ui.preflight import require_display

    try:
        require_display()
    except BciError as error:
        warn(f"Running headless. {error}")
        return False
    return True
