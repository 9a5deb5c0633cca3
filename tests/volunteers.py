"""Recordings in memory of made-up people, whose rhythm weakens under one electrode per class."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from bci_realtime.config.loading import load_settings
from bci_realtime.montage import MONTAGES, Channel, Layout, channel_kind
from bci_realtime.recordings.recording import Event, Recording
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.fitting import train_model
from bci_realtime.training.offline import decode_recording

CAP = MONTAGES["biosemi16"]
HANDS = {"left": "C4", "right": "C3"}


def volunteer(seed, sites=HANDS, n_trials=20, names=CAP, sfreq=128, remaining=0.4, shuffled=True):
    rng, trial = np.random.default_rng(seed), 4 * sfreq
    labels = np.repeat(list(sites), n_trials // len(sites))
    labels = rng.permutation(labels) if shuffled else labels
    shape = (len(names), (len(labels) + 2) * trial)
    rhythm = signal.sosfilt(signal.butter(2, (9, 22), "band", fs=sfreq, output="sos"), rng.normal(size=shape))
    events = tuple(Event((n + 1) * trial, str(label)) for n, label in enumerate(labels))
    for event in events:
        rhythm[names.index(sites[event.text]), event.sample : event.sample + 3 * sfreq] *= remaining
    samples = 10 * rhythm / rhythm.std() + rng.normal(0, 3, shape) + rng.normal(0, 10, shape[1])
    layout = Layout("amp", sfreq, tuple(Channel(name, channel_kind(name)) for name in names))
    return _holding(samples, Recording(Path(f"person{seed}"), layout, 0, None, events))


def altered(recording, change):
    """The same cues on `change(samples)`."""
    samples = recording.read(0, recording.n_samples, range(len(recording.layout.channels)))
    return _holding(change(samples), recording)


def _holding(samples, recording):
    return replace(recording, n_samples=samples.shape[1], read=lambda a, b, picks: samples[list(picks), a:b])


def relabelled(recording, labels):
    events = (replace(event, text=str(label)) for event, label in zip(recording.events, labels, strict=True))
    return replace(recording, events=tuple(events))


def dataset_of(recordings, overrides=None):
    events = {event.text: event.text for recording in recordings for event in recording.events}
    settings = load_settings(overrides={"input.events": dict(sorted(events.items())), **(overrides or {})})
    return build_dataset(recordings, settings)


def trained(*recordings, overrides=None):
    return train_model(dataset_of(recordings, overrides))


def accuracy(model, recording):
    return np.mean([each.predicted == each.label for each in decode_recording(recording, model).decisions])


def scores(model, recording):
    return np.array([list(each.scores.values()) for each in decode_recording(recording, model).decisions])
