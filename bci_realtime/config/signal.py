"""Settings for the continuous signal and the trial's window."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bci_realtime.config.section import Names, Section


class FilterSettings(Section):
    family: Literal["cheby2", "butter", "none"] = Field(
        "cheby2", description="inverse Chebyshev, Butterworth, or no filter"
    )
    order: int = Field(8, ge=1, le=24, description="number of poles")
    hz: float = Field(1.0, gt=0, description="stop-band edge for cheby2, -3 dB point for butter")
    attenuation_db: float = Field(40.0, ge=10, le=150, description="stop-band attenuation of cheby2")


class SignalSettings(Section):
    rate_hz: float = Field(256.0, ge=32, le=4096, description="the rate that features are computed at")
    reference: Literal["average", "none"] | Names = Field(
        "average", description="average, none, or the names of reference channels"
    )

    @field_validator("reference", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) and value.lower() in ("average", "none") else value


class WindowSettings(Section):
    start_s: float = Field(0.5, ge=-10, le=60, description="start of the window, from the cue")
    end_s: float = Field(2.5, gt=0, le=60, description="end of the window, when the decision is made")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end_s - self.start_s < 0.05:
            raise ValueError("end_s must be at least 0.05 s after start_s")
        return self

    def offsets(self, rate_hz: float) -> tuple[int, int]:
        """First sample and one past the last, counted from the cue."""
        return round(self.start_s * rate_hz), round(self.end_s * rate_hz)
