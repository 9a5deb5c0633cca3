"""The stage that each kind of setting names."""

from collections.abc import Sequence

from bci_realtime.config.classifiers import BayesNetSettings, MlpSettings, RbfNetworkSettings, SvmSettings
from bci_realtime.config.features import (
    DwtSettings,
    EnergySettings,
    PacketSettings,
    SubbandSettings,
    TimeSettings,
)
from bci_realtime.config.settings import Settings
from bci_realtime.config.spectra import BandMeanSettings, FftSettings, FftTopSettings, PcaSettings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.decoding.classifiers.base import Classifier
from bci_realtime.decoding.classifiers.bayes_net import BayesNet
from bci_realtime.decoding.classifiers.mlp import Mlp
from bci_realtime.decoding.classifiers.rbf_network import RbfNetwork
from bci_realtime.decoding.classifiers.svm import Svm
from bci_realtime.decoding.features.base import Features
from bci_realtime.decoding.features.dwt import DwtCoefficients
from bci_realtime.decoding.features.energy import LevelEnergy
from bci_realtime.decoding.features.packets import PacketStatistics
from bci_realtime.decoding.features.pca import PrincipalVariances
from bci_realtime.decoding.features.spectra import ShortSpectra, TopPowers
from bci_realtime.decoding.features.subbands import SubbandStatistics
from bci_realtime.decoding.features.tangent import WaveletTangent
from bci_realtime.decoding.features.time_domain import TimeSamples


def build_features(settings: Settings, channels: Sequence[str]) -> Features:
    rate_hz = settings.signal.rate_hz
    match settings.features:
        case TangentSettings() as chosen:
            # Packet shares are noisy, and would swamp a classifier that has no prior to weigh them by.
            chosen = chosen if settings.is_plain_linear else chosen.model_copy(update={"packet_depth": 0})
            return WaveletTangent(chosen, channels, rate_hz, settings.adaptation)
        case DwtSettings() as chosen:
            return DwtCoefficients(chosen)
        case TimeSettings():
            return TimeSamples()
        case EnergySettings() as chosen:
            return LevelEnergy(chosen)
        case SubbandSettings() as chosen:
            return SubbandStatistics(chosen, rate_hz)
        case PacketSettings() as chosen:
            return PacketStatistics(chosen)
        case FftSettings() | BandMeanSettings() as chosen:
            return ShortSpectra(chosen, rate_hz)
        case FftTopSettings() as chosen:
            return TopPowers(chosen)
        case PcaSettings() as chosen:
            return PrincipalVariances(chosen)


def build_classifier(settings: Settings) -> Classifier:
    match settings.classifier:
        case SvmSettings() as chosen:
            return Svm(chosen)
        case BayesNetSettings() as chosen:
            return BayesNet(chosen)
        case RbfNetworkSettings() as chosen:
            return RbfNetwork(chosen)
        case MlpSettings() as chosen:
            return Mlp(chosen)
