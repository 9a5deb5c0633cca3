"""The public Python API: what the commands do, as functions. docs/api.md says what is promised."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_realtime.analysis.assessment import train_and_assess
from bci_realtime.analysis.dataset import build_dataset
from bci_realtime.analysis.decoding import decode_recording
from bci_realtime.config.loading import load_settings
from bci_realtime.decoding.model import Model, load_model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.decoding.trials import Decision
from bci_realtime.errors import BciError
from bci_realtime.montage import Channel, Layout, channel_kind
from bci_realtime.recordings.reading import read_recording
from bci_realtime.recordings.recording import Recording

__all__ = ["BciError", "Decision", "Model", "Recording", "load_model"]

Readable = Recording | str | Path
Changes = Mapping[str, Any] | None


class BciWarning(UserWarning):
    """What the commands print after "Warning:"."""


def read(path: str | Path, *, settings: Changes = None) -> Recording:
    """Opens a recording file or session folder. `settings` are as for --set, e.g. {"input.unit": "mV"}."""
    recording = read_recording(path, load_settings(overrides=settings).input)
    _warn(recording.notes)
    return recording


def train(
    recordings: Readable | Iterable[Readable],
    *,
    events: Mapping[str, str] | None = None,
    preset: str | None = None,
    config: str | Path | None = None,
    settings: Changes = None,
) -> Model:
    """Fits and cross-validates a model, as `bci train` does. `events` maps marker texts to classes."""
    chosen = load_settings(preset, config, _with_events(settings, events))
    given = [recordings] if isinstance(recordings, Readable) else list(recordings)
    if not given:
        raise BciError("There is nothing to train on. Give at least one recording.")
    opened = [item if isinstance(item, Recording) else read_recording(item, chosen.input) for item in given]
    dataset = build_dataset(opened, chosen)
    model, summary = train_and_assess(dataset)
    _warn([*dataset.notes, *summary.warnings])
    return model


def decode(
    recording: Readable, model: Model, *, events: Mapping[str, str] | None = None, settings: Changes = None
) -> list[Decision]:
    """One decision per cue, as `bci decode` gives."""
    model = model.with_settings(overrides=_with_events(settings, events))
    if not isinstance(recording, Recording):
        recording = read_recording(recording, model.settings.input)
    decoded = decode_recording(recording, model)
    _warn(decoded.notes)
    return decoded.decisions


class StreamDecoder:
    """The live pipeline, for samples that you bring yourself. Any chunking gives the same decisions."""

    def __init__(
        self, model: Model, channels: Sequence[str], sfreq: float, *, settings: Changes = None
    ) -> None:
        """`channels` names the rows of every chunk; the model finds its own among them."""
        if not 0 < sfreq < np.inf:
            raise BciError(f"The sampling rate cannot be {sfreq}. Give it in Hz.")
        model = model.with_settings(overrides=settings)
        layout = Layout("your signal", sfreq, tuple(Channel(name, channel_kind(name)) for name in channels))
        self._pipeline, self._n_channels = Pipeline(layout, model.settings, model), len(channels)
        _warn(self._pipeline.notes)

    def cue(self, sample: int, label: str | None = None) -> None:
        """Announces a trial, before its samples or up to a minute after. The first sample pushed is 0."""
        self._pipeline.epochs.add_cue(int(sample), label)

    def push(self, chunk: ArrayLike) -> list[Decision]:
        """Takes raw (n_channels, n_samples) in µV, and gives the decisions that they complete."""
        samples = np.asarray(chunk, dtype=np.float64)
        if samples.ndim != 2 or len(samples) != self._n_channels:
            raise BciError(
                f"A chunk must have the shape ({self._n_channels}, n_samples), not {samples.shape}. "
                "Transpose one that comes from LSL."
            )
        return self._pipeline.push(samples[list(self._pipeline.wiring.picks)])

    def gap(self) -> None:
        """Says that samples were lost before the next chunk: filters restart, and open trials are void."""
        self._pipeline.epochs.history.restart()

    def scores(self) -> dict[str, float] | None:
        """For the window that ends at the newest sample; None while there is no usable one."""
        scores = self._pipeline.running_scores(self._pipeline.epochs.history.n_inputs)
        return None if scores is None else dict(zip(self._pipeline.classes, scores.tolist(), strict=True))

    def finish(self) -> list[Decision]:
        """Gives the trials that are still open, as rejected."""
        return self._pipeline.finish()


def _with_events(settings: Changes, events: Mapping[str, str] | None) -> dict[str, Any]:
    return {**(settings or {}), **({"input.events": dict(events)} if events else {})}


def _warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        warnings.warn(note, BciWarning, stacklevel=3)
