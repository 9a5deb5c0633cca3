"""Settings of the wavelet tangent-space decoder and of following drift."""

from typing import Literal

from pydantic import Field

from bci_realtime.config.section import Section


class TangentSettings(Section):
    kind: Literal["tangent"]
    wavelet: str = Field("db4", description="a PyWavelets name")
    levels: tuple[int, ...] = Field((3, 4), description="undecimated detail levels")
    shrinkage: float = Field(0.01, gt=0, lt=1, description="pull of each covariance towards the identity")


class AdaptationSettings(Section):
    bias_rate: float = Field(0.0, ge=0, lt=1, description="how fast scores are re-centred; 0 is off")
