"""Progress over runs and days, as rows for programs and as words for people."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from bci_realtime.errors import BciError, did_you_mean
from bci_realtime.origin import describe_origin
from bci_realtime.progress import Progress, no_progress, part_of
from bci_realtime.statistics.intervals import wilson_interval
from bci_realtime.study.history import RunRecord, find_sessions, read_runs, sessions_of, subjects_of
from bci_realtime.study.trend import Trend, find_trend

MEASURES = (
    *("distinctiveness", "distinctiveness_by_chance", "stability", "resting_mu_uv"),
    *(f"{band}_change_{site}" for band in ("mu", "beta") for site in ("C3", "C4")),
)
TABLE_HEADS = ("Day", "Run", "Started", "Kind", "Trials", "Live result", "Lost", "Bad electrodes", "Remarks")


@dataclass(frozen=True)
class SubjectProgress:
    subject: str
    runs: list[RunRecord]
    trend: Trend

    def table(self) -> list[tuple[str, ...]]:
        """Under `TABLE_HEADS`."""
        return [
            (
                str(run.day),
                str(run.run),
                f"{run.folder.started:%Y-%m-%d %H:%M}",
                describe_kind(run),
                str(run.digest.trials or ""),
                describe_result(run, with_interval=True),
                str(sum(run.digest.lost.values()) or ""),
                ", ".join(run.digest.bad_electrodes),
                "; ".join(remarks(run)),
            )
            for run in self.runs
        ]


@dataclass(frozen=True)
class FolderProgress:
    folder: Path
    subjects: list[SubjectProgress]
    problems: list[str]
    """Of sessions that could not be read, or that count twice."""

    def rows(self) -> list[dict[str, Any]]:
        """One per run, in order of time."""
        runs = [(each.subject, run) for each in self.subjects for run in each.runs]
        return [_row(subject, run) for subject, run in sorted(runs, key=lambda pair: pair[1].folder.started)]

    def as_json(self) -> dict[str, Any]:
        subjects = [
            {
                "subject": each.subject,
                "trend": each.trend.direction,
                "sentence": each.trend.sentence,
                "days": [
                    day._asdict() | {"accuracy": day.accuracy, "interval": day.interval}
                    for day in each.trend.days
                ],
            }
            for each in self.subjects
        ]
        return {"runs": self.rows(), "subjects": subjects, "warnings": self.problems}


def read_progress(
    folder: Path, subject: str | None = None, progress: Progress = no_progress
) -> FolderProgress:
    sessions, problems = find_sessions(folder, deep=True)
    if not sessions:
        raise BciError(
            f'"{folder}" holds no session. Give the folder that bci study, bci calibrate or bci run recorded '
            f"in. {' '.join(problems[:1])}".strip()
        )
    groups = subjects_of(sessions if subject is None else sessions_of(sessions, subject))
    if not groups:
        raise BciError(
            f'"{folder}" has no run of "{subject}". {did_you_mean(str(subject), subjects_of(sessions))}'
        )
    subjects = []
    for at, (code, own) in enumerate(groups.items()):
        runs = read_runs(own, with_measures=True, progress=part_of(progress, at, len(groups)))
        problems += [run.problem for run in runs if run.problem] + _copies(runs)
        subjects.append(SubjectProgress(code, runs, find_trend(code, runs)))
    return FolderProgress(folder, subjects, problems)


def _copies(runs: list[RunRecord]) -> list[str]:
    """A folder that was copied beside itself would narrow every interval."""
    counted = [run for run in runs if run.digest.scored and not run.folder.annotation.excluded]
    return [
        f'"{second.folder.path}" seems to be a copy of "{first.folder.path}", and counts twice. Move it '
        "away, or exclude it."
        for first, second in pairwise(counted)
        if (first.folder.started, first.digest, first.folder.stored_settings)
        == (second.folder.started, second.digest, second.folder.stored_settings)
    ]


def describe_kind(run: RunRecord) -> str:
    display = run.folder.stored_settings.get("paradigm", {}).get("display", "cues")
    return run.folder.kind + ("" if display == "cues" else f", {str(display).replace('-', ' ')}")


def describe_result(run: RunRecord, with_interval: bool = False) -> str:
    digest = run.digest
    if not digest.scored:
        return ""
    result = f"{digest.correct} of {digest.scored}, {digest.accuracy:.0%}"
    low, high = wilson_interval(digest.correct, digest.scored)
    return f"{result} ({low:.0%} to {high:.0%})" if with_interval else result


def remarks(run: RunRecord) -> list[str]:
    annotation, digest = run.folder.annotation, run.digest
    marks = (
        "excluded" * annotation.excluded,
        "unreadable" if run.problem else "incomplete" * (not digest.complete),
        describe_origin(tuple(digest.origin)),
        f'recorded as "{run.folder.recorded_subject}"' * (run.folder.subject != run.folder.recorded_subject),
        annotation.note,
    )
    return list(filter(None, marks))


def _row(subject: str, run: RunRecord) -> dict[str, Any]:
    folder, digest = run.folder, run.digest
    low, high = wilson_interval(digest.correct, digest.scored) if digest.scored else (None, None)
    return {
        "subject": subject,
        "day": run.day,
        "run": run.run,
        "started": folder.started.isoformat(),
        "kind": folder.kind,
        "complete": digest.complete,
        "excluded": folder.annotation.excluded,
        "trials": digest.trials,
        "scored": digest.scored,
        "correct": digest.correct,
        "accuracy": digest.accuracy,
        "accuracy_low": low,
        "accuracy_high": high,
        **{name: (digest.measures or {}).get(name) for name in MEASURES},
        "lost": sum(digest.lost.values()),
        "bad_electrodes": digest.bad_electrodes,
        "origin": digest.origin,
        "protocol": folder.place and folder.place.protocol,
        "note": folder.annotation.note,
        "session": str(folder.path),
    }
