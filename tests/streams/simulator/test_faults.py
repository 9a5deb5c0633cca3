"""Each fault that a lab can rehearse is one that the check finds, over real LSL."""

import numpy as np
import pytest

from bci_realtime.streams.simulator.amplifier import SimulatedAmplifier
from bci_realtime.streams.simulator.subject import Traits
from bci_realtime.timing.triggers import TriggerDetector
from bci_realtime.workflows.checking import check_live
from bci_realtime.workflows.connecting import Connection, Simulation
from bci_realtime.workflows.planning import make_plan
from tests.support import bci_error


def facts_with(*faults, seconds=4.0):
    simulation = Simulation(Traits(sfreq=250, stream_faults=faults), ("left", "right"))
    with Connection(make_plan(), simulation) as connection:
        return check_live(connection, seconds)[1]


@pytest.mark.realtime
def test_a_wrong_rate_a_foreign_clock_and_markers_an_hour_ahead():
    facts = facts_with("rate", "clock", "marker-clock", seconds=2.5)
    assert "stated as 320 Hz, but is really about 250 Hz" in facts.findings()["rate"].detail
    assert facts.clock_shift_s == pytest.approx(-3600, abs=0.03)
    assert sum(sum(counts.values()) for counts in facts.markers.values()) == facts.cues == 1


@pytest.mark.realtime
def test_bursts_in_milliseconds():
    facts = facts_with("bursts", "milliseconds", seconds=2.0)
    assert (facts.stamp_unit_s, facts.gaps) == (1e-3, ())
    assert facts.spread_s == pytest.approx(0.48, abs=0.02)


def test_buttons_and_settling_lines_reach_the_trigger_channel():
    amplifier = SimulatedAmplifier(Traits(sfreq=250, stream_faults=("buttons", "settling")), "simulated")
    amplifier.trigger(3, 100)
    status = amplifier.take(500)[0].astype(int)
    assert (status[99:107] & 0xFFFF).tolist() == [0xFF00 + code for code in (0, 1, 3, 3, 3, 3, 2, 0)]
    assert TriggerDetector(250).process(np.array(status)) == [(100, 3), (376, 256)]


@pytest.mark.parametrize(("fault", "remedy"), [("burst", "Did you mean bursts?"), ("marker-clock", "--cues")])
def test_a_fault_that_cannot_be_gets_a_remedy(fault, remedy):
    assert remedy in bci_error("simulate", "--faults", fault)
