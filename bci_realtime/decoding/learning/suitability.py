"""Whether a population prior suits a method, a cap and a set of classes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_realtime.config.settings import Settings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.learning.basis import coordinates_in
from bci_realtime.decoding.learning.prior import SHIPPED_PRIOR, Prior, class_key, load_prior
from bci_realtime.errors import listing

_LEAST_SHARED_EFFECT = 1 / 3


def choose_prior(
    settings: Settings, channels: Sequence[str], classes: Sequence[str]
) -> tuple[Prior | None, str]:
    """The prior, if it suits, and a sentence that says whether it does and why not."""
    features = settings.features
    if not isinstance(features, TangentSettings) or features.prior == "none":
        return None, "The population prior was not used: it is turned off."
    prior = load_prior(SHIPPED_PRIOR if features.prior == "shipped" else Path(features.prior))
    if reason := obstacle(prior, settings, channels, classes):
        return None, f"The population prior was not used: {reason}."
    source = f"{len(prior.fingerprints)} recordings, on {len(prior.places(channels))} electrodes"
    return prior, f"The population prior ({source}) was blended with this subject's model."


def obstacle(prior: Prior, settings: Settings, channels: Sequence[str], classes: Sequence[str]) -> str | None:
    """Why the prior does not apply, if it does not."""
    keys = [class_key(name) for name in classes]
    if any(keys.count(class_key(name)) != 1 for name in prior.classes):
        return f"it tells {' from '.join(prior.classes)}, and the classes here are {listing(classes)}"
    if _bands(settings) != _bands(prior.settings):
        return "it was fitted with another wavelet, other levels or another signal.rate_hz"
    if not settings.is_plain_linear:
        return "it needs a linear SVM on unscaled features"
    places = list(prior.places(channels).values())
    energy = np.square(prior.effect)
    if not places or energy[coordinates_in(prior, places)].sum() < _LEAST_SHARED_EFFECT * energy.sum():
        missing = [name for place, name in enumerate(prior.channels) if place not in places]
        return f"too many of its electrodes are missing ({listing(missing, 14)})"
    return None


def _bands(settings: Settings) -> tuple[object, ...]:
    return settings.signal.rate_hz, settings.features.model_dump(include={"wavelet", "levels"})
