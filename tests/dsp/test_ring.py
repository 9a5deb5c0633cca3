import numpy as np
import pytest
from hypothesis import given

from bci_realtime.dsp.ring import RingBuffer
from tests.chunking import random_chunks, seeds


@given(seeds)
def test_it_holds_the_newest_samples_whatever_the_chunks(seed):
    x, ring = np.arange(24_000.0).reshape(2, -1), RingBuffer(2, 777)
    for chunk in random_chunks(x, seed):
        ring.write(chunk)
        np.testing.assert_array_equal(ring.read(ring.oldest, ring.count), x[:, ring.oldest : ring.count])
    assert (ring.oldest, ring.count) == (12_000 - 777, 12_000)


@pytest.mark.parametrize("span", [(0, 15), (15, 21)])
def test_samples_that_are_gone_or_yet_to_come_cannot_be_read(span):
    ring = RingBuffer(1, 10)
    ring.write(np.zeros((1, 20)))
    with pytest.raises(IndexError):
        ring.read(*span)
