"""An amplifier and a listener on loopback, timing another process from outside."""

import os
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import bci_realtime
from bci_realtime.montage import Layout
from bci_realtime.streams.lsl.library import SCOPE_CONFIGS, UNASKED_ADDRESS, load_pylsl
from bci_realtime.streams.lsl.outlets import open_outlet, signal_description
from bci_realtime.streams.simulator.amplifier import SimulatedAmplifier, simulated_recording
from bci_realtime.streams.simulator.subject import Traits

BCI = [sys.executable, "-m", "bci_realtime"]
STREAM = "BioSemi"
CHUNKS_PER_S = 64
WARM_UP_S = 4.0


@contextmanager
def workplace() -> Iterator[Path]:
    """A scratch folder, with LSL on loopback in a session of its own, for this process and its children."""
    with tempfile.TemporaryDirectory(prefix="bci-benchmark-", ignore_cleanup_errors=True) as name:
        config = Path(name) / "lsl_api.cfg"
        text = SCOPE_CONFIGS["machine"].replace("[lab]\n", f"[lab]\nSessionID = {uuid.uuid4().hex}\n")
        # No relay runs under a settings file, so liblsl must answer the queries itself.
        config.write_text(text.replace(UNASKED_ADDRESS, "127.0.0.1"), encoding="ascii")
        os.environ.update(LSLAPICFG=str(config), BCI_CONFIG_DIR=name)
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        yield Path(name)


def default_model(folder: Path) -> Path:
    path = folder / "model.json"
    if not path.exists():
        bci_realtime.train(simulated_recording(sfreq=2048, pins=True, blinks_per_minute=0)).save(path)
    return path


def biosemi_signal(seconds: int = 20) -> tuple[Layout, np.ndarray]:
    """41 channels at 2048 Hz, as (n_samples, n_channels)."""
    amplifier = SimulatedAmplifier(Traits(), STREAM)
    return amplifier.layout, np.ascontiguousarray(amplifier.take(seconds * 2048).T, np.float32)


@contextmanager
def running(command: Sequence[object], **options: Any) -> Iterator[psutil.Popen]:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as said:
        process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=said, **options)
        try:
            yield process
        except BaseException:
            said.seek(0)
            print(said.read(), file=sys.stderr)
            raise
        finally:
            if process.poll() is None:
                process.kill()
            process.wait()


@dataclass(frozen=True)
class Timing:
    latencies_ms: np.ndarray
    """From pushing a chunk to receiving the scores that it completed, in order, after the warm-up."""
    cpu_s: np.ndarray
    """The process's CPU time in each second after the warm-up."""


def time_process(process: psutil.Popen, layout: Layout, rows: np.ndarray, seconds: float) -> Timing:
    """Streams `rows` round and round in real time to a process that answers on `bci-control`."""
    pylsl = load_pylsl()
    outlet = open_outlet(STREAM, "EEG", rows.shape[1], layout.sfreq, "float32", signal_description(layout))
    found = pylsl.resolve_byprop("name", "bci-control", timeout=60)
    if not found or not outlet.wait_for_consumers(60):
        raise RuntimeError("the process under test did not connect")
    inlet = pylsl.StreamInlet(found[0])
    inlet.info(10)
    inlet.open_stream(10)
    received: list[tuple[float, float]] = []
    done = threading.Event()

    def listen() -> None:
        while not done.is_set():
            scores, stamp = inlet.pull_sample(0.2)
            if scores and any(scores):  # Zeros mean that no window was scored.
                received.append((pylsl.local_clock(), stamp))

    listener = threading.Thread(target=listen)
    listener.start()
    step, began = round(layout.sfreq / CHUNKS_PER_S), pylsl.local_clock()
    pushed_at, cpu = [], []
    for index in range(round((WARM_UP_S + seconds) * CHUNKS_PER_S) + 1):
        if index % CHUNKS_PER_S == 0 and index >= WARM_UP_S * CHUNKS_PER_S:
            cpu.append(sum(process.cpu_times()[:2]))
        due, at = began + (index + 1) / CHUNKS_PER_S, index * step % len(rows)
        time.sleep(max(0, due - pylsl.local_clock()))
        pushed_at.append(pylsl.local_clock())
        outlet.push_chunk(rows[at : at + step], due)
    time.sleep(0.3)
    done.set()
    listener.join()
    # The stamp only names the chunk; both times are this process's own.
    arrivals, stamps = np.array(received).T
    chunks = np.ceil((stamps - began) * CHUNKS_PER_S - 0.25).astype(int) - 1
    counted = chunks >= WARM_UP_S * CHUNKS_PER_S
    return Timing(1000 * (arrivals[counted] - np.take(pushed_at, chunks[counted])), np.diff(cpu))
