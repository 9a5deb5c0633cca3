import signal
import sys
import time
import uuid

import numpy as np
import pylsl
import pytest

from bci_realtime.streams.simulator.sender import Simulator
from bci_realtime.streams.simulator.subject import Traits
from bci_realtime.timing.triggers import TriggerDetector
from tests.amplifier import IDLE_STATUS, NAMES, marker_outlet
from tests.support import bci_error, bci_json, bci_process

# A glance this large shows which cue was heard, sample by sample.
STARING = Traits(strength=0, eye_strength=10, blinks_per_minute=0, sfreq=256)


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, 60)[0])
    inlet.open_stream(30)
    return inlet


def pull_until(inlet, lsl_time):
    rows, stamps = [], [0]
    while stamps[-1] < lsl_time:
        more, times = inlet.pull_chunk(0.1)
        rows, stamps = rows + more, stamps + times
    return np.array(rows), np.array(stamps[1:])


def gaze_around_a_cue(inlet, tell):
    """Fp2 less Fp1 during a cue for `right` and after it, against before it, in µV."""
    cued = pylsl.local_clock() + 0.6
    tell("cue:right", cued)
    tell("decision:left", cued + 0.1)
    tell("pause", cued + 0.6)
    rows, stamps = pull_until(inlet, cued + 1.3)
    before, during, after = (
        np.mean((rows[:, 2] - rows[:, 1])[abs(stamps - cued - at) < 0.1]) for at in (-0.1, 0.45, 1.15)
    )
    return during - before, after - before


def test_it_looks_like_biosemis_app_and_keeps_time():
    with Simulator(name=uuid.uuid4().hex) as simulator:
        inlet = listen(simulator.name)
        info = inlet.info(30)
        rows, stamps = pull_until(inlet, pylsl.local_clock() + 0.3)
    assert (info.type(), info.nominal_srate(), info.channel_format()) == ("EEG", 2048, pylsl.cf_float32)
    assert info.get_channel_labels() == NAMES
    assert info.desc().child("cap").child_value("montage") == "biosemi16"
    assert info.desc().child_value("origin") == "bci-realtime:simulated"
    assert (rows[:, 0] == IDLE_STATUS).all()
    assert (rows * 32 % 1 == 0).all()
    np.testing.assert_allclose(np.diff(stamps), 1 / 2048, atol=1e-6)
    assert stamps[-1] <= pylsl.local_clock()


@pytest.mark.realtime
def test_it_answers_what_it_hears():
    with Simulator(STARING, uuid.uuid4().hex) as simulator:
        during, after = gaze_around_a_cue(listen(simulator.name), simulator.hear)
    assert during > 300
    assert abs(after) < 60


@pytest.mark.realtime
def test_it_follows_one_marker_stream_after_another():
    with Simulator(STARING, uuid.uuid4().hex, follow_markers=True) as simulator:
        inlet = listen(simulator.name)
        for _ in range(2):
            outlets = [marker_outlet("bci-markers")]
            assert outlets[0].wait_for_consumers(60)
            time.sleep(0.5)
            during, _ = gaze_around_a_cue(inlet, lambda text, at, to=outlets: to[0].push_sample([text], at))
            outlets.clear()
            assert during > 300


def test_its_own_cues_are_on_trig1_and_answered():
    with Simulator(STARING, uuid.uuid4().hex, own_cues=("left", "right"), cue_s=0.6) as simulator:
        inlet, rows, onsets = listen(simulator.name), np.empty((0, 41)), []
        while not onsets or len(rows) < onsets[0][0] + 128:
            rows = np.vstack([rows, pull_until(inlet, pylsl.local_clock())[0]])
            onsets = TriggerDetector(256).process(rows[:, 0])
    (at, code), gaze = onsets[0], rows[:, 2] - rows[:, 1]
    assert (gaze[at + 120] - gaze[at]) * {1: -1, 2: 1}[code] > 300


def test_a_live_check_finds_the_faults_and_ctrl_c_ends_the_command():
    name = uuid.uuid4().hex
    with bci_process("simulate", "--stream", name, "--faults", "c3=mains, O2=flat", "--seed", 1) as process:
        assert "is live" in process.stderr.readline()
        found = bci_json("check", "--stream", name, "--duration", 2)
        if sys.platform != "win32":
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
            assert process.stderr.read() == ""
    assert not found["ok"]
    assert len(found["channels"]) == 16
    bad = {name: verdict["problem"] for name, verdict in found["channels"].items() if not verdict["ok"]}
    assert bad == {"C3": "mains", "O2": "flat"}
    assert found["amplifier"] == {"battery_low": False, "cms_in_range": True}


@pytest.mark.parametrize(
    ("option", "remedy"), [("--faults=C3=flot", "flat?"), ("--stream= ", "needs a name")]
)
def test_bad_options_get_a_remedy(option, remedy):
    assert remedy in bci_error("simulate", option)
