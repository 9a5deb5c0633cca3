import json as json_text
from collections.abc import Iterator
from typing import Any

from bci_realtime.cli.options import Choices, Json
from bci_realtime.cli.output import show, show_json


def settings(choices: Choices, json: Json = False) -> None:
    """Show every setting of a preset, as TOML to edit and give to --config."""
    from bci_realtime.config.loading import preset_names

    chosen = choices.plan().settings
    if json:
        show_json(chosen.model_dump(mode="json"))
    else:
        show("\n".join([f"# Presets: {', '.join(preset_names())}", *_toml_lines(chosen, "")]))


def _toml_lines(section: Any, path: str) -> Iterator[str]:
    from bci_realtime.config.section import Section

    values = section.model_dump(mode="json")
    groups = [name for name in values if isinstance(getattr(section, name), Section)]
    for name, value in values.items():
        if name not in groups:
            line = f"# {name} =" if value is None else f"{name} = {_toml_value(value)}"
            meaning = type(section).model_fields[name].description
            yield f"{line:<34}  # {meaning}" if meaning else line
    for name in groups:
        yield f"\n[{path}{name}]"
        yield from _toml_lines(getattr(section, name), f"{path}{name}.")


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{_toml_value(key)} = {_toml_value(item)}" for key, item in value.items() if item is not None
        )
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return json_text.dumps(value, ensure_ascii=False)
