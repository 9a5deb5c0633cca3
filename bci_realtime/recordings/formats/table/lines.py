"""From a file's bytes to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.files import text_encoding
from bci_realtime.recordings.formats.code_page import settle_code_page

EMPTY = ' \t\r\n\0\x1a\ufeff\u00a0,;|"'
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_HEAD_LINES = 1000
_HEAD_CHARACTERS = 4_000_000
_LONGEST_LINE = 1_000_000


def read_lines(path: Path, options: InputSettings) -> tuple[Iterator[str], tuple[str, ...]]:
    """The lines, and a warning if their code page is a guess."""
    with path.open("rb") as raw:
        encoding = text_encoding(raw.read(1 << 16))
    if encoding.startswith(("utf-16", "utf-32")):
        return _lines(path, encoding), ()
    # Latin-1 keeps every byte. The whole file is looked at, since its first accent may come late.
    accented = (line.encode("latin-1") for line in _lines(path, "latin-1") if not line.isascii())
    code_page = settle_code_page(path.name, accented, options)
    lines = (
        line if line.isascii() else code_page.decode(line.encode("latin-1").removeprefix(codecs.BOM_UTF8))
        for line in _lines(path, "latin-1")
    )
    return lines, code_page.notes


def transposed(path: Path, finding: str) -> BciError:
    return BciError(
        f'"{path}" has {finding}, so it most likely has a row per channel. A table needs a row per sample '
        "and a column per channel: transpose it."
    )


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE and line.strip("\0"):
                raise transposed(path, f"a line of over {_LONGEST_LINE} characters")
            yield line.rstrip("\n\0\x1a")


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
