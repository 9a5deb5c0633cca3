"""The one pipeline: chunks and cues in, decisions out. It knows no thread, file, clock or window."""

from collections.abc import Callable

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.assembly import build_decoder
from bci_realtime.decoding.channels import choose_scalp, wire
from bci_realtime.decoding.epochs import Epocher
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.scorer import Scorer
from bci_realtime.decoding.trials import Decision
from bci_realtime.dsp.arrays import Array, Samples
from bci_realtime.montage import Layout


class Pipeline:
    """Its decisions depend neither on chunking, nor on later samples, nor on any label.

    Without a model it still cuts and rejects trials, as calibration needs.
    """

    def __init__(self, layout: Layout, settings: Settings, model: Model | None = None) -> None:
        self._decoder = model.decoder if model else build_decoder(settings, choose_scalp(layout, settings))
        self.classes = self._decoder.classes
        self.wiring = wire(layout, settings, self._decoder.channels)
        self.notes = self.wiring.notes + (model.check_rate(layout) if model else ())
        self.epochs = Epocher(settings, self.wiring, layout.sfreq, self._decoder)
        self._scorer = Scorer(self._decoder, settings)
        start, stop = settings.window.offsets(settings.signal.rate_hz)
        self._window_length = settings.vote.running_length(stop - start, settings.signal.rate_hz)
        self._begun: tuple[int, int, Callable[[Samples], Array] | None] = (0, 0, None)

    def push(self, chunk: Samples) -> list[Decision]:
        """Takes (len(wiring.picks), n_samples) in µV. Give cues and gaps to `epochs`."""
        return [self._scorer.decide(trial) for trial in self.epochs.push(chunk)]

    def collect(self) -> list[Decision]:
        """The decisions for cues that came after their samples."""
        return [self._scorer.decide(trial) for trial in self.epochs.collect()]

    def finish(self) -> list[Decision]:
        """Rejects the trials whose samples never came."""
        return [self._scorer.decide(trial) for trial in self.epochs.finish()]

    def blinked(self, start: int, stop: int) -> bool:
        """Whether the detector fired between two recent input samples."""
        history = self.epochs.history
        first, last = history.place(start).at, history.place(stop).at
        return history.oldest <= first < last and history.has_blink(first, last)

    def running_scores(self, n_inputs: int) -> Array | None:
        """(n_classes,) for the window that ended with that many recent samples; None if there is no such."""
        history = self.epochs.history
        stop, stretch_start, _ = history.place(n_inputs)
        start = stop - self._window_length
        if start < max(stretch_start, history.oldest) or history.has_invalid(start, stop):
            return None
        begun_stop, known, finish = self._begun
        if finish and begun_stop == stop:
            measure = finish(history.window(known, stop))
        else:
            measure = self._decoder.measure(history.window(start, stop))
        # Leaving out the newest sample leaves any fresh context to `get_ahead`, after these scores are out.
        return self._scorer.glance(measure, history.context(stop - 1))

    def get_ahead(self, n_inputs: int) -> None:
        """Does in a spare moment what `running_scores(n_inputs)` would wait for. Changes no result."""
        history, decoder = self.epochs.history, self._decoder
        decoder.features.expect(history.context(history.count))
        stop, known = history.place(n_inputs).at, history.count
        start = stop - self._window_length
        if history.oldest <= start < known < stop:
            self._begun = (stop, known, decoder.begin_measure(history.window(start, known), stop - start))
