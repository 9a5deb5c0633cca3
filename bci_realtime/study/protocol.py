"""A study's protocol: the steps of each day, and the settings that they share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from bci_realtime.config.loading import encoding_doubts, preset_folder, read_toml
from bci_realtime.config.section import Section
from bci_realtime.errors import BciError, did_you_mean

PROTOCOL_VERSION = 1
_MOST_STEPS = 200
_Count = Annotated[int, Field(ge=1, le=5000, strict=True)]
_Seconds = Annotated[float, Field(gt=0, le=3600, strict=True)]
_Times = Annotated[int, Field(ge=1, le=365, strict=True)]
_OPTIONS = {
    "check": (),
    "instructions": (),
    "baseline": ("eyes", "seconds", "settings"),
    "practice": ("trials", "settings"),
    "calibrate": ("trials", "settings"),
    "train": (),
    "feedback": ("trials", "learn", "settings"),
    "break": ("seconds",),
}
RUN_KINDS = {
    "baseline": "baseline",
    "practice": "practice",
    "calibrate": "calibration",
    "feedback": "feedback",
}
"""The steps that record, and the kind of session that each leaves."""


class Step(Section):
    do: str
    times: _Times = 1
    trials: _Count | None = None
    """Per class. None leaves it to the settings."""
    learn: bool = Field(False, strict=True)
    eyes: Literal["open", "closed"] = "open"
    seconds: _Seconds = 60.0
    settings: dict[str, Any] = Field({})
    """For this step alone, and only such as leave a model valid."""

    @property
    def title(self) -> str:
        trials = f", {self.trials} per class" if self.trials else ""
        return {
            "check": "Check the electrodes",
            "instructions": "Instructions",
            "baseline": f"Rest, eyes {self.eyes}, {self.seconds:g} s",
            "practice": f"Practice{trials}",
            "calibrate": f"Calibration{trials}",
            "train": "Train a model",
            "feedback": f"Feedback{trials}{', learning' * self.learn}",
            "break": f"Break, {self.seconds:g} s",
        }[self.do]


class _Day(Section):
    times: _Times = 1
    steps: list[Step] = Field(min_length=1)


class _File(Section):
    version: Literal[1]
    description: str = ""
    settings: dict[str, Any] = Field({})
    days: list[_Day] = Field(min_length=1)


@dataclass(frozen=True)
class Protocol:
    name: str
    description: str
    settings: dict[str, Any]
    days: tuple[tuple[Step, ...], ...]
    """With every repeat written out."""
    source: bytes
    """Its file."""
    doubts: tuple[str, ...] = ()

    def with_trials(self, trials: int) -> "Protocol":
        """That many per class, in every step that has trials."""

        def changed(step: Step) -> Step:
            return step.model_copy(update={"trials": trials}) if "trials" in _OPTIONS[step.do] else step

        return replace(self, days=tuple(tuple(map(changed, steps)) for steps in self.days))


def shipped_protocols() -> dict[str, Path]:
    return {path.stem: path for path in sorted((preset_folder() / "protocols").glob("*.toml"))}


def load_protocol(given: str | Path) -> Protocol:
    """A file, or the name of a shipped one. Its settings are checked by `Study`."""
    shipped, path = shipped_protocols(), Path(given)
    if not path.is_file() and not path.suffix and len(path.parts) <= 1:
        if (name := str(given).strip().lower()) not in shipped:
            raise BciError(
                f'There is no protocol "{given}". Give a TOML file, or one of ours. '
                f"{did_you_mean(name, shipped)}"
            )
        path = shipped[name]
    tree = read_toml(path, "protocol")
    if isinstance(version := tree.get("version"), int) and version > PROTOCOL_VERSION:
        raise BciError(f'The protocol "{path}" is of version {version}. Upgrade bci-realtime to use it.')
    try:
        stored = _File.model_validate(tree)
    except ValidationError as error:
        raise BciError(f'In the protocol "{path}", {_explain(error)}') from None
    days: list[tuple[Step, ...]] = []
    for number, day in enumerate(stored.days, 1):
        for place, step in enumerate(day.steps, 1):
            if problem := _misfit(step):
                raise BciError(f'In the protocol "{path}", [[days]] {number}, step {place}: {problem}')
        steps = tuple(step for step in day.steps for _ in range(step.times))
        if len(steps) > _MOST_STEPS:
            raise BciError(
                f'In the protocol "{path}", [[days]] {number} has over {_MOST_STEPS} steps. Split it.'
            )
        days += [steps] * day.times
    return Protocol(
        path.stem, stored.description, stored.settings, tuple(days), path.read_bytes(), encoding_doubts(path)
    )


def _misfit(step: Step) -> str | None:
    if step.do not in _OPTIONS:
        return f'there is no step "{step.do}". {did_you_mean(step.do, _OPTIONS)}'
    if extra := sorted(step.model_fields_set - {"do", "times", *_OPTIONS[step.do]}):
        return f'a "{step.do}" step takes no {extra[0]}. Remove it.'
    return None


def _explain(error: ValidationError) -> str:
    # A misspelt key is also a missing one, and the misspelling says more.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    numbers = [part + 1 for part in problem["loc"] if isinstance(part, int)]
    where = "".join(f"{name} {number}, " for name, number in zip(("[[days]]", "step"), numbers, strict=False))
    key = next((part for part in reversed(problem["loc"]) if isinstance(part, str)), "it")
    if problem["type"] == "extra_forbidden":
        return (
            f'{where}"{key}" is unknown. {did_you_mean(key, (_File, _Day, Step)[len(numbers)].model_fields)}'
        )
    if problem["type"] == "missing":
        return f"{where}{key} is missing. Add it{', as version = 1 on the first line' * (key == 'version')}."
    if problem["type"] == "model_type":
        return f'{where}{problem["input"]!r} is not a table. Write each step like {{ do = "check" }}.'
    return f"{where}{key} cannot be {problem['input']!r}: {problem['msg'][0].lower()}{problem['msg'][1:]}."
