"""Memory and processor time of `bci train` on long recordings.

    python scripts/large_files.py [--formats bdf,xdf,fif] [--folder SCRATCH]

Writes one synthetic file at a time, of up to 2 GB, and deletes it afterwards. docs/recordings.md has the
results.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Samples
from bci_realtime.montage import MONTAGES, Channel, Layout
from bci_realtime.recordings import xdf_writer as xdf
from bci_realtime.recordings.export.bdf import write_bdf
from bci_realtime.recordings.export.fif import write_fif
from bci_realtime.recordings.export.prepared import prepare
from bci_realtime.recordings.recording import Event, Recording

RATE = 2048
TRIAL_S = 7.5
CASES = (("biosemi64", 60), ("biosemi16", 20), ("biosemi16", 200))
"""(cap, minutes)"""


def synthetic(cap: str, minutes: int) -> Recording:
    """Noise on electrode offsets, which repeats after a time that is no multiple of a trial's."""
    names, n_samples = MONTAGES[cap], minutes * 60 * RATE
    rng = np.random.default_rng(0)
    loop = rng.normal(0, 40, (len(names), 200_003)) + rng.uniform(-2e4, 2e4, (len(names), 1))
    cues = range(10 * RATE, n_samples - 10 * RATE, round(TRIAL_S * RATE))
    events = tuple(Event(sample, ("left", "right")[number % 2]) for number, sample in enumerate(cues))

    def read(start: int, stop: int, picks: Sequence[int]) -> Samples:
        return loop.take(np.arange(start, stop) % loop.shape[1], axis=1)[list(picks)]

    return Recording(Path(cap), Layout(cap, RATE, tuple(map(Channel, names))), n_samples, read, events)


def write_xdf(recording: Recording, path: Path) -> None:
    """With no journal, so that cues must be placed by their timestamps, as in LabRecorder's files."""
    picks, step = range(len(recording.layout.channels)), RATE // 2
    with path.open("wb") as file:
        file.write(xdf.file_header() + xdf.signal_header(1, recording.layout, np.dtype("<f4"), 0))
        file.write(xdf.text_header(2, "cues", "Markers", 0))
        for start in range(0, recording.n_samples, step):
            rows = recording.read(start, start + step, picks).T.astype("<f4")
            file.write(xdf.signal_chunk(1, rows, np.arange(start, start + step) / RATE))
        file.writelines(xdf.text_chunk(2, [event.text], event.sample / RATE) for event in recording.events)


def write(recording: Recording, path: Path) -> None:
    if path.suffix == ".xdf":
        write_xdf(recording, path)
    else:
        writer = write_bdf if path.suffix == ".bdf" else write_fif
        writer(prepare(recording, InputSettings()), path, lambda fraction: None)


def measure_training(path: Path) -> tuple[float, float]:
    """(peak resident MB, sampled every 10 ms; processor seconds)"""
    command = [sys.executable, "-m", "bci_realtime", "train", str(path), "-o", str(path.with_suffix(".json"))]
    peak = seconds = 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak, seconds = max(peak, process.memory_info().rss / 1e6), sum(process.cpu_times()[:2])
            time.sleep(0.01)
    if child.returncode:
        sys.exit(f"bci train failed on {path.name}.")
    return peak, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--formats", default="bdf,xdf,fif")
    parser.add_argument("--folder", help="where the files go; the system's temporary folder by default")
    arguments = parser.parse_args()
    print("| Format | Channels | Minutes | Trials | Peak memory, MB | Processor, s |\n" + "|---" * 6 + "|")
    for suffix in arguments.formats.split(","):
        for cap, minutes in CASES:
            with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
                recording, path = synthetic(cap, minutes), Path(folder) / f"long.{suffix}"
                write(recording, path)
                peak, seconds = measure_training(path)
            size = f"{len(recording.layout.channels)} | {minutes} | {len(recording.events)}"
            print(f"| {suffix.upper()} | {size} | {peak:.0f} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
