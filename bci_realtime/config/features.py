"""Settings of the feature sets and their scaling."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bci_realtime.config.section import Section, split_commas
from bci_realtime.config.tangent import TangentSettings


def _known_wavelet(name: str) -> str:
    import pywt

    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError("use a discrete wavelet that PyWavelets knows, such as db4, sym5 or haar")
    return name


Wavelet = Annotated[str, AfterValidator(_known_wavelet)]
Levels = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12)], ...], BeforeValidator(split_commas), Field(min_length=1)
]


class DwtSettings(Section):
    kind: Literal["dwt"]
    wavelet: Wavelet = Field("db4", description="a PyWavelets name")
    levels: Levels = Field((4, 5), description="detail levels whose coefficients are the features")
    boundary: Literal["symmetric", "periodization", "zero", "constant", "reflect"] = Field(
        "symmetric", description="how the window is extended past its ends"
    )


class TimeSettings(Section):
    kind: Literal["time"]


FeatureSettings = Annotated[DwtSettings | TimeSettings | TangentSettings, Field(discriminator="kind")]


class ScalingSettings(Section):
    kind: Literal["none", "symmetric"] = Field(
        "none", description="symmetric maps each feature's training range to -1..1"
    )
    normalise: bool = Field(False, description="then give every vector unit length")
