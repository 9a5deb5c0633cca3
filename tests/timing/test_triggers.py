import numpy as np
import pytest
from hypothesis import given

from bci_realtime.timing.triggers import TriggerDetector
from tests.chunking import random_chunks, seeds


@pytest.mark.parametrize("idle", [0, -6815744, -7864320, 0x980000, -6815744 + 0xFF00])
@given(seeds)
def test_codes_are_found_across_chunks_whatever_the_idle_word(idle, seed):
    status = np.full(3000, idle, np.float32)
    for start, stop, code in [(100, 120, 1), (120, 121, 2), (900, 2100, 200), (2999, 3000, 1)]:
        status[start:stop] += code
    status[1000:1500] += 1 << 16
    status[[50, 1700]] = np.nan, np.inf
    detector = TriggerDetector()
    onsets = [onset for chunk in random_chunks(status, seed) for onset in detector.process(chunk)]
    assert onsets == [(100, 1), (120, 2), (900, 200), (2999, 1)]


def test_an_input_that_idles_high_is_no_part_of_a_code():
    assert TriggerDetector().process(np.array([0, 0, 2, 0, 4]) - 8191999.0) == [(2, 2), (4, 4)]


def test_a_pulse_under_way_at_the_start_is_no_cue_and_masks_none():
    assert TriggerDetector().process(np.array([1, 1, 0, 0, 1, 0, 3])) == [(4, 1), (6, 3)]
