"""The model that comes out of a run which learnt."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from bci_realtime.config.loading import change_settings
from bci_realtime.decoding.learner import Learner
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.trials import Decision
from bci_realtime.origin import merge_origins
from bci_realtime.recordings.provenance import choose_leads
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Recording
from bci_realtime.recordings.session_folder import SessionFolder
from bci_realtime.statistics.summary import summarise
from bci_realtime.training.leakage import ripples_of
from bci_realtime.workflows.planning import Plan

_TESTED_BY = "the decisions of its last run, each made before that trial was learnt"


def learnt_model(plan: Plan, learner: Learner) -> Model:
    """With the settings of the model that it started from, so that one run's options do not stick to it."""
    assert plan.model and plan.stored
    start, (decoder, calibration) = plan.model, learner.knowledge()
    own = {"adaptation.learn": False, "paradigm.seed": None, "input.montage": plan.input.montage}
    settings = change_settings(plan.stored, own | {"input.events": plan.settings.input.events})
    training = start.training | {
        "date": datetime.now().astimezone().isoformat(timespec="seconds"),
        "trials": dict(Counter(start.training.get("trials", {})) + learner.counts),
        "notes": [f"It learnt from {learner.counts.total()} trials during its last run."],
    }
    training.pop("assessment", None)
    return Model(settings, decoder, start.sfreq, training, None, start.seen, calibration).under(settings)


def with_recording(model: Model, recording: Recording, decisions: Sequence[Decision]) -> Model:
    """Adds what it learnt from, so that a later test on the same trials is known for what it is."""
    ripples, before = ripples_of(recording, decisions, model), model.training
    summary = replace(summarise(decisions, model.classes, recording.layout.origin), method=_TESTED_BY)
    training = before | {
        "recordings": [*before.get("recordings", ()), recording.path.name],
        "fingerprints": [*before.get("fingerprints", ()), ripples.digest],
        "origin": list(merge_origins([model.origin, recording.layout.origin])),
        "assessment": summary.as_json(),
    }
    seen = (*model.seen, *map(ripples.fingerprint, choose_leads(model.channels)))
    return replace(model, sfreq=recording.layout.sfreq, training=training, seen=seen)


def keep_with_session(
    plan: Plan, folder: SessionFolder, learner: Learner, decisions: Sequence[Decision]
) -> Path:
    with_recording(learnt_model(plan, learner), read_recording(folder.path), decisions).save(
        folder.learnt_model
    )
    return folder.learnt_model
