from dataclasses import replace

import numpy as np
import pytest

from bci_realtime.dsp.contact import measure_contact
from bci_realtime.dsp.quality import check_signal, combine_checks
from bci_realtime.dsp.status_word import AmplifierStatus, read_status
from bci_realtime.errors import BciError
from bci_realtime.montage import Channel, Layout
from bci_realtime.streams.simulator.amplifier import SimulatedAmplifier
from bci_realtime.streams.simulator.subject import Traits

FAULTS = {"Fp2": "flat", "F3": "rail", "T7": "offset", "C3": "mains", "P4": "noise", "O1": "bridged"}


def cap(seconds=4, **traits):
    amplifier = SimulatedAmplifier(Traits(**traits), "cap")
    return amplifier.take(round(seconds * amplifier.layout.sfreq)), amplifier.layout.wearing(None)


def problems(check):
    return {name: verdict.problem for name, verdict in check.electrodes.items() if not verdict.ok}


@pytest.mark.parametrize("sfreq", [160, 250, 2048])
def test_amplitudes_are_those_of_known_sines(sfreq):
    times = np.arange(4 * sfreq) / sfreq
    alpha, hum = (np.sqrt(2) * np.sin(2 * np.pi * hz * times) for hz in (10.3, 59.9))
    drift = 20_000 + 500 * times
    contact = measure_contact(np.array([8 * alpha + 30 * hum + drift, 5 * alpha + 30 * hum, 30 * hum]), sfreq)
    assert contact.eeg == pytest.approx([8, 5, 0], abs=0.2)
    assert contact.noise == pytest.approx([8, 5, 0], abs=0.4)
    assert contact.mains == pytest.approx([30] * 3, rel=0.02)
    assert contact.own_mains.max() < 0.1
    assert contact.distances[0, 1] == pytest.approx(3, abs=0.1)
    assert contact.offset[0] == pytest.approx(21_000, abs=30)


@pytest.mark.parametrize("montage", ["biosemi16", "biosemi32", "biosemi64"])
@pytest.mark.parametrize("sfreq", [64, 160, 500, 2048])
def test_good_electrodes_pass_whatever_the_blinks(montage, sfreq):
    check = check_signal(*cap(montage=montage, sfreq=sfreq, blinks_per_minute=30))
    assert check.ok
    assert len(check.electrodes) == int(montage[-2:])
    assert check.notes == ()


@pytest.mark.parametrize(("sfreq", "mains_hz", "seconds"), [(2048, 50, 4), (256, 60, 4), (512, 50, 0.5)])
def test_each_fault_gets_its_own_verdict_and_a_remedy(sfreq, mains_hz, seconds):
    check = check_signal(*cap(seconds, sfreq=sfreq, mains_hz=mains_hz, faults=FAULTS))
    assert problems(check) == FAULTS | {"Oz": "bridged"}
    assert check.electrodes["O1"].detail == "bridged to Oz"
    assert len({check.electrodes[name].remedy for name in FAULTS}) == len(FAULTS)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_value_that_is_no_voltage_spoils_only_its_electrode(value):
    samples, layout = cap(sfreq=256)
    samples[[0, 7], 100] = value
    assert problems(check_signal(samples, layout)) == {"C3": "invalid"}


@pytest.mark.parametrize(
    ("maker", "sfreq", "expected"),
    [("BioSemi B.V.", 250, {"C3": "offset"}), ("Emotiv", 256, {}), ("", 256, {})],
)
def test_only_a_biosemi_is_held_to_its_limit_on_offsets(maker, sfreq, expected):
    samples = np.random.default_rng(0).normal(60_000, 10, (1, 4 * sfreq))
    assert (
        problems(check_signal(samples, Layout("amp", sfreq, (Channel("C3"),), manufacturer=maker)))
        == expected
    )


def test_clipping_counts_as_the_rail():
    samples, layout = cap(sfreq=256)
    samples[7] = np.minimum(samples[7], np.quantile(samples[7], 0.7))
    assert problems(check_signal(samples, layout)) == {"C3": "rail"}


def test_hum_on_the_whole_cap_points_to_cms():
    samples, layout = cap(sfreq=256)
    samples[1:] += 1000 * np.sin(2 * np.pi * 50 * np.arange(1024) / 256)
    check = check_signal(samples, layout)
    assert set(problems(check).values()) == {"mains"}
    assert "CMS" in check.notes[0]


def test_pins_without_a_cap_keep_their_names():
    amplifier = SimulatedAmplifier(Traits(sfreq=256), "cap")
    samples, layout = amplifier.take(1024), replace(amplifier.layout, montage=None)
    check = check_signal(samples, layout)
    assert problems(check) == {f"A{pin}": "flat" for pin in range(17, 33)}
    assert "--montage" in check.notes[-1]
    assert list(check_signal(samples, layout, ["a7", "A9"]).electrodes) == ["A7", "A9"]
    with pytest.raises(BciError, match=r"no Cz.*--montage"):
        check_signal(samples, layout, ["Cz"])


def test_too_little_signal_is_refused():
    with pytest.raises(BciError, match="too few"):
        check_signal(*cap(0.2, sfreq=256))


def test_a_passing_disturbance_is_forgiven_but_a_lasting_one_is_not():
    good, bad = (check_signal(*cap(sfreq=256, faults=faults)) for faults in ({}, {"Cz": "noise"}))
    assert combine_checks([good] * 9 + [bad]).ok
    assert combine_checks([good] * 6 + [bad] * 4).electrodes["Cz"].detail.endswith("40% of the time")


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (-6815744, AmplifierStatus(battery_low=False, cms_in_range=True)),
        (0x980000 + 3, AmplifierStatus(battery_low=False, cms_in_range=True)),
        (0xC80000, AmplifierStatus(battery_low=True, cms_in_range=False)),
        (255, None),
        (np.nan, None),
    ],
)
def test_status_word(word, expected):
    assert read_status(np.full(10, word, float)) == expected


def test_the_status_bits_never_fail_a_check():
    samples, layout = cap(sfreq=256)
    samples[0] = 0xC80000
    check = check_signal(samples, layout)
    assert check.ok
    assert "LOW" in str(check.status)
