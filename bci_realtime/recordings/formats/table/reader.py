"""OpenBCI and muse-lsl exports, and plain tables with a row per sample."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError
from bci_realtime.montage import channel_kind, is_electrode
from bci_realtime.recordings.formats.contents import Contents
from bci_realtime.recordings.formats.table.columns import assign_columns
from bci_realtime.recordings.formats.table.labels import label_events
from bci_realtime.recordings.formats.table.lines import transposed
from bci_realtime.recordings.formats.table.store import ParsedTable
from bci_realtime.recordings.formats.table.timing import find_timing


def read_table(path: Path, options: InputSettings) -> Contents:
    table = ParsedTable(path, options)
    names_every_column = len(options.names) == table.dialect.width
    columns = assign_columns(table, options.names if names_every_column else table.dialect.names, options)
    signals = list(columns.signals)
    if not signals:
        raise BciError(f'"{path}" has no column of samples. Give a table with a column per channel.')
    if table.n_rows < len(signals) and not any(map(is_electrode, columns.names)):
        raise transposed(path, f"{table.n_rows} rows of {len(signals)} channels")
    timing = find_timing(table, columns, options.sfreq)
    notes = [*table.encoding_notes, *table.dialect.notes, *columns.notes]
    events = {
        columns.name(column): label_events(table, column, columns.name(column), timing, options, notes)
        for column in columns.labels
    }
    # Markers, and measures that come at a lower rate, leave their cells empty in between.
    kinds = {column: channel_kind(channel.name) for column, channel in columns.signals.items()}
    voltages = [column for column in signals if kinds[column] in ("eeg", "eog")]

    def read(start: int, stop: int, picks: Sequence[int]) -> Array:
        samples = table.read(start, stop, [signals[pick] for pick in picks])
        for row, pick in zip(samples, picks, strict=True):
            if kinds[signals[pick]] == "trigger":
                np.nan_to_num(row, copy=False)
        return samples

    return Contents(
        "OpenBCI table" if columns.is_openbci else "text table",
        list(columns.signals.values()),
        timing.sfreq,
        table.n_rows,
        read,
        events,
        timing.gaps,
        [*notes, *table.faults([*voltages, columns.time, columns.counter]), *timing.notes],
        manufacturer="OpenBCI" if "openbci" in table.dialect.preamble.casefold() else "",
        started=timing.started,
        names_are_final=names_every_column,
    )
