"""The delays that `bci timing` has saved for this computer's monitors."""

from dataclasses import asdict, dataclass
from pathlib import Path

from bci_realtime.config.paradigm import LEAST_DELAY_MS, MOST_DELAY_MS
from bci_realtime.errors import BciError, listing
from bci_realtime.files import config_folder, reading_json, write_json

_VERSION = 1


@dataclass(frozen=True)
class SavedDelay:
    delay_ms: float
    jitter_ms: float
    stream: str
    """The amplifier's own delay is part of the figure."""
    date: str


def delay_file() -> Path:
    return config_folder() / "timing.json"


def save_delay(monitor: str, delay: SavedDelay) -> None:
    monitors = {name: asdict(each) for name, each in (_read() | {monitor: delay}).items()}
    write_json(delay_file(), "screen timing", _VERSION, {"monitors": monitors})


def saved_delay(monitor: str, stream: str) -> tuple[float | None, tuple[str, ...]]:
    """In ms, with what the operator should know. Nothing here may keep a run from starting."""
    try:
        saved = _read()
    except BciError as error:
        return None, (f"Cue times are not corrected for the screen's delay: {error}",)
    if (found := saved.get(monitor)) is None:
        other = (
            f"The screen's delay was measured for {listing(saved)}, not for {monitor}, so cue times are "
            "not corrected. Run bci timing --save."
        )
        return None, (other,) * bool(saved)
    other = (
        f'The screen\'s delay of {found.delay_ms:.0f} ms was measured with "{found.stream}". It is used, '
        f'but "{stream}" may differ.'
    )
    return found.delay_ms, (other,) * (found.stream != stream)


def _read() -> dict[str, SavedDelay]:
    if not delay_file().exists():
        return {}
    with reading_json(
        delay_file(), "screen timing", _VERSION, "Delete it, and run bci timing --save."
    ) as stored:
        saved = {name: SavedDelay(**each) for name, each in stored["monitors"].items()}
        if not all(LEAST_DELAY_MS <= each.delay_ms <= MOST_DELAY_MS for each in saved.values()):
            raise ValueError
        return saved
