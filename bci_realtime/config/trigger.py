"""Settings of the trigger cable."""

from pydantic import Field

from bci_realtime.config.section import Section


class TriggerSettings(Section):
    port: str | None = Field(
        None, min_length=1, description="a serial port such as COM3, to send a byte at each phase"
    )
    baud: int = Field(115_200, ge=1200, le=4_000_000, description="as the trigger box's manual says")
    pulse_ms: float = Field(8.0, ge=1, le=200, description="how long a code stays on the lines")
    reset: bool = Field(True, description="write a zero after each pulse; BioSemi's box clears itself")
