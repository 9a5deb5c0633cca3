from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bci_realtime.cli.options import Choices, Json, Network
from bci_realtime.cli.output import show, show_json, show_table, tell, warn
from bci_realtime.errors import listing

if TYPE_CHECKING:
    from bci_realtime.dsp.quality import SignalCheck


def check(
    choices: Choices,
    network: Network,
    recording: Annotated[
        Path | None, Argument(metavar="[REC]", help="A file or session folder; without it, the live stream.")
    ] = None,
    duration: Annotated[
        float, Option(min=1, max=600, metavar="SECONDS", help="How long to listen to a live stream.")
    ] = 4.0,
    json: Json = False,
) -> None:
    """Judge each electrode, live or from a recording, and say how to mend it."""
    from bci_realtime.workflows.checking import check_recording, check_source

    plan = choices.plan()
    if recording is not None:
        opened = plan.open(recording)
        warn(*opened.notes)
        result = check_recording(opened, plan.settings)
    else:
        from bci_realtime.workflows.connecting import Connection

        with Connection(plan) as connection:
            warn(*connection.source.notes, *plan.meet(connection.layout)[1])
            tell(f'Listening to "{connection.title}" for {duration:g} s.')
            result = check_source(connection.source, plan.settings, duration)
    if json:
        show_json(_as_json(result))
    else:
        _show(result)


def _as_json(result: "SignalCheck") -> dict[str, Any]:
    channels = {
        name: {"ok": verdict.ok, **vars(verdict), "remedy": verdict.remedy}
        for name, verdict in result.electrodes.items()
    }
    status = vars(result.status) if result.status else None
    return {"ok": result.ok, "channels": channels, "amplifier": status, "notes": result.notes}


def _show(result: "SignalCheck") -> None:
    verdicts = result.electrodes
    rows = [
        (name, f"{one.offset_mv:+6.1f}", f"{one.mains_uv:6.1f}", f"{one.noise_uv:6.1f}", one.detail or "good")
        for name, one in verdicts.items()
    ]
    show_table(("Electrode", "Offset, mV", "Mains, µV", "Signal, µV", "Verdict"), rows)
    bad = [name for name, verdict in verdicts.items() if not verdict.ok]
    show()
    show(f"Need attention: {len(bad)} of {len(verdicts)}." if bad else f"All {len(verdicts)} are good.")
    for remedy in dict.fromkeys(verdicts[name].remedy for name in bad):
        show(f"{listing(name for name in bad if verdicts[name].remedy == remedy)}: {remedy}")
    for line in (*result.notes, *([result.status] if result.status else [])):
        show(str(line))
