"""The stage that each kind of setting names."""

from collections.abc import Sequence

from bci_realtime.config.features import DwtSettings, TimeSettings
from bci_realtime.config.settings import Settings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.classifiers.base import Classifier
from bci_realtime.decoding.classifiers.svm import Svm
from bci_realtime.decoding.features.base import Features
from bci_realtime.decoding.features.dwt import DwtCoefficients
from bci_realtime.decoding.features.tangent import WaveletTangent
from bci_realtime.decoding.features.time_domain import TimeSamples


def build_features(settings: Settings, channels: Sequence[str]) -> Features:
    match settings.features:
        case DwtSettings() as chosen:
            return DwtCoefficients(chosen)
        case TimeSettings():
            return TimeSamples()
        case TangentSettings() as chosen:
            return WaveletTangent(chosen, channels)


def build_classifier(settings: Settings) -> Classifier:
    return Svm(settings.classifier)
