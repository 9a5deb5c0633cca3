import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_realtime.errors import BciError
from bci_realtime.timing.gaps import Gap
from tests.chunking import seeds
from tests.recording_files import all_samples, edf_bytes, noise, placed, read, said

EEG = dict(zip(("C3", "C4"), noise(2, 400).astype(int), strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(data, name="séance 1.bdf"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@given(seeds, st.sampled_from([16, 24]), st.integers(1, 5), st.integers(10, 40), st.data())
def test_any_range_of_any_counts_comes_back(tmp_path_factory, seed, bits, n_records, rate, data):
    top, length = 2 ** (bits - 1), n_records * rate
    counts = np.random.default_rng(seed).integers(-top, top, (3, length))
    counts[0, :2] = -top, top - 1
    path = tmp_path_factory.mktemp("edf") / "any"
    path.write_bytes(edf_bytes(dict(zip(("C3", "Cz", "C4"), counts, strict=True)), n_records, bits))
    start, stop = sorted(data.draw(st.integers(0, length)) for _ in range(2))
    np.testing.assert_array_equal(read(path).read(start, stop, [2, 0]), counts[[2, 0], start:stop])


@pytest.mark.parametrize(
    "name",
    [
        "physionet/S007R04.edf",
        "biosemi/activetwo-64ch-1s.bdf",
        "biosemi/test_bdf_stim_channel.bdf",
        "formats/test_subsecond.edf",
        "formats/test_edf_stim_channel.edf",
    ],
)
def test_real_files_match_mne(real_data, name):
    ours, raw = read(real_data / name), mne.io.read_raw(real_data / name, verbose="error")
    signals = [index for index, channel in enumerate(ours.layout.channels) if channel.kind != "trigger"]
    np.testing.assert_allclose(all_samples(ours)[signals], raw.get_data(signals) * 1e6, atol=1e-6)
    if "Status" in raw.ch_names:
        found = mne.find_events(raw, mask=0xFFFF, shortest_event=1, verbose="error")
        assert placed(ours) == [(sample, str(code)) for sample, _, code in found]
    elif len(raw.annotations):
        assert placed(ours) == [
            (round(a["onset"] * ours.layout.sfreq), a["description"]) for a in raw.annotations
        ]


def test_status_keeps_all_its_bits_and_idle_ones_are_no_events(saved):
    status = np.full(400, 0x98FF00 - 2**24)
    status[100:110] += 1
    status[250:260] += 2
    status[300:] += 0x10000
    recording = read(saved(edf_bytes(EEG | {"Status": status}, 4, 24)))
    assert placed(recording) == [(100, "1"), (250, "2")]
    np.testing.assert_array_equal(all_samples(recording)[2], status)


@pytest.mark.parametrize(
    ("claimed", "cut", "n_samples", "note"),
    [
        (-1, 0, 400, "not closed"),
        (-1, 7, 300, "cut short"),
        (4, 7, 300, "cut short"),
        (2, 0, 400, "All were read"),
    ],
)
def test_length_comes_from_the_whole_records(saved, claimed, cut, n_samples, note):
    data = edf_bytes(EEG, 4, 24, claimed)
    recording = read(saved(data[: len(data) - cut]))
    assert note in said(recording)
    np.testing.assert_array_equal(all_samples(recording)[1], EEG["C4"][:n_samples])


def test_a_header_that_claims_more_is_refused_unless_salvaged(saved):
    path = saved(edf_bytes(EEG, 4, 24, claimed=99_999_999))
    with pytest.raises(BciError, match=r"claims 99999999 records.*holds 4.*input.salvage"):
        read(path)
    assert read(path, salvage=True).n_samples == 400


def test_too_many_channels_are_refused(saved):
    data = edf_bytes(EEG, 4)
    with pytest.raises(BciError, match="9999 channels, but the limit"):
        read(saved(data[:252] + b"9999" + data[256:]))


def test_a_paused_recording_has_a_gap_and_its_events_keep_their_samples(saved):
    annotations = [
        b"+0.5\x14\x14\0+1\x152.5\x14left\x14\0",
        b"+1.5\x14\x14\0+5\x14unseen\x14\0",
        b"+10\x14\x14\0+10.25\x14" + "fermés".encode("latin-1") + b"\x14" + "ouvert é".encode() + b"\x14\0",
        b"+11\x14\x14\0rubbish\0",
    ]
    recording = read(saved(edf_bytes(EEG, 4, annotations=annotations)))
    assert placed(recording) == [(50, "left"), (200, "unseen"), (225, "fermés"), (225, "ouvert é")]
    assert [bool(event.void) for event in recording.events] == [False, True, False, False]
    assert recording.events[0].duration_s == 2.5
    assert recording.gaps == (Gap(200, 7.5),)
    assert "1 annotations" in said(recording)


def test_a_slower_channel_is_held_and_is_not_eeg(saved):
    recording = read(saved(edf_bytes({"Cz": np.arange(40)} | EEG, 4)))
    assert (recording.layout.sfreq, recording.layout.channels[0].kind) == (100, "other")
    np.testing.assert_array_equal(recording.read(95, 215, [0])[0], np.arange(95, 215) // 10)


@pytest.mark.parametrize(
    ("unit", "scale"), [(b"mV", 1e3), (b"V", 1e6), (b"\xb5V", 1), ("μV".encode(), 1), (b"UV", 1), (b"", 1)]
)
def test_units_become_microvolts(saved, unit, scale):
    recording = read(saved(edf_bytes(EEG, 4, unit=unit)))
    np.testing.assert_array_equal(all_samples(recording)[0], EEG["C3"] * scale)
    assert ("implausible" in said(recording)) == (scale > 1)
    assert ("states no unit" in said(recording)) == (not unit)


def test_a_wrong_unit_can_be_overridden(saved):
    recording = read(saved(edf_bytes(EEG, 4, unit=b"V")), unit="uV")
    np.testing.assert_array_equal(all_samples(recording)[0], EEG["C3"])
    assert recording.notes == ()
