"""The simulated subject's rhythms, and what each task does to them.

The directions follow the literature loosely. The sizes are chosen to be easy to decode.
"""

import zlib
from typing import NamedTuple

import numpy as np

from bci_realtime.dsp.arrays import Array


class Rhythm(NamedTuple):
    place: str
    hz: float
    microvolts: float


RHYTHMS = {
    "mu C3": Rhythm("C3", 11.0, 11.0),
    "mu C4": Rhythm("C4", 11.0, 11.0),
    "mu Cz": Rhythm("Cz", 11.0, 6.0),
    "beta C3": Rhythm("C3", 21.0, 6.0),
    "beta C4": Rhythm("C4", 21.0, 6.0),
    "beta Cz": Rhythm("Cz", 21.0, 5.0),
    "alpha P3": Rhythm("P3", 9.5, 7.0),
    "alpha P4": Rhythm("P4", 9.5, 7.0),
    "alpha O1": Rhythm("O1", 9.5, 8.0),
    "alpha O2": Rhythm("O2", 9.5, 8.0),
    "theta Fz": Rhythm("Fz", 6.0, 5.0),
    "beta P3": Rhythm("P3", 21.0, 3.0),
    "beta P4": Rhythm("P4", 21.0, 3.0),
    "beta O1": Rhythm("O1", 21.0, 3.0),
    "beta O2": Rhythm("O2", 21.0, 3.0),
}

# What a rhythm's amplitude is multiplied by at strength 1.
_GAINS = {
    "left": {"mu C4": 0.2, "beta C4": 0.2, "mu C3": 1.3, "beta C3": 1.3},
    "right": {"mu C3": 0.2, "beta C3": 0.2, "mu C4": 1.3, "beta C4": 1.3},
    "feet": {"mu Cz": 0.2, "beta Cz": 0.2, "mu C3": 2.0, "mu C4": 2.0},
    "rest": {"alpha O1": 2.5, "alpha O2": 2.5, "alpha P3": 1.6, "alpha P4": 1.6},
    "arithmetic": {"alpha P3": 0.3, "beta P3": 4.0, "theta Fz": 2.5},
    "rotation": {"alpha P4": 0.3, "alpha O2": 0.4, "beta P4": 4.0},
    "letter": {"alpha O1": 0.3, "beta O1": 4.0, "alpha P4": 2.2},
    "counting": {"alpha O2": 0.3, "beta O2": 4.0, "alpha P3": 2.2},
    "word": {"beta C3": 3.0, "alpha P3": 0.4, "alpha O2": 2.0},
    "song": {"beta C4": 3.0, "alpha P4": 0.4, "alpha O1": 2.0},
}
EVOKED_PLACES = ("PO3", "PO4", "Pz", "Oz", "Cz")
# The hemisphere opposite an arrow answers it.
_EVOKED = {"left": (-0.5, 1.0, 0.0, 0.0, 0.0), "right": (1.0, -0.5, 0.0, 0.0, 0.0)}


class Signature(NamedTuple):
    log_gains: Array
    """(n_rhythms,)"""
    evoked: Array
    """(n_evoked_places,) weights of about 1."""
    gaze: float
    """-1 for a cue on the left, 1 on the right, else 0."""


def signature(label: str) -> Signature:
    """A class that is not listed gets one drawn from its name, the same in every process."""
    key = label.strip().casefold()
    rng = np.random.default_rng(zlib.crc32(key.encode("utf-8", "replace")))
    drawn, evoked = rng.uniform(-1.2, 1.0, len(RHYTHMS)), rng.normal(size=len(EVOKED_PLACES))
    return Signature(
        np.log([_GAINS[key].get(name, 1.0) for name in RHYTHMS]) if key in _GAINS else drawn,
        np.array(_EVOKED.get(key, 1.2 * evoked / np.linalg.norm(evoked))),
        {"left": -1.0, "right": 1.0}.get(key, 0.0),
    )
