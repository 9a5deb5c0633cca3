"""Each fault with a real `bci` process and real LSL."""

import json
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tests.amplifier import RATE, SHORT_TRIALS, Amplifier, biosemi_samples, load_session
from tests.support import bci_error, bci_json, bci_process

EVERY_SECOND = [(1 + n, 1 + n % 2) for n in range(12)]


def run_options(amplifier, model, out):
    return [
        "run",
        "--model",
        model,
        "--stream",
        amplifier.name,
        "--headless",
        "--json",
        "--no-report",
        "--out",
        out,
    ]


def ended(process):
    return lambda: process.poll() is not None


def result_of(process):
    out, err = process.communicate(timeout=60)
    assert "Traceback" not in err, err
    return json.loads(out), err


def entries(journal, entry_type):
    return [entry for entry in journal if entry["type"] == entry_type]


@pytest.mark.parametrize("seconds", [7.13, 8.4])
def test_a_killed_run_leaves_a_recording_that_opens_and_trains(seconds, tmp_path):
    options = ["--external-cues", "--events", "1=left,2=right", "--montage", "biosemi16", "--out", tmp_path]
    rows = biosemi_samples(seconds, EVERY_SECOND)
    with Amplifier() as amplifier, bci_process("calibrate", "--headless", *options) as run:
        amplifier.await_listener(run)
        amplifier.send(rows)
        run.kill()
    folder, eeg, _, _ = load_session(tmp_path)
    kept = eeg["time_series"]
    assert len(rows) - len(kept) <= RATE / 2
    np.testing.assert_array_equal(kept, rows[: len(kept)])
    bci_json("train", folder, "-o", tmp_path / "model.json", "--preset", "benimeli")
    assert (tmp_path / "model.json").exists()


@pytest.mark.parametrize("fault", ["stalls", "dies", "dies, with no source id"])
def test_the_paradigm_waits_out_an_outage(fault, models, tmp_path):
    source_id = "" if "no source id" in fault else None
    amplifier = Amplifier(source_id=source_id)
    options = [*run_options(amplifier, models(), tmp_path), "--trials", 2, *SHORT_TRIALS]
    with bci_process(*options, "--set=paradigm.cue_s=1.5") as run:
        amplifier.await_listener(run)
        first_trial_over = threading.Thread(
            target=lambda: next(line for line in run.stderr if "Trial 1" in line)
        )
        first_trial_over.start()
        amplifier.send(biosemi_samples(20), until=lambda: not first_trial_over.is_alive())
        amplifier.send(biosemi_samples(1.2))
        before, silent_since = amplifier.sent, amplifier.began + amplifier.sent / RATE
        if fault != "stalls":
            amplifier.__exit__()
        next(line for line in run.stderr if "stalled" in line)
        time.sleep(1)
        if fault != "stalls":
            amplifier = Amplifier(amplifier.name, source_id=source_id)
        amplifier.await_listener(run)
        with amplifier:
            amplifier.send(biosemi_samples(60, seed=1), until=ended(run))
        trials = json.loads(run.stdout.read())["trials"]
    folder, _, markers, journal = load_session(tmp_path)
    assert [trial["rejected"] for trial in trials] == [None, "gap in the signal", None, None, None]
    assert sorted(trial["label"] for trial in trials if trial["predicted"]) == [
        "left",
        "left",
        "right",
        "right",
    ]
    gap = entries(journal, "gap")[-1]
    assert before - RATE / 8 <= gap["sample"] <= before and gap["lost_s"] > 1
    times = markers["time_stamps"]
    waiting = np.ravel(markers["time_series"])[(silent_since < times) & (times < amplifier.began)].tolist()
    assert "hold" in waiting and not any(text.startswith("cue:") for text in waiting[waiting.index("hold") :])
    assert bci_json("verify", folder)["ok"]


@pytest.mark.parametrize("change", [{"rate": 512}, {"names": ["Trig1", *(f"B{n}" for n in range(40))]}])
def test_a_stream_that_returns_changed_is_refused(change, models, tmp_path):
    amplifier = Amplifier()
    with bci_process(*run_options(amplifier, models(), tmp_path), "--free") as run:
        with amplifier:
            amplifier.await_listener(run)
            amplifier.send(biosemi_samples(1))
            time.sleep(0.2)
        with Amplifier(amplifier.name, **change) as other:
            other.send(biosemi_samples(10), until=ended(run))
        _, message = result_of(run)
    assert run.returncode == 1 and "refused" in message
    assert len(load_session(tmp_path)[1]["time_series"]) == RATE


def jitter(times, began):
    return times + np.random.default_rng(int(times[0] * 1000)).uniform(-0.008, 0.008)


CLOCKS = {
    "jitter": (jitter, None),
    "foreign": (lambda times, began: times + 1.7e9, "off this computer's clock"),
    "drifting": (lambda times, began: times + 0.02 * (times - began), "off this computer's clock"),
    "set back": (lambda times, began: times - 100 * (times[0] > began + 3), "off this computer's clock"),
    "set forward": (lambda times, began: times + 100 * (times[0] > began + 3), "gap"),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_bad_stamps_never_misplace_a_cue_silently(clock, models, tmp_path):
    restamp, warning = CLOCKS[clock]
    amplifier = Amplifier()
    with (
        amplifier,
        bci_process(*run_options(amplifier, models(), tmp_path), "--trials", 3, *SHORT_TRIALS) as run,
    ):
        amplifier.await_listener(run)
        amplifier.send(biosemi_samples(40), restamp=lambda t: restamp(t, amplifier.began), until=ended(run))
        result, message = result_of(run)
    folder, _, markers, _ = load_session(tmp_path)
    painted = markers["time_stamps"][[text.startswith("cue:") for (text,) in markers["time_series"]]]
    pairs = zip(result["trials"], painted, strict=True)
    errors = [amplifier.began + trial["onset_s"] - at for trial, at in pairs if trial["predicted"]]
    assert len(errors) >= 4
    assert np.abs(errors).max() < (0.01 if clock == "jitter" else 0.05)
    assert warning is None or warning in message
    assert bci_json("verify", folder)["ok"]


def test_lost_and_invalid_samples_void_their_trials_alone(models, tmp_path):
    rows = biosemi_samples(8, EVERY_SECOND[:6])
    rows[round(4.3 * RATE), 7], rows[round(5.3 * RATE) :][:50] = np.nan, np.inf
    amplifier, cut = Amplifier(), round(2.3 * RATE)
    options = [*run_options(amplifier, models(), tmp_path), "--external-cues", "--duration", 5]
    with amplifier, bci_process(*options) as run:
        amplifier.await_listener(run)
        amplifier.send(rows[:cut], speed=4)
        amplifier.lose(0.05)
        amplifier.send(rows[cut:], speed=4)
        result, _ = result_of(run)
    reasons = [trial["rejected"] for trial in result["trials"]]
    assert reasons == [None, "gap in the signal", None, "invalid samples", "invalid samples", None]
    folder, _, _, journal = load_session(tmp_path)
    assert entries(journal, "gap")[0] == {
        "type": "gap",
        "sample": cut,
        "lost_s": pytest.approx(0.05, abs=1e-3),
    }
    assert bci_json("verify", folder)["ok"]


def bci_after(preparation, *arguments):
    program = f"{preparation}\nfrom bci_realtime.cli.main import main\nmain()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], text=True, **pipes)


def test_an_exception_in_the_decoder_loses_no_sample_or_cue(models, tmp_path):
    sabotage = "from bci_realtime.decoding.scorer import Scorer\nScorer.decide = lambda *_: 1 / 0"
    rows, amplifier = biosemi_samples(6, EVERY_SECOND[:4]), Amplifier()
    options = [*run_options(amplifier, models(), tmp_path), "--external-cues", "--duration", 4]
    with amplifier, bci_after(sabotage, *options) as run:
        amplifier.await_listener(run)
        amplifier.send(rows, speed=6)
        result, message = result_of(run)
    assert run.returncode == 1 and "ZeroDivisionError" in message
    assert [trial["rejected"] for trial in result["trials"]] == ["decoder failed"] * 4
    folder, eeg, _, _ = load_session(tmp_path)
    np.testing.assert_array_equal(eeg["time_series"], rows)
    assert all(trial["predicted"] for trial in bci_json("decode", folder, "--model", models())["trials"])


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files with setrlimit")
def test_a_disk_that_fills_is_reported_at_once_and_the_start_is_kept(models, tmp_path):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))"
    rows, amplifier = biosemi_samples(60), Amplifier()
    with amplifier, bci_after(limit, *run_options(amplifier, models(), tmp_path), "--free") as run:
        amplifier.await_listener(run)
        amplifier.send(rows, until=ended(run))
        _, message = result_of(run)
    assert run.returncode == 1 and "Recording stopped" in message
    assert amplifier.sent < len(rows)
    kept = load_session(tmp_path)[1]["time_series"]
    assert len(kept) > RATE
    np.testing.assert_array_equal(kept, rows[: len(kept)])


def test_a_folder_that_cannot_hold_the_run_is_found_before_it(models, tmp_path):
    (tmp_path / "file").write_text("mine")
    with Amplifier() as amplifier:
        assert "Choose another folder" in bci_error(*run_options(amplifier, models(), tmp_path / "file"))
        endless = ["--trials", 5000, "--set=paradigm.block_trials=1", "--set=paradigm.rest_s=3600"]
        assert "Free some space" in bci_error(*run_options(amplifier, models(), tmp_path), *endless)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
