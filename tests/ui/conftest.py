import uuid
from contextlib import closing

import pytest

from bci_realtime.config.loading import load_settings
from bci_realtime.streams.connect import open_source
from bci_realtime.streams.lsl.library import LslClock
from bci_realtime.streams.simulator.sender import Simulator
from bci_realtime.streams.simulator.subject import Traits
from bci_realtime.ui.launch import operator_window
from bci_realtime.workflows.planning import make_plan
from bci_realtime.workflows.running import RunOptions, prepare_run
from tests.ui.driving import QUICK, Operator


@pytest.fixture
def operator(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_CONFIG_DIR", str(tmp_path / "config"))
    with operator_window() as window:
        more = "\n".join(f"{key}={value}" for key, value in QUICK.items())
        window.controller.change(out=str(tmp_path / "sessions"), more=more, subject="S1")
        operator = Operator(qtbot, window)
        yield operator
    assert not [text for text in operator.told if "fault of its own" in text]


@pytest.fixture(scope="module")
def simulator():
    with Simulator(Traits(blinks_per_minute=0, sfreq=512), f"sim-{uuid.uuid4().hex[:6]}") as running:
        yield running


@pytest.fixture
def make_run(qapp, simulator, tmp_path):
    """A calibration run, with the texts that it announced in `heard`."""
    signal = {"input.stream": simulator.name, "input.montage": "biosemi16"}
    runs = []

    def make(**paradigm):
        own = {f"paradigm.{key}": value for key, value in paradigm.items()}
        plan, heard = make_plan(overrides=QUICK | signal | own), []
        options = RunOptions(tmp_path, listener=lambda text, _: heard.append(text))
        run = prepare_run(source, plan, options, LslClock())
        run.heard = heard
        runs.append(run)
        return run

    with closing(open_source(load_settings(overrides=signal))) as source:
        yield make
        for run in runs:
            run.stop()
