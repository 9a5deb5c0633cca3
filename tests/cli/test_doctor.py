"""`bci doctor`, and the commands that must work on a computer that lacks things."""

import os
import sys

import pytest

from tests.amplifier import biosemi_samples, write_bdf
from tests.support import bci_error, bci_json, run_bci

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="hides Linux's libraries")


@pytest.fixture
def bare(tmp_path):
    """An environment in which files that will not load stand in front of liblsl, Qt's and the sound's."""
    folder = tmp_path / "libraries"
    folder.mkdir()
    for name in ("liblsl.so", "libEGL.so.1", "libxcb-cursor.so.0", "libpulse.so.0"):
        (folder / name).write_bytes(b"not a library")
    environment = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
    return environment | {"PYLSL_LIB": str(folder / "liblsl.so"), "LD_LIBRARY_PATH": str(folder)}


@pytest.mark.realtime
def test_a_sound_installation_passes_and_nothing_is_left_behind(tmp_path):
    checks = bci_json("doctor", cwd=tmp_path)["checks"]
    assert all(checks[name]["ok"] for name in ("liblsl", "LSL scope", "Qt", "LIBSVM")), checks
    assert "GB free" in checks["Disk"]["detail"]
    assert list(tmp_path.iterdir()) == []


@linux_only
def test_each_missing_part_gets_its_fix(bare, tmp_path):
    (tmp_path / "libsvm.py").write_text("raise Exception('LIBSVM library not found.')", encoding="ascii")
    environment = bare | {"PYTHONPATH": str(tmp_path)}
    found = bci_json("doctor", "--out", tmp_path / "libsvm.py" / "sessions", env=environment)
    fixes = {name: check["fix"] for name, check in found["checks"].items() if not check["ok"]}
    assert not found["ok"]
    assert bare["PYLSL_LIB"] in found["checks"]["liblsl"]["detail"]
    expected = {"liblsl": "PYLSL_LIB", "Qt": "libxcb-cursor0", "Audio": "libpulse0"}
    for name, word in (expected | {"Disk": "--out"}).items():
        assert word in fixes[name]
    assert "copy in scikit-learn trains" in found["checks"]["LIBSVM"]["detail"] and not found["ready"]


def test_an_unusable_lsl_settings_file_is_named(tmp_path):
    said = run_bci("doctor", env=os.environ | {"LSLAPICFG": str(tmp_path / "absent.cfg")}).stdout
    assert "absent.cfg" in said
    assert "unset LSLAPICFG" in said
    assert said.splitlines()[-1].startswith("This computer is not ready")


@linux_only
def test_a_window_names_the_missing_package_instead_of_aborting(bare):
    assert "apt install libegl1" in bci_error("calibrate", env=bare)
    del bare["QT_QPA_PLATFORM"]
    assert "--headless" in bci_error("calibrate", env=bare)


@linux_only
def test_help_and_file_commands_need_no_liblsl_display_or_audio(bare, tmp_path):
    file, model = tmp_path / "run.bdf", tmp_path / "model.json"
    write_bdf(file, biosemi_samples(16, [(2 + n, 1 + n % 2) for n in range(12)]))
    reading = ["--montage=biosemi16", "--events=1=left,2=right"]
    del bare["QT_QPA_PLATFORM"]
    assert "doctor" in run_bci("--help", env=bare).stdout
    assert bci_json("info", file, env=bare)["sfreq"] == 2048
    assert bci_json("check", file, *reading, env=bare)["ok"]
    bci_json("train", file, "-o", model, "--preset=benimeli", *reading, env=bare)
    assert len(bci_json("decode", file, "--model", model, env=bare)["trials"]) == 12
    assert "bci doctor" in bci_error("streams", env=bare)
