"""Which of a source's channels are EEG, judged beside one another, for names that no list foresees."""

import re
from collections.abc import Sequence

from bci_realtime.montage import Kind, is_electrode, is_marker_flag, name_key

_SITE = re.compile(
    r"([nafctpoi]{2,3}|cb|sp|pg|[a-z])(z|\d{1,3})[abhp]?"
    r"|(eeg|ch|chan|channel|electrode|lead|pin|in|ref)\d*|[lr](m|e|pa)|\d+"
    r"|.*(mast|front|centr|pariet|occip|temporal|motor|vertex|nasion|inion|forehead|scalp).*|[lr]?ear(lobe)?"
)
_NUMBER_ONLY = re.compile(r"((ch|chan|channel|col|column|signal)[\W_]*)?\d*")


def judge_together(names: Sequence[str], kinds: Sequence[Kind]) -> list[Kind]:
    """`kinds` are those of each channel by itself."""
    keys = [name_key(name) for name in names]
    eeg = [index for index, kind in enumerate(kinds) if kind == "eeg" and keys[index]]
    electrodes = {keys[index] for index in eeg if is_electrode(names[index])}
    left_out = {index for index in eeg if _is_measure_of(keys[index], electrodes)}
    strangers = [index for index in eeg if not names_a_site(names[index])]
    # Where few names are sites, the lab has a scheme of its own.
    if len(eeg) - len(strangers) >= max(2, len(strangers) / 2):
        left_out.update(strangers)
    triggers = {index for index, kind in enumerate(kinds) if kind == "trigger"}
    flags = {index for index in triggers if is_marker_flag(names[index])}
    if flags != triggers:
        left_out |= flags
    return ["other" if index in left_out else kind for index, kind in enumerate(kinds)]


def names_a_site(name: str) -> bool:
    """Whether some part of it is a place on the head or a numbered input: `FFC1h`, `C3-Cz`, `EEG 4`."""
    parts = _parts(name_key(name))
    return any(map(_SITE.fullmatch, [part for part in parts if not part.isdigit()] or parts))


def is_unnamed(name: str) -> bool:
    """`ch9` says no more than the channel's position does."""
    return _NUMBER_ONLY.fullmatch(name.strip(" \t\0").casefold()) is not None


def _is_measure_of(key: str, electrodes: set[str]) -> bool:
    """`Fit_C3` beside `C3` is about that electrode, but the derivation `C3-Cz` is EEG."""
    parts = _parts(key)
    return any(name_key(part) in electrodes for part in parts) and not all(map(_SITE.fullmatch, parts))


def _parts(key: str) -> list[str]:
    return re.findall(r"[^\W_]+", key)
