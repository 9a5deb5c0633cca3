"""A table's rows, parsed once into a temporary file of numbers so that memory stays small."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from math import nan
from pathlib import Path

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import BciError, listing
from bci_realtime.montage import channel_kind, name_key
from bci_realtime.recordings.channel_kinds import names_a_site
from bci_realtime.recordings.formats.table.cells import clock_seconds, is_missing
from bci_realtime.recordings.formats.table.dialect import find_dialect
from bci_realtime.recordings.formats.table.header import is_counter_name, is_label_name, is_time_name
from bci_realtime.recordings.formats.table.lines import first_lines, is_filler, read_lines, split_row
from bci_realtime.recordings.limits import check_event_count

_CELLS_PER_BLOCK = 100_000
_MOST_FAULTY = 0.1


class ParsedTable:
    """Every cell becomes a number: a time of day its seconds, and a text its place in `texts[column]`."""

    def __init__(self, path: Path, options: InputSettings) -> None:
        self.path = path
        self.n_rows = 0
        self.breaks: list[int] = []
        """Rows before which a line was left out."""
        self.between_rows: dict[int, list[tuple[int, str]]] = {}
        """By column, (next row, text) of each event that has a line to itself and so is no sample."""
        self._torn: list[int] = []
        self._odd_cells: dict[int, tuple[int, int, str]] = {}
        self._lock = threading.Lock()
        lines, self.encoding_notes = read_lines(path, options)
        head = first_lines(lines)
        self.dialect = dialect = find_dialect(path, head)
        rows = [
            split_row(line, dialect.separator) for line in head[dialect.first_row :] if not is_filler(line)
        ]
        self._classify(rows, options)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        numbered = self._rows(islice(enumerate(chain(head, lines), 1), dialect.first_row, None))
        while block := list(islice(numbered, 1 + _CELLS_PER_BLOCK // dialect.width)):
            self._file.write(self._parse(block).tobytes())
        if len(self._torn) > max(2, _MOST_FAULTY * self.n_rows) or not self.n_rows:
            raise BciError(
                f'{len(self._torn)} lines of "{path}" do not have the {dialect.width} columns of the rest '
                f"(lines {listing(self._torn, 3)}). Save it with the same columns in every row."
            )

    def read(self, start: int, stop: int, columns: Sequence[int]) -> Array:
        """(len(columns), stop - start)"""
        width = self.dialect.width
        values, step = np.empty((len(columns), stop - start)), 1 + 10 * _CELLS_PER_BLOCK // width
        with self._lock:
            self._file.seek(start * width * 8)
            for at in range(0, stop - start, step):
                rows = np.frombuffer(self._file.read(min(step, stop - start - at) * width * 8)).reshape(
                    -1, width
                )
                values[:, at : at + step] = rows[:, list(columns)].T
        return values

    def column(self, index: int) -> Array:
        return self.read(0, self.n_rows, [index])[0]

    def faults(self, used: Iterable[int | None]) -> list[str]:
        """Notes on torn rows, and on cells of the `used` columns that hold no number."""
        notes = []
        if self._torn:
            notes.append(
                f'{len(self._torn)} torn or stray row(s) of "{self.path.name}" were left out: '
                f"line {listing(self._torn, 5)}."
            )
        if odd := [self._odd_cells[column] for column in used if column in self._odd_cells]:
            _, line, cell = min(odd, key=lambda found: found[1])
            notes.append(
                f'{sum(count for count, _, _ in odd)} cell(s) of "{self.path.name}" hold no number, the '
                f'first "{cell.strip()[:20]}" on line {line}. They count as invalid.'
            )
        return notes

    def _classify(self, rows: list[list[str]], options: InputSettings) -> None:
        dialect = self.dialect
        self.texts: dict[int, dict[str, int]] = {}
        self.clocks: set[int] = set()
        for column, name in enumerate(dialect.names):
            cells = [row[column] for row in rows[:200] if column < len(row) and not is_missing(row[column])]
            is_chosen = options.markers is not None and name_key(name) == name_key(options.markers)
            if is_label_name(name) or is_chosen:
                self.texts[column] = {"": 0}
            elif 2 * sum(clock_seconds(cell) is not None for cell in cells) > len(cells):
                self.clocks.add(column)
            elif self._are_texts(cells, name):
                self.texts[column] = {"": 0}
        self._measured = [
            column
            for column, name in enumerate(dialect.names)
            if not (
                column in self.texts or column in self.clocks or is_time_name(name) or is_counter_name(name)
            )
            and channel_kind(name) != "other"
        ]
        # Some writers end a row early when it has no marker.
        last_is_optional = dialect.width - 1 in self.texts and (
            sum(len(row) < dialect.width or not row[-1].strip() for row in rows) * 2 > len(rows)
        )
        self._shortest = dialect.width - last_is_optional

    def _are_texts(self, cells: list[str], name: str) -> bool:
        if not cells:  # The first label may come minutes into the recording.
            return channel_kind(name) == "eeg" and not names_a_site(name)
        return 2 * sum(self.dialect.notation.number(cell) is None for cell in cells) > len(cells)

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        width, names = self.dialect.width, list(self.dialect.names)
        above = [""] * width
        for number, line in lines:
            if is_filler(line):
                continue
            row = split_row(line, self.dialect.separator)
            fits = len(row) >= self._shortest and not "".join(row[width:]).strip()
            if not fits or (row[0].strip() == names[0] and [cell.strip() for cell in row] == names):
                self._torn.append(number)
                self.breaks.append(self.n_rows)
                check_event_count(self.path.name, len(self._torn))
                continue
            row = row if len(row) == width else [*row, ""][:width]
            if events := self._events_alone(row, above):
                for column, text in events.items():
                    self.between_rows.setdefault(column, []).append((self.n_rows, text))
                    check_event_count(self.path.name, len(self.between_rows[column]))
                continue
            self.n_rows += 1
            above = row
            yield number, row

    def _events_alone(self, row: list[str], above: list[str]) -> dict[int, str]:
        """The texts of a row with no measurement. One that only carries on a label is a lost sample."""
        for column in self._measured:
            if row[column].strip():
                return {}
        labels = {c: self.dialect.notation.label(row[c]) for c in self.texts if row[c] != above[c]}
        return {column: text for column, text in labels.items() if text and self._measured}

    def _parse(self, block: list[tuple[int, list[str]]]) -> Array:
        numbers, rows = zip(*block, strict=True)
        values = np.empty((len(block), self.dialect.width))
        for column, cells in enumerate(zip(*rows, strict=True)):
            if (texts := self.texts.get(column)) is not None:
                labels = {cell: self.dialect.notation.label(cell) for cell in dict.fromkeys(cells)}
                codes = {cell: texts.setdefault(label, len(texts)) for cell, label in labels.items()}
                check_event_count(self.path.name, len(texts))
                values[:, column] = [codes[cell] for cell in cells]
            elif (plain := self.dialect.notation.plain_numbers(cells)) is not None:
                values[:, column] = plain
            else:
                parse = clock_seconds if column in self.clocks else self.dialect.notation.number
                values[:, column] = [nan if value is None else value for value in map(parse, cells)]
            if len(odd := np.flatnonzero(~np.isfinite(values[:, column]))):
                values[odd, column] = nan
                count, line, cell = self._odd_cells.get(column, (0, numbers[odd[0]], cells[odd[0]]))
                self._odd_cells[column] = (count + len(odd), line, cell)
        return values
