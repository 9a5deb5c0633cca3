"""Reading users' text and writing results without losing anything."""

import codecs
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bci_realtime.errors import BciError
from bci_realtime.system.file_names import windows_objection

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SESSION_FILES = ("recording.xdf", "session.json", "protocol.toml", "model.json")


def text_encoding(head: bytes) -> str:
    """The encoding that the start of a text file shows: a byte-order mark, UTF-16, UTF-8, else Windows'."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) * 3 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_small_file(path: Path, what: str, limit_mb: int) -> bytes:
    try:
        if path.stat().st_size > limit_mb * 1_000_000:
            raise BciError(f'"{path}" is over the {limit_mb} MB limit for a {what}. Is it the right file?')
        return path.read_bytes()
    except OSError as error:
        raise BciError(f'Cannot read the {what} "{path}": {error.strerror}. Check the path.') from error


def config_folder() -> Path:
    """Where this computer's own choices are kept."""
    import platformdirs

    return Path(
        os.environ.get("BCI_CONFIG_DIR") or platformdirs.user_config_path("bci-realtime", appauthor=False)
    )


def check_name(path: Path) -> None:
    if sys.platform == "win32" and (objection := windows_objection(str(path))):
        raise BciError(f'Cannot write "{path}": {objection}. Choose another name.')


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Unlike `tempfile`, it tries once, and what is made in it is as readable as the parent's other files.

    On Windows `tempfile` takes a refusal for a name that is in use, and tries again without end.
    """
    folder = parent / f".writing-{os.urandom(6).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_output(path: Path, overwrite: bool = False) -> None:
    """Refuses a path that is taken, so that the user hears of it before the work is done."""
    check_name(path)
    if path.is_dir():
        raise BciError(f'"{path}" is a folder. Give the name of a file.')
    if _is_evidence(path):
        raise BciError(f'"{path}" is part of a recorded session, and is never replaced. Choose another name.')
    if path.exists() and not overwrite:
        raise BciError(f'"{path}" already exists. Choose another name, or add --overwrite.')


def _is_evidence(path: Path) -> bool:
    """Whether it is what a run recorded or ran with, which nothing could make again."""
    name, description = path.name.lower(), path.parent / "session.json"
    if not (name in _SESSION_FILES and path.exists() and description.is_file()):
        return False
    # A calibration has no model of its own, so one in its folder is the user's.
    return name != "model.json" or b'"kind": "feedback"' in description.read_bytes()


@contextmanager
def writing_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BciError(
            f'Cannot write "{path}": {error.strerror or error}. Choose another place for it.'
        ) from error


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yields a scratch path that becomes `path` only once it is written whole, with any files beside it.

    It has the same name, in a folder of its own, since the parts of a FIF file name one another.
    """
    with writing_errors(path):
        check_output(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as scratch:
            yield scratch / path.name
            moves = {part: path.with_name(part.name) for part in scratch.iterdir()}
            for target in moves.values():
                check_output(target, overwrite)
            for part, target in moves.items():
                _replace(part, target)


def _replace(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError as error:
        if not target.exists():
            raise
        raise BciError(
            f'Cannot replace "{target}": it is open in another program, such as Excel, or it is '
            "read-only. Close it, or choose another name."
        ) from error


def write_json(path: Path, name: str, version: int, content: dict[str, Any]) -> None:
    """One of our own small files, replaced whole or not at all."""
    with new_file(path, overwrite=True) as scratch:
        stored = {"format": f"bci-realtime {name}", "version": version, **content}
        scratch.write_text(json.dumps(stored, indent=1, allow_nan=False), encoding="ascii")


@contextmanager
def reading_json(path: Path, name: str, version: int, remedy: str) -> Iterator[dict[str, Any]]:
    """Yields what `write_json` stored. A key or a type that the block misses counts as damage."""
    data = read_small_file(path, name, limit_mb=10)
    try:
        content = json.loads(data.decode(text_encoding(data)))
        if content["version"] > version:
            raise BciError(f'"{path}" was written by a newer bci-realtime. Upgrade to read it.')
        yield content
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise BciError(f'"{path}" is damaged. {remedy}') from error
