"""Refuses exactly those lsl_api.cfg files that liblsl would discard for its network-wide defaults."""

import codecs
import ipaddress
import re
from dataclasses import dataclass
from pathlib import Path

from bci_realtime.errors import BciError

_BLANKS = " \t\r\n"
_IPV6_CHOICES = ("disable", "allow", "force", "disabled", "allowed", "forced")
# From the narrowest scope to the widest. Each also uses the lists of those before it.
_ADDRESS_LISTS = {
    "machine": "MachineAddresses",
    "link": "LinkAddresses",
    "site": "SiteAddresses",
    "organization": "OrganizationAddresses",
    "global": "GlobalAddresses",
}
_LOG_LEVELS = range(-3, 10)
_COMMENT_REMEDY = "Give the comment a line of its own that starts with ; in the first column"


class _Fault(Exception):
    def __init__(self, cause: str, remedy: str) -> None:
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class _Setting:
    line: int
    name: str
    value: str

    def fault(self, cause: str, remedy: str) -> _Fault:
        if re.search("[;#]", self.value):
            cause, remedy = "and the comment counts as part of the value", _COMMENT_REMEDY
        return _Fault(f'line {self.line} sets {self.name} to "{_shown(self.value)}", {cause}', remedy)


def check_settings_file(path: Path) -> None:
    try:
        _check_values(_parse(_read(path)))
    except _Fault as fault:
        raise BciError(
            f'The LSL settings file "{path}" cannot be used: {fault.cause}. '
            f"{fault.remedy}, or unset LSLAPICFG, or pass --lsl-scope machine."
        ) from fault


def _read(path: Path) -> str:
    """One character for each byte, since liblsl knows no encodings."""
    try:
        return path.read_bytes().decode("latin-1")
    except OSError as error:
        raise _Fault(f"it cannot be read ({error.strerror})", "Check its name and permissions") from error


def _parse(text: str) -> dict[str, _Setting]:
    """By "section.Name". A section may come twice, but a setting may not."""
    settings: dict[str, _Setting] = {}
    prefix = ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(";") or not line.strip(_BLANKS):
            continue
        if line.startswith("["):
            section, bracket, _ = line[1:].partition("]")
            if not bracket:
                raise _Fault(f"line {number} opens a section's name and does not close it", "Add the ]")
            prefix = f"{section}."
            continue
        name, equals, value = (part.strip(_BLANKS) for part in line.partition("="))
        if line.startswith("="):  # liblsl takes such a line, whole, for a name.
            name = line.strip(_BLANKS)
        if not (equals and name and value):
            raise _line_fault(number, line)
        if earlier := settings.get(prefix + name):
            raise _Fault(
                f'line {number} sets "{_shown(name)}" again, after line {earlier.line}',
                _COMMENT_REMEDY if name.startswith((";", "#")) else "Remove one of the two",
            )
        settings[prefix + name] = _Setting(number, name, value.partition("\0")[0])
    return settings


def _line_fault(number: int, line: str) -> _Fault:
    text = line.strip(_BLANKS)
    marks = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if line.encode("latin-1").startswith(marks) or "\0" in line:
        cause, remedy = "has a byte order mark or is UTF-16", "Save the file as UTF-8 without BOM"
    elif text.startswith((";", "#")):
        cause, remedy = (
            "is a comment that is indented or starts with #",
            "Start it with ; in the first column",
        )
    elif text.startswith("["):
        cause, remedy = "indents a section's name", "Move the [ to the first column"
    elif text.endswith("="):
        cause, remedy = f'("{_shown(text)}") has no value', "Give it one or remove the line"
    else:
        cause, remedy = f'("{_shown(text)}") is not a setting', "Write it as Name = value or remove the line"
    return _Fault(f"line {number} {cause}", remedy)


def _check_values(settings: dict[str, _Setting]) -> None:
    """Other numbers, booleans and host names never make liblsl give up, however they are written."""
    if level := settings.get("log.level"):
        # liblsl reads as far as the digits go, and takes none for 0.
        digits = re.match(r"\s*([+-]?\d+)", level.value, re.ASCII)
        if digits and float(digits[1]) not in _LOG_LEVELS:
            remedy = f"Choose from {_LOG_LEVELS[0]} to {_LOG_LEVELS[-1]}"
            raise _Fault(
                f"line {level.line} sets level to {_shown(digits[1])}, which is out of range", remedy
            )
    _choice(settings.get("ports.IPv6"), _IPV6_CHOICES, "allow")
    scopes = tuple(_ADDRESS_LISTS)
    scope = _choice(settings.get("multicast.ResolveScope"), scopes, "site")

    # Addresses that the scope leaves out, or that are overridden, are never looked at.
    lists = ["AddressesOverride"]
    if not _items(settings.get("multicast.AddressesOverride")):
        lists = [_ADDRESS_LISTS[name] for name in scopes[: scopes.index(scope) + 1]]
        group = settings.get("multicast.IPv6MulticastGroup")
        if group and scope != "machine" and not _is_address(f"FF02:{group.value}"):
            raise group.fault("which does not complete an IPv6 address", "Write the seven groups after FF02:")
    for name in (*lists, "Interfaces"):
        setting = settings.get(f"multicast.{name}")
        wrong = next((item for item in _items(setting) if not _is_address(item)), None)
        if setting and wrong:
            raise setting.fault(
                f'but "{_shown(wrong)}" is not an IP address',
                "List addresses in numbers, with commas between",
            )


def _choice(setting: _Setting | None, choices: tuple[str, ...], default: str) -> str:
    if setting is None:
        return default
    if setting.value not in choices:
        raise setting.fault("which liblsl does not know", f"Write one of {', '.join(choices)} in lower case")
    return setting.value


def _items(setting: _Setting | None) -> list[str]:
    """Anything that is not wholly within braces is an empty list to liblsl."""
    if setting is None or not (setting.value.startswith("{") and setting.value.endswith("}")):
        return []
    return [item for part in setting.value[1:-1].split(",") if (item := part.strip(_BLANKS))]


def _is_address(text: str) -> bool:
    try:
        # Only an IPv6 address may name its interface, after a %.
        ipaddress.ip_address(text.partition("%")[0] if ":" in text else text)
    except ValueError:
        return False
    return True


def _shown(text: str) -> str:
    text = text.encode("latin-1").decode(errors="replace")
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    return text if len(text) <= 60 else f"{text[:60]}…"
