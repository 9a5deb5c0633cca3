"""Names that Windows would take for something other than a file, and the wildcards that it leaves to us."""

import glob
import os
import re
from collections.abc import Collection, Sequence
from pathlib import PureWindowsPath

_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.S)


def windows_objection(path: str) -> str | None:
    """Why Windows cannot keep a file or folder under that name, if so."""
    whole = PureWindowsPath(path)
    parts = whole.parts[1:] if whole.anchor else whole.parts
    for part in (part for part in parts if part != ".."):
        if forbidden := re.search(r'[<>:"|?*\x00-\x1f]', part):
            return (
                f"Windows allows no {forbidden[0] if forbidden[0] > ' ' else 'control character'} in a name"
            )
        if device := _DEVICE.fullmatch(part):
            return f"Windows keeps the name {device[1].upper()} for a device"
        if part[-1] in ". ":
            return "Windows drops a dot or a space from the end of a name"
    return None


def expand_wildcards(arguments: Sequence[str], take_a_value: Collection[str]) -> list[str]:
    """As a POSIX shell would. A file that exists is never a pattern, nor is an option's value."""
    expanded: list[str] = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if not os.path.lexists(argument):
            argument = os.path.expanduser(os.path.expandvars(argument))  # noqa: PTH111
        if before in take_a_value or argument.startswith("-") or os.path.lexists(argument):
            expanded.append(argument)
            continue
        # Brackets are common in names, and stars are not allowed in them.
        patterns = (argument.replace("[", "[[]"), argument)
        found = (sorted(glob.glob(pattern, recursive=True)) for pattern in patterns)  # noqa: PTH207
        expanded += next(filter(None, found), [argument])
    return expanded
