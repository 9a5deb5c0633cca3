"""Builds the decoder that the settings describe."""

from collections.abc import Sequence

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.decoder import Decoder


def build_decoder(settings: Settings, channels: Sequence[str]) -> Decoder:
    return Decoder(settings, channels)
