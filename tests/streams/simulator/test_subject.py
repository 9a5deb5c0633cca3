from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from scipy.signal import welch

from bci_realtime.config.loading import load_settings
from bci_realtime.errors import BciError
from bci_realtime.streams.simulator.amplifier import simulated_recording
from bci_realtime.streams.simulator.subject import Subject, Traits
from bci_realtime.timing.triggers import TriggerDetector
from bci_realtime.training.dataset import build_dataset
from bci_realtime.training.fitting import train_model
from bci_realtime.training.offline import decode_recording
from tests.chunking import random_chunks, seeds

TASKS = "left right rest arithmetic letter rotation counting word song feet juggling".split()  # noqa: SIM905
NAMES = Traits().electrodes


def doing(label, seconds=20, **traits):
    subject = Subject(Traits(**{"sfreq": 256, "blinks_per_minute": 0} | traits))
    if label:
        subject.cue(label, 0)
    return dict(zip(NAMES, subject.take(round(seconds * subject.traits.sfreq)), strict=True))


def power(signal, low, high, sfreq=256):
    hz, density = welch(signal, sfreq, nperseg=sfreq)
    return density[(hz >= low) & (hz <= high)].mean()


@given(seeds)
def test_any_chunking_gives_the_same_samples(seed):
    whole, pieces = (Subject(Traits(sfreq=250, eye_strength=1, blinks_per_minute=60)) for _ in range(2))
    for subject in (whole, pieces):
        subject.cue("left", 100)
        subject.cue("song", 400)
        subject.relax(700)
    taken = [pieces.take(chunk.size) for chunk in random_chunks(np.empty(1000), seed)]
    np.testing.assert_allclose(np.hstack(taken), whole.take(1000), atol=1e-8, rtol=0)


def test_at_strength_zero_no_sample_depends_on_the_class():
    idle = doing(None, 2, strength=0)
    for task in TASKS:
        assert all((doing(task, 2, strength=0)[name] == idle[name]).all() for name in ("C3", "P4", "Fp1"))


@pytest.mark.parametrize("sfreq", [256, 2048])
def test_background_falls_with_frequency_and_has_offsets_and_mains(sfreq):
    eeg = doing(None, sfreq=sfreq, mains_hz=60)
    slope = np.log(power(eeg["T7"], 29, 35, sfreq) / power(eeg["T7"], 2, 4, sfreq)) / np.log(32 / 3)
    assert -1.5 < slope < -0.7
    assert power(eeg["T7"], 60, 60, sfreq) > 50 * power(eeg["T7"], 50, 50, sfreq)
    assert 15_000 < max(abs(signal.mean()) for signal in eeg.values()) < 40_000


def test_blinks_are_frontal_and_come_at_the_rate_asked():
    eeg = doing(None, 300, blinks_per_minute=12)
    blinks = {name: np.diff((eeg[name] - np.median(eeg[name]) > 150) * 1) == 1 for name in ("Fp1", "Cz")}
    assert 40 < (np.diff(np.flatnonzero(blinks["Fp1"])) > 64).sum() < 80
    assert not blinks["Cz"].any()


@pytest.mark.parametrize(("task", "opposite", "same"), [("left", "C4", "C3"), ("right", "C3", "C4")])
@pytest.mark.parametrize("band", [(9, 13), (18, 24)])
def test_imagery_lowers_mu_and_beta_on_the_opposite_side(task, opposite, same, band):
    idle, busy = doing(None), doing(task)
    assert power(busy[opposite], *band) < 0.5 * power(idle[opposite], *band)
    assert power(busy[same], *band) >= power(idle[same], *band)


def test_relaxing_ends_the_task():
    idle, busy = Subject(Traits(sfreq=256)), Subject(Traits(sfreq=256, eye_strength=1))
    busy.cue("left", 256)
    busy.relax(512)
    differs = np.flatnonzero((idle.take(1024) != busy.take(1024)).any(axis=0))
    assert 256 <= differs[0] < 270
    assert 512 < differs[-1] < 640


def test_every_pair_of_tasks_differs_on_six_electrodes():
    def spectrum(eeg):
        six = ("C3", "C4", "P3", "P4", "O1", "O2")
        return np.log([power(eeg[name], *band) for name in six for band in ((8, 13), (18, 24))])

    spectra = {task: spectrum(doing(task)) for task in TASKS}
    for one, other in combinations(TASKS, 2):
        assert np.abs(spectra[one] - spectra[other]).max() > np.log(2), (one, other)


def test_a_glance_is_frontal_and_towards_the_cue():
    idle = doing(None, 2)
    for task, sign in (("left", -1), ("right", 1)):
        shift = {name: (x - idle[name])[-1] for name, x in doing(task, 2, strength=0, eye_strength=1).items()}
        assert sign * (shift["Fp2"] - shift["Fp1"]) > 30
        assert abs(shift["P4"] - shift["P3"]) < 2


@pytest.mark.parametrize("preset", ["benimeli", "wavelet-tangent"])
def test_the_presets_learn_it(preset):
    first, second = (simulated_recording(trials_per_class=10, seed=n, blinks_per_minute=0) for n in (1, 2))
    model = train_model(build_dataset([first], load_settings(preset)))
    right = [one.predicted == one.label for one in decode_recording(second, model).decisions]
    assert len(right) == 20
    assert sum(right) >= 18


def test_the_amplifiers_form_has_the_cues_on_trig1():
    recording = simulated_recording(order=["right", "left", "right"], pins=True, montage="biosemi64")
    assert recording.layout.names[::32] == ("Trig1", "A32", "B32")
    onsets = TriggerDetector(256).process(recording.read(0, recording.n_samples, [0])[0])
    assert onsets == [(event.sample, code) for event, code in zip(recording.events, (2, 1, 2), strict=True)]


@pytest.mark.parametrize(
    "traits",
    [
        {"strength": np.nan},
        {"sfreq": 0},
        {"montage": "x"},
        {"faults": {"C9": "flat"}},
        {"faults": {"C3": ""}},
    ],
)
def test_impossible_traits_are_refused(traits):
    with pytest.raises(BciError):
        Traits(**traits)
