"""The connection to a signal, which is kept drained between runs."""

import itertools
import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from bci_realtime.config.loading import change_settings
from bci_realtime.config.settings import Settings
from bci_realtime.decoding.model import Model
from bci_realtime.decoding.pipeline import Pipeline
from bci_realtime.errors import BciError
from bci_realtime.recordings.reading import read_recording
from bci_realtime.session.acquisition import Acquisition
from bci_realtime.session.log import RunLog
from bci_realtime.session.run import Run, RunOptions
from bci_realtime.streams import player, simulator
from bci_realtime.streams.connect import open_source
from bci_realtime.streams.subject import Traits
from bci_realtime.ui.operator.setup import Setup

_serials = itertools.count(1)


class Link:
    """Making one, and every method, may take seconds: use it from one worker thread."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.monitor: Acquisition | None = None
        self.log = RunLog()
        self.title = ""
        self._settings = setup.settings()
        self.channels = self._settings.input.channels
        """Those chosen; empty for all."""
        self._own_input: dict[str, object] = {}
        self._listener: Callable[[str, float], None] | None = None
        self._open = ExitStack()
        try:
            self._connect()
            self.watch()
        except BaseException:
            self.close()
            raise

    def watch(self) -> None:
        """Starts the monitor, which records nothing."""
        if self.monitor is None:
            pipeline = Pipeline(self._source.layout, self._settings)
            for note in self._source.notes + pipeline.notes:
                self.log.warn(note)
            self.monitor = Acquisition(self._source, self._settings, pipeline, self.log)
            self.monitor.start()

    def make_run(self, setup: Setup, settings: Settings, model: Model | None) -> Run:
        """Takes the source from the monitor: start the run at once, and call `watch` after it."""
        is_replay = self.setup.source == "replay"
        if is_replay:
            self.close()
            self._play(with_cues=True)
        # Someone in a recording cannot answer our cues.
        external_cues = setup.external_cues or (is_replay and settings.paradigm.display != "free")
        options = RunOptions(setup.folder, setup.subject.strip(), external_cues, listener=self._listener)
        cap = self._settings.input.montage or self._source.layout.montage
        todays_cap: dict[str, object] = {"input.montage": cap} if cap else {}
        try:
            run = Run(self._source, change_settings(settings, todays_cap | self._own_input), model, options)
        except BaseException:
            self.watch()
            raise
        self._stop_watching()
        return run

    def close(self) -> None:
        self._stop_watching()
        self._open.close()

    def _connect(self) -> None:
        if self.setup.source == "replay":
            if not (path := self.setup.replay.strip()):
                raise BciError(
                    "No recording is chosen. Choose a file or a session's recording.xdf to replay."
                )
            self._recording = read_recording(Path(path), self._settings.input)
            self.title = f"Replay of {Path(path).name}"
            for note in self._recording.notes:
                self.log.warn(note)
            self._play(with_cues=False)
        elif self.setup.source == "simulator":
            self.title = "Simulator"
            self._simulate()
        else:
            self._subscribe()
            self.title = self._source.layout.name

    def _simulate(self) -> None:
        paradigm = self._settings.paradigm
        traits = Traits(montage=self._settings.input.montage or "biosemi16", seed=secrets.randbelow(2**31))
        own_cues = paradigm.classes if self.setup.external_cues else ()
        sender = self._open.enter_context(
            simulator.Simulator(
                traits, _private_name(simulator.DEFAULT_NAME), False, own_cues, paradigm.cue_s
            )
        )
        self._own_input = {"input.stream": sender.name, "input.montage": traits.montage}
        if own_cues:
            self._own_input["input.events"] = {str(code): name for code, name in enumerate(own_cues, 1)}
        else:
            self._listener = sender.hear
        self._subscribe()

    def _play(self, with_cues: bool) -> None:
        """A player with cues waits for someone to listen to them."""
        recording = self._recording if with_cues else replace(self._recording, events=())
        sender = self._open.enter_context(player.Player(recording, _private_name(player.DEFAULT_NAME)))
        # What it took to read the file must not be applied to the stream a second time.
        self._own_input = {"input.stream": sender.name, "input.markers": f"{sender.name}-markers"}
        self._own_input |= {"input.names": (), "input.unit": None, "input.sfreq": None}
        self._subscribe()

    def _subscribe(self) -> None:
        settings = change_settings(self._settings, self._own_input)
        self._source = self._open.enter_context(closing(open_source(settings)))
        if self.setup.source == "simulator":
            self._settings = settings

    def _stop_watching(self) -> None:
        monitor, self.monitor = self.monitor, None
        if monitor:
            monitor.stop()


def _private_name(name: str) -> str:
    """Keeps clear of `bci simulate`, `bci replay` and other windows."""
    return f"{name}-{os.getpid()}-{next(_serials)}"
