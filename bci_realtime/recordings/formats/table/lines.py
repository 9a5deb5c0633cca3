"""From a file's bytes to rows of cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.files import text_encoding

EMPTY = ' \t\r\n\0\x1a\ufeff\u00a0,;|"'
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_WINDOWS_CHARACTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_HEAD_LINES = 1000
_HEAD_CHARACTERS = 4_000_000
_LONGEST_LINE = 1_000_000


def read_lines(path: Path) -> Iterator[str]:
    with path.open("rb") as raw:
        encoding = text_encoding(raw.read(1 << 16))
    # UTF-8 is tried byte by byte, as a file can mix the two, or show its first accent late.
    encoding = "utf-8" if encoding == "cp1252" else encoding
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE and line.strip("\0"):
                raise BciError(
                    f'"{path}" has a line of over {_LONGEST_LINE} characters. A table needs a row per sample '
                    "and a column per channel."
                )
            yield (line if line.isascii() else line.translate(_WINDOWS_CHARACTERS)).rstrip("\n\0\x1a")


def first_lines(lines: Iterator[str]) -> list[str]:
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) >= _HEAD_LINES or size > _HEAD_CHARACTERS:
            break
    return head


def split_row(line: str, separator: str) -> list[str]:
    if '"' in line and separator != "\n":
        try:
            text = line.strip() if separator == " " else line
            return next(csv.reader([text], delimiter=separator[0], skipinitialspace=True))
        except csv.Error:
            return [line]
    if separator == " ":
        return line.split() if line.isascii() else re.split(r"[ \t]+", line.strip())
    return line.split(separator)


def is_filler(line: str) -> bool:
    """An empty row or a comment."""
    text = line.lstrip(EMPTY)
    return not text or (text.startswith(("%", "#", "//")) and not _SPREADSHEET_ERROR.match(text))
