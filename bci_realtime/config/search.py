"""Settings of the search for a wavelet, level, C and sigma."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bci_realtime.config.section import Section, split_commas
from bci_realtime.config.wavelets import Levels, Wavelet

_Grid = Annotated[
    tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...], BeforeValidator(split_commas), Field(min_length=1)
]
_Wavelets = Annotated[tuple[Wavelet, ...], BeforeValidator(split_commas), Field(min_length=1)]
_HALVES_TO_FIVE = tuple(step / 2 for step in range(1, 11))


class SearchSettings(Section):
    kind: Literal["none", "stepwise", "full"] = Field(
        "none", description="stepwise tries wavelet and level, then sigma, then C; full tries every mix"
    )
    wavelets: _Wavelets = Field(("db3", "db4", "db5"), description="tried in place of features.wavelet")
    levels: Levels = Field((2, 3, 4, 5, 6), description="tried in place of the energy features' level")
    sigma: _Grid = Field(_HALVES_TO_FIVE, description="tried in place of classifier.sigma")
    c: _Grid = Field(_HALVES_TO_FIVE, description="tried in place of classifier.c")
    validation_share: float = Field(
        0.2, gt=0, le=0.5, description="the last part of each class's training trials, which judges"
    )
    max_segments: int = Field(500, ge=10, description="most segments to train on, and to judge by, in a try")
    refit: bool = Field(True, description="once chosen, train on the validation trials too")
