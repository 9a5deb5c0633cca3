"""Where an XDF file keeps what, so that it can be read in pieces. pyxdf only loads files whole."""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array
from bci_realtime.recordings.formats.contents import damaged, decode_text
from bci_realtime.recordings.stream_info import stream_channel_count, stream_name, stream_rate
from bci_realtime.recordings.xdf_writer import FORMATS, boundary

_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_SEARCH_BYTES = _LARGEST_PART_BYTES = 1 << 20
_UNWRITTEN_BYTES = 512
_BOUNDARY = boundary()[-16:]


class XdfStream:
    def __init__(self, path: Path, info: ElementTree.Element) -> None:
        self.path, self.info = path, info
        self.name, self.type = stream_name(info), info.findtext("type", "").strip()
        self.sfreq, self.n_channels = stream_rate(info), stream_channel_count(info)
        value_format = info.findtext("channel_format", "").strip()
        self.is_text = value_format == "string"
        self.dtype = np.dtype("u1" if self.is_text else FORMATS[value_format])
        self.positions, self._sizes = array("q"), array("q")
        self.starts = array("q", [0])
        """The first sample of each chunk, and then the number of samples."""
        self.offsets: list[tuple[int, float, float]] = []
        """(position in the file, the sender's time, what to add to reach the recorder's)"""
        self.breaks: list[int] = []
        """Samples before which a damaged part of the file was skipped."""
        self._width = self.n_channels * self.dtype.itemsize

    @property
    def n_samples(self) -> int:
        return self.starts[-1]

    def add_chunk(self, position: int, size: int, count: int, starts_stamped: bool) -> None:
        stamp_bytes = size - count * (1 + self._width)
        if stamp_bytes < 0 or not (self.is_text or (stamp_bytes % 8 == 0 and stamp_bytes <= 8 * count)):
            raise ValueError("the count does not fit the size")
        # A large chunk is entered in parts, where its samples can be found without reading it.
        all_stamped = stamp_bytes == 8 * count
        is_regular = not self.is_text and (all_stamped or stamp_bytes == 8 * starts_stamped)
        step = 1 + _LARGEST_PART_BYTES // (9 + self._width) if is_regular else max(1, count)
        end, extra = position + size, 0 if all_stamped else stamp_bytes
        for done in range(0, count if self.n_channels else 0, step):
            part = min(step, count - done)
            is_last = done + part == count
            part_size = end - position if is_last else part * (1 + 8 * all_stamped + self._width) + extra
            self.positions.append(position)
            self._sizes.append(part_size)
            self.starts.append(self.n_samples + part)
            position, extra = position + part_size, 0

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        """(stop - start, n_channels) as stored."""
        rows = np.empty((stop - start, self.n_channels), self.dtype)
        chunks = range(bisect_right(self.starts, start) - 1, bisect_left(self.starts, stop))
        for chunk, data in self._load(chunks):
            first = self.starts[chunk]
            low, high = max(start, first), min(stop, self.starts[chunk + 1])
            values_at = self._find_values(chunk, data)[low - first : high - first]
            cells = sliding_window_view(np.frombuffer(data, np.uint8), self._width)[values_at]
            rows[low - start : high - start] = cells.view(self.dtype)
        return rows

    def stamps(self, chunks: range, previous: float = 0.0) -> Iterator[Array]:
        """Each chunk's raw stamps. One that was left out follows from the one before, at first `previous`."""
        for chunk, data in self._load(chunks):
            values_at = self._find_values(chunk, data)
            stamped = np.diff(values_at, prepend=-self._width) > self._width + 1
            given = np.frombuffer(data, np.uint8)[values_at[stamped, None] + np.arange(-8, 0)].view("<f8")[
                :, 0
            ]
            anchors = np.cumsum(stamped)
            since = np.arange(len(stamped)) - np.append(-1, np.flatnonzero(stamped))[anchors]
            stamps = np.append(previous, given)[anchors] + since / (self.sfreq or np.inf)
            previous = stamps[-1]
            yield stamps

    def texts(self) -> Iterator[tuple[int, float, list[bytes]]]:
        """(position in the file, raw stamp, a text per channel) for each sample of a text stream."""
        stamp = 0.0
        for chunk, data in self._load(range(len(self.positions))):
            at = 0
            try:
                for _ in range(self.starts[chunk + 1] - self.starts[chunk]):
                    if data[at]:
                        (stamp,) = struct.unpack_from("<d", data, at + 1)
                    else:
                        stamp += 1 / (self.sfreq or np.inf)
                    at += 9 if data[at] else 1
                    texts = []
                    for _ in range(self.n_channels):
                        length, at = _varint(data, at)
                        texts.append(data[at : (at := at + length)])
                    yield self.positions[chunk], stamp, texts
            except (ValueError, IndexError, struct.error):
                at = -1
            if at != len(data):
                raise damaged(self.path, f'the texts of "{self.name}" are garbled')

    def _load(self, chunks: range) -> Iterator[tuple[int, bytes]]:
        with self.path.open("rb") as file:
            for chunk in chunks:
                file.seek(self.positions[chunk])
                data = file.read(self._sizes[chunk])
                if len(data) < self._sizes[chunk]:
                    raise damaged(self.path, "it became shorter while it was being read")
                yield chunk, data

    def _find_values(self, chunk: int, data: bytes) -> NDArray[np.intp]:
        """Where each sample's values start, after one byte that says whether a stamp comes first."""
        count, width = self.starts[chunk + 1] - self.starts[chunk], self._width
        if len(data) == count * (9 + width) and data[:: 9 + width].count(8) == count:
            return np.arange(9, len(data), 9 + width)
        first = len(data) - count * (1 + width)
        if first == data[0] in (0, 8) and not any(data[first + 1 + width :: 1 + width]):
            return np.arange(first + 1, len(data), 1 + width)
        values_at, at = [], 0
        while at < len(data) and data[at] in (0, 8):
            at += 1 + data[at]
            values_at.append(at)
            at += width
        if at != len(data) or len(values_at) != count:
            raise damaged(
                self.path, f'the samples of "{self.name}" are garbled at byte {self.positions[chunk]}'
            )
        return np.array(values_at)


@dataclass
class XdfIndex:
    streams: dict[int, XdfStream] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def index_xdf(path: Path, past_damage: bool = True) -> XdfIndex:
    """Every whole chunk. After damage, reading can go on from the next boundary chunk."""
    index, size = XdfIndex(), path.stat().st_size
    with path.open("rb") as file:
        position, written = 4, _written_size(file, size)
        while position < size:
            try:
                position = _index_chunk(path, file, position, written, index.streams)
            except (ValueError, LookupError, struct.error, ElementTree.ParseError):
                resume = _next_boundary(file, position) if past_damage else None
                if resume is None:
                    index.notes.append(
                        f'"{path.name}" is cut short or damaged: its last {size - position} bytes were left '
                        "out."
                    )
                    break
                index.notes.append(f'"{path.name}" is damaged: bytes {position} to {resume} were left out.')
                for stream in index.streams.values():
                    stream.breaks.append(stream.n_samples)
                position = resume
    return index


def _index_chunk(path: Path, file: BinaryIO, position: int, size: int, streams: dict[int, XdfStream]) -> int:
    """Returns where the next chunk starts."""
    file.seek(position)
    head = file.read(32)
    length, at = _varint(head, 0)
    end = position + at + length
    (tag,) = struct.unpack_from("<H", head, at)
    if length < 2 or end > size or tag == 0:
        raise ValueError("not a whole chunk")
    if tag not in (_HEADER, _SAMPLES, _CLOCK_OFFSET):
        return end
    (stream_id,) = struct.unpack_from("<I", head, at + 2)
    at += 6
    if tag == _HEADER:
        if stream_id in streams or length < 6:
            raise ValueError("not a new stream")
        file.seek(position + at)
        streams[stream_id] = XdfStream(path, ElementTree.fromstring(decode_text(file.read(length - 6))))
    elif tag == _SAMPLES:
        count, at = _varint(head, at)
        streams[stream_id].add_chunk(position + at, end - position - at, count, head[at : at + 1] == b"\x08")
    else:
        sender_time, offset = struct.unpack("<dd", head[at : end - position])
        streams[stream_id].offsets.append((position, sender_time, offset))
    return end


def _written_size(file: BinaryIO, size: int) -> int:
    """A power cut can leave a file at its full size, with zeros where its end should be."""
    end = size
    while end:
        start = file.seek(max(0, end - _SEARCH_BYTES))
        kept = len(file.read(end - start).rstrip(b"\0"))
        end = start + kept
        if kept:
            break
    return end if size - end >= _UNWRITTEN_BYTES else size


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number at `at`, and where it ends."""
    end = at + 1 + data[at]
    if data[at] not in (1, 4, 8) or end > len(data):
        raise ValueError("not a length")
    return int.from_bytes(data[at + 1 : end], "little"), end


def _next_boundary(file: BinaryIO, position: int) -> int | None:
    while True:
        file.seek(position)
        block = file.read(_SEARCH_BYTES + len(_BOUNDARY))
        if (found := block.find(_BOUNDARY)) >= 0:
            return position + found + len(_BOUNDARY)
        if len(block) <= _SEARCH_BYTES:
            return None
        position += _SEARCH_BYTES
