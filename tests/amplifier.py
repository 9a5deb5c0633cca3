"""A real LSL outlet shaped like BioSemi's, whose faults a test can script."""

import json
import time
import uuid

import numpy as np
import pylsl
import pyxdf

RATE = 2048
IDLE_STATUS = -6815744
NAMES = ["Trig1", *(f"A{n}" for n in range(1, 33)), *(f"EX{n}" for n in range(1, 9))]
# A trial every 1.2 s, with a window that fits.
CUES = [(1.5 + 1.013 * n, 1 + n * n % 3) for n in range(8)]
"""(seconds, trigger code)"""
SHORT_TRIALS = [
    f"--set=paradigm.{setting}"
    for setting in (
        *("lead_in_s=0.3", "fixation_s=0.1", "beep_s=0.1", "cue_s=0.7", "feedback_s=0.1"),
        *("pause_min_s=0.1", "pause_max_s=0.3"),
    )
]


def biosemi_samples(seconds, cues=(), seed=0):
    """(n_samples, 41) in whole counts of 1/32 µV, with offsets. `cues` are (second, trigger code)."""
    rng = np.random.default_rng(seed)
    rows = np.round(32 * (rng.normal(0, 20, (round(seconds * RATE), 41)) + rng.uniform(-2e4, 2e4, 41))) / 32
    rows[:, 0] = IDLE_STATUS
    for second, code in cues:
        rows[round(second * RATE) :][:20, 0] += code
    return rows.astype(np.float32)


class Amplifier:
    def __init__(self, name=None, rate=RATE, names=NAMES, source_id=None):
        self.name, self.rate = name or f"BioSemi-{uuid.uuid4().hex[:6]}", rate
        source_id = self.name if source_id is None else source_id
        info = pylsl.StreamInfo(self.name, "EEG", len(names), rate, "float32", source_id)
        channels = info.desc().append_child("channels")
        for label in names:
            kind = {"Tr": "Trigger", "EX": "EXG"}.get(label[:2], "EEG")
            channel = channels.append_child("channel")
            for tag, value in (("label", label), ("type", kind), ("unit", "microvolts")):
                channel.append_child_value(tag, value)
        self._outlet = pylsl.StreamOutlet(info)
        self._began = None
        self.sent = 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._outlet = None

    def await_listener(self, process):
        while not self._outlet.have_consumers():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        self._began, self.sent = None, 0

    @property
    def began(self):
        """When the first sample was taken, which is when this is first asked."""
        self._began = self._began or pylsl.local_clock()
        return self._began

    def send(self, rows, speed=1.0, restamp=lambda times: times, until=lambda: False):
        """Each sample is stamped with when it was due, as changed by `restamp`."""
        step = round(32 * speed)
        for at in range(0, len(rows), step):
            chunk = rows[at : at + step]
            times = self.began + np.arange(self.sent, self.sent + len(chunk)) / self.rate
            time.sleep(max(0, self.began + (times[-1] - self.began) / speed - pylsl.local_clock()))
            self._outlet.push_chunk(chunk, restamp(times).tolist())
            self.sent += len(chunk)
            if until():
                return

    def lose(self, seconds):
        self.sent += round(seconds * self.rate)


def marker_outlet(name, value_format="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, value_format, name))


def load_session(out):
    """The one session in a folder, as pyxdf reads it: (folder, EEG stream, marker stream, journal)."""
    (file,) = out.glob("*/recording.xdf")
    streams, _ = pyxdf.load_xdf(file, synchronize_clocks=False, dejitter_timestamps=False)
    eeg, markers, journal, *_ = sorted(streams, key=lambda stream: stream["info"]["stream_id"])
    return file.parent, eeg, markers, [json.loads(text) for (text,) in journal["time_series"]]


def write_bdf(path, rows):
    """As ActiView would: 24-bit counts in one-second records, Status last."""
    counts = np.column_stack([np.round(rows[:, 1:].astype(float) * 32), rows[:, 0]]).astype("<i4")
    n, records = counts.shape[1], len(rows) // RATE

    def fields(width, eeg, status=None):
        values = eeg if isinstance(eeg, list) else [eeg] * (n - 1)
        return "".join(str(value).ljust(width) for value in [*values, eeg if status is None else status])

    head = f"BIOSEMI{'':160}01.01.2600.00.00{256 * (n + 1):<8}{'24BIT':44}{records:<8}{1:<8}{n:<4}"
    head += fields(16, NAMES[1:], "Status") + fields(80, "") + fields(8, "uV", "Boolean")
    head += (
        fields(8, -262144, -8388608) + fields(8, 262143, 8388607) + fields(8, -8388608) + fields(8, 8388607)
    )
    head += fields(80, "") + fields(8, RATE) + fields(32, "")
    body = np.ascontiguousarray(counts[: records * RATE].reshape(records, RATE, n).transpose(0, 2, 1))
    path.write_bytes(b"\xff" + head.encode() + body.view("u1").reshape(-1, 4)[:, :3].tobytes())
    return path
