"""The header of an EDF or BDF file (Kemp and Olivan 2003)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.recordings.formats.code_page import CodePage, settle_code_page
from bci_realtime.recordings.formats.contents import damaged, decode_text
from bci_realtime.recordings.limits import check_channel_count, check_length

SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
    "reserved": 32,
}
BLOCK = 256
_ACTIVETWO_LOWEST_UV = -262_144
MAKER_PREFIX = "maker:"
"""Starts the equipment's code in our own exports."""


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    position: int
    """Of its first byte within a record."""

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    @property
    def is_calibrated(self) -> bool:
        return self.physical[0] != self.physical[1] and self.digital[0] != self.digital[1]

    @property
    def gain(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])


@dataclass(frozen=True)
class Header:
    format: str
    sample_bytes: int
    signals: tuple[Signal, ...]
    record_s: float
    record_bytes: int
    n_records: int
    """Whole ones that the file really holds."""
    notes: tuple[str, ...]
    identification: str
    """The free text about the subject and the recording."""
    started: datetime | None

    @property
    def manufacturer(self) -> str:
        """Every BDF file starts with BIOSEMI, whoever wrote it, but the input range is an ActiveTwo's own."""
        if stated := re.search(rf" {MAKER_PREFIX}(\S+)", self.identification):
            return stated[1].replace("_", " ")
        is_activetwo = self.sample_bytes == 3 and any(
            s.physical[0] == _ACTIVETWO_LOWEST_UV for s in self.signals
        )
        return "BioSemi" if is_activetwo else ""

    @property
    def size(self) -> int:
        return BLOCK * (len(self.signals) + 1)


def read_header(path: Path, options: InputSettings) -> Header:
    with path.open("rb") as file:
        fixed = file.read(BLOCK)
        if len(fixed) < BLOCK:
            raise damaged(path, "it ends within its header")
        count = int(_number(path, fixed[252:256], "channel count"))
        check_channel_count(path.name, count)
        table = file.read(BLOCK * count)
    if len(table) < BLOCK * count:
        raise damaged(path, f"its header claims {count} channels, but the file ends before describing them")
    if count == 0 or _number(path, fixed[184:192], "header size") != BLOCK * (count + 1):
        raise damaged(path, f"the size of its header does not fit its {count} channels")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    code_page = settle_code_page(path.name, [table[: SIGNAL_FIELDS["label"] * count]], options)
    signals = _signals(path, table, count, sample_bytes, code_page)
    record_bytes = sample_bytes * sum(signal.per_record for signal in signals)
    record_s = _number(path, fixed[244:252], "record length")
    if record_s < 0 or (record_s == 0 and not all(signal.is_annotations for signal in signals)):
        raise damaged(path, f"its records last {record_s:g} s")
    claimed = int(_number(path, fixed[236:244], "record count"))
    data_bytes = path.stat().st_size - BLOCK * (count + 1)
    n_records, notes = _count_records(path, claimed, data_bytes, record_bytes, options.salvage)
    notes += code_page.notes
    check_length(path.name, n_records * record_s)
    plus = "+" * any(signal.is_annotations for signal in signals)
    name = ("BDF" if sample_bytes == 3 else "EDF") + plus
    identification = decode_text(fixed[8:168])
    return Header(
        name, sample_bytes, signals, record_s, record_bytes, n_records, notes, identification, _start(fixed)
    )


def _start(fixed: bytes) -> datetime | None:
    """Years run from 1985, whose first day stands for a date that is unknown or withheld."""
    if fixed[88:100] == b"Startdate X ":
        return None
    try:
        day, month, year, hour, minute, second = (
            int(fixed[at : at + 2]) for at in (168, 171, 174, 176, 179, 182)
        )
        started = datetime(1985 + (year - 85) % 100, month, day, hour, minute, second)
    except ValueError:
        return None
    return started if started >= datetime(1985, 1, 2) else None


def _signals(
    path: Path, table: bytes, count: int, sample_bytes: int, code_page: CodePage
) -> tuple[Signal, ...]:
    fields, start = {}, 0
    for name, width in SIGNAL_FIELDS.items():
        fields[name] = [table[at : at + width] for at in range(start, start + width * count, width)]
        start += width * count
    signals, position = [], 0
    for index in range(count):
        label = code_page.decode(fields["label"][index]).strip(" \0")
        transducer, unit = (decode_text(fields[name][index]).strip(" \0") for name in ("transducer", "unit"))
        low, high, digital_low, digital_high, per_record = (
            _number(path, fields[name][index], f"{name} of {label}")
            for name in SIGNAL_FIELDS
            if name.startswith(("physical", "digital", "samples"))
        )
        if per_record < 1 or not per_record.is_integer():
            raise damaged(path, f"{label} has {per_record:g} samples per record")
        signals.append(
            Signal(
                label, transducer, unit, (low, high), (digital_low, digital_high), int(per_record), position
            )
        )
        position += int(per_record) * sample_bytes
    return tuple(signals)


def _count_records(
    path: Path, claimed: int, data_bytes: int, record_bytes: int, salvage: bool
) -> tuple[int, tuple[str, ...]]:
    """A count of -1 or 0 is what a recorder leaves when it is not closed."""
    whole, rest = divmod(data_bytes, record_bytes)
    if (claimed > whole + 1 and not salvage) or (whole == 0 and (claimed > 0 or rest)):
        raise BciError(
            f'The header of "{path}" claims {max(claimed, 1)} records of {record_bytes} bytes, but the file '
            f"holds {whole}. It is truncated or damaged: copy it again."
            + " To read what is left of it, add --set input.salvage=true."
            * (whole > 0)
        )
    notes = []
    if claimed <= 0 < whole:
        notes.append(f'"{path.name}" was not closed properly: its length was taken from its size.')
    elif claimed < whole:
        notes.append(f'"{path.name}" holds {whole} records, though its header says {claimed}. All were read.')
    if claimed > whole + 1:
        notes.append(f'"{path.name}" is truncated: {whole} of its {claimed} records are left.')
    elif rest or claimed > whole:
        notes.append(f'The last record of "{path.name}" is cut short and was left out.')
    return whole, tuple(notes)


def _number(path: Path, field: bytes, what: str) -> float:
    text = field.decode("latin-1").strip(" \0")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e30:
        raise damaged(path, f'its header gives "{text}" as the {what}')
    return number
