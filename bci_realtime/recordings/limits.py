"""Sizes past which a source is refused at once. All are well above real use."""

from pathlib import Path

from bci_realtime.errors import BciError

MOST_CHANNELS = 2048
HIGHEST_RATE_HZ = 100_000
LONGEST_HOURS = 72
MOST_EVENTS = 1_000_000
MOST_WHOLE_FILE_MB = 2000
"""For MATLAB files, which cannot be read in pieces."""


def check_channel_count(name: str, count: int) -> None:
    if not 0 <= count <= MOST_CHANNELS:
        raise BciError(
            f'"{name}" has {count} channels, but the limit is {MOST_CHANNELS}. If it is not damaged, '
            "save only the channels that you need."
        )


def check_rate(name: str, sfreq: float) -> None:
    if not 0 < sfreq <= HIGHEST_RATE_HZ:
        raise BciError(
            f'"{name}" has a rate of {sfreq:g} Hz, but it must be above 0 and at most {HIGHEST_RATE_HZ} Hz. '
            "If that is right, downsample it first."
        )


def check_length(name: str, duration_s: float) -> None:
    if not duration_s <= LONGEST_HOURS * 3600:
        raise BciError(
            f'"{name}" lasts {duration_s / 3600:.4g} hours, but the limit is {LONGEST_HOURS}. '
            "Check its rate, or split it."
        )


def check_whole_file(path: Path) -> None:
    if path.stat().st_size > MOST_WHOLE_FILE_MB * 1_000_000:
        raise BciError(
            f'"{path}" is over the {MOST_WHOLE_FILE_MB} MB limit for a MATLAB file, which must be loaded '
            "whole. In EEGLAB, save it as a .set and a .fdt."
        )


def check_event_count(name: str, count: int) -> None:
    if count > MOST_EVENTS:
        raise BciError(
            f'"{name}" has over {MOST_EVENTS} events, which is the limit. If some are not cues, '
            "choose the marker stream or trigger channel with --markers."
        )
