import socket
import time
from contextlib import closing

import numpy as np
import pytest

from bci_realtime.config.actiview import ActiViewSettings, address_overrides
from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.recordings.reading import read_recording
from bci_realtime.streams.actiview.frames import Frame, decode_counts, find_channel_count, settle_frame
from bci_realtime.streams.actiview.source import ActiViewSource
from bci_realtime.streams.lsl.library import local_clock
from bci_realtime.timing.sample_clock import SampleClock
from tests.actiview_server import ActiViewServer, as_bytes
from tests.amplifier import IDLE_STATUS, SHORT_TRIALS
from tests.support import bci_json


def counts(seconds, voltages=16, status=True, rate=2048):
    rng, n_samples = np.random.default_rng(voltages), round(seconds * rate)
    eeg = 32 * (rng.normal(0, 20, (n_samples, voltages)) + rng.uniform(-2e4, 2e4, voltages))
    return np.hstack([eeg, np.full((n_samples, int(status)), IDLE_STATUS)]).astype(np.int32)


def connect(server, **settings):
    return closing(ActiViewSource(ActiViewSettings(port=server.port, **settings), InputSettings(), 0.1))


def drain(source, n_samples):
    blocks, deadline = [], time.monotonic() + 60
    while sum(len(block.stamps) for block in blocks) < n_samples:
        assert time.monotonic() < deadline
        blocks += filter(None, [source.pull(32, 0.1)])
    return blocks


def test_counts_are_signed_and_little_endian():
    values = [0, 1, -1, 0x123456, 2**23 - 1, -(2**23)]
    data = b"".join(value.to_bytes(3, "little", signed=True) for value in values)
    assert data == as_bytes([values])
    assert decode_counts(data + b"\1\2").tolist() == values


@pytest.mark.parametrize("status", [True, False])
@pytest.mark.parametrize(("pins", "externals"), [(8, 0), (16, 0), (16, 8), (32, 8), (64, 0), (256, 8)])
def test_the_channels_are_found_from_the_signal(pins, externals, status):
    sent = counts(0.5, pins + externals, status).ravel()
    assert settle_frame(sent, ActiViewSettings()) == Frame(pins, externals, 0, status)


@pytest.mark.parametrize("name", ["activetwo-64ch-1s", "MK2_speedmode4_CMS_not_in_range_battery_charged"])
def test_the_channels_of_real_activetwo_signals_are_found(real_data, name):
    recording = read_recording(real_data / "biosemi" / f"{name}.bdf")
    samples = recording.read(0, 2048, range(len(recording.layout.channels)))
    samples[:-1] *= 32
    for rows in (samples, samples[:-1], samples[:16]):
        assert find_channel_count(np.rint(rows.T).ravel()) == len(rows)


@pytest.mark.parametrize("stated", [16, 18, 34, 41])
def test_a_wrong_channel_count_is_named(stated):
    with pytest.raises(BciError, match=r"actiview\.channels=17"):
        settle_frame(counts(1).ravel(), ActiViewSettings(channels=stated))


def test_a_status_channel_that_is_not_there_is_named():
    with pytest.raises(BciError, match="not the status"):
        settle_frame(counts(1, status=False).ravel(), ActiViewSettings(status=True))


def test_where_the_signal_does_not_tell_the_count_must_be_given():
    noise = np.random.default_rng(0).integers(-999, 999, 16 * 2048)
    with pytest.raises(BciError, match="cannot be told"):
        settle_frame(noise, ActiViewSettings())
    assert settle_frame(noise, ActiViewSettings(channels=16)) == Frame(16, 0, 0, False)


@pytest.mark.realtime
def test_split_packets_and_a_stall_lose_nothing_and_make_no_gap():
    sent = counts(4, 40)
    with ActiViewServer((sent, 2048, {2: 0.8})) as server, connect(server) as source:
        blocks = drain(source, len(sent))
        assert abs(local_clock() - blocks[-1].stamps[-1]) < 2
    assert source.layout.names[::8] == ("A1", "A9", "A17", "A25", "EX1", "Status")
    assert [channel.microvolts_per_unit for channel in source.layout.channels] == [1 / 32] * 40 + [1]
    np.testing.assert_array_equal(np.vstack([block.rows for block in blocks]), sent)
    assert SampleClock(2048).push(np.concatenate([block.stamps for block in blocks])) == []
    assert not any(block.after_break for block in blocks)


@pytest.mark.realtime
def test_it_reconnects_but_refuses_other_channels():
    first, second = counts(2), counts(2) + 1
    takes = [(first, 2048), (second, 2048), (counts(5, 32), 2048)]
    with ActiViewServer(*takes) as server, connect(server) as source:
        blocks = drain(source, len(first) + len(second))
        with pytest.raises(BciError, match=r"came back.*33 channels, not 17"):
            drain(source, 1)
    (broken,) = [at for at, block in enumerate(blocks) if block.after_break]
    np.testing.assert_array_equal(np.vstack([block.rows for block in blocks[broken:]]), second)


@pytest.mark.realtime
def test_a_wrong_rate_is_named():
    with ActiViewServer((counts(9, rate=512), 512)) as server, pytest.raises(BciError, match="sfreq=512"):
        connect(server)


def test_no_server_gets_a_remedy():
    with socket.socket() as held:  # Ours, and not listening.
        held.bind(("127.0.0.1", 0))
        with pytest.raises(BciError, match=r"No signal from ActiView.*TCP Server tab"):
            ActiViewSource(ActiViewSettings(port=held.getsockname()[1]), InputSettings(), 0.1)


def test_addresses():
    assert address_overrides("778") == {"actiview.enabled": True, "actiview.port": 778}
    assert address_overrides("[::1]:778")["actiview.host"] == "::1"
    with pytest.raises(BciError, match="no port"):
        address_overrides("localhost")


@pytest.mark.realtime
def test_calibrating_through_it_records_every_count(tmp_path):
    sent = counts(60)
    with ActiViewServer((sent, 2048)) as server:
        options = ["--set=actiview.enabled=true", f"--set=actiview.port={server.port}", "--montage=biosemi16"]
        options += [*SHORT_TRIALS, "--preset=benimeli", "--trials=1", "--no-report", "--out", tmp_path]
        result = bci_json("calibrate", "--headless", *options)
    recording = read_recording(result["session"])
    assert [trial["rejected"] for trial in result["trials"]] == [None] * 2
    assert recording.gaps == ()
    recorded = recording.read(0, recording.n_samples, range(16))
    np.testing.assert_array_equal(recorded, sent[: recording.n_samples, :16].T / 32)
