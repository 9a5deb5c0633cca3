"""Live runs against the same samples offline, with real processes and real LSL."""

import json
import os
import shutil
import signal
import struct
import time

import numpy as np
import pylsl
import pytest

from bci_realtime.streams.discovery import find_signal
from tests.amplifier import (
    NAMES,
    RATE,
    SHORT_TRIALS,
    Amplifier,
    biosemi_samples,
    load_session,
    marker_outlet,
    write_bdf,
)
from tests.support import bci_error, bci_json, bci_process, run_bci

CUES = [(1.5 + 1.013 * n, 1 + n * n % 3) for n in range(8)]


def assert_same_trials(live, offline, tolerance):
    for key in ("onset_s", "label", "predicted", "rejected"):
        assert [trial[key] for trial in live] == [trial[key] for trial in offline]
    for ours, theirs in zip(live, offline, strict=True):
        assert ours["scores"] == pytest.approx(theirs["scores"], abs=tolerance)


def finish(process):
    out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    return json.loads(out)["trials"]


def external_run(amplifier, model, out, seconds, *more):
    options = ["--external-cues", "--headless", "--json", "--no-report", "--duration", seconds, "--out", out]
    return bci_process("run", "--model", model, "--stream", amplifier.name, *options, *more)


@pytest.mark.parametrize("preset", ["benimeli", "wavelet-tangent"])
def test_a_replay_of_real_eeg_is_decided_as_the_file_is(preset, real_data, tmp_path):
    r04, r08, r12 = (real_data / "physionet" / f"S007R{run}.edf" for run in ("04", "08", "12"))
    model = tmp_path / "model.json"
    bci_json("train", r04, r08, "-o", model, "--preset", preset, "--events", "T1=left,T2=right")
    with bci_process("replay", r12, "--speed", 40):
        live = bci_json("run", "--model", model, "--external-cues", "--headless", "--out", tmp_path)
    assert len(live["trials"]) == 15
    assert_same_trials(live["trials"], bci_json("decode", r12, "--model", model)["trials"], 1e-9)


@pytest.mark.parametrize("preset", ["benimeli", "wavelet-tangent"])
def test_a_biosemi_stream_is_decided_as_its_bdf_is(preset, models, tmp_path):
    rows = biosemi_samples(11, CUES)
    with Amplifier() as amplifier, external_run(amplifier, models(preset), tmp_path, 6) as run:
        amplifier.await_listener(run)
        amplifier.send(rows, speed=8)
        live = finish(run)
    offline = bci_json("decode", write_bdf(tmp_path / "same.bdf", rows), "--model", models(preset))["trials"]
    assert [trial["onset_s"] for trial in live] == [round(second * RATE) / RATE for second, _ in CUES]
    assert all(trial["predicted"] for trial in live)
    assert_same_trials(live, offline, 1e-4)
    _, eeg, _, _ = load_session(tmp_path)
    np.testing.assert_array_equal(eeg["time_series"], rows)
    assert [channel["label"][0] for channel in eeg["info"]["desc"][0]["channels"][0]["channel"]] == NAMES


@pytest.mark.parametrize(("value_format", "clock_s"), [("string", 0), ("int32", 0), ("float32", -4321)])
def test_markers_find_their_samples_early_or_late_and_on_either_clock(
    value_format, clock_s, models, tmp_path
):
    rows, markers = biosemi_samples(5), marker_outlet("cues", value_format)

    def push(code, sample):
        markers.push_sample(
            [str(code) if value_format == "string" else code], amplifier.began + sample / RATE
        )

    with Amplifier() as amplifier, external_run(amplifier, models(), tmp_path, 6.5) as run:
        amplifier.await_listener(run)
        push(1, 2001)
        push(9, 3000)
        amplifier.send(rows, restamp=lambda times: times + clock_s)
        push(2, 5003)
        live = finish(run)
    assert [trial["label"] for trial in live if trial["predicted"]] == ["left", "right"]
    allowed = 0.02 * RATE if clock_s else 0
    assert [trial["sample"] for trial in live] == pytest.approx([2001, 5003], abs=allowed)


def test_markers_that_are_no_cues_are_pointed_out_and_still_recorded(models, tmp_path):
    with Amplifier() as amplifier, external_run(amplifier, models(), tmp_path, 3, "--events=7=left") as run:
        amplifier.await_listener(run)
        amplifier.send(biosemi_samples(11, CUES), speed=16)
        _, message = run.communicate(timeout=60)
    assert "No cue has come from Trig1. Cues are called 7; markers seen: 1, 2" in message
    assert len(bci_json("decode", load_session(tmp_path)[0], "--model", models())["trials"]) == len(CUES)


def test_markers_and_running_scores_are_published(models, tmp_path):
    options = ["--headless", "--json", "--trials", 3, "--out", tmp_path, "--set=live.integer_markers=true"]
    with Amplifier() as amplifier, bci_process("run", "--model", models(), *options, *SHORT_TRIALS) as run:
        amplifier.await_listener(run)
        names = ("bci-markers", "bci-marker-codes", "bci-control")
        inlets = [pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=10)[0]) for name in names]
        for inlet in inlets:
            inlet.info(10)  # Pulling would wait for this without limit once the sender is gone.
            inlet.open_stream(10)
        assert [inlet.info(10).nominal_srate() for inlet in inlets] == [0, 0, 16]
        assert inlets[2].info(10).get_channel_labels() == ["left", "right"]
        amplifier.send(biosemi_samples(40), until=lambda: run.poll() is not None)
        trials = finish(run)
    (texts, _), (codes, _), (scores, stamps) = (inlet.pull_chunk(0.2, 10_000) for inlet in inlets)
    assert [text for (text,) in texts if text.startswith("cue:")] == [f"cue:{t['label']}" for t in trials]
    assert [text[9:] for (text,) in texts if text.startswith("decision:")] == [t["predicted"] for t in trials]
    assert [code for (code,) in codes if 100 < code < 200] == [101 + (t["label"] == "right") for t in trials]
    assert texts[-1] == ["done"]
    assert np.median(np.diff(stamps)) == pytest.approx(1 / 16)
    newest_samples = np.round((np.array(stamps) - amplifier.began) * RATE)
    assert np.mean(newest_samples % 128 == 127) > 0.5
    assert np.all(np.array(scores)[newest_samples > RATE] != 0)


@pytest.fixture(scope="module")
def recorded(models, tmp_path_factory):
    out = tmp_path_factory.mktemp("recorded")
    with Amplifier() as amplifier, external_run(amplifier, models(), out, 5, "--no-publish") as run:
        amplifier.await_listener(run)
        assert not pylsl.resolve_byprop("name", "bci-markers", timeout=1)
        amplifier.send(biosemi_samples(11, CUES), speed=16)
        return load_session(out)[0], finish(run)


def test_verify_finds_a_run_identical(recorded):
    result = bci_json("verify", recorded[0])
    assert (result["ok"], result["trials"]) == (True, len(CUES))


def test_a_session_replays_to_the_same_decisions(recorded, models, tmp_path):
    with bci_process("replay", recorded[0], "--speed", 10):
        live = bci_json("run", "--model", models(), "--external-cues", "--headless", "--out", tmp_path)
    assert_same_trials(live["trials"], recorded[1], 1e-9)


@pytest.mark.parametrize("what", ["used sample", "unused sample", "decision", "label", "model"])
def test_verify_fails_on_an_altered_session(what, recorded, models, tmp_path):
    folder = shutil.copytree(recorded[0], tmp_path / "altered")
    data, rows = (folder / "recording.xdf").read_bytes(), biosemi_samples(11, CUES)
    if what == "model":
        shutil.copy(models("benimeli"), folder / "model.json")
    elif what == "decision":
        score = repr(recorded[1][0]["scores"]["left"])
        data = data.replace(score.encode(), b"9." + b"0" * (len(score) - 2), 1)
    elif what == "label":
        data = data.replace(b'"label": "left"', b'"label": "LEFT"', 1)
    else:
        row = rows[2 * RATE if what == "used sample" else 10].tobytes()
        data = data.replace(row, row[:28] + struct.pack("<f", 500.0) + row[32:], 1)
    (folder / "recording.xdf").write_bytes(data)
    assert "differs from what was recorded" in bci_error("verify", folder)


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT to one process")
def test_ctrl_c_ends_the_run_and_keeps_everything(tmp_path):
    options = ["--headless", "--json", "--montage", "biosemi16", "--subject", "../Zoë", "--out", tmp_path]
    with (
        Amplifier() as amplifier,
        bci_process("calibrate", *options, "--preset=benimeli", *SHORT_TRIALS) as run,
    ):
        amplifier.await_listener(run)
        amplifier.send(biosemi_samples(3))
        time.sleep(0.3)
        run.send_signal(signal.SIGINT)
        trials = finish(run)
    folder, eeg, _, journal = load_session(tmp_path)
    assert len(eeg["time_series"]) == 3 * RATE
    assert trials and journal[-1]["type"] == "end"
    assert folder.name.endswith("_Zoë_calibration")
    assert (folder / "report.html").exists()


def test_each_refusal_names_the_remedy_and_records_nothing(models, tmp_path):
    run = ["run", "--model", models(), "--headless", "--out", tmp_path / "out", "--set=live.connect_s=1"]
    message = bci_error(*run, "--stream", "Absent")
    assert 'No EEG stream called "Absent"' in message and "--lsl-scope link" in message
    with Amplifier("One"), Amplifier("Two", names=["C3", "C4", "Cz"]):
        assert "Choose one with --stream" in bci_error(*run)
        assert "has no channel F4" in bci_error(*run, "--stream", "Two")
        assert "--montage biosemi16" in bci_error("calibrate", *run[3:], "--stream", "One")
        assert "Map the markers" in bci_error(*run, "--stream", "One", "--external-cues", "--events", "1=up")
        assert {"One", "Two"} <= {stream["name"] for stream in bci_json("streams")["streams"]}
    assert not (tmp_path / "out").exists()


def test_a_stream_need_not_be_of_type_eeg():
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("openvibeSignal", "signal", 8, 256, "float32", "openvibe"))
    assert find_signal(None, 10).name == outlet.get_info().name()


def test_a_file_without_eeg_is_not_replayed(real_data):
    assert "holds no EEG. Choose" in bci_error("replay", real_data / "formats" / "evt.bdf")


def test_an_lsl_settings_file_that_liblsl_would_ignore_is_refused(tmp_path):
    done = run_bci("streams", env=os.environ | {"LSLAPICFG": str(tmp_path / "missing.cfg")})
    assert done.returncode == 1
    assert "missing.cfg" in done.stderr and "cannot be used" in done.stderr
