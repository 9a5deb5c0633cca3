"""The mental-task trials of Keirn and Aunon (1990), as distributed in `eegdata.mat`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError, listing
from bci_realtime.recordings.channels import Declared
from bci_realtime.recordings.formats.contents import Contents
from bci_realtime.recordings.recording import Event
from bci_realtime.timing.gaps import Gap

_CHANNELS = tuple(Declared(name, unit="uV") for name in ("C3", "C4", "P3", "P4", "O1", "O2", "EOG"))
_SFREQ = 250.0
Trial = tuple[str, str, Array]
"""(person, task, samples)"""


def keirn_contents(path: Path, trials: list[Trial], options: InputSettings) -> Contents:
    """The trials end to end, with a gap between each and the next."""
    notes = []
    people = list(dict.fromkeys(person for person, _, _ in trials))
    if options.person is not None:
        trials = [trial for trial in trials if trial[0] == _person(options.person)]
        if not trials:
            raise BciError(
                f'"{path}" has no subject {options.person}. Choose with --person: {listing(people)}.'
            )
    elif len(people) > 1:
        notes.append(
            f'"{path.name}" holds {len(people)} people, whose trials are pooled. Choose one with --person: '
            f"{listing(people)}."
        )
    starts = np.cumsum([0, *(samples.shape[1] for _, _, samples in trials)]).tolist()
    joined = np.hstack([samples for _, _, samples in trials])
    events = [
        Event(start, task, samples.shape[1] / _SFREQ, label=task)
        for start, (_, task, samples) in zip(starts, trials, strict=False)
    ]

    def read(start: int, stop: int, picks: Sequence[int]) -> Array:
        return joined[list(picks), start:stop].astype(np.float64)

    gaps = [Gap(start) for start in starts[1:-1]]
    return Contents("Keirn and Aunon", _CHANNELS, _SFREQ, starts[-1], read, {"trials": events}, gaps, notes)


def find_trials(variable: Any) -> list[Trial]:
    """None at all if the variable has another layout."""
    cells = list(_leaves(variable))
    groups = [cells[at : at + 4] for at in range(0, len(cells), 4)]
    if not all(map(_is_trial, groups)):
        return []
    return [(_person(person), task.strip(), samples) for person, task, _, samples in groups]


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _is_trial(cells: list[Any]) -> bool:
    *_, samples = cells
    is_matrix = isinstance(samples, np.ndarray) and samples.ndim == 2 and samples.dtype.kind in "fi"
    return len(cells) == 4 and isinstance(cells[1], str) and is_matrix and len(samples) == len(_CHANNELS)


def _person(text: object) -> str:
    return str(text).casefold().removeprefix("subject").strip().removesuffix(".0")
