"""The commands on a virtual X11 screen, whose pixels a stand-in photocell reads."""

import os
import shutil
import subprocess
import threading
import time
import uuid
from collections import deque
from contextlib import contextmanager

import numpy as np
import pytest

from bci_realtime.montage import Channel, Layout
from bci_realtime.streams.lsl.library import local_clock
from bci_realtime.streams.lsl.outlets import open_outlet, signal_description
from tests.support import bci_json

pytestmark = [pytest.mark.realtime, pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")]
RATE, WIDTH, HEIGHT = 1000, 640, 480
DELAY_MS = 80


@pytest.fixture
def screen(tmp_path):
    """The environment for a command, and the pixels."""
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-noreset",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        f"{WIDTH}x{HEIGHT}x24",
        "-fbdir",
        tmp_path,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            display = {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
            environment = os.environ | display | {"BCI_CONFIG_DIR": str(tmp_path)}
            memory = np.memmap(tmp_path / "Xvfb_screen0", np.uint8, "r")
            yield environment, memory[-WIDTH * HEIGHT * 4 :].reshape(HEIGHT, WIDTH, 4)
        finally:
            server.terminate()


@contextmanager
def photocell(pixel):
    """An amplifier whose Erg1 follows that pixel DELAY_MS late, beside an input with noise alone."""
    layout = Layout(f"cell-{uuid.uuid4().hex[:6]}", RATE, (Channel("Cz"), Channel("Erg1", "other")))
    outlet, done = (
        open_outlet(layout.name, "EEG", 2, RATE, "float32", signal_description(layout)),
        threading.Event(),
    )

    def sample():
        began, count, rng, on_the_way = local_clock(), 0, np.random.default_rng(0), deque([0] * DELAY_MS)
        while not done.wait(0.0005):
            while (due := began + count / RATE) <= local_clock():
                on_the_way.append(int(pixel[1]))
                outlet.push_sample(rng.normal(0, 10, 2) + np.array([0, 8 * on_the_way.popleft()]), due)
                count += 1

    (thread := threading.Thread(target=sample)).start()
    try:
        yield layout.name
    finally:
        done.set()
        thread.join()


def test_bci_timing_finds_a_known_delay_while_the_screen_saver_is_kept_off(screen, tmp_path):
    environment, pixels = screen
    with photocell(pixels[10, 10]) as name:
        saver = threading.Thread(target=_arm_saver, args=(environment, pixels))
        saver.start()
        found = bci_json(
            "timing",
            "--stream",
            name,
            "--flashes=7",
            "--full-screen",
            "--save",
            env=environment,
            cwd=tmp_path,
        )
        saver.join()
    assert (found["screen"]["channel"], found["screen"]["stimuli"], found["screen"]["missed"]) == (
        "Erg1",
        7,
        0,
    )
    assert found["screen"]["delay_ms"] == pytest.approx(DELAY_MS, abs=5)
    assert (tmp_path / found["plot"]).read_bytes().startswith(b"\x89PNG") and (
        tmp_path / "timing.json"
    ).is_file()


def _arm_saver(environment, pixels):
    """After two idle seconds it would cover the patch. It is armed once the window is up."""
    end = time.monotonic() + 30
    while not pixels[HEIGHT // 2, 5, 0] and time.monotonic() < end:
        time.sleep(0.05)
    subprocess.run(["xset", "s", "2", "s", "noblank"], env=environment, check=True)
