"""Markers as numbers, for `bci-marker-codes` and the trigger cable."""

from collections.abc import Sequence

from bci_realtime.paradigm.screen import Phase

REJECTED = 300
_PHASE_CODES = {phase.value: code for code, phase in enumerate(Phase, 1)}
_CLASS_CODES = {"cue": 100, "decision": 200, "rejected": REJECTED}


def marker_code(text: str, classes: Sequence[str]) -> int | None:
    kind, colon, name = text.partition(":")
    if not colon:
        return _PHASE_CODES.get(text)
    number = classes.index(name) + 1 if name in classes and kind != "rejected" else 0
    return _CLASS_CODES[kind] + number if kind in _CLASS_CODES else None
