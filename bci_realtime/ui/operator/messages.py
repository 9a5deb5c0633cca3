"""Errors and warnings, worded for someone who has no terminal."""

import re
from typing import Literal

from bci_realtime.errors import BciError

Level = Literal["news", "warning", "error"]
_PLACES = {
    "--montage": "Cap, under Connect",
    "--stream": "Stream, under Connect",
    "--lsl-scope": "Search the lab network, under Connect",
    "--out": "Folder, under Connect",
    "--events": "Cue markers, under Connect",
    "--keep-blinks": "Blink trials, under Connect",
    "--reject-blinks": "Blink trials, under Connect",
    "--classes": "Classes, under Calibrate",
    "--learn": "Learn from each trial, under Feedback",
    "--min-confidence": "Least confidence, under Feedback",
    "--set": "a line of More settings, under Connect",
} | {
    f"--{name}": f"the line input.{name}=… in More settings"
    for name in ("channels", "names", "markers", "unit", "sfreq", "person", "salvage")
}


def for_window(text: str) -> str:
    """Adds where the window has each command-line option that a message names."""
    options = [option for option in dict.fromkeys(re.findall(r"--[a-z-]+", text)) if option in _PLACES]
    places = "; ".join(f"{option} is {_PLACES[option]}" for option in options)
    return f"{text} In this window, {places}." if places else text


def describe_fault(error: BaseException) -> str:
    if isinstance(error, BciError):
        return str(error)
    return (
        f"The program met a fault of its own ({type(error).__name__}: {error}). All that was recorded is "
        "kept. Try again, and report the fault."
    )
