"""The methods to compare, from presets, settings files and single overrides."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bci_realtime.config.loading import DEFAULT_PRESET, Overrides, change_settings, load_settings, read_toml
from bci_realtime.config.settings import Settings
from bci_realtime.errors import BciError, listing


def choose_methods(
    presets: Sequence[str], configs: Sequence[Path], overrides: Overrides
) -> tuple[dict[str, Settings], list[str]]:
    """By name, with what the user should be told. An override goes to every method that has that setting."""
    methods, refusals = _before_overrides(presets, configs), dict[str, dict[str, BciError]]()
    for name, settings in methods.items():
        try:
            methods[name] = change_settings(settings, overrides)
        except BciError:
            # A stage's kind decides which other settings it has.
            for key in sorted(overrides, key=lambda key: not key.endswith(".kind")):
                try:
                    methods[name] = change_settings(methods[name], {key: overrides[key]})
                except BciError as error:
                    refusals.setdefault(key, {})[name] = error
    for errors in refusals.values():
        if len(errors) == len(methods):
            raise next(iter(errors.values()))
    return methods, [
        f"{key} does not suit {listing(names)}: not set there." for key, names in refusals.items()
    ]


def _before_overrides(presets: Sequence[str], configs: Sequence[Path]) -> dict[str, Settings]:
    """A file that names its preset is a method by itself; any other changes each of the presets."""
    stems = Counter([*presets, *(path.stem for path in configs)])
    names = {path: path.stem if stems[path.stem] == 1 else str(path) for path in configs}
    whole = [path for path in configs if not presets or "preset" in read_toml(path)]
    if changes := [path for path in configs if path not in whole]:
        methods = {f"{name}+{names[path]}": load_settings(name, path) for name in presets for path in changes}
    else:
        methods = {name: load_settings(name) for name in presets or ([] if whole else [DEFAULT_PRESET])}
    return methods | {names[path]: load_settings(None, path) for path in whole}
