"""The one pipeline: chunks and cues in, decisions out. It knows no thread, file, clock or window."""

from collections.abc import Callable

from bci_realtime.config.settings import Settings
from bci_realtime.decoding.assembly import build_decoder
from bci_realtime.decoding.channels import choose_scalp, map_channels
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
        channel_map = map_channels(layout, settings, self._decoder.channels)
        self.picks = channel_map.picks
        """The source's channels that `push` takes, in order."""
        self.notes = channel_map.notes + (model.check_rate(layout) if model else ())
        self._epochs = Epocher(settings, channel_map, layout.sfreq, self._decoder)
        self._scorer = Scorer(self._decoder, settings)
        start, stop = settings.window.offsets(settings.signal.rate_hz)
        self._window_length = settings.vote.running_length(stop - start, settings.signal.rate_hz)
        self._begun: tuple[int, int, Callable[[Samples], Array] | None] = (0, 0, None)

    @property
    def n_samples(self) -> int:
        """How many have been pushed."""
        return self._epochs.history.n_inputs

    def add_cue(self, sample: int, label: str | None, void: str | None = None) -> None:
        """Announces a trial, before its samples or after. With `void` it is rejected for that reason."""
        self._epochs.add_cue(sample, label, void)

    def void(self, sample: int, reason: str) -> None:
        """Abandons the trial of a cue, unless it is already decided."""
        self._epochs.void(sample, reason)

    def gap(self) -> None:
        """Says that samples were lost before the next chunk: filters restart, and open trials are void."""
        self._epochs.gap()

    def next_due(self) -> int | None:
        """The `n_samples` that completes the next trial."""
        return self._epochs.next_due()

    def push(self, chunk: Samples) -> list[Decision]:
        """Takes (len(picks), n_samples) in µV."""
        return [self._scorer.decide(trial) for trial in self._epochs.push(chunk)]

    def collect(self) -> list[Decision]:
        """The decisions for cues that came after their samples."""
        return [self._scorer.decide(trial) for trial in self._epochs.collect()]

    def finish(self) -> list[Decision]:
        """Rejects the trials whose samples never came."""
        return [self._scorer.decide(trial) for trial in self._epochs.finish()]

    def blinked(self, start: int, stop: int) -> bool:
        """Whether the detector fired between two recent input samples."""
        history = self._epochs.history
        first, last = history.place(start).at, history.place(stop).at
        return history.oldest <= first < last and history.has_blink(first, last)

    def running_scores(self, n_inputs: int) -> Array | None:
        """(n_classes,) for the window that ended with that many recent samples; None if there is no such."""
        history = self._epochs.history
        stop, stretch_start, _ = history.place(n_inputs)
        start = stop - self._window_length
        if start < max(stretch_start, history.oldest) or history.has_invalid(start, stop):
            return None
        begun_stop, known, finish = self._begun
        if finish and begun_stop == stop:
            measure = finish(history.window(known, stop))
        else:
            measure = self._decoder.measure(history.window(start, stop))
        # Asking for the sample before puts off any update of the running mean until these scores are out.
        return self._scorer.running_scores(measure, history.context(stop - 1))

    def prepare_scores(self, n_inputs: int) -> None:
        """Does in a spare moment what `running_scores(n_inputs)` would wait for. Changes no result."""
        history, decoder = self._epochs.history, self._decoder
        decoder.features.expect(history.context(history.count))
        stop, known = history.place(n_inputs).at, history.count
        start = stop - self._window_length
        if history.oldest <= start < known < stop:
            self._begun = (stop, known, decoder.begin_measure(history.window(start, known), stop - start))
