"""The names and units of a table's columns, among the titles and comments above its numbers."""

import re
from collections.abc import Sequence
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.montage import channel_kind, is_electrode, microvolts_per_unit
from bci_realtime.recordings.formats.table.cells import is_missing, is_value
from bci_realtime.recordings.formats.table.lines import EMPTY, is_filler, split_row

_LABEL_NAME = re.compile(
    r"(markers?|labels?|class(es)?|events?|trig(ger)?s?|stim(ul(us|i))?|target|condition|task|cue|annotations?"
    r"|elements)[ _]?(\d*|channel|id|code|label|name|type|value)"
)
_TIME_NAME = re.compile(
    r"((lsl|unix)[ _]?)?(time ?(stamp)?s?|t|date ?time|zeit|temps|tiempo|sec(onds)?|ms)([\W_].*)?"
)
_COUNTER_NAME = re.compile(
    r"(sample|row|packet)s?[ _]?(index|idx|number|no\.?|id)?|index|idx|counter|n|#|unnamed: 0"
)
_MOST_LINES_BELOW_NAMES = 4


def is_label_name(name: str) -> bool:
    """BioSemi's Trig1 is a status word, and so a trigger channel."""
    is_marker = "marker" in name.casefold() and channel_kind(name) == "trigger"
    return is_marker or (_LABEL_NAME.fullmatch(name.casefold()) is not None and name != "Trig1")


def is_time_name(name: str) -> bool:
    return _TIME_NAME.fullmatch(name.casefold()) is not None


def is_counter_name(name: str) -> bool:
    return _COUNTER_NAME.fullmatch(name.casefold()) is not None


def find_header(
    path: Path, above: Sequence[str], separator: str, width: int, rows: Sequence[Sequence[str]]
) -> tuple[list[str], list[str], list[str]]:
    """(names, units, notes). Most of the `rows` have `width` cells."""
    lines = [(number, line) for number, line in enumerate(above, 1) if line.strip(EMPTY)]
    units, candidates, others = [""] * width, [], []
    for number, line in reversed(lines[-1 - _MOST_LINES_BELOW_NAMES :]):
        text = line.lstrip("%#/ ") if is_filler(line) else line
        cells = [cell.strip(" \t\u00a0\ufeff'") for cell in split_row(text, separator.strip(" ") or " ")]
        bare = [cell.strip("[]()") for cell in cells]
        if all(map(is_missing, bare)):
            continue
        if len(cells) == width and 2 * sum(map(_is_unit, bare)) >= sum(not is_missing(cell) for cell in bare):
            units = ["" if is_missing(cell) else cell for cell in bare]
        elif names := _as_names(cells, line, width, rows):
            candidates.append(names)
        elif not is_filler(line) and not candidates:
            others.append((number, cells, text))
    if not candidates:
        return [""] * width, units, [_title_note(path, *other, width) for other in others[:1]]
    # Below the names there may be a row of types or remarks, and above them a title.
    names = max(candidates, key=lambda cells: (_has_electrodes(cells), len(set(cells)) > len(cells) / 2))
    notes = [f'Line {number} of "{path.name}" was left out: "{text[:40]}".' for number, _, text in others]
    return names, units + [""] * (len(names) - width), notes


def _is_unit(cell: str) -> bool:
    return not is_value(cell) and microvolts_per_unit(cell) is not None


def _has_electrodes(cells: Sequence[str]) -> bool:
    return any(is_electrode(cell) or is_electrode(re.split(r"[ (\[_]", cell)[0]) for cell in cells)


def _as_names(cells: list[str], line: str, width: int, rows: Sequence[Sequence[str]]) -> list[str] | None:
    named = sum(map(bool, cells))
    if not _has_electrodes(cells) and (is_filler(line) or 2 * named < width):
        return None
    if len(cells) == width or (len(cells) > width and len(cells) in map(len, rows)):
        return cells
    if len(cells) > width and not any(cells[width:]):
        return cells[:width]
    if len(cells) == width + 1 and is_label_name(cells[-1]):
        return cells
    if len(cells) == width - 1 and not any(row[-1].strip() for row in rows if len(row) == width):
        return [*cells, ""]
    if len(cells) == width - 1 and named > 1 and line.startswith('"'):
        return ["", *cells]  # R leaves the column of row numbers unnamed.
    return None


def _title_note(path: Path, number: int, cells: list[str], text: str, width: int) -> str:
    if sum(_has_electrodes([cell]) for cell in cells) > 1:
        raise BciError(
            f'Line {number} of "{path}" names {len(cells)} columns, but its rows have {width}. Give each '
            "column one name. If numbers have decimal commas, separate columns with semicolons."
        )
    return f'Line {number} of "{path.name}" is taken as a title: "{text.strip()[:40]}".'
