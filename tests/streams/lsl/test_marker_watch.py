import time
import uuid
from contextlib import closing

import pylsl

from bci_realtime.streams.lsl.marker_watch import MarkerWatch
from bci_realtime.streams.source import MarkerStream


def next_news(watch, count):
    news, deadline = [], time.monotonic() + 30
    while len(news) < count:
        assert time.monotonic() < deadline
        news += watch.pull()
        time.sleep(0.01)
    return news


def test_a_stream_that_starts_late_and_returns_is_heard_once_each_time():
    name = uuid.uuid4().hex
    with closing(MarkerWatch(lambda stream: stream.name == name)) as watch:
        for source_id in ("first", "first", "other"):
            info = pylsl.StreamInfo(name, "Markers", 2, 10, "string", source_id)
            info.set_channel_labels(["Code", "Remark"])
            outlet = pylsl.StreamOutlet(info)
            (came,) = next_news(watch, 1)
            outlet.push_sample(["1", "a, é"], 1234.5)
            (marker,) = next_news(watch, 1)
            del outlet
            (went,) = next_news(watch, 1)
            assert (came.stream, came.is_there, went.is_there) == (
                MarkerStream(name, ("Code", "Remark"), 10),
                True,
                False,
            )
            assert (marker.row, marker.stamp) == (("1", "a, é"), 1234.5)
