import pytest

from bci_realtime.config.inputs import InputSettings
from bci_realtime.timing.cues import CueFinder
from bci_realtime.timing.markers import MarkerReader

EVENTS = {"1": "left", "2": "right"}


def events_in(samples, sfreq, wanted=()):
    reader = MarkerReader(sfreq, [""], wanted)
    return [(stamp, values[0]) for stamp, value in samples if (values := reader.read([value], stamp))]


def test_a_stream_that_declares_a_rate_but_sends_once_a_cue_repeats_its_classes():
    sent = [(0, "1"), (3, "1"), (3.1, "9"), (6, "9"), (9, "0")]
    assert events_in(sent, 10) == events_in(sent, None) == sent


@pytest.mark.parametrize("idle", ["0", "-1.0", ""])
def test_a_code_that_is_held_through_bursts_is_one_event(idle):
    sent = [(0.5 * (n // 50), "3" if 60 <= n < 400 else idle) for n in range(500)]
    assert events_in(sent, 100) == [(0.5, "3")]


def test_zero_is_an_event_where_the_user_maps_it():
    assert events_in([(0, "0"), (0.1, "0"), (0.2, "1"), (0.3, "0")], 10, ["0"]) == [
        (0, "0"),
        (0.2, "1"),
        (0.3, "0"),
    ]


def test_times_and_counters_beside_a_code_are_left_out():
    reader = MarkerReader(None, ["MarkerTime", "TrialNumber", "MarkerValue"])
    assert reader.read([1.7e9, 1, 2.0], 0) == ("2",)


def test_of_unnamed_values_the_one_that_keeps_naming_classes_is_the_cue():
    markers = [("1", "2"), ("2", "2"), ("3", "1"), ("4", "9"), ("1", "9")]
    live, whole, labels = CueFinder(EVENTS, ()), CueFinder(EVENTS, ()), []
    for values in markers:
        live.count("task", values)
        whole.count("task", values)
        labels.append(live.label("task", " ".join(values), values))
    assert (labels[:4], live.is_unsure) == ([None, "right", "left", None], True)
    whole.count("task", ("5", "1"))
    assert [whole.label("task", "", values) for values in markers] == ["right", "right", "left", None, None]


@pytest.mark.parametrize(
    ("text", "events"),
    [
        ("cue,1=left,cue,2=right", {"cue,1": "left", "cue,2": "right"}),
        ("go, a, 1=left, go, b, 2=right", {"go, a, 1": "left", "go, b, 2": "right"}),
        ('"a,b=c"=left,T2=right', {"a,b=c": "left", "T2": "right"}),
        ("left,T2=right", {"left": "left", "T2": "right"}),
        ("T1=left,right", {"T1": "left", "right": "right"}),
    ],
)
def test_markers_may_hold_commas(text, events):
    assert InputSettings(events=text).events == events
