from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bci_realtime.cli.options import Choices, Json, Network
from bci_realtime.cli.output import show, show_json, show_table, tell, warn
from bci_realtime.errors import listing

if TYPE_CHECKING:
    from bci_realtime.dsp.quality import SignalCheck
    from bci_realtime.timing.findings import StreamFacts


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
    """Judge each electrode, the timing and the markers, live or from a recording."""
    from bci_realtime.recordings.signal_check import check_recording
    from bci_realtime.workflows.checking import check_live, describe_stream

    plan = choices.plan()
    if recording is not None:
        opened = plan.open(recording)
        warn(*opened.notes)
        result, facts = check_recording(opened, plan.settings), describe_stream(opened, plan.settings)
    else:
        from bci_realtime.workflows.connecting import Connection

        with Connection(plan) as connection:
            warn(*connection.source.notes, *plan.meet(connection.layout)[1])
            tell(f'Listening to "{connection.title}" for {duration:g} s.')
            result, facts = check_live(connection, duration)
    if json:
        show_json(_as_json(result) | {"stream": _stream_as_json(facts)})
    else:
        _show(result)
        show()
        for name, finding in facts.findings().items():
            show(f"{'ok' if finding.ok else 'PROBLEM':8}{name.split()[0].capitalize():9}{finding}")


def _as_json(result: "SignalCheck") -> dict[str, Any]:
    channels = {
        name: {"ok": verdict.ok, **vars(verdict), "remedy": verdict.remedy}
        for name, verdict in result.electrodes.items()
    }
    status = vars(result.status) if result.status else None
    return {"ok": result.ok, "channels": channels, "amplifier": status, "notes": result.notes}


def _stream_as_json(facts: "StreamFacts") -> dict[str, Any]:
    findings = {name: asdict(finding) for name, finding in facts.findings().items()}
    return {"ok": all(finding["ok"] for finding in findings.values()), **asdict(facts), "findings": findings}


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
