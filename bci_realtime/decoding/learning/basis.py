"""What is believed about a subject before their first trial, along axes where that is simple to state.

Along each axis the noise of a trial has variance 1, and what is personal in the subject's effect is
independent of the other axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from bci_realtime.decoding.features.geometry import Indices, coordinates
from bci_realtime.decoding.learning.prior import Prior, mirror_places
from bci_realtime.dsp.arrays import Array

# People differ mostly in what one hemisphere does against the other, and this much in what both do.
_SYMMETRIC_SHARE = 0.2
# Without a prior: the usual noise in a tangent coordinate, and the personal variance over its square.
_NOISE_SD, _PERSONAL_SHARE = 0.2, 0.02
# The personal variance of one packet in one stretch, summed over the electrodes.
_CELL_VARIANCE = 0.04
_OFF_PATTERN = 0.3
"""The share of it that is not spread over the scalp as the population's effect is."""


class Known(NamedTuple):
    """The prior, on the electrodes that it shares with the cap."""

    axes: Array
    personal_variance: Array
    effect: Array
    midpoint: Array
    """Along the axes, as is `effect`."""
    noise_sd: float
    scalp_covariance: Array
    """Of the personal part of a packet's effect, between electrodes. Its trace is 1."""


@dataclass(frozen=True)
class Basis:
    """For vectors of the prior's coordinates, then any other tangent ones, then packet shares."""

    known: Known
    n_tangent: int
    n_bands: int
    cell_axes: Array
    scalp_axes: Array
    personal_variance: Array

    def project(self, vectors: Array) -> Array:
        known, new, shares = np.split(vectors, [len(self.known.axes), self.n_tangent], axis=1)
        shares = shares.reshape(len(vectors), len(self.cell_axes), len(self.scalp_axes))
        shares = (self.cell_axes.T @ shares @ self.scalp_axes).reshape(len(vectors), -1)
        return np.hstack([known @ self.known.axes, new / self.known.noise_sd, shares])

    def weights(self, direction: Array) -> Array:
        """Such that `vectors @ weights` is `project(vectors) @ direction`."""
        known, new, shares = np.split(direction, [len(self.known.axes), self.n_tangent])
        shares = (
            self.cell_axes @ shares.reshape(len(self.cell_axes), len(self.scalp_axes)) @ self.scalp_axes.T
        )
        return np.concatenate([self.known.axes @ known, new / self.known.noise_sd, shares], axis=None)

    def padded(self, known: Array) -> Array:
        return np.pad(known, (0, len(self.personal_variance) - len(known)))


@lru_cache(maxsize=4)
def build_basis(
    prior: Prior | None, channels: tuple[str, ...], n_tangent: int, n_bands: int, n_features: int
) -> Basis:
    if prior:
        known = known_part(prior, channels)
        # Coordinates that the prior lacks share as much variance between people as its own have.
        n_new = n_tangent - len(known.axes)
        new = np.full(n_new, known.personal_variance.sum() / max(n_new, 1))
    else:
        nothing = np.zeros(0)
        known = Known(np.eye(0), nothing, nothing, nothing, _NOISE_SD, np.eye(len(channels)) / len(channels))
        new = np.full(n_tangent, _PERSONAL_SHARE)
    n_cells = (n_features - n_tangent) // len(known.scalp_covariance)
    cells, cell_axes = np.linalg.eigh(_cell_covariance(n_bands, n_cells // max(n_bands, 1)))
    scalp, scalp_axes = np.linalg.eigh(known.scalp_covariance)
    variance = np.concatenate([known.personal_variance, new, np.outer(cells, scalp)], axis=None)
    return Basis(known, n_tangent, n_bands, cell_axes, scalp_axes, np.maximum(variance, 0))


@lru_cache(maxsize=4)
def known_part(prior: Prior, channels: tuple[str, ...]) -> Known:
    factors, personal = np.array(prior.noise_factors), np.diag(prior.effect_variance)
    if prior.mirrored and (twins := mirror_places(prior.channels)):
        opposed = (1 - _SYMMETRIC_SHARE) / (1 + _SYMMETRIC_SHARE)
        personal = personal - opposed * personal[coordinates_in(prior, twins)]
        personal *= sum(prior.effect_variance) / np.trace(personal)
    places = list(prior.places(channels).values())
    kept = coordinates_in(prior, places)
    noise = prior.noise_floor * np.eye(len(kept)) + factors[:, kept].T @ factors[:, kept]
    personal_variance, axes = eigh(personal[np.ix_(kept, kept)], noise)

    powers = np.array([coordinates_in(prior, [place]) for place in places])
    pattern = np.array(prior.effect)[powers].mean(axis=1)
    spread = personal[np.ix_(powers[:, 0], powers[:, 0])]
    scalp = (1 - _OFF_PATTERN) * np.outer(pattern, pattern) / max(pattern @ pattern, 1e-30)
    return Known(
        axes,
        personal_variance,
        np.array(prior.effect)[kept] @ axes,
        np.array(prior.midpoint)[kept] @ axes,
        float(np.sqrt(noise.diagonal().mean())),
        scalp + _OFF_PATTERN * spread / np.trace(spread),
    )


def coordinates_in(prior: Prior, places: Sequence[int]) -> Indices:
    return coordinates(places, len(prior.channels), len(prior.features.levels))


def _cell_covariance(n_bands: int, n_stretches: int) -> Array:
    """Half goes with the band, a quarter with the stretch, and a quarter is the cell's own."""
    same_band = np.kron(np.eye(n_bands), np.ones((n_stretches, n_stretches)))
    same_stretch = np.kron(np.ones((n_bands, n_bands)), np.eye(n_stretches))
    return _CELL_VARIANCE * (same_band / 2 + same_stretch / 4 + np.eye(n_bands * n_stretches) / 4)
