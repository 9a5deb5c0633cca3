"""How far a subject has come in a protocol, worked out from what is on disk.

A step that records is done when its session is complete. The others, and any that was skipped, are in a log.
"""

import zlib
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.files import reading_json, write_json
from bci_realtime.recordings.session_folder import PROTOCOL_FILE, file_name_part, subject_key
from bci_realtime.study.history import RunRecord, find_sessions, read_runs, sessions_of
from bci_realtime.study.protocol import RUN_KINDS, Protocol

_FOLDER = "studies"
_VERSION = 1


@dataclass(frozen=True)
class LoggedStep:
    day: int
    step: int
    do: str
    time: str
    skipped: bool = False
    model: str | None = None
    """What a training step made, from the folder of the sessions."""


class StudyRecord:
    def __init__(self, out: Path, subject: str, protocol: Protocol) -> None:
        self._out, self._subject, self._protocol = out, subject, protocol
        # Different codes can give the same file name.
        mark = zlib.crc32(f"{subject_key(subject)}\n{protocol.name}".encode("utf-8", "replace"))
        name = f"{file_name_part(subject_key(subject))}_{file_name_part(protocol.name)}_{mark:08x}.json"
        self._path = out / _FOLDER / name
        self.steps: list[LoggedStep] = []
        if self._path.exists():
            with reading_json(
                self._path, "study log", _VERSION, "Delete it: the runs will show the place."
            ) as log:
                self.steps = [LoggedStep(**each) for each in log["steps"]]
                for each in self.steps:
                    datetime.fromisoformat(each.time)
        self.runs: list[RunRecord] = []
        self.problems: list[str] = []
        self.look_for_runs()
        self._check_protocol()

    def look_for_runs(self) -> None:
        sessions, self.problems = find_sessions(self._out)
        runs = read_runs(sessions_of(sessions, self._subject))
        self.runs = [
            run for run in runs if run.folder.place and run.folder.place.protocol == self._protocol.name
        ]

    def outcomes(self) -> dict[tuple[int, int], str]:
        """By (day, step): done, skipped, or incomplete."""
        found = {run.folder.place[1:]: "incomplete" for run in self.runs if run.folder.place}
        found |= {(each.day, each.step): "skipped" for each in self.steps if each.skipped}
        found |= {(each.day, each.step): "done" for each in self.steps if not each.skipped}
        return found | {
            run.folder.place[1:]: "done" for run in self.runs if run.folder.place and run.digest.complete
        }

    def next_step(self) -> tuple[int, int]:
        """(day, step) after the furthest that is over. Past the last day, the protocol is finished."""
        day, step = max(
            (place for place, how in self.outcomes().items() if how != "incomplete"), default=(1, 0)
        )
        return (day + 1, 1) if step == len(self._protocol.days[day - 1]) else (day, step + 1)

    def latest_model(self) -> Path | None:
        """Trained or learnt in this study."""
        made = [
            (datetime.fromisoformat(each.time), each.day, each.step, self._out / each.model)
            for each in self.steps
            if each.model
        ]
        made += [
            (run.folder.started, *run.folder.place[1:], run.folder.learnt_model)
            for run in self.runs
            if run.folder.place and run.folder.learnt_model.is_file() and not run.folder.annotation.excluded
        ]
        return max(made)[-1] if made else None

    def log(self, day: int, step: int, skipped: bool = False, model: Path | None = None) -> None:
        do, time = (
            self._protocol.days[day - 1][step - 1].do,
            datetime.now().astimezone().isoformat(timespec="seconds"),
        )
        entry = LoggedStep(
            day, step, do, time, skipped, model.relative_to(self._out).as_posix() if model else None
        )
        content = {"subject": self._subject, "protocol": self._protocol.name}
        write_json(
            self._path, "study log", _VERSION, content | {"steps": [*map(asdict, self.steps), asdict(entry)]}
        )
        self.steps.append(entry)

    def protocol_has_changed(self) -> bool:
        stored = self.runs[-1].folder.path / PROTOCOL_FILE if self.runs else None
        return stored is not None and stored.is_file() and stored.read_bytes() != self._protocol.source

    def _check_protocol(self) -> None:
        """Steps may be added or adjusted, but those that are over must still be where they were."""
        planned = {
            (day, at): RUN_KINDS.get(step.do, step.do)
            for day, steps in enumerate(self._protocol.days, 1)
            for at, step in enumerate(steps, 1)
        }
        over = [((each.day, each.step), RUN_KINDS.get(each.do, each.do)) for each in self.steps]
        over += [(run.folder.place[1:], run.folder.kind) for run in self.runs if run.folder.place]
        for (day, step), kind in over:
            if planned.get((day, step)) != kind:
                raise BciError(
                    f'The protocol "{self._protocol.name}" no longer fits what {self._subject} has done: '
                    f"step {step} of day {day} was {kind}. Restore it from {PROTOCOL_FILE} in one of the "
                    "runs, or give the new one another name."
                )
