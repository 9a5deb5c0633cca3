"""OpenBCI and muse-lsl exports, and plain tables with a row per sample."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.recordings.formats.contents import Contents
from bci_realtime.recordings.formats.table.columns import assign_columns
from bci_realtime.recordings.formats.table.store import ParsedTable
from bci_realtime.recordings.formats.table.timing import Timing, find_timing
from bci_realtime.recordings.limits import check_event_count
from bci_realtime.recordings.recording import Event

_MARKER_NAMES = ("marker", "trig", "stim", "event")
_SHORTEST_STATE_S = 0.5


def read_table(path: Path, options: InputSettings) -> Contents:
    table = ParsedTable(path)
    names_every_column = len(options.names) == table.dialect.width
    columns = assign_columns(table, options.names if names_every_column else table.dialect.names, options)
    signals = list(columns.signals)
    if not signals:
        raise BciError(f'"{path}" has no column of samples. Give a table with a column per channel.')
    if not any(table.dialect.names) and table.n_rows < len(signals):
        raise BciError(
            f'"{path}" has {table.n_rows} rows of {len(signals)} channels. A table needs a row per sample '
            "and a column per channel: transpose it."
        )
    timing = find_timing(table, columns, options.sfreq)
    events = {
        columns.name(column): _label_runs(table, column, columns.name(column), timing, options)
        for column in columns.labels
    }

    def read(start: int, stop: int, picks: Sequence[int]) -> Array:
        return table.read(start, stop, [signals[pick] for pick in picks])

    return Contents(
        "OpenBCI table" if columns.is_openbci else "text table",
        list(columns.signals.values()),
        timing.sfreq,
        table.n_rows,
        read,
        events,
        timing.gaps,
        [
            *table.dialect.notes,
            *columns.notes,
            *table.faults([*signals, columns.time, columns.counter]),
            *timing.notes,
        ],
        names_are_final=names_every_column,
    )


def _label_runs(
    table: ParsedTable, column: int, name: str, timing: Timing, options: InputSettings
) -> list[Event]:
    """An event for each run of a label. Zero means none, unless it is asked for or one of two states."""
    values = table.column(column)
    codes = np.nan_to_num(values, nan=0.0)
    changes = np.diff(codes, prepend=np.nan) != 0
    # Where time starts afresh, so does a trial, though its class may be the same.
    changes[list({gap.sample for gap in timing.gaps if not gap.lost_s} - set(table.breaks))] = True
    starts = np.flatnonzero(changes)
    check_event_count(table.path.name, len(starts))
    durations = np.diff(starts, append=len(codes)) / timing.sfreq
    if column in table.texts:
        known = list(table.texts[column])
        texts = [known[int(code)] for code in codes[starts]]
    else:
        texts = [f"{value:.15g}" if np.isfinite(value) else "" for value in values[starts]]
    is_one_of_two_states = (
        len(set(texts)) == 2
        and np.median(durations[np.array(texts) != "0"]) >= _SHORTEST_STATE_S
        and not name.casefold().startswith(_MARKER_NAMES)
    )
    nothing = {""} if is_one_of_two_states or "0" in options.events else {"", "0"}
    return [
        Event(int(start), text, float(duration))
        for start, text, duration in zip(starts, texts, durations, strict=True)
        if text not in nothing
    ]
