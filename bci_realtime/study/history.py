"""The runs in a folder, subject by subject, numbered by day."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bci_realtime.errors import BciError, listing
from bci_realtime.progress import Progress, no_progress
from bci_realtime.recordings.session_folder import DESCRIPTION_FILE, SessionFolder, subject_key
from bci_realtime.study.digest import Digest, read_digest


@dataclass(frozen=True)
class RunRecord:
    folder: SessionFolder
    day: int
    run: int
    """Within its day. Both count from 1."""
    digest: Digest
    problem: str | None = None
    """Why the recording cannot be read. The digest is then empty."""


def find_sessions(out: Path, deep: bool = False) -> tuple[list[SessionFolder], list[str]]:
    """In order of time, with what is wrong with any that will not open. `deep` looks one folder further."""
    patterns = ("*/", "", "*/*/") if deep else ("*/",)
    sessions, problems = [], []
    with suppress(OSError, ValueError):
        for path in (path for pattern in patterns for path in out.glob(pattern + DESCRIPTION_FILE)):
            try:
                sessions.append(SessionFolder.open(path.parent))
            except BciError as error:
                problems.append(str(error))
    return sorted(
        sessions, key=lambda folder: (folder.started, folder.place or (), folder.path.name)
    ), problems


def subjects_of(sessions: Iterable[SessionFolder]) -> dict[str, list[SessionFolder]]:
    """By code, as it was first spelt."""
    groups: dict[str, list[SessionFolder]] = defaultdict(list)
    for folder in sessions:
        groups[subject_key(folder.subject)].append(folder)
    return {groups[key][0].subject: groups[key] for key in sorted(groups)}


def sessions_of(sessions: Iterable[SessionFolder], subject: str) -> list[SessionFolder]:
    return [folder for folder in sessions if subject_key(folder.subject) == subject_key(subject)]


def number_runs(sessions: Iterable[SessionFolder]) -> Iterator[tuple[int, int]]:
    """(day, run) for one subject's sessions. Within a protocol its days count, and else the date."""
    day = run = 0
    date, place = None, None
    for folder in sessions:
        own = folder.place
        if own and place and own.protocol == place.protocol:
            is_new = own.day != place.day
        else:
            is_new = folder.started.date() != date
        day, run = (day + 1, 1) if is_new else (day, run + 1)
        date, place = folder.started.date(), own or (None if is_new else place)
        yield day, run


def read_runs(
    sessions: Sequence[SessionFolder], with_measures: bool = False, progress: Progress = no_progress
) -> list[RunRecord]:
    """For one subject's sessions."""
    runs = []
    for folder, numbers in zip(sessions, number_runs(sessions), strict=True):
        try:
            runs.append(RunRecord(folder, *numbers, read_digest(folder, with_measures)))
        except BciError as error:
            runs.append(RunRecord(folder, *numbers, Digest(), str(error)))
        progress(len(runs) / len(sessions))
    return runs


def similar_codes(out: Path, subject: str) -> list[str]:
    """A warning for a code that is new here and differs from another only in spaces or punctuation."""

    def letters(code: str) -> str:
        return re.sub(r"[\W_]", "", subject_key(code))

    known = subjects_of(find_sessions(out)[0])
    own = next((runs for code, runs in known.items() if subject_key(code) == subject_key(subject)), [])
    similar = [
        f'"{code}"'
        for code in known
        if letters(code) == letters(subject) and subject_key(code) != subject_key(subject)
    ]
    if own[1:] or not similar:
        return []
    return [
        f'The code "{subject}" is much like {listing(similar)}, but has a history of its own. If they are '
        "one person, give this run to the other code with bci annotate."
    ]
