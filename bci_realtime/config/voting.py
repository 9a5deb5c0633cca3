"""Settings for deciding a trial by a vote of its segments."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bci_realtime.config.section import Section, split_commas

Caution = Literal["low", "medium", "high"]
_Lengths = Annotated[
    tuple[Annotated[float, Field(ge=0.05, le=60)], ...], BeforeValidator(split_commas), Field(min_length=1)
]
_Counts = Annotated[tuple[Annotated[int, Field(ge=0)], ...], BeforeValidator(split_commas)]


class VoteSettings(Section):
    kind: Literal["none", "count", "mean"] = Field(
        "none", description="count the segments' votes, which may abstain, or take the mean of their scores"
    )
    segments_s: _Lengths = Field((0.2, 0.5), description="length of the segments in each round")
    overlap: float = Field(0.5, ge=0, le=0.95, description="share of a segment that the next one repeats")
    caution: Caution = Field(
        "low", description="which of Yang's three thresholds the last round of a count has"
    )
    thresholds: _Counts = Field((), description="votes to exceed in each round, in place of Yang's")
    running_s: float | None = Field(
        None, ge=0.05, description="recent signal behind a running score; by default the whole window"
    )
    max_segments: int = Field(3000, ge=10, description="most segments to train a round on, evenly spread")

    @model_validator(mode="after")
    def _a_threshold_per_round(self) -> Self:
        if self.thresholds and len(self.thresholds) != len(self.segments_s):
            raise ValueError("give as many thresholds as segments_s has lengths, or none")
        return self

    def running_length(self, window_length: int, rate_hz: float) -> int:
        """The samples behind a running score: never more than a window, nor less than a segment."""
        if self.kind == "none" or self.running_s is None:
            return window_length
        return min(window_length, round(max(self.running_s, *self.segments_s) * rate_hz))
