import pytest

from bci_realtime.config.loading import load_settings, parse_override, preset_names, settings_for_run
from bci_realtime.errors import BciError
from tests.support import bci_error, run_bci


def test_a_file_changes_its_preset_and_an_override_changes_the_file(tmp_path):
    file = tmp_path / "lab.toml"
    file.write_text('preset = "benimeli"\n[classifier]\nc = 2\n[window]\nend_s = 1.0\n')
    settings = load_settings(config=file, overrides=dict([parse_override("window.end_s=0.5")]))
    assert (settings.features.kind, settings.classifier.c, settings.window.end_s) == ("dwt", 2, 0.5)


def test_the_papers_window_is_576_samples_from_64_before_the_cue():
    window = load_settings("benimeli").window
    assert window.offsets(2048) == (-64, 512)
    assert window.offsets(256) == (-8, 64)


def test_lists_and_events_can_be_typed_plainly():
    texts = ["signal.reference=EX1,EX2", "features.levels=3,4", "input.events=1.0=left, a=b=right"]
    settings = load_settings("benimeli", overrides=dict(map(parse_override, texts)))
    assert settings.signal.reference == ("EX1", "EX2")
    assert settings.features.levels == (3, 4)
    assert settings.input.events == {"1": "left", "a=b": "right"}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("window.ends=1", "no setting window.ends. Did you mean window.end_s"),
        ("windw.end_s=1", "Did you mean window.end_s"),
        ("window.end_s=soon", "window.end_s cannot be 'soon'"),
        ("window.end_s=nan", "finite"),
        ("window.start_s=3", "end_s must be at least"),
        ("features.wavelet=db99", "such as db4"),
        ("features.shrinkage=0.1", 'does not apply to kind "dwt"'),
        ("paradigm.classes=left", "two or more"),
        ("input.events=1=left,1=right", "one class"),
        ("features.kind=tangnet", "features.kind cannot be 'tangnet'. Did you mean tangent"),
        ("version=2", "Upgrade"),
        ("window", "key=value"),
    ],
)
def test_a_wrong_setting_is_named_with_the_way_out(override, message):
    with pytest.raises(BciError, match=message):
        load_settings("benimeli", overrides=dict([parse_override(override)]))


def test_a_run_may_change_the_paradigm_but_not_what_was_trained():
    trained = load_settings("benimeli")
    assert settings_for_run(trained, overrides={"paradigm.cue_s": 3}).paradigm.cue_s == 3
    with pytest.raises(BciError, match=r"other \[lowpass\] settings"):
        settings_for_run(trained, overrides={"lowpass.hz": 30})


@pytest.mark.parametrize("preset", preset_names())
def test_shown_settings_load_back_the_same(preset, tmp_path):
    file = tmp_path / "shown.toml"
    file.write_text(run_bci("settings", "--preset", preset, "--events", "1=a,2=b").stdout, encoding="utf-8")
    assert load_settings(config=file) == load_settings(preset, overrides={"input.events": "1=a,2=b"})


def test_a_mistyped_preset_fails_cleanly():
    assert "Did you mean benimeli?" in bci_error("calibrate", "--headless", "--preset", "benimelli")
