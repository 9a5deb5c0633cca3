from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from bci_realtime.cli.options import Json, Network
from bci_realtime.cli.output import show, show_json


def doctor(
    network: Network,
    out: Annotated[Path, Option(metavar="DIR", help="Where session folders would go.")] = Path("sessions"),
    json: Json = False,
) -> None:
    """Check this computer's set-up, and say how to put right what is missing."""
    from bci_realtime.cli.diagnosis import diagnose

    findings = diagnose(out)
    problems = [finding.name for finding in findings if not finding.ok]
    is_ready = set(problems) <= {"Audio"}
    if json:
        show_json(
            {
                "ok": not problems,
                "ready": is_ready,
                "checks": {finding.name: asdict(finding) for finding in findings},
            }
        )
        return
    for finding in findings:
        state = "PROBLEM" if not finding.ok else "note" if finding.fix else "ok"
        show(f"{state:8} {finding.name:10} {finding.detail}")
        if finding.fix:
            show(f"{'':19} Fix: {finding.fix}")
    if not is_ready:
        show(f"\nThis computer is not ready. Put right: {', '.join(problems)}.")
    else:
        show(f"\nThis computer is ready{', but runs will have no beep' * bool(problems)}.")
