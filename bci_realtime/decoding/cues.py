"""Which events are cues, and of which class."""

from collections.abc import Collection, Mapping

CUE_PREFIX = "cue:"
"""Starts our own cue markers. By itself, it is a cue that leaves the class to the subject."""


def cue_label(text: str, events: Mapping[str, str], classes: Collection[str]) -> str | None:
    """The class that a marker cues. With no mapping, a marker must be a class's name, or our `cue:NAME`."""
    if events:
        return events.get(text) or events.get(text.removeprefix(CUE_PREFIX))
    name = text.removeprefix(CUE_PREFIX)
    return name if name in classes else None
