import time
from math import inf
from typing import Annotated

from typer import Option

from bci_realtime.cli.options import Choices, Duration, Network, RecordingPath
from bci_realtime.cli.output import progress, tell, warn


def replay(
    recording: RecordingPath,
    choices: Choices,
    network: Network,
    speed: Annotated[float, Option(metavar="N", help="Times faster than real time.")] = 1.0,
    name: Annotated[str | None, Option(help="Of the stream to publish; bci-replay if not given.")] = None,
    wait: Annotated[bool, Option(help="Start only once a program listens.")] = True,
    duration: Duration = None,
) -> None:
    """Play a recording and its markers through LSL.

    --stream alone names the stream to publish. Beside --name, it picks one of an XDF file's streams.
    """
    from bci_realtime.system.console import interruption
    from bci_realtime.workflows.replaying import open_player

    player = open_player(recording, choices.plan(), name, speed, wait)
    opened = player.recording
    warn(*opened.notes)
    with interruption() as interrupted, player:
        starts = "Waiting for a listener, such as bci run --external-cues." if wait else "Playing."
        tell(f'"{player.name}" has {opened.duration_s:.0f} s and {len(opened.events)} markers. {starts}')
        ends_at = time.monotonic() + (inf if duration is None else duration)
        with progress("Replaying") as report:
            while player.is_playing and not interrupted.is_set() and time.monotonic() < ends_at:
                report(player.samples_sent / opened.n_samples)
                time.sleep(0.1)
    if player.error:
        raise player.error
    tell(f"Played {player.samples_sent / opened.layout.sfreq:.0f} s.")
