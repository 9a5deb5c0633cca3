"""A subject's earlier sessions and models in a folder, and which of them to offer first."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bci_realtime.decoding.model import Model, load_model
from bci_realtime.errors import BciError, listing
from bci_realtime.origin import SIMULATED, Origin, describe_origin, merge_origins
from bci_realtime.recordings.session_folder import LEARNT_MODEL_FILE, SessionFolder, file_name_part

PRIOR = "prior"
_MODELS = "models"
_STAMP_LENGTH = len("2026-01-31_235959")
_MODEL_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d{6}(?:-\d+)?_?(.*)")


@dataclass(frozen=True)
class Entry:
    path: Path
    title: str
    detail: str
    kind: str = ""
    origin: Origin = ()

    def suits(self, source: Origin) -> bool:
        """Whether it may be offered unasked. What came from the simulator is of no use to a person."""
        return SIMULATED not in self.origin or SIMULATED in source


@dataclass(frozen=True)
class Library:
    """The newest come first."""

    sessions: tuple[Entry, ...] = ()
    models: tuple[Entry, ...] = ()

    def default_model(self, source: Origin) -> str:
        return next((str(entry.path) for entry in self.models if entry.suits(source)), PRIOR)


def read_library(out: Path, subject: str) -> Library:
    """Passes over whatever else the folder holds."""
    key = file_name_part(subject).casefold()
    sessions, models = [], []
    with suppress(OSError, ValueError):
        for path in sorted(out.iterdir(), reverse=True):
            with suppress(BciError, OSError, TypeError):
                if path.is_dir() and key in path.name.casefold():
                    folder = SessionFolder.open(path)
                    sessions += [_session_entry(folder)] * (file_name_part(folder.subject).casefold() == key)
        for path in sorted((out / _MODELS).glob("*.json"), reverse=True):
            with suppress(BciError):
                if (named := _MODEL_NAME.fullmatch(path.stem)) and named[1].casefold() == key:
                    models.append((path.stem, _model_entry(path, path.stem, sessions)))
        for path in (entry.path / LEARNT_MODEL_FILE for entry in sessions):
            with suppress(BciError, ValueError):
                models.append((path.parent.name, _model_entry(path, path.parent.name, sessions)))
    models.sort(key=lambda named: named[0][:_STAMP_LENGTH], reverse=True)
    return Library(tuple(sessions), tuple(entry for _, entry in models))


def save_model(model: Model, out: Path, subject: str) -> Path:
    """Where `read_library` will find it."""
    stamp, part = f"{datetime.now():%Y-%m-%d_%H%M%S}", file_name_part(subject)
    attempt, name = 1, stamp
    while (path := out / _MODELS / f"{'_'.join(filter(None, (name, part)))}.json").exists():
        attempt += 1
        name = f"{stamp}-{attempt}"
    model.save(path)
    return path


def _session_entry(folder: SessionFolder) -> Entry:
    title, origin = f"{folder.started:%d %b %Y %H:%M}  {folder.kind}", folder.origin
    return Entry(
        folder.path, title, _marked(listing(folder.settings.paradigm.classes), origin), folder.kind, origin
    )


def _model_entry(path: Path, stamp: str, sessions: list[Entry]) -> Entry:
    model = load_model(path)
    assessment = model.training.get("assessment") or {}
    accuracy, scored = assessment.get("accuracy"), assessment.get("scored")
    result = "not tested" if accuracy is None else f"{accuracy:.0%} of {scored} trials"
    # A model of the first release names its sessions, but not their origin.
    sources = (entry.origin for entry in sessions if entry.path.name in model.training.get("recordings", ()))
    origin = merge_origins([model.origin, *sources])
    kind = "learnt in a run" if path.name == LEARNT_MODEL_FILE else model.settings.preset
    title = f"{datetime.strptime(stamp[:15], '%Y-%m-%d_%H%M'):%d %b %Y %H:%M}  {kind}"
    return Entry(path, title, _marked(f"{listing(model.classes)}; {result}", origin), origin=origin)


def _marked(detail: str, origin: Origin) -> str:
    """The mark goes first, where a narrow list cannot cut it off."""
    return f"{describe_origin(origin).capitalize()}: {detail}" if origin else detail
