"""Markers as numbers, for `bci-marker-codes` and the trigger cable."""

from collections.abc import Sequence

from bci_realtime.paradigm.screen import Phase

CUE_CODE, DECISION_CODE = 100, 200
"""To each is added the number of the class, from 1."""
_PHASE_CODES = {phase.value: code for code, phase in enumerate(Phase, 1)}
_CLASS_CODES = {"cue": CUE_CODE, "decision": DECISION_CODE, "rejected": 300}


def marker_code(text: str, classes: Sequence[str]) -> int | None:
    kind, colon, name = text.partition(":")
    if not colon:
        return _PHASE_CODES.get(text)
    number = classes.index(name) + 1 if name in classes and kind != "rejected" else 0
    return _CLASS_CODES[kind] + number if kind in _CLASS_CODES else None
