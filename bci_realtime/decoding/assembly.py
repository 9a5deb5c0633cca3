"""Builds the decoder that the settings describe."""

from collections.abc import Sequence

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.decoder import Decoder
from bci_realtime.decoding.voting.rounds import RoundsDecoder
from bci_realtime.decoding.voting.search import search_space


def build_decoder(settings: Settings, channels: Sequence[str]) -> Decoder:
    is_plain = settings.vote.kind == "none" and not search_space(settings)
    return (Decoder if is_plain else RoundsDecoder)(settings, channels)
