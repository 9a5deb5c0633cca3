"""A covariance matrix per wavelet level, in the tangent space at the signal's running mean."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from bci_realtime.config.tangent import AdaptationSettings, TangentSettings
from bci_realtime.decoding.features.base import Features, State
from bci_realtime.decoding.features.geometry import (
    Indices,
    coordinates,
    expm,
    inverse_root,
    logm,
    regularise,
    tangent_vectors,
)
from bci_realtime.decoding.learning.drift import MeanTracker, RunningMean
from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.dsp.wavelet_bank import FilterBank, highpass_filter, level_filter
from bci_realtime.errors import BciError

Context = RunningMean | None


@lru_cache(maxsize=8)
def _window_weights(length: int, last: float) -> Array:
    weights = np.linspace(1, last, length)
    return weights / weights.sum()


class WaveletTangent(Features):
    def __init__(
        self,
        settings: TangentSettings,
        channels: Sequence[str],
        rate_hz: float,
        adaptation: AdaptationSettings,
    ) -> None:
        if settings.highpass_hz >= rate_hz / 2:
            raise BciError("features.highpass_hz must be under half of signal.rate_hz. Lower it.")
        self._settings, self._adaptation, self._n, self._rate_hz = (
            settings,
            adaptation,
            len(channels),
            rate_hz,
        )
        self.rows_per_channel = len(settings.levels)
        self.follows_drift = True
        """Training turns this off where the classes would pass for drift."""
        self._centre: Array | None = None
        self._focus: list[int] = []
        self._latest: tuple[Context, list[Array]] | None = None

    def filter_bank(self) -> FilterBank:
        """A level's lower skirt is wide, and without the high-pass it lets theta and the eyes in."""
        settings = self._settings
        highpass = highpass_filter(settings.highpass_hz, self._rate_hz)
        levels = [np.convolve(highpass, level_filter(settings.wavelet, level)) for level in settings.levels]
        return FilterBank(levels, self._n)

    def tracker(self) -> MeanTracker:
        return MeanTracker(self._covariance, self._rate_hz, self._adaptation.memory_s)

    def measure(self, window: Samples) -> Array:
        """(n_levels, n_channels, n_channels)."""
        return self._covariance(window, self._settings.taper)

    def begin_measure(self, known: Samples, length: int) -> Callable[[Samples], Array]:
        """A covariance is a sum over samples, so only the newest need be added when they come."""
        earlier, later = np.split(_window_weights(length, self._settings.taper), [known.shape[1]])
        so_far, shrinkage = self._products(known, earlier), self._settings.shrinkage
        return lambda rest: regularise(so_far + self._products(rest, later), shrinkage)

    def fit(self, measures: Array, contexts: Sequence[Context]) -> None:
        if means := [context for context in contexts if context]:
            total = sum(mean.n_windows for mean in means)
            self._centre = np.asarray(sum(mean.n_windows / total * mean.logarithm for mean in means))
        else:
            self._centre = logm(measures).mean(axis=0)
        self.focus_on([])

    def focus_on(self, picks: Sequence[int]) -> None:
        """Starts each vector with the tangent vector of these channels alone, as a prior knows them."""
        self._focus, self._latest = list(picks) if len(picks) < self._n else [], None

    def restrict(self, kept: Sequence[int]) -> tuple[State, Indices]:
        """The state for only these channels, and (1 or 2, n_features) of the present weights to add up."""
        n_levels, focus = self.rows_per_channel, self._focus
        places = coordinates(kept, self._n, n_levels)
        still_focused = [place for place, channel in enumerate(focus) if channel in kept]
        if focus:
            places = places + n_levels * len(focus) * (len(focus) + 1) // 2
            if len(still_focused) < len(kept):
                places = np.append(coordinates(still_focused, len(focus), n_levels), places)
            else:  # The two halves of a vector have become the same, and each weight meets its twin.
                places = np.stack([coordinates(still_focused, len(focus), n_levels), places])
        centre = None if self._centre is None else logm(expm(self._centre)[:, kept][:, :, kept])
        new_focus = [kept.index(focus[place]) for place in still_focused]
        return self.state() | {"centre": centre, "focus": new_focus}, np.atleast_2d(places)

    def expect(self, context: Context) -> None:
        if context:
            self._whiteners(context)

    def vectors(self, measures: Array, contexts: Sequence[Context]) -> Array:
        return np.array([self._vector(*window) for window in zip(measures, contexts, strict=True)])

    def state(self) -> State:
        return {"centre": self._centre, "focus": self._focus, "follows_drift": self.follows_drift}

    def restore(self, state: State) -> None:
        self._centre, self.follows_drift = state["centre"], state["follows_drift"]
        self.focus_on(state["focus"])

    def _covariance(self, window: Samples, taper: float = 1.0) -> Array:
        return regularise(
            self._products(window, _window_weights(window.shape[1], taper)), self._settings.shrinkage
        )

    def _products(self, samples: Samples, weights: Array) -> Array:
        levels = samples.reshape(-1, self._n, samples.shape[1])
        return (levels * weights) @ levels.mT

    def _views(self, covariance: Array) -> list[Array]:
        return [covariance[:, self._focus][:, :, self._focus], covariance] if self._focus else [covariance]

    def _vector(self, covariance: Array, context: Context) -> Array:
        views = self._views(covariance)
        if self._centre is None and context is None:  # A prior alone, before there is anything to go by.
            whiteners = [inverse_root(view) for view in views]
        else:
            whiteners = self._whiteners(context)
        return np.concatenate(list(map(tangent_vectors, views, whiteners)), axis=None)

    def _whiteners(self, context: Context) -> list[Array]:
        """Kept, since running scores come many times a second and the context changes once."""
        if self._centre is not None and not (self.follows_drift and self._adaptation.recentre):
            context = None
        latest = self._latest
        if latest is None or latest[0] is not context:
            reference = expm(self._reference(context))
            latest = self._latest = (context, [inverse_root(view) for view in self._views(reference)])
        return latest[1]

    def _reference(self, context: Context) -> Array:
        """Its logarithm. Untrained, as under a prior alone, there is only the signal so far to go by."""
        if context is None:
            assert self._centre is not None
            return self._centre
        return context.logarithm if self._centre is None else context.pulled_towards(self._centre)
