"""What real blinks do to the default decoder, on the imagined runs and folds of accuracy.py.

    python scripts/blinks.py PHYSIONET_FOLDER OpenBCI_GUI-v6-blinks-jawClench-alpha.txt

docs/accuracy.md has the results.
"""

import argparse
import tempfile
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from rig.folds import FISTS, Fold, physionet
from scipy import signal
from threadpoolctl import threadpool_limits

from bci_realtime.config.loading import load_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.channels import find_channels
from bci_realtime.decoding.trials import Decision
from bci_realtime.dsp.arrays import Array
from bci_realtime.recordings.recording import Event, Recording
from bci_realtime.statistics.assessment import train_and_assess
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.fitting import train_model
from bci_realtime.training.offline import decode_recording

RATE = 160
AFTER_CUE = 110
HALF_BLINK = 48


def cues(recording: Recording) -> list[Event]:
    return [event for event in recording.events if event.text in FISTS]


def rapid_blinks(path: Path) -> Array:
    """Six in 1.5 s, at Fp1 and Fp2 from 15.2 s of OpenBCI's sample, whose sign is the reverse of ours."""
    eyes = np.loadtxt(path, delimiter=",", skiprows=5, usecols=(1, 2), encoding="utf-8").mean(axis=1)
    eyes = signal.sosfiltfilt(signal.butter(8, (0.5, 35), "bandpass", fs=250, output="sos"), eyes)
    return np.asarray(-signal.resample_poly(eyes[3800:4175], RATE, 250) * signal.windows.tukey(240, 0.2))


def with_blinks(recording: Recording, cue_texts: Collection[str], shape: Array | None) -> Recording:
    """Adds `shape`, or else the run's largest blink, spread over the scalp as that blink is."""
    samples = recording.read(0, recording.n_samples, range(len(recording.layout.names))).copy()
    eyes = list(find_channels(recording.layout, ("Fp1", "Fp2"), "blinks are taken from"))
    slow = signal.sosfiltfilt(signal.butter(2, (0.5, 4), "bandpass", fs=RATE, output="sos"), samples)
    peak = RATE + int(slow[eyes].mean(axis=0)[RATE:-RATE].argmax())
    span = slice(peak - HALF_BLINK, peak + HALF_BLINK)
    course = slow[eyes, span].mean(axis=0)
    if shape is None:
        shape = signal.detrend(samples[eyes, span].mean(axis=0)) * signal.windows.tukey(2 * HALF_BLINK, 0.4)
    blink = np.outer(slow[:, span] @ course / (course @ course), shape)
    for cue in cues(recording):
        if cue.text in cue_texts:
            samples[:, cue.sample + AFTER_CUE :][:, : len(shape)] += blink
    return replace(recording, read=lambda start, stop, picks: samples[list(picks), start:stop])


def shuffled(recording: Recording, rng: np.random.Generator) -> Recording:
    texts = rng.permutation([cue.text for cue in cues(recording)]).tolist()
    events = (replace(cue, text=text) for cue, text in zip(cues(recording), texts, strict=True))
    return replace(recording, events=tuple(events))


def settings_of(fold: Fold) -> Settings:
    return load_settings(overrides=fold.settings | {"features.prior": str(fold.prior)})


def decide(fold: Fold) -> list[Decision]:
    settings = settings_of(fold)
    return decode_recording(fold.test, train_model(build_dataset(fold.training, settings))).decisions


def correct(decisions: Sequence[Decision]) -> str:
    return f"{np.mean([each.predicted == each.label for each in decisions]):.1%} of {len(decisions)} correct"


def report(folds: Sequence[Fold], shapes: dict[str, Array | None]) -> None:
    natural = [decision for fold in folds for decision in decide(fold)]
    print(f"As recorded, with a blink: {correct([each for each in natural if each.blink])}")
    print(f"As recorded, without: {correct([each for each in natural if not each.blink])}")
    for name, shape in shapes.items():
        tests = (replace(fold, test=with_blinks(fold.test, FISTS, shape)) for fold in folds)
        added = [decision for fold in tests for decision in decide(fold)]
        same = np.mean([one.predicted == other.predicted for one, other in zip(natural, added, strict=True)])
        marked = np.mean([each.blink for each in added])
        print(f"{name} in every test trial: {correct(added)}, {same:.1%} unchanged, {marked:.1%} marked")
        rng, summaries = np.random.default_rng(0), []
        for fold in {fold.subject: fold for fold in folds}.values():
            runs = [with_blinks(shuffled(run, rng), ["T1"], shape) for run in (*fold.training, fold.test)]
            summaries.append(train_and_assess(build_dataset(runs, settings_of(fold)))[1])
        flattered = [summary.grade for summary in summaries if summary.grade != "chance"]
        print(
            f"{name} in one class of shuffled labels: "
            f"{correct([each for summary in summaries for each in summary.decisions])}; above chance for "
            f"{len(flattered)} subjects, of whom {flattered.count('doubtful')} are graded as doubtful"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sample", type=Path)
    options = parser.parse_args()
    shapes = {"The run's own largest blink": None, "Six rapid blinks": rapid_blinks(options.sample)}
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folds = physionet(options.folder, Path(scratch))
        report([fold for fold in folds if fold.task == "imagined"], shapes)


if __name__ == "__main__":
    main()
