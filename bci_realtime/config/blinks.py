"""Settings of the blink detector."""

from pydantic import Field

from bci_realtime.config.section import Names, Section


class BlinkSettings(Section):
    channels: Names = Field(("Fp1", "Fp2"), description="watched for blinks and left out of the features")
    threshold_uv: float = Field(100.0, gt=0, description="level of the fast average that counts as a blink")
    fast: float = Field(0.2, gt=0, lt=1, description="weight of a new sample in the fast average at 256 Hz")
    slow: float = Field(0.025, gt=0, lt=1, description="weight of a new sample in the slow average at 256 Hz")
    reject: bool = Field(True, description="false marks blink trials but trains on them and scores them")
