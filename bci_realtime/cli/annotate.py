from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_realtime.cli.options import Json
from bci_realtime.cli.output import show, show_json


def annotate(
    session: Annotated[Path, Argument(metavar="SESSION", help="A session folder.")],
    note: Annotated[str | None, Option(metavar="TEXT", help="Replaces any earlier note.")] = None,
    exclude: Annotated[
        bool | None,
        Option("--exclude/--include", help="Leave it out of training and progress, or take it back."),
    ] = None,
    subject: Annotated[str | None, Option(metavar="CODE", help="Give the run to this subject.")] = None,
    json: Json = False,
) -> None:
    """Add a note to a run, exclude it, or give it to another subject. The recording is not touched."""
    from bci_realtime.workflows import progress

    found = progress.annotate(session, note, exclude, subject)
    if json:
        show_json(asdict(found))
    else:
        show(f"Note: {found.note or 'none'}\nExcluded: {'yes' if found.excluded else 'no'}")
        show(f"Subject: {'as recorded' if found.subject is None else found.subject or '(no code)'}")
