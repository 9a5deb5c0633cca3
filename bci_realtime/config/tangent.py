"""Settings of the wavelet tangent-space decoder and of adapting during a run."""

from typing import Literal

from pydantic import Field

from bci_realtime.config.section import Section
from bci_realtime.config.wavelets import Levels, Wavelet


class TangentSettings(Section):
    kind: Literal["tangent"]
    wavelet: Wavelet = Field("db4", description="a PyWavelets name")
    levels: Levels = Field((3, 4), description="undecimated detail levels; at 256 Hz, 3 is beta and 4 is mu")
    highpass_hz: float = Field(7.0, ge=0.5, description="keeps theta and the eyes out of the levels")
    taper: float = Field(0.4, ge=0, le=1, description="weight of the window's last sample, against its first")
    shrinkage: float = Field(
        0.01, gt=0, lt=1, description="share of the mean power added to each electrode's"
    )
    # 0 unless a preset says otherwise, since a stored model without this setting has no packets.
    packet_depth: int = Field(
        0, ge=0, le=3, description="each level is also split into 2^this packets; 0 is none"
    )
    stretch_s: float = Field(
        0.5, ge=0.125, le=60, description="packets are measured over parts about this long"
    )
    prior: str = Field("shipped", description="the population prior: shipped, none, or a file from bci prior")


class AdaptationSettings(Section):
    recentre: bool = Field(True, description="measure tangent features from the signal's running mean")
    memory_s: float = Field(60.0, ge=10, le=3600, description="time constant of that mean")
    bias_rate: float = Field(
        0.0, ge=0, le=0.2, description="share of a trial's score taken as bias; 0 is off"
    )
    learn: bool = Field(False, description="learn from each cued trial after deciding it, as --learn does")
