"""A subject's earlier sessions and models."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bci_realtime.decoding.model import Model, load_model
from bci_realtime.errors import BciError, listing
from bci_realtime.recordings.session_folder import SessionFolder, file_name_part
from bci_realtime.streams import player, simulator

_MODELS = "models"
_MODEL_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d{6}(?:-\d+)?_?(.*)")


@dataclass(frozen=True)
class Entry:
    path: Path
    title: str
    detail: str
    kind: str = ""


@dataclass(frozen=True)
class Library:
    """The newest come first."""

    sessions: tuple[Entry, ...] = ()
    models: tuple[Entry, ...] = ()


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
                    models.append(_model_entry(path, load_model(path)))
    return Library(tuple(sessions), tuple(models))


def new_model_path(out: Path, subject: str) -> Path:
    stamp, part = f"{datetime.now():%Y-%m-%d_%H%M%S}", file_name_part(subject)
    attempt, name = 1, stamp
    while (path := out / _MODELS / f"{'_'.join(filter(None, (name, part)))}.json").exists():
        attempt += 1
        name = f"{stamp}-{attempt}"
    return path


def _session_entry(folder: SessionFolder) -> Entry:
    stream = folder.settings.input.stream or ""
    origin = " (simulated)" * stream.startswith(simulator.DEFAULT_NAME)
    origin += " (replayed)" * stream.startswith(player.DEFAULT_NAME)
    title = f"{folder.started:%d %b %Y %H:%M}  {folder.kind}"
    return Entry(folder.path, title, listing(folder.settings.paradigm.classes) + origin, folder.kind)


def _model_entry(path: Path, model: Model) -> Entry:
    assessment = model.training.get("assessment") or {}
    accuracy, scored = assessment.get("accuracy"), assessment.get("scored")
    result = "not tested" if accuracy is None else f"{accuracy:.0%} of {scored} trials"
    trained = datetime.strptime(path.stem[:15], "%Y-%m-%d_%H%M")
    return Entry(
        path, f"{trained:%d %b %Y %H:%M}  {model.settings.preset}", f"{listing(model.classes)}; {result}"
    )
