"""Which events are cues, and of which class."""

import re
from collections.abc import Collection, Mapping

CUE_PREFIX = "cue:"
"""Starts our own cue markers. By itself, it is a cue that leaves the class to the subject."""
LATEST_CUE_S = 60.0
"""How long after its window a cue may still arrive."""


def cue_label(text: str, events: Mapping[str, str], classes: Collection[str]) -> str | None:
    """The class that a marker cues. With no mapping, a marker must be a class's name, or our `cue:NAME`."""
    # BrainVision's `Stimulus/S  1` also answers to `S  1` and `1`.
    description = text.rpartition("/")[2]
    code = re.sub(r"^S +(?=\d+$)", "", description)
    for spelling in (text, text.removeprefix(CUE_PREFIX), description, code):
        if spelling in (events or classes):
            return events[spelling] if events else spelling
    return None
