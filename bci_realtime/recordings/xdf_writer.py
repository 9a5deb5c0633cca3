"""XDF 1.0 chunks as bytes. Each is complete in itself, so a file is readable without its end."""

import re
import struct
import uuid
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from bci_realtime.dsp.arrays import Array
from bci_realtime.montage import Kind, Layout
from bci_realtime.origin import origin_tag

FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
CHANNEL_TYPES: dict[Kind, str] = {"eeg": "EEG", "eog": "EOG", "trigger": "Trigger", "other": "Misc"}
_UNITS = {1.0: "microvolts", 1e3: "millivolts", 1e6: "volts", 1e-3: "nanovolts"}


def file_header() -> bytes:
    return b"XDF:" + _chunk(1, _xml(_element("info", version="1.0")))


def signal_header(stream_id: int, layout: Layout, dtype: np.dtype[Any], created_at: float) -> bytes:
    value_format = next(name for name, code in FORMATS.items() if np.dtype(code) == dtype)
    info = _stream_info(layout.name, "EEG", len(layout.channels), layout.sfreq, value_format, created_at)
    description = ElementTree.SubElement(info, "desc")
    ElementTree.SubElement(description, "channels").extend(
        _element(
            "channel",
            label=channel.name,
            type=CHANNEL_TYPES[channel.kind],
            unit="none" if channel.kind == "trigger" else _UNITS.get(channel.microvolts_per_unit, "counts"),
            microvolts_per_unit=repr(channel.microvolts_per_unit),
        )
        for channel in layout.channels
    )
    if layout.montage:
        description.append(_element("cap", montage=layout.montage))
    if layout.manufacturer:
        description.append(_element("acquisition", manufacturer=layout.manufacturer))
    if layout.origin:
        ElementTree.SubElement(description, "origin").text = origin_tag(layout.origin)
    return _chunk(2, struct.pack("<I", stream_id) + _xml(info))


def text_header(
    stream_id: int, name: str, stream_type: str, created_at: float, labels: Sequence[str] = ("",)
) -> bytes:
    info = _stream_info(name, stream_type, len(labels), 0, "string", created_at)
    description = ElementTree.SubElement(info, "desc")
    if any(labels):
        ElementTree.SubElement(description, "channels").extend(
            _element("channel", label=each) for each in labels
        )
    return _chunk(2, struct.pack("<I", stream_id) + _xml(info))


def signal_chunk(stream_id: int, rows: NDArray[Any], stamps: Array) -> bytes:
    """`rows` is (n_samples, n_channels). Every sample keeps its own stamp."""
    values = ("values", rows.dtype.newbyteorder("<"), rows.shape[1:])
    packed = np.empty(len(rows), [("stamp_bytes", "u1"), ("stamp", "<f8"), values])
    packed["stamp_bytes"], packed["stamp"], packed["values"] = 8, stamps, rows
    return _chunk(3, struct.pack("<I", stream_id) + _varint(len(rows)) + packed.tobytes())


def text_chunk(stream_id: int, texts: list[str], stamp: float) -> bytes:
    """One sample, with a text for each channel."""
    encoded = (text.encode("utf-8", "replace") for text in texts)
    sample = struct.pack("<Bd", 8, stamp) + b"".join(_varint(len(data)) + data for data in encoded)
    return _chunk(3, struct.pack("<I", stream_id) + _varint(1) + sample)


def clock_offset(stream_id: int, sender_time: float, offset: float) -> bytes:
    return _chunk(4, struct.pack("<Idd", stream_id, sender_time, offset))


def boundary() -> bytes:
    return _chunk(5, _BOUNDARY)


def footer(stream_id: int, first: float, last: float, count: int) -> bytes:
    info = _element("info", first_timestamp=first, last_timestamp=last, sample_count=count)
    return _chunk(6, struct.pack("<I", stream_id) + _xml(info))


def _stream_info(
    name: str, stream_type: str, count: int, rate: float, value_format: str, created_at: float
) -> ElementTree.Element:
    return _element(
        "info",
        name=name,
        type=stream_type,
        channel_count=count,
        nominal_srate=rate,
        channel_format=value_format,
        created_at=created_at,
        uid=uuid.uuid4(),
    )


def _element(tag: str, **children: object) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    for child, value in children.items():
        # XML cannot hold control characters even when escaped.
        ElementTree.SubElement(element, child).text = re.sub(r"[\x00-\x1f]", " ", str(value))
    return element


def _xml(element: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(element, encoding="unicode").encode("utf-8")


def _varint(number: int) -> bytes:
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def _chunk(tag: int, content: bytes) -> bytes:
    return _varint(len(content) + 2) + struct.pack("<H", tag) + content
