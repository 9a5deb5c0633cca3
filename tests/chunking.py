"""Cutting a signal into chunks of any size."""

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)


def random_chunks(signal, seed):
    """Splits along the last axis, mixing single samples with long stretches."""
    rng, start = np.random.default_rng(seed), 0
    while start < signal.shape[-1]:
        size = int(rng.choice([1, 2, 7, 32, 100, 1000, 5000]))
        yield signal[..., start : start + size]
        start += size


def in_chunks(stage, signal, seed):
    return np.concatenate([stage.process(chunk) for chunk in random_chunks(signal, seed)], axis=-1)
