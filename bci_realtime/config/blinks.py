"""Settings of the blink detector."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from bci_realtime.config.section import Names, Section


class BlinkSettings(Section):
    channels: Names = Field(("Fp1", "Fp2"), description="watched for blinks and left out of the features")
    threshold_uv: Annotated[float, Field(gt=0)] | Literal["auto"] = Field(
        "auto", description="level of the fast average that counts as a blink; auto follows the subject"
    )
    factor: float = Field(
        3.0, gt=1, description="the auto threshold, over the subject's usual peak in a second"
    )
    floor_uv: float = Field(50.0, gt=0, description="the lowest that the auto threshold goes")
    fast: float = Field(0.2, gt=0, lt=1, description="weight of a new sample in the fast average at 256 Hz")
    slow: float = Field(0.025, gt=0, lt=1, description="weight of a new sample in the slow average at 256 Hz")
    reject: bool = Field(True, description="false marks blink trials but trains on them and scores them")

    @field_validator("threshold_uv", mode="wrap")
    @classmethod
    def _one_complaint(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError("use a number of µV above 0, or auto") from None
