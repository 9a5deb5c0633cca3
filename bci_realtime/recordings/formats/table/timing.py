"""The rate and the gaps of a table, from its comments, its time column and its sample counter."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.recordings.formats.table.columns import Columns
from bci_realtime.recordings.formats.table.store import ParsedTable
from bci_realtime.recordings.limits import check_rate
from bci_realtime.timing.gaps import Gap
from bci_realtime.timing.sample_clock import SampleClock

_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsrate|\bsfreq|\bfs\b|\btime(?=:\d+ ?hz))(?:\W*hz)?[^\w\n]+"
    r"(?:eeg_)?"
    r"(\d+(?:[.,]\d+)?) ?(k?)",
    re.I,
)
_TIME_UNITS = {
    r"s|secs?|seconds": 1.0,
    r"ms|msec|milliseconds": 1e-3,
    r"[uµμ]s|microseconds": 1e-6,
    r"ns": 1e-9,
}
_USUAL_RATES = (
    100,
    125,
    128,
    160,
    200,
    220,
    250,
    256,
    300,
    500,
    512,
    600,
    1000,
    1024,
    1200,
    2000,
    2048,
    4096,
)
_SLOWEST_HZ = 20
"""Decides between seconds and milliseconds where the column does not say."""
_RATE_TOLERANCE = 0.02
_MOST_DOUBT = 0.15
_PAUSE_S = 1.0
_SET_BACK_S = 0.25


@dataclass(frozen=True)
class Timing:
    sfreq: float
    gaps: list[Gap]
    notes: list[str]
    started: datetime | None


def find_timing(table: ParsedTable, columns: Columns, given: float | None) -> Timing:
    """A rate given by the user comes first, then one in the comments, then the time column's."""
    name, notes = table.path.name, []
    match = _STATED_RATE.search(table.dialect.preamble)
    stated = float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None
    times = _seconds(table, columns, given or stated)
    measured, time_gaps, is_exact = _measure(times) if times is not None else (None, [], False)
    sfreq = given or stated or measured
    if sfreq is None:
        found = (
            "no time column" if columns.time is None else f"no usable times in {columns.name(columns.time)}"
        )
        raise BciError(
            f'"{table.path}" has {table.n_rows} rows of {len(columns.signals)} channels, but {found} and no '
            "stated sampling rate. Give the rate in Hz, as in --sfreq 250."
        )
    check_rate(name, sfreq)
    for other, source in ((stated, "header"), (measured, "time column")):
        if other and abs(other / sfreq - 1) > _RATE_TOLERANCE:
            notes.append(
                f'"{name}" is read at {sfreq:g} Hz, but its {source} gives {other:g} Hz. Set the right rate '
                "with --sfreq."
            )
    if not (given or stated or is_exact):
        notes.append(
            f'The rate of "{name}", {sfreq:g} Hz, is judged by its times. If it is wrong, give --sfreq.'
        )
    lost = dict.fromkeys(table.breaks, 0.0)
    if columns.counter is not None and columns.counter not in table.texts:
        lost |= {gap.sample: gap.lost_s for gap in _counter_gaps(table.column(columns.counter), sfreq)}
    # OpenBCI stamps samples as its radio delivers them, so only its counter shows short losses.
    lost |= {gap.sample: gap.lost_s for gap in time_gaps if not columns.is_openbci or gap.lost_s > _PAUSE_S}
    gaps = [Gap(*gap) for gap in sorted(lost.items()) if 0 < gap[0] < table.n_rows]
    return Timing(sfreq, gaps, notes, _start(times, is_local=columns.time in table.clocks))


def _start(times: Array | None, is_local: bool) -> datetime | None:
    """Times that count from 1970 and fall between the years 2001 and 2096 hold the date."""
    if times is None or not 1e9 < times[0] < 4e9:
        return None
    return datetime.fromtimestamp(times[0], UTC).replace(tzinfo=None if is_local else UTC)


def _typical_step(times: Array) -> float:
    """Over stretches long enough to even out rounding and bursts, and short enough to miss most gaps."""
    lag = max(1, min(len(times) // 8, 256))
    rises = times[lag::lag] - times[:-lag:lag]
    rises = rises[np.isfinite(rises)]
    return float(np.median(rises)) / lag if len(rises) else 0.0


def _seconds(table: ParsedTable, columns: Columns, sfreq: float | None) -> Array | None:
    if columns.time is None:
        return None
    times, name = table.column(columns.time), columns.name(columns.time)
    step = _typical_step(times)
    if step < 0:
        raise BciError(f'Time runs backwards in "{table.path}". Sort its rows by {name}, earliest first.')
    words = re.split(r"[\W_]+", f"{name} {table.dialect.units[columns.time]}".casefold())
    stated = [unit for spelt, unit in _TIME_UNITS.items() if any(re.fullmatch(spelt, word) for word in words)]
    if columns.time in table.clocks:
        stated = [1.0]
        times[1:] += 86400 * np.cumsum(np.diff(times) < -86000)  # Past midnight.
    # Steps of one may be milliseconds, or only count the rows.
    if not 1e-9 < step < 1e12 or (step == 1 and not stated and times[0] < 1e12):
        return None
    slowest = sfreq / 30 if sfreq else _SLOWEST_HZ
    unit = next(iter(stated or [unit for unit in _TIME_UNITS.values() if step * unit <= 1 / slowest]), None)
    return None if unit is None else times * unit


def _measure(times: Array) -> tuple[float | None, list[Gap], bool]:
    """(rate, gaps, whether the times fit a usual rate to within a sample)"""
    rough = 1 / _typical_step(times)
    if not 0.01 < rough < 1e7:
        return rough, [], False
    # One mistyped time is neither a gap nor a reason to doubt the rate.
    far = np.abs(np.diff(times)) > _SET_BACK_S + 2 / rough
    rejoins = np.abs(times[2:] - times[:-2]) <= _SET_BACK_S + 2 / rough
    times[1:-1][far[:-1] & far[1:] & rejoins] = np.nan
    clock, gaps = SampleClock(rough), list[Gap]()
    for part in np.split(times, 1 + np.flatnonzero(np.diff(times) < -_SET_BACK_S)):
        gaps += [Gap(clock.count)] * bool(clock.count) + clock.push(part) + clock.flush()
        clock.restart()
    edges = [0, *sorted(gap.sample for gap in gaps), len(times)]
    longest = int(np.diff(edges).argmax())
    stretch = times[edges[longest] : edges[longest + 1]][:1_000_000]
    rows = np.flatnonzero(np.isfinite(stretch))
    if len(rows) < 3:
        return None, gaps, False
    elapsed = stretch[rows] - stretch[rows[0]]
    step, start = np.polyfit(rows, elapsed, 1)
    if not step > 0:
        return None, gaps, False
    scatter = float(np.ptp(elapsed - start - step * rows))
    doubt = 2 * scatter / (step * len(rows))
    if doubt > _MOST_DOUBT:
        return None, gaps, False
    tolerance = min(_RATE_TOLERANCE, max(5e-4, doubt))
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate * step - 1))
    rate = next((r for r in (usual, round(1 / step)) if abs(r * step - 1) <= tolerance), round(1 / step, 3))
    return float(rate), gaps, rate == usual and scatter < step


def _counter_gaps(counter: Array, sfreq: float) -> list[Gap]:
    steps = np.diff(counter)
    step = np.median(steps) if len(steps) else 0
    if not step > 0 or np.mean(steps == step) < 0.9:
        return []
    period = np.ptp(counter) + step
    skipped = (steps - step) % period
    return [
        Gap(int(at) + 1, float(skipped[at] / step / sfreq))
        for at in np.flatnonzero((skipped > 0) & (steps != 0))
    ]
