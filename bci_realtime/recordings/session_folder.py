"""A session's folder: the recording, a description and the model, under a name that no other has."""

import itertools
import json
import os
import platform
import re
import shutil
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from xml.etree import ElementTree

from bci_realtime import __version__
from bci_realtime.errors import BciError
from bci_realtime.files import check_name, read_small_file, text_encoding
from bci_realtime.origin import Origin, merge_origins
from bci_realtime.recordings.annotation import Annotation, read_annotation

if TYPE_CHECKING:
    from bci_realtime.config.settings import Settings

RECORDING_FILE = "recording.xdf"
DESCRIPTION_FILE = "session.json"
MODEL_FILE = "model.json"
LEARNT_MODEL_FILE = "learnt-model.json"
PROTOCOL_FILE = "protocol.toml"
REPORT_FILE = "report.html"
SESSION_VERSION = 2
SessionKind = Literal["calibration", "feedback", "practice", "baseline"]
_HEAD_BYTES = 400_000
_LIBRARIES = ("numpy", "scipy", "PyWavelets", "libsvm-official", "pylsl", "PyQt6")


class StudyPlace(NamedTuple):
    """Where a run stands in a protocol. Days and steps count from 1."""

    protocol: str
    day: int
    step: int


@dataclass(frozen=True)
class SessionFolder:
    path: Path
    kind: SessionKind
    recorded_subject: str
    started: datetime
    stored_settings: dict[str, Any] = field(repr=False, compare=False)
    version: int = SESSION_VERSION
    place: StudyPlace | None = None
    annotation: Annotation = Annotation()  # noqa: RUF009 (it is immutable)

    @property
    def subject(self) -> str:
        return self.recorded_subject if self.annotation.subject is None else self.annotation.subject

    @cached_property
    def settings(self) -> "Settings":
        """Checked only when asked for, since listing a large folder needs none."""
        from bci_realtime.config.loading import parse_settings

        return parse_settings(self.stored_settings, f'"{self.path / DESCRIPTION_FILE}"')

    @property
    def unfit_for_training(self) -> str | None:
        """Why it must never be trained on, if so."""
        if self.annotation.excluded:
            return "it is marked as excluded"
        return {"practice": "it was practice", "baseline": "it is a resting baseline"}.get(self.kind)

    @property
    def recording(self) -> Path:
        return self.path / RECORDING_FILE

    @property
    def model(self) -> Path:
        """The model that a feedback run used."""
        return self.path / MODEL_FILE

    @property
    def learnt_model(self) -> Path:
        """That model as it was at the end of a run which learnt."""
        return self.path / LEARNT_MODEL_FILE

    @property
    def report(self) -> Path:
        return self.path / REPORT_FILE

    @property
    def origin(self) -> Origin:
        """From the head of the recording, which is quick to read whatever its length."""
        from bci_realtime.recordings.stream_info import stream_origin

        with suppress(OSError, ElementTree.ParseError), self.recording.open("rb") as file:
            headers = re.findall(rb"<info>.*?</info>", file.read(_HEAD_BYTES), re.S)
            return merge_origins(stream_origin(ElementTree.fromstring(header)) for header in headers[1:2])
        return ()

    @classmethod
    def create(
        cls,
        out: Path,
        kind: SessionKind,
        subject: str,
        settings: "Settings",
        model: bytes | None,
        needs_bytes: int,
        started: datetime | None = None,
        study: tuple[StudyPlace, bytes] | None = None,
    ) -> "SessionFolder":
        """`study` is its place in a protocol, and that protocol's file."""
        check_name(out)
        started = started or datetime.now().astimezone()
        try:
            out.mkdir(parents=True, exist_ok=True)
            free = shutil.disk_usage(out).free
            if free < needs_bytes:
                raise BciError(
                    f'"{out}" has {free / 1e6:.0f} MB free, but this run needs about '
                    f"{needs_bytes / 1e6:.0f} MB. Free some space, or record elsewhere with --out."
                )
            name = "_".join(filter(None, (f"{started:%Y-%m-%d_%H%M%S}", file_name_part(subject), kind)))
            folder = cls(
                _fresh_folder(out, name),
                kind,
                subject,
                started,
                settings.model_dump(mode="json"),
                place=study and study[0],
            )
            if study:
                _write(folder.path / PROTOCOL_FILE, study[1])
            _write(folder.path / DESCRIPTION_FILE, json.dumps(folder._description(), indent=1).encode())
            if model is not None:
                _write(folder.model, model)
        except OSError as error:
            raise BciError(
                f'Cannot record in "{out}": {error.strerror}. Choose another folder with --out.'
            ) from error
        return folder

    @classmethod
    def open(cls, path: Path) -> "SessionFolder":
        """Takes the folder, or the recording in it."""
        path = path.parent if path.is_file() and (path.parent / DESCRIPTION_FILE).is_file() else path
        file = path / DESCRIPTION_FILE
        if not file.is_file():
            raise BciError(
                f'"{path}" is not a session folder: it has no {DESCRIPTION_FILE}. '
                "Give a folder that bci calibrate or bci run made."
            )
        data = read_small_file(file, "session description", limit_mb=10)
        try:
            tree = json.loads(data.decode(text_encoding(data)))
            if tree["version"] > SESSION_VERSION:
                raise BciError(f'"{path}" was recorded by a newer bci-realtime. Upgrade to read it.')
            started, place = datetime.fromisoformat(tree["started"]), tree.get("study")
            return cls(
                path,
                tree["kind"],
                tree["subject"].strip(),
                started if started.tzinfo else started.astimezone(),
                dict(tree["settings"]),
                tree["version"],
                StudyPlace(str(place["protocol"]), int(place["day"]), int(place["step"])) if place else None,
                read_annotation(path),
            )
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise BciError(
                f'"{file}" is damaged. Restore it from a copy; {RECORDING_FILE} can still be read by itself.'
            ) from error

    def _description(self) -> dict[str, Any]:
        versions = {
            "bci-realtime": __version__,
            "python": platform.python_version(),
            "os": platform.platform(),
        }
        for library in _LIBRARIES:
            with suppress(metadata.PackageNotFoundError):
                versions[library] = metadata.version(library)
        return {
            "format": "bci-realtime session",
            "version": SESSION_VERSION,
            "kind": self.kind,
            "subject": self.recorded_subject,
            "started": self.started.isoformat(timespec="seconds"),
            "versions": versions,
            "settings": self.stored_settings,
            "study": self.place and self.place._asdict(),
        }


def file_name_part(text: str) -> str:
    """A user's text, made harmless as part of a file name on every system."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:40]


def _fresh_folder(out: Path, name: str) -> Path:
    for attempt in itertools.count(1):
        path = out / (name if attempt == 1 else f"{name}_{attempt}")
        try:
            path.mkdir()
            break
        except FileExistsError:
            continue
    return path


def _write(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def subject_key(code: str) -> str:
    """Equal for two codes only if they differ in no more than case."""
    return unicodedata.normalize("NFC", code.strip()).casefold()


def session_at(path: Path) -> SessionFolder | None:
    """The session that a folder or its recording belongs to, if it is one."""
    folder = path.parent if path.name == RECORDING_FILE else path
    return SessionFolder.open(folder) if (folder / DESCRIPTION_FILE).is_file() else None
