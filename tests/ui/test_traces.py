from types import SimpleNamespace

import numpy as np
import pytest
from PyQt6.QtGui import QGuiApplication, QImage

from bci_realtime.config.loading import load_settings
from bci_realtime.montage import MONTAGES, Channel, Layout
from bci_realtime.session.acquisition import Acquisition
from bci_realtime.session.log import RunLog
from bci_realtime.ui import colours
from bci_realtime.ui.operator.spectrum import Spectrum
from bci_realtime.ui.operator.trace_feed import TraceFeed, channel_pages
from bci_realtime.ui.operator.traces import Traces
from tests.ui.driving import where

RATE = 2048


def layout_of(names):
    return Layout("test", RATE, tuple(map(Channel, names)))


@pytest.fixture
def feed():
    source = SimpleNamespace(
        layout=layout_of(["Cz", "C3", "C4"]), dtype=np.dtype(float), samples_to_come=None
    )
    return TraceFeed(Acquisition(source, load_settings(), None, RunLog(None)), range(3))


def play(feed, seconds, then=lambda: None):
    """40 µV at 10, 20 and 30 Hz on 20 mV of offset, with one NaN, in chunks of odd sizes."""
    signal = 2e4 + 40 * np.sin(2 * np.pi * np.outer([10, 20, 30], np.arange(seconds * RATE) / RATE))
    signal[:, 500] = np.nan
    for chunk in np.array_split(signal, 19 * seconds, axis=1):
        feed.acquisition._engine.raw.write(chunk)
        feed.pull()
        then()


def test_traces_have_true_size_and_no_offset(feed):
    play(feed, 5)
    assert feed.smooth.count == 5 * 256
    last = feed.smooth.read(4 * 256, 5 * 256)[0]
    assert (last.min(), last.max()) == pytest.approx((-40, 40), abs=1)


def test_a_flat_channel_stays_flat_while_the_others_lose_what_they_share():
    source = SimpleNamespace(
        layout=layout_of(MONTAGES["biosemi16"]), dtype=np.dtype(float), samples_to_come=None
    )
    feed = TraceFeed(Acquisition(source, load_settings(), None, RunLog(None)), range(16))
    shared = 80 * np.sin(2 * np.pi * 10 * np.arange(RATE) / RATE)
    feed.acquisition._engine.raw.write(np.vstack([np.full(RATE, 262_000), *[shared] * 15]))
    feed.pull()
    assert np.abs(feed.smooth.read(0, 256)).max() < 0.01


def test_the_spectrum_peaks_where_c3_and_c4_do(qapp, feed):
    spectrum = Spectrum()
    spectrum.show_feed(feed)
    play(feed, 5)
    spectrum.refresh(feed)
    assert [x[y.argmax()] for x, y in (curve.getData() for curve in spectrum.curves[:2])] == [20, 30]


def test_scrolling_leaves_the_picture_that_a_full_drawing_gives(qapp, qtbot, feed):
    traces = Traces()
    qtbot.addWidget(traces)
    traces.resize(600, 300)
    traces.show_feed(feed, 100)
    with qtbot.waitExposed(traces):
        traces.show()
    engine = feed.acquisition._engine

    def frame():
        if engine.raw.count > 3 * RATE and not engine.blinks:
            engine.trials.cues.append((2 * RATE, "left"))
            engine.blinks.append(RATE)
        traces.advance()
        qapp.processEvents()

    play(feed, 5, frame)
    on_screen, afresh = (
        np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
        for picture in (QGuiApplication.primaryScreen().grabWindow(traces.winId()), traces.grab())
        for image in [picture.toImage().convertToFormat(QImage.Format.Format_RGB32)]
    )
    assert (on_screen != afresh).mean() < 0.002
    (cue, _) = np.flatnonzero(where(traces, colours.ORANGE).all(axis=0))
    assert cue == pytest.approx(600 - 550 * 3 / 8, abs=2)
    assert where(traces, colours.YELLOW).any()


def test_every_channel_of_a_large_cap_is_on_a_page():
    pages = channel_pages(layout_of(MONTAGES["biosemi64"]))
    assert [MONTAGES["biosemi64"][pick] for pick in pages.pop("Overview")] == list(MONTAGES["biosemi16"])
    assert [pick for page in pages.values() for pick in page] == list(range(64))
