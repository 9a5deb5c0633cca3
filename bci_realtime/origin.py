"""Marks on data that did not come straight from a person's head. They follow it into every result."""

import re
from collections.abc import Iterable

SIMULATED, REPLAYED = "simulated", "replayed"
Origin = tuple[str, ...]
"""Some of SIMULATED and REPLAYED, in that order. Empty for EEG that was recorded live."""
_TAG = "bci-realtime:"


def merge_origins(origins: Iterable[Iterable[str]]) -> Origin:
    marks = {mark for origin in origins for mark in origin}
    return tuple(mark for mark in (SIMULATED, REPLAYED) if mark in marks)


def describe_origin(origin: Origin) -> str:
    return " and ".join(origin)


def origin_tag(origin: Origin) -> str:
    """One word for a free-text field of a header, such as `bci-realtime:simulated+replayed`."""
    return _TAG + "+".join(origin) if origin else ""


def origin_in(text: str) -> Origin:
    """The reverse of `origin_tag`, wherever in the text the tag stands."""
    return merge_origins(marks.split("+") for marks in re.findall(rf"{_TAG}([a-z+]+)", text))
