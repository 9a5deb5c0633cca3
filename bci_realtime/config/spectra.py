"""Settings of the feature sets that use no wavelet."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bci_realtime.config.section import Section, split_commas


def _rising(band: tuple[float, ...]) -> tuple[float, ...]:
    if len(band) != 2 or not 0 < band[0] <= band[1]:
        raise ValueError("give the lower and then the upper edge in Hz, above 0, as in 8,12")
    return band


Band = Annotated[tuple[float, ...], BeforeValidator(split_commas), AfterValidator(_rising)]


class WindowedSpectrum(Section):
    band_hz: Band = Field((1.0, 127.0), description="lowest and highest frequency kept")
    windows: int = Field(3, ge=1, le=100, description="FFT windows, spread evenly over the trial's window")
    window_s: float = Field(1.0, ge=0.1, le=60, description="length of each; 1 s gives bins 1 Hz apart")
    value: Literal["power", "amplitude", "log-power"] = Field("power", description="what is taken of a bin")


class FftSettings(WindowedSpectrum):
    kind: Literal["fft"] = Field(description="every bin of a few short FFTs")


class BandMeanSettings(WindowedSpectrum):
    kind: Literal["band-mean"] = Field(description="the mean over one band of a few short FFTs")
    band_hz: Band = Field((8.0, 12.0), description="lowest and highest frequency in the mean")


class FftTopSettings(Section):
    kind: Literal["fft-top"] = Field(description="the top power values of one FFT of the window")
    count: int = Field(100, ge=1, le=5000, description="values per electrode")
    pick: Literal["largest", "first"] = Field(
        "largest", description="the largest values in falling order, or the first bins above 0 Hz"
    )


class PcaSettings(Section):
    kind: Literal["pca"] = Field(description="variances along the window's principal components")
    over: Literal["electrodes", "each"] = Field(
        "electrodes", description="one PCA across the electrodes, or of each alone, which is its variance"
    )
