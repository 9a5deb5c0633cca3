"""A subject's earlier sessions and models in a folder, and which of them to offer first."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from bci_realtime.decoding.model import Model, load_model
from bci_realtime.errors import BciError, listing
from bci_realtime.origin import SIMULATED, Origin, describe_origin, merge_origins
from bci_realtime.recordings.annotation import Annotation
from bci_realtime.recordings.session_folder import SessionFolder, file_name_part, subject_key
from bci_realtime.study.history import RunRecord, find_sessions, read_runs, sessions_of, subjects_of
from bci_realtime.study.progress import describe_kind, describe_result, remarks

PRIOR = "prior"
_MODELS = "models"
_MODEL_NAME = re.compile(r"(\d{4}-\d\d-\d\d_\d{6})(?:-\d+)?_?(.*)")
_STAMP = "%Y-%m-%d_%H%M%S"


@dataclass(frozen=True)
class Entry:
    path: Path
    title: str
    detail: str
    kind: str = ""
    origin: Origin = ()
    is_sound: bool = True
    """False for a model that had too few trials to be tested, and for a run that is no use for training."""
    annotation: Annotation = Annotation()  # noqa: RUF009 (it is immutable)

    def suits(self, source: Origin) -> bool:
        """Whether it may be offered unasked. What came from the simulator is of no use to a person."""
        return self.is_sound and (SIMULATED not in self.origin or SIMULATED in source)


@dataclass(frozen=True)
class Library:
    """The newest come first."""

    sessions: tuple[Entry, ...] = ()
    models: tuple[Entry, ...] = ()
    subjects: tuple[str, ...] = ()
    """All the codes in the folder."""

    def default_model(self, source: Origin) -> str:
        return next((str(entry.path) for entry in self.models if entry.suits(source)), PRIOR)


def read_library(out: Path, subject: str) -> Library:
    """Passes over whatever else the folder holds."""
    everyone, _ = find_sessions(out)
    runs = read_runs(sessions_of(everyone, subject))
    models: list[tuple[str, Entry]] = []
    for run in runs:
        if run.folder.learnt_model.is_file() and not run.folder.annotation.excluded:
            with suppress(BciError):
                model, title = load_model(run.folder.learnt_model), f"Learnt on day {run.day}, run {run.run}"
                models.append(
                    (
                        f"{run.folder.started:{_STAMP}}",
                        _model_entry(run.folder.learnt_model, model, title, runs),
                    )
                )
    with suppress(OSError, ValueError):
        for path in sorted((out / _MODELS).glob("*.json")):
            named = _MODEL_NAME.fullmatch(path.stem)
            with suppress(BciError, ValueError):
                if named and named[2].casefold() == file_name_part(subject).casefold():
                    model, made = load_model(path), datetime.strptime(named[1], _STAMP)
                    if _is_of(model, subject, everyone):
                        entry = _model_entry(
                            path, model, f"{made:%d %b %Y %H:%M}  {model.settings.preset}", runs
                        )
                        models.append((named[1], replace(entry, is_sound=was_tested(model))))
    return Library(
        tuple(map(_session_entry, reversed(runs))),
        tuple(entry for _, entry in sorted(models, key=lambda stamped: stamped[0])[::-1]),
        tuple(filter(None, subjects_of(everyone))),
    )


def was_tested(model: Model) -> bool:
    """On enough trials that some result could have beaten chance."""
    return (model.training.get("assessment") or {}).get("grade") != "unknown"


def save_model(model: Model, out: Path, subject: str) -> Path:
    """Where `read_library` will find it."""
    stamp, part = f"{datetime.now():{_STAMP}}", file_name_part(subject)
    attempt, name = 1, stamp
    while (path := out / _MODELS / f"{'_'.join(filter(None, (name, part)))}.json").exists():
        attempt += 1
        name = f"{stamp}-{attempt}"
    replace(model, training=model.training | {"subject": subject.strip()}).save(path)
    return path


def _is_of(model: Model, subject: str, sessions: Sequence[SessionFolder]) -> bool:
    """Several codes can share a file name. Version 1 of a model names no subject, but does its sessions."""
    trained_on = [
        each.recorded_subject for each in sessions if each.path.name in model.training.get("recordings", ())
    ]
    return subject_key(
        model.training.get("subject", trained_on[-1] if trained_on else subject)
    ) == subject_key(subject)


def _session_entry(run: RunRecord) -> Entry:
    folder, digest = run.folder, run.digest
    trials = f"{digest.trials} trials" if folder.kind != "baseline" else ""
    figures = ", ".join(
        filter(None, (f"{folder.started:%d %b %H:%M}", trials, describe_result(run).partition(", ")[2]))
    )
    return Entry(
        folder.path,
        f"Day {run.day}, run {run.run}: {describe_kind(run)}",
        "\n".join(filter(None, (figures, "; ".join(remarks(run))))),
        folder.kind,
        tuple(digest.origin),
        bool(digest.trials and not folder.unfit_for_training),
        folder.annotation,
    )


def _model_entry(path: Path, model: Model, title: str, runs: Sequence[RunRecord]) -> Entry:
    assessment = model.training.get("assessment") or {}
    accuracy, scored = assessment.get("accuracy"), assessment.get("scored")
    result = "too few trials to test" if accuracy is None else f"{accuracy:.0%} of {scored} trials"
    # A model of the first release names its sessions, but not their origin.
    sources = (
        run.digest.origin for run in runs if run.folder.path.name in model.training.get("recordings", ())
    )
    origin, detail = merge_origins([model.origin, *sources]), f"{listing(model.classes)}; {result}"
    # The mark goes first, where a narrow list cannot cut it off.
    return Entry(
        path, title, f"{describe_origin(origin).capitalize()}: {detail}" if origin else detail, origin=origin
    )
