from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from bci_realtime.cli.live import FullScreen, find_monitor
from bci_realtime.cli.options import Choices, Json, Network, Overwrite
from bci_realtime.cli.output import show, show_json, tell, warn
from bci_realtime.errors import BciError

_PLOTS = (".png", ".svg", ".pdf")


def timing(
    choices: Choices,
    network: Network,
    photocell: Annotated[
        str | None, Option(metavar="CHANNEL", help="Its channel; else all are tried.")
    ] = None,
    microphone: Annotated[
        str | None, Option(metavar="CHANNEL", help="Its channel; else all are tried.")
    ] = None,
    flashes: Annotated[int, Option(min=5, max=500, metavar="N", help="How many, each with a beep.")] = 30,
    full_screen: FullScreen = False,
    save: Annotated[
        bool, Option("--save", help="Correct the cue times of later runs by the screen's delay.")
    ] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PLOT", help="A .png, .svg or .pdf file.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure the delay of the screen and the beep, with a photocell or a microphone."""
    from bci_realtime.files import check_output
    from bci_realtime.system.console import interruption
    from bci_realtime.workflows.connecting import Connection
    from bci_realtime.workflows.timing import TimingTest, doubt_about, keep_delay, write_plot

    output = output or Path(f"timing-{datetime.now():%Y-%m-%d_%H%M%S}.png")
    if output.suffix.lower() not in _PLOTS:
        raise BciError(f'The plot cannot be written as "{output.name}". End its name in .png, .svg or .pdf.')
    check_output(output, overwrite)
    plan = choices.plan(defaults={"paradigm.full_screen": True} if full_screen else {})
    if plan.settings.paradigm.patch == "none":
        plan = plan.changed({"paradigm.patch": "top-left"})
    settings = plan.settings
    monitor = find_monitor(settings)
    from bci_realtime.ui.timing_run import flash_and_beep

    with interruption() as interrupted, Connection(plan) as connection:
        test = TimingTest(connection, {"screen": photocell, "sound": microphone})
        tell(f"Flashing the {settings.paradigm.patch} corner of {monitor}, {flashes} times. Escape ends it.")
        if no_beep := flash_and_beep(
            test, settings.paradigm, flashes, settings.live.connect_s, interrupted.is_set
        ):
            warn(no_beep)
    if test.lost:
        warn(f"{test.lost} stimuli fell in gaps of the signal, and are left out.")
    results = test.results()
    warn(
        *(
            f"{kind.capitalize()}: {doubt}"
            for kind, (_, onsets) in results.items()
            if (doubt := doubt_about(onsets))
        )
    )
    write_plot(results, output, overwrite)
    figures = {
        str(kind): {"channel": channel, **onsets.figures()} for kind, (channel, onsets) in results.items()
    }
    for kind, each in figures.items():
        (tell if json else show)(
            f"{kind.capitalize()}, on {each['channel']}: {each['delay_ms']:.1f} ms late, with a jitter of "
            f"{each['jitter_ms']:.1f} ms. {each['missed']} of {each['stimuli']} were missed."
        )
    tell(f"Saved {output}")
    if save:
        tell(
            "From now on, cue times on this monitor are "
            f"{keep_delay(results, monitor, test.layout.name):g} ms later."
        )
    elif "screen" in results:
        tell("To correct the cue times of later runs by this, run it again with --save.")
    if json:
        show_json(
            {"screen": None, "sound": None, **figures, "monitor": monitor, "plot": str(output), "saved": save}
        )
