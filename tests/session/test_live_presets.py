"""Each published method through a replay, a live run and verify, with real processes and real LSL."""

import pytest

from bci_realtime.analysis.dataset import build_dataset
from bci_realtime.analysis.decoding import decode_recording
from bci_realtime.analysis.training import train_model
from bci_realtime.config.loading import load_settings
from bci_realtime.recordings.reading import read_recording
from tests.amplifier import biosemi_samples, write_bdf
from tests.methods import PUBLISHED, QUICK_SEARCH
from tests.support import bci_json, bci_process, run_bci

CUES = [(2 + 2 * n, 1 + n % 2) for n in range(6)]
INPUT = {"input.montage": "biosemi16", "input.events": "1=left,2=right"}


@pytest.mark.parametrize("preset", PUBLISHED)
def test_a_live_run_is_decided_as_its_file_is_and_verifies(preset, tmp_path):
    settings = load_settings(preset, overrides=INPUT | QUICK_SEARCH)
    first, later = (write_bdf(tmp_path / f"{n}.bdf", biosemi_samples(15, CUES, seed=n)) for n in (1, 2))
    model = train_model(build_dataset([read_recording(first)], settings))
    model.save(path := tmp_path / "model.json")
    with bci_process("replay", later, "--speed", 20):
        live = bci_json("run", "--model", path, "--external-cues", "--headless", "--out", tmp_path / "runs")

    offline = decode_recording(read_recording(later), model).decisions
    assert len(offline) == len(CUES) and any(each.predicted for each in offline)
    for ours, theirs in zip(live["trials"], offline, strict=True):
        assert (ours["predicted"], ours["rejected"]) == (theirs.predicted, theirs.rejected)
        assert ours["scores"] == pytest.approx(theirs.scores, abs=1e-4)
    (session,) = (tmp_path / "runs").iterdir()
    verified = run_bci("verify", session)
    assert verified.returncode == 0, verified.stdout + verified.stderr
