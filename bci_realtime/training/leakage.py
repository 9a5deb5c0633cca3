"""Finds test trials that a model has met before, on which its accuracy means nothing."""

from collections.abc import Sequence
from itertools import combinations

from bci_realtime.decoding.model import Model
from bci_realtime.decoding.trials import Decision
from bci_realtime.recordings.provenance import TrialRipples, choose_leads
from bci_realtime.recordings.recording import Recording

_TRAINED_ON = "The model was trained on this very recording, or a copy, so its accuracy here means nothing."
_IN_PRIOR = "This recording is among those behind the population prior, which flatters its accuracy."


def ripples_of(recording: Recording, decisions: Sequence[Decision], model: Model) -> TrialRipples:
    return TrialRipples(recording, model.settings.input.montage, (each.sample for each in decisions))


def find_copies(runs: Sequence[TrialRipples], channels: Sequence[str]) -> str | None:
    """Half a sentence that names the first two recordings which share trials, if any do."""
    for one, other in combinations(runs, 2):
        if one.digest == other.digest or any(
            one.shares_trials_with(other, lead) for lead in choose_leads(channels)
        ):
            return f'"{one.recording.path}" and "{other.recording.path}" hold the same signal'
    return None


def repetition_doubts(runs: Sequence[TrialRipples], channels: Sequence[str]) -> list[str]:
    return [
        f'"{run.recording.path.name}" holds the same trials more than once, so the accuracy cannot be '
        "trusted. Cut it so that each is there once."
        for run in runs
        if any(run.repeats_itself(lead) for lead in choose_leads(channels))
    ]


def is_behind_prior(model: Model, run: TrialRipples) -> bool:
    blend = model.decoder.blend
    return blend is not None and (run.digest in blend.fingerprints or run.are_among(blend.trials))


def doubts_about_tests(models: Sequence[Model], runs: Sequence[TrialRipples]) -> tuple[str, ...]:
    """Why the accuracy of each model on its recording would flatter it."""
    doubts, channels = [], models[-1].channels
    for model, run in zip(models, runs, strict=True):
        if run.digest in model.training.get("fingerprints", ()) or run.are_among(model.seen):
            doubts.append(_TRAINED_ON)
        elif is_behind_prior(model, run):
            doubts.append(_IN_PRIOR)
    if copies := find_copies(runs, channels):
        doubts.append(f"{copies}, so its trials count twice. Give each recording once.")
    return tuple(dict.fromkeys([*doubts, *repetition_doubts(runs, channels)]))
