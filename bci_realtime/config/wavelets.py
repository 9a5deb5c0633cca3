"""Kinds of setting that the wavelet feature sets share."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from bci_realtime.config.section import split_commas


def _known_wavelet(name: str) -> str:
    import pywt

    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError("use a discrete wavelet that PyWavelets knows, such as db4, sym5 or haar")
    return name


Wavelet = Annotated[str, AfterValidator(_known_wavelet)]
Levels = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12)], ...], BeforeValidator(split_commas), Field(min_length=1)
]
