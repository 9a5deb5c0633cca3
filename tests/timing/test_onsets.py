import numpy as np
import pytest

from bci_realtime.timing.onsets import AFTER_S, BEFORE_S, LEAST_CONTRAST, find_onsets
from bci_realtime.workflows.screen_delay import SavedDelay, delay_file, save_delay
from tests.amplifier import biosemi_samples
from tests.scripted import SHORT, ScriptedSource, deliveries, drive, prepared
from tests.support import bci_json

TIME = np.arange(-round(BEFORE_S * 2048), round(AFTER_S * 2048)) / 2048
SENSORS = {
    "rising": lambda since: 900 * ((since > 0) & (since < 0.2)),
    "falling": lambda since: 20_000 - 900 * (since > 0),
    "through a high-pass": lambda since: 900 * (since > 0) * np.exp(-np.abs(since) / 0.2),
    "microphone": lambda since: 900 * np.sin(2 * np.pi * 220 * since) * ((since > 0) & (since < 0.1)),
}


@pytest.mark.parametrize("sensor", SENSORS)
def test_delay_jitter_and_misses_are_those_that_were_put_in(sensor):
    rng = np.random.default_rng(0)
    delays = np.append(rng.uniform(0.030, 0.047, 27), [9] * 3)
    epochs = SENSORS[sensor](TIME - delays[:, None]) + rng.normal(0, 20, (30, len(TIME)))
    onsets = find_onsets(epochs, 2048)
    np.testing.assert_allclose(onsets.found_ms, 1000 * delays[:27], atol=1.1)
    assert onsets.figures()["jitter_ms"] == pytest.approx(1000 * delays[:27].std(), abs=0.2)
    assert onsets.figures()["missed"] == 3 and onsets.contrast > LEAST_CONTRAST


def test_noise_and_a_dead_input_are_no_sensor():
    noise = np.random.default_rng(0).normal(size=(30, len(TIME)))
    assert all(
        find_onsets(epochs, 2048).contrast < LEAST_CONTRAST
        for epochs in (noise, noise.cumsum(axis=1), 0 * noise)
    )


def test_a_saved_delay_moves_the_cues_of_that_monitor_and_is_recorded(tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_CONFIG_DIR", str(tmp_path))
    save_delay("A", SavedDelay(62.5, 4, "BioSemi", "2026-03-02"))

    def run(monitor):
        source = ScriptedSource(deliveries(biosemi_samples(4)))
        given = SHORT | {"input.montage": "biosemi16", "paradigm.trials_per_class": 1, "paradigm.seed": 0}
        return drive(prepared(source, tmp_path, None, given, monitor=monitor), source)

    headless, measured, other = map(run, (None, "A", "B"))
    assert measured.decisions[0].sample - headless.decisions[0].sample == 128
    assert [each.folder.settings.paradigm.screen_delay_ms for each in (headless, measured, other)] == [
        None,
        62.5,
        None,
    ]
    assert (headless.warnings, measured.warnings) == (
        [],
        [],
    ) and "measured for A, not for B" in other.warnings[0]
    assert bci_json("verify", measured.folder.path)["ok"]
    delay_file().write_text("{", encoding="ascii")
    assert "not corrected" in run("A").warnings[0]
