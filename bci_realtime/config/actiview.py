"""Settings for ActiView's TCP stream, which says nothing about itself."""

from math import log2
from typing import Any

from pydantic import Field, field_validator

from bci_realtime.config.section import Section
from bci_realtime.errors import BciError

MOST_CHANNELS = 320


class ActiViewSettings(Section):
    enabled: bool = Field(False, description="read ActiView's TCP server instead of an LSL stream")
    host: str = Field("127.0.0.1", min_length=1, description="the computer that runs ActiView")
    port: int = Field(8888, ge=1, le=65535, description="as on ActiView's TCP Server tab")
    sfreq: int = Field(2048, ge=64, le=16384, description="ActiView's rate in Hz, after its decimation")
    channels: int | None = Field(
        None, ge=1, le=MOST_CHANNELS, description="all channels sent by TCP; else found from the signal"
    )
    status: bool | None = Field(None, description="whether the status channel is sent; else found likewise")
    externals: bool | None = Field(None, description="whether EX1..EX8 are sent; else found from the count")
    others: int = Field(0, ge=0, le=64, description="sensor, Jazz and AIB channels that are sent")

    @field_validator("sfreq")
    @classmethod
    def _power_of_two(cls, sfreq: int) -> int:
        if not log2(sfreq).is_integer():
            raise ValueError("ActiView's rates are powers of two, such as 512 or 2048")
        return sfreq


def address_overrides(address: str) -> dict[str, Any]:
    """The settings that `[HOST:]PORT` stands for."""
    host, _, port = address.strip().rpartition(":")
    if not (port.isdecimal() and len(port) <= 5):
        raise BciError(f'"{address}" has no port. Give PORT or HOST:PORT, as in --actiview 8888.')
    overrides = {"actiview.enabled": True, "actiview.port": int(port)}
    return overrides | ({"actiview.host": host.strip("[]")} if host else {})
