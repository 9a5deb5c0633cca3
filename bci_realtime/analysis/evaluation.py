"""Evaluates one method on one subject: the usual assessment, and any tables that were asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bci_realtime.analysis import protocols
from bci_realtime.analysis.assessment import train_and_assess
from bci_realtime.analysis.dataset import Dataset, build_dataset
from bci_realtime.analysis.folds import can_validate
from bci_realtime.analysis.grouping import grouping_tables
from bci_realtime.analysis.leakage import leak_table
from bci_realtime.analysis.playback import Progress, no_progress, part_of
from bci_realtime.analysis.session_tables import session_table
from bci_realtime.analysis.summary import Summary
from bci_realtime.analysis.tables import Table
from bci_realtime.config.loading import change_settings
from bci_realtime.config.settings import Settings
from bci_realtime.errors import BciError, did_you_mean
from bci_realtime.recordings.recording import Recording


@dataclass(frozen=True)
class Request:
    tables: tuple[str, ...] = ()
    permutations: int = 0
    folds: int = 10
    repeats: int = 20
    """`folds` and `repeats` are those of the session tables."""


@dataclass(frozen=True)
class _Study:
    dataset: Dataset
    summary: Summary
    request: Request


def _sessions(study: _Study, progress: Progress) -> Table:
    return session_table(study.dataset, study.request.folds, study.request.repeats, progress)


def _other_features(study: _Study, progress: Progress) -> Table:
    """Time-domain samples in place of the method's features; or wavelets, where it has those samples."""
    settings = study.dataset.settings
    kind = "dwt" if settings.features.kind == "time" else "time"
    settings = change_settings(
        settings, {"features.kind": kind, "scaling.kind": "symmetric", "search.kind": "none"}
    )
    dataset = build_dataset([run.recording for run in study.dataset.runs], settings)
    return _sessions(replace(study, dataset=dataset), progress)


_TABLES: dict[str, Callable[[_Study, Progress], Table | list[Table]]] = {
    "transfer": lambda study, progress: session_table(study.dataset, 0, 0, progress),
    "sessions": _sessions,
    "features": _other_features,
    "vote": lambda study, progress: protocols.vote_table(study.summary),
    "search": lambda study, progress: grouping_tables(study.dataset, progress),
    "leak": lambda study, progress: leak_table(study.dataset, progress),
    "pairs": lambda study, progress: protocols.split_table(study.dataset, progress),
    "rates": lambda study, progress: protocols.rates_table(study.dataset, progress),
    "leave-one-out": lambda study, progress: protocols.subsets_table(study.dataset, progress, ()),
    "subsets": lambda study, progress: protocols.subsets_table(study.dataset, progress),
}
_PAPERS = {
    "benimeli": ("sessions", "features"),
    "yang": ("vote", "search"),
    "costantini": ("pairs",),
    "mohamed": ("rates", "leak"),
    "elbahy": ("subsets",),
    "none": (),
}


def table_names(asked: Sequence[str]) -> tuple[str, ...]:
    """A paper's name stands for its tables."""
    for name in asked:
        if name not in _TABLES | _PAPERS:
            raise BciError(f'There is no table "{name}". {did_you_mean(name, [*_TABLES, *_PAPERS])}')
    return tuple(dict.fromkeys(table for name in asked for table in _PAPERS.get(name, (name,))))


def usual_tables(preset: str, n_recordings: int) -> tuple[str, ...]:
    return _PAPERS.get(preset, ("transfer",) if n_recordings > 1 else ())


def evaluate_method(
    recordings: Sequence[Recording], settings: Settings, request: Request, progress: Progress = no_progress
) -> dict[str, Any]:
    """The result is plain JSON, so that it can be kept, and sent between computers."""
    steps = 2 + len(request.tables)
    dataset = build_dataset(recordings, settings, part_of(progress, 0, steps))
    model, summary = train_and_assess(dataset, part_of(progress, 1, steps), request.permutations)
    study, tables, notes = _Study(dataset, summary, request), list[Table](), list(dataset.notes)
    for step, name in enumerate(request.tables if can_validate(dataset) else (), 2):
        try:
            made = _TABLES[name](study, part_of(progress, step, steps))
            tables += made if isinstance(made, list) else [made]
        except BciError as error:
            notes.append(f'The table "{name}" could not be made. {error}')
    return {
        "summary": summary.as_json(),
        "tables": [table.as_json() for table in tables],
        "notes": notes,
        "training_notes": model.training["notes"],
        "outcomes": [[d.sample, d.predicted and d.predicted == d.label] for d in summary.decisions],
        "text": {"summary": summary.lines(), "tables": [table.lines() for table in tables]},
    }
