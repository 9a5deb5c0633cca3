import csv
import shutil

import numpy as np
import pytest

from bci_realtime.montage import MONTAGES, PINS, Channel, Layout
from bci_realtime.recordings.recorder import Recorder
from tests.recording_files import XDF_START, edf_bytes, noise, xdf_marker_header, xdf_samples
from tests.support import RELEASED, bci_error, bci_json, run_bci

CUES = ("--montage", "biosemi16", "--events", "1=left,2=right")


@pytest.fixture(scope="module")
def bdf(tmp_path_factory):
    status = np.zeros(40 * 128)
    status[[25 * 128, 30 * 128, 35 * 128]] = 1, 2, 1
    path = tmp_path_factory.mktemp("mes données") / "séance 1.bdf"
    path.write_bytes(
        edf_bytes(dict(zip(PINS, noise(16, 40 * 128), strict=False)) | {"Status": status}, 40, 24)
    )
    return path


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_info_and_an_export_of_the_same_recording(bdf, tmp_path):
    found = bci_json("info", bdf, "--montage", "biosemi16")
    assert (found["sfreq"], found["duration_s"], found["events"]) == (128, 40, {"1": 2, "2": 1})
    assert found["channels"] == [*MONTAGES["biosemi16"], "Status"]
    bci_json("export", bdf, "-o", tmp_path / "new" / "out.bdf", *CUES)
    again = bci_json("info", tmp_path / "new" / "out.bdf")
    assert (again["channels"], again["events"]["left"], again["events"]["right"]) == (found["channels"], 2, 1)


def test_a_file_with_no_eeg_is_described(tmp_path):
    (tmp_path / "a.xdf").write_bytes(XDF_START + xdf_marker_header(1) + xdf_samples(1, ["[b]go\x1b"], [1.0]))
    done = run_bci("info", tmp_path / "a.xdf")
    assert (done.returncode, "no EEG" in done.stdout, "[b]go?" in done.stdout) == (0, True, True)


def test_export_refuses_to_lose_a_file_or_guess_a_format(bdf, tmp_path):
    (tmp_path / "taken.csv").write_bytes(b"mine")
    assert "--overwrite" in bci_error("export", bdf, "-o", tmp_path / "taken.csv")
    assert "the recording itself" in bci_error("export", bdf, "-o", bdf, "--overwrite")
    assert "no export to .xyz" in bci_error("export", bdf, "-o", tmp_path / "a.xyz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]


def test_trials_with_a_model_are_those_of_decode(bdf, tmp_path):
    bci_json("export", bdf, "-o", tmp_path / "a.csv", "--model", "prior", *CUES)
    decoded = bci_json("decode", bdf, "--model", "prior", *CUES)["trials"]
    found = [(row["label"], row["predicted"], float(row["score_left"])) for row in table(tmp_path / "a.csv")]
    assert found == [(trial["label"], trial["predicted"], trial["scores"]["left"]) for trial in decoded]


def test_trials_of_a_session_are_those_decided_live(tmp_path):
    recorder = Recorder(
        tmp_path / "recording.xdf", Layout("amp", 100, (Channel("C3"),)), np.dtype(float), 0.0
    )
    recorder.write_samples(noise(1, 900).T, np.arange(900) / 100)
    for sample in (100, 500):
        cue = {"sample": sample, "text": "cue:=A1", "duration_s": 2, "label": "=A1", "void": None}
        recorder.write_entry({"type": "event", **cue}, 0.0)
    decision = {"sample": 100, "scores": {"=A1": -0.5, "b": 0.5}, "predicted": "b", "rejected": None}
    recorder.write_entry({"type": "decision", **decision}, 0.0)
    recorder.close()
    bci_json("export", tmp_path, "-o", tmp_path / "a.csv")
    found = [
        (r["onset_s"], r["label"], r["predicted"], r["correct"], r["score_=A1"])
        for r in table(tmp_path / "a.csv")
    ]
    assert found == [("1.0", "'=A1", "b", "0", "-0.5"), ("5.0", "'=A1", "", "", "")]


def test_not_even_overwrite_replaces_what_a_run_recorded(tmp_path):
    stored = shutil.copytree(RELEASED, tmp_path / "stored")
    feedback, calibration = stored / "feedback", stored / "calibration"
    for name in ("recording.xdf", "session.json", "model.json"):
        for command in (("progress", stored), ("train", calibration), ("report", calibration)):
            assert "never replaced" in bci_error(*command, "--overwrite", "-o", feedback / name)
        assert (feedback / name).read_bytes() == (RELEASED / "feedback" / name).read_bytes()
    (calibration / "model.json").touch()
    bci_json("train", calibration, "--overwrite", "-o", calibration / "model.json")
    assert "of its own" in bci_error("progress", stored, "-o", tmp_path / "a", "--csv", tmp_path / "a")
