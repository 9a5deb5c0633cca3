"""A sender that goes quiet, dies and comes back, over real LSL."""

import time
from contextlib import closing

import numpy as np
import pytest

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.streams.lsl.discovery import find_signal
from bci_realtime.streams.lsl.signal_source import LslSource
from tests.amplifier import Amplifier, biosemi_samples

ROWS = biosemi_samples(1 / 64)


def listening_to(amplifier):
    source = LslSource(find_signal(amplifier.name, 10), InputSettings())
    assert not next_block(source, amplifier).after_break
    return closing(source)


def next_block(source, amplifier):
    deadline = time.monotonic() + 30
    while not (block := source.pull(len(ROWS), 0.1)):
        assert time.monotonic() < deadline
        amplifier.send(ROWS)
    np.testing.assert_array_equal(block.rows[: len(ROWS)], ROWS)
    return block


def drain(source, seconds):
    for _ in range(round(10 * seconds)):
        source.pull(10_000, 0.1)


def test_a_sender_that_was_only_silent_goes_on():
    with Amplifier() as amplifier, listening_to(amplifier) as source:
        drain(source, 0.7)
        assert not next_block(source, amplifier).after_break


@pytest.mark.parametrize("source_id", [None, ""])
def test_a_sender_that_died_is_taken_up_again_after_a_break(source_id):
    with Amplifier(source_id=source_id) as first, listening_to(first) as source:
        first.__exit__()
        drain(source, 0.6)
        with Amplifier(first.name, source_id=source_id) as second:
            assert next_block(source, second).after_break


@pytest.mark.parametrize("change", [{"rate": 512}, {"names": ["Trig1", *(f"B{n}" for n in range(40))]}])
def test_a_sender_that_returns_changed_is_refused(change):
    with Amplifier() as first, listening_to(first) as source:
        first.__exit__()
        drain(source, 0.6)
        with Amplifier(first.name, **change) as other, pytest.raises(BciError, match="refused"):
            next_block(source, other)
