"""Faults of the process and the disk, with a real `bci` process and real LSL."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.amplifier import RATE, Amplifier, biosemi_samples, load_session
from tests.support import bci_json, bci_process

pytestmark = pytest.mark.realtime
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


def test_a_killed_run_leaves_a_recording_that_opens_and_trains(tmp_path):
    options = ["--external-cues", "--events", "1=left,2=right", "--montage", "biosemi16", "--out", tmp_path]
    rows = biosemi_samples(3.4, EVERY_SECOND)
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


def bci_after(preparation, *arguments):
    program = f"{preparation}\nfrom bci_realtime.cli.main import main\nmain()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program, *map(str, arguments)], text=True, **pipes)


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
