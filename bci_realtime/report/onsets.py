"""The plot of `bci timing`."""

import numpy as np
from matplotlib.figure import Figure

from bci_realtime.report.drawing import BLUE, ORANGE
from bci_realtime.timing.onsets import Onsets


def draw_onsets(results: dict[str, Onsets]) -> Figure:
    figure = Figure((10, 3.2 * len(results)), layout="constrained")
    for (traces, delays), (name, onsets) in zip(
        figure.subplots(len(results), 2, squeeze=False), results.items(), strict=True
    ):
        figures, numbers = onsets.figures(), np.arange(1, len(onsets.delays_ms) + 1)
        traces.plot(onsets.times_ms, onsets.responses.T, color=BLUE, lw=0.6, alpha=0.4)
        traces.axvline(0, color="grey", lw=0.8)
        traces.axvline(figures["delay_ms"], color=ORANGE, ls="--")
        traces.set(
            xlim=(-100, min(450, figures["most_ms"] + 100)),
            ylim=(-0.05, 1.5),
            xlabel="ms after it was given",
            ylabel="Response",
        )
        traces.set_title(f"{name}: {figures['delay_ms']:.1f} ms late, jitter {figures['jitter_ms']:.1f} ms")
        missed = numbers[np.isnan(onsets.delays_ms)]
        delays.plot(numbers, onsets.delays_ms, "o", color=BLUE)
        delays.plot(missed, np.full(len(missed), figures["delay_ms"]), "x", color=ORANGE, ms=9)
        delays.locator_params(axis="x", integer=True)
        delays.set(xlabel="Stimulus", ylabel="Delay, ms", title=f"{len(missed)} of {len(numbers)} missed (×)")
    return figure
