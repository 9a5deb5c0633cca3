"""Settings of the feature sets and their scaling."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bci_realtime.config.section import Section, split_commas
from bci_realtime.config.spectra import Band, BandMeanSettings, FftSettings, FftTopSettings, PcaSettings
from bci_realtime.config.tangent import TangentSettings
from bci_realtime.config.wavelets import Levels, Wavelet

Statistic = Literal["mean", "abs-mean", "sd", "power", "min", "max", "entropy", "printed-entropy"]
_Statistics = Annotated[
    tuple[Statistic, ...],
    BeforeValidator(split_commas),
    Field(min_length=1, description="what is taken of each set of coefficients"),
]
_Level = Annotated[int, Field(ge=1, le=12, description="how many times the signal is split")]
_Nodes = Annotated[
    tuple[Annotated[int, Field(ge=0)], ...], BeforeValidator(split_commas), Field(min_length=1)
]


class WaveletFeatures(Section):
    wavelet: Wavelet = Field("db4", description="a PyWavelets name")
    boundary: Literal["symmetric", "periodization", "zero", "constant", "reflect"] = Field(
        "symmetric", description="how the window is extended past its ends"
    )


class DwtSettings(WaveletFeatures):
    kind: Literal["dwt"] = Field(description="wavelet coefficients")
    levels: Levels = Field((4, 5), description="detail levels whose coefficients are the features")


class EnergySettings(WaveletFeatures):
    kind: Literal["energy"] = Field(description="the energy in every wavelet level")
    level: _Level = 4


class SubbandSettings(WaveletFeatures):
    kind: Literal["subbands"] = Field(description="statistics of the wavelet levels that hold chosen bands")
    wavelet: Wavelet = Field("sym4", description="a PyWavelets name")
    level: _Level = 7
    bands_hz: tuple[Band, ...] = Field(
        ((8.0, 12.0), (12.0, 32.0)), min_length=1, description="each picks the level that holds its middle"
    )
    levels: Levels | None = Field(None, description="detail levels by number, in place of bands_hz")
    statistics: _Statistics = ("mean", "abs-mean", "sd", "power", "min", "max", "entropy")

    @model_validator(mode="after")
    def _levels_exist(self) -> Self:
        if max(self.levels or [0]) > self.level:
            raise ValueError(f"levels go no deeper than level, which is {self.level}")
        return self


class PacketSettings(WaveletFeatures):
    kind: Literal["packets"] = Field(description="statistics of wavelet packet nodes")
    wavelet: Wavelet = Field("haar", description="a PyWavelets name")
    level: _Level = 5
    nodes: _Nodes = Field((0, 1, 2, 3, 4, 5), description="the nodes of that level to use, from 0")
    order: Literal["natural", "frequency"] = Field(
        "natural", description="nodes are numbered as in MATLAB's tree, or by rising frequency"
    )
    statistics: _Statistics = ("mean", "sd", "entropy")

    @model_validator(mode="after")
    def _nodes_exist(self) -> Self:
        if max(self.nodes) >= 2**self.level:
            raise ValueError(f"level {self.level} has nodes 0 to {2**self.level - 1}")
        return self


class TimeSettings(Section):
    kind: Literal["time"] = Field(description="the samples themselves")


FeatureSettings = Annotated[
    TangentSettings
    | DwtSettings
    | TimeSettings
    | EnergySettings
    | SubbandSettings
    | PacketSettings
    | FftSettings
    | BandMeanSettings
    | FftTopSettings
    | PcaSettings,
    Field(discriminator="kind"),
]


class ScalingSettings(Section):
    log: Literal["none", "all", "feature", "vector"] = Field(
        "none", description="Yang's logarithm first; min and max are of all values, a feature or a vector"
    )
    kind: Literal["none", "symmetric", "unit"] = Field(
        "none", description="symmetric maps the training range to -1..1, unit to 0..1"
    )
    over: Literal["feature", "all"] = Field(
        "feature", description="the range of each feature, or one for all"
    )
    normalise: bool = Field(False, description="then give every vector unit length")
