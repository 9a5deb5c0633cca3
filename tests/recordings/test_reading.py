import json
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.montage import name_key
from bci_realtime.recordings.stream_info import stream_layout
from tests import recording_files as files
from tests.chunking import seeds
from tests.recording_files import counted, read

EEG = files.noise(2, 60)
TIMES = 5 + np.arange(60) / 20
INTACT = {
    "a.edf": files.edf_bytes(
        {"C3": EEG[0], "Status": np.arange(60) // 9},
        3,
        24,
        annotations=[b"+%d\x14\x14\0+1\x151\x14a\x14\0" % n for n in range(3)],
    ),
    "a.xdf": files.XDF_START
    + files.xdf_header(1, "amp", rate=20)
    + files.xdf_marker_header(2)
    + b"".join(
        files.xdf_samples(1, EEG.T.astype("<f4")[at : at + 20], TIMES[at : at + 20])
        + files.xdf_offset(1, TIMES[at], 0.01)
        + files.xdf_samples(2, ["go"], [TIMES[at + 5]])
        + files.XDF_BOUNDARY
        for at in (0, 20, 40)
    ),
    "a.csv": "\n".join(
        ["time,C3,label", *(f"{n / 100},{EEG[0, n]:.1f},{n // 9}" for n in range(20))]
    ).encode(),
    "a.dat": files.bci2000_bytes(EEG, "TargetCode", np.arange(60) // 9),
    "a.gdf": files.gdf_bytes(2, ["C3", "C4"], EEG, 20, [(5, 768, 20), (10, 769, 5)]),
}


@pytest.mark.parametrize("name", INTACT)
@settings(max_examples=100)
@given(seed=seeds)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, seed):
    path = tmp_path_factory.mktemp("damaged") / name
    path.write_bytes(files.mutated(INTACT[name], seed))
    with suppress(BciError):
        recording = read(path)
        assert files.all_samples(recording).shape == (len(recording.layout.channels), recording.n_samples)
        assert not recording.has_eeg or all(0 <= e.sample <= recording.n_samples for e in recording.events)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", b"", "is empty"),
        ("a.edf", b"<html>Not found</html>", "does not start as a .edf"),
        ("a.xlsx", b"PK\3\4", "save its table as CSV"),
        ("a.xyz", bytes(range(256)), "not a recording of a known format"),
        ("a.eeg", bytes(range(256)), "need their header beside them"),
        ("a.cnt", bytes(range(256)), "cannot be read as Neuroscan"),
        ("a.txt", b"Dear colleague,\nhere is the data.\n", "no rows of numbers"),
        ("a.set", b"text", "cannot be read as a continuous EEGLAB"),
    ],
)
def test_what_is_no_recording_gets_a_reason(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BciError, match=message):
        read(tmp_path / name)


def test_a_wrong_path_gets_a_reason(tmp_path):
    with pytest.raises(BciError, match="There is no recording"):
        read(tmp_path / "absent.edf")
    with pytest.raises(BciError, match=r"folder with no recording\.xdf"):
        read(tmp_path)


@pytest.mark.parametrize(("sfreq", "message"), [(1e6, "at most 100000 Hz"), (1e-5, "limit is 72")])
def test_limits_on_rate_and_length(tmp_path, sfreq, message):
    (tmp_path / "a.csv").write_bytes(INTACT["a.csv"])
    with pytest.raises(BciError, match=message):
        read(tmp_path / "a.csv", sfreq=sfreq)


def test_spellings_of_one_electrode_match():
    assert {name_key(name) for name in ("EEG C3-Ref", "C3..", "c3", "EEG:C3", " C3-A2")} == {"c3"}
    assert name_key("EEG T3-LE") == name_key("T7") != name_key("T7-P7")


def described(labels, rate=250, **options):
    channels = "".join(f"<channel><label>{label}</label><unit>volts</unit></channel>" for label in labels)
    info = ElementTree.fromstring(
        f"<info><name>amp</name><channel_count>{len(labels)}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return stream_layout(info, InputSettings(**options))


def test_names_by_position_leave_the_trigger_alone():
    for names in ("Trig1,C3,C4,EOG", "C3,C4,EOG"):
        layout, notes = described(["Trig1", "", "x", "x"], names=names)
        found = [(c.name, c.kind, c.microvolts_per_unit) for c in layout.channels]
        assert found == [("Trig1", "trigger", 1), ("C3", "eeg", 1e6), ("C4", "eeg", 1e6), ("EOG", "eog", 1e6)]
        assert notes == []
    with pytest.raises(BciError, match="gives 3 names"):
        described(["a", "b"], names="C3,Cz,C4")


def test_no_namesake_passes_for_the_electrode():
    layout, notes = described(["C3", "", "EEG C3-Ref"])
    assert layout.names == ("C3#1", "ch2", "C3#3")
    assert "--names" in notes[0]


def test_a_given_rate_wins_and_a_missing_one_is_asked_for():
    layout, notes = described(["C3"], sfreq=500)
    assert (layout.sfreq, "states 250 Hz" in notes[0]) == (500, True)
    assert described(["C3"], rate=0, sfreq=500)[0].sfreq == 500
    with pytest.raises(BciError, match="--sfreq"):
        described(["C3"], rate=0)


def test_events_keep_their_samples_under_another_rate(tmp_path):
    (tmp_path / "a.edf").write_bytes(INTACT["a.edf"])
    recording = read(tmp_path / "a.edf", sfreq=40, markers="annotations")
    assert (recording.layout.sfreq, recording.events[0].sample, recording.events[0].duration_s) == (
        40,
        20,
        0.5,
    )


def test_a_session_knows_when_it_started():
    folder = next(Path(__file__).parents[1].glob("released/*/calibration"))
    assert read(folder).started.isoformat() == json.loads((folder / "session.json").read_bytes())["started"]


def test_only_an_activetwos_bdf_is_a_biosemis(real_data):
    makers = {path.name: read(path).layout.manufacturer for path in real_data.glob("*/*.bdf")}
    assert {name for name, maker in makers.items() if maker != "BioSemi"} == {
        "evt.bdf",
        "test_bdf_stim_channel.bdf",
    }


@pytest.mark.parametrize(
    ("pattern", "sfreq", "n_samples", "n_channels", "n_events", "has_eeg"),
    [
        ("biosemi/MK2_speedmode0*", 2048, 6144, 2, 1, True),
        ("biosemi/MK2_speedmode4*", 2048, 6144, 41, 0, True),
        ("biosemi/Newtest17*", 256, 15360, 17, 40, True),
        ("formats/OpenBCI*", 250, 22490, 8, 0, True),
        ("formats/data_2017*", 256, 30732, 5, 197, True),
        ("formats/duplicate*", 250, 2500, 3, 0, True),
        ("formats/test_uneven*", 100, 11000, 2, 0, True),
        ("formats/test.vhdr", 1000, 7900, 32, 13, True),
        ("formats/minimal.xdf", 10, 9, 3, 9, True),
        ("formats/empty_streams.xdf", 1, 10, 1, 1, False),
        ("formats/evt.bdf", 1, 1081, 1, 1081, False),
    ],
)
def test_real_oddities(real_data, pattern, sfreq, n_samples, n_channels, n_events, has_eeg):
    recording = read(next(real_data.glob(pattern)))
    found = (
        recording.layout.sfreq,
        recording.n_samples,
        len(recording.layout.channels),
        len(recording.events),
    )
    assert (*found, recording.has_eeg) == (sfreq, n_samples, n_channels, n_events, has_eeg)


def test_every_physionet_run_has_its_trials_and_raises_no_doubt(real_data):
    for path in real_data.glob("physionet*/*.edf"):
        recording, is_rest = read(path), path.stem[-3:] in ("R01", "R02")
        assert (recording.layout.sfreq, recording.notes) == (160, ())
        assert counted(recording).get("T1", 0) + counted(recording).get("T2", 0) == (0 if is_rest else 15)
