"""What a failing electrode does to the default decoder, and how often clean recordings raise an alarm.

    python scripts/electrodes.py FOLDER

FOLDER is as for accuracy.py. docs/accuracy.md has the results.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from accuracy import trained
from rig.folds import SCALP, Fold, find_folds
from threadpoolctl import threadpool_limits

from bci_realtime.decoding.channels import find_channels
from bci_realtime.decoding.faults import ElectrodeChange
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.dsp.arrays import Array
from bci_realtime.recordings.recording import Recording

ONSET_S = 30
Damage = Callable[[Array, float, np.random.Generator], Array]
"""Takes one electrode's samples from the onset on, and the rate."""


def pops(samples: Array, sfreq: float, rng: np.random.Generator) -> Array:
    """600 µV that fades in 0.2 s, at the onset and then about every 4 s."""
    times = np.arange(len(samples)) / sfreq
    starts = np.append(0, rng.uniform(3, 5, len(samples) // round(3 * sfreq)).cumsum())
    return samples + 600 * np.exp((starts[np.searchsorted(starts, times, "right") - 1] - times) / 0.2)


FAULTS: dict[str, Damage] = {
    "flat": lambda samples, sfreq, rng: np.zeros_like(samples),
    "at the rail": lambda samples, sfreq, rng: np.full_like(samples, 262_143),
    "150 µV of noise": lambda samples, sfreq, rng: samples + rng.normal(0, 150, len(samples)),
    "50 µV of noise": lambda samples, sfreq, rng: samples + rng.normal(0, 50, len(samples)),
    "pops": pops,
}


def damaged(recording: Recording, name: str, damage: Damage, rng: np.random.Generator) -> Recording:
    samples = recording.read(0, recording.n_samples, range(len(recording.layout.names))).copy()
    (row,), sfreq = find_channels(recording.layout, [name], "the fault needs"), recording.layout.sfreq
    onset = round(ONSET_S * sfreq)
    samples[row, onset:] = damage(samples[row, onset:], sfreq, rng)
    return replace(recording, read=lambda start, stop, picks: samples[list(picks), start:stop])


def decide(fold: Fold, recording: Recording, model: Model) -> tuple[Array, list[ElectrodeChange]]:
    """Whether each trial after the onset was right, and the failures up to the last decision."""
    pipeline = Pipeline(recording.layout, model.settings, model)
    for cue in fold.cues(recording):
        pipeline.add_cue(cue.sample, fold.events[cue.text])
    decisions = pipeline.push(recording.read(0, recording.n_samples, pipeline.picks))
    end = decisions[-1].sample + model.settings.window.end_s * recording.layout.sfreq
    right = np.array([each.predicted == each.label for each in decisions if each.onset_s >= ONSET_S])
    return right, [change for change in pipeline.electrode_changes() if change.fault and change.sample <= end]


def report_faults(folds: Sequence[Fold], models: Sequence[Model]) -> None:
    """The electrodes take turns from run to run, and C3 and C4 have a row of their own."""
    others, rng = [name for name in SCALP if name not in ("C3", "C4")], np.random.default_rng(0)
    clean = np.concatenate(
        [decide(fold, fold.test, model)[0] for fold, model in zip(folds, models, strict=True)]
    )
    print(f"Clean: {clean.mean():.1%} of {len(clean)} right")
    for fault, damage in FAULTS.items():
        for where, names in (("another electrode", others), ("C3 or C4", ["C3", "C4"])):
            found, delays = defaultdict[bool, list[bool]](list), []
            for turn, (fold, model) in enumerate(zip(folds, models, strict=True)):
                name = names[(turn + turn // len(names)) % len(names)]
                test = damaged(fold.test, name, damage, rng)
                for bypass in (True, False):
                    right, changes = decide(fold, test, model.with_settings({"electrodes.bypass": bypass}))
                    found[bypass] += list(right)
                after = [
                    change.sample / test.layout.sfreq - ONSET_S for change in changes if change.name == name
                ]
                delays.append(min((delay for delay in after if delay > 0), default=np.inf))
            print(
                f"{fault}, {where}: {np.mean(found[True] == clean):.1%} unchanged "
                f"({np.mean(found[False] == clean):.1%} without the bypass), {np.mean(found[True]):.1%} "
                f"right; found within 2.5 s in {np.sum(np.array(delays) <= 2.5)} of {len(delays)} runs",
                flush=True,
            )


def report_alarms(folds: Sequence[Fold], models: Sequence[Model]) -> None:
    alarms: dict[str, list[list[ElectrodeChange]]] = defaultdict(list)
    minutes: Counter[str] = Counter()
    for fold, model in zip(folds, models, strict=True):
        alarms[fold.task].append(decide(fold, fold.test, model)[1])
        minutes[fold.task] += round(fold.test.duration_s / 60)
    for task, runs in alarms.items():
        kinds = Counter(f"{change.name} {change.fault}" for run in runs for change in run)
        print(
            f"{task}, as recorded: alarms in {sum(map(bool, runs))} of {len(runs)} runs, "
            f"{minutes[task]} min: {dict(kinds)}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folds = find_folds(parser.parse_args().folder, Path(scratch))
        models = [model for fold in folds if isinstance(model := trained(fold), Model)]
        report_alarms(folds, models)
        imagined = [at for at, fold in enumerate(folds) if fold.task == "imagined"]
        if imagined:
            report_faults([folds[at] for at in imagined], [models[at] for at in imagined])


if __name__ == "__main__":
    main()
