"""What goes wrong on Windows. Most of it can be tested anywhere; scripts/wine.py runs the rest."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from bci_realtime.errors import BciError
from bci_realtime.files import new_file
from bci_realtime.system.console import close_handler
from bci_realtime.system.file_names import expand_wildcards, windows_objection
from tests.support import BCI, RELEASED, bci_error, bci_json, run_bci

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or scripts/wine.py")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nul.csv", "NUL for a device"),
        ("out/Com1", "COM1"),
        ("run 10:30.csv", "no :"),
        ("C:\\a\\b.csv:x", "no :"),
        ("a./b", "a dot"),
    ],
)
def test_a_name_that_is_no_file_on_windows(name, words):
    assert words in windows_objection(name)


@pytest.mark.parametrize(
    "name", ["C:\\lab\\null.csv", "..\\console.csv", "\\\\server\\share\\a b.csv", "\\\\?\\C:\\a.csv", "."]
)
def test_an_ordinary_name_passes(name):
    assert windows_objection(name) is None


def test_a_file_that_exists_is_no_pattern(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("run[1].edf", "run1.edf", "run2.edf"):
        Path(name).touch()
    assert expand_wildcards(["run[1].edf", "run[1]*"], ()) == ["run[1].edf"] * 2
    assert expand_wildcards(["run?.edf", "run[12].edf"], ()) == ["run1.edf", "run2.edf"] * 2
    assert expand_wildcards(["--note", "*", "absent*"], ["--note"]) == ["--note", "*", "absent*"]


def test_a_refusal_to_write_is_tried_once(tmp_path, monkeypatch):
    attempts = []

    def refuse(path, *_):
        if Path(path) != tmp_path:
            attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(BciError, match="Access is denied"), new_file(tmp_path / "a.csv"):
        pass
    assert len(attempts) == 1


def test_the_scratch_folder_is_as_open_as_any_other(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with new_file(tmp_path / "a.csv") as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_closing_the_console_waits_for_the_save():
    asked, saved = threading.Event(), threading.Event()
    handle = close_handler(asked, saved)
    assert not handle(0) and not asked.is_set()
    (closing := threading.Thread(target=handle, args=(2,))).start()
    assert asked.wait(4) and closing.is_alive()
    saved.set()
    closing.join()


def test_redirected_output_keeps_every_character():
    narrow = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    narrow |= {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert "µV" in run_bci("check", RELEASED / "feedback", env=narrow).stdout


def test_tables_and_progress_bars_need_no_console(tmp_path):
    arguments = [
        "decode",
        str(RELEASED / "feedback"),
        "--model",
        "prior",
        "--learn",
        "-o",
        str(tmp_path / "m.json"),
    ]
    code = (
        "import sys; sys.stdout = sys.stderr = None; from bci_realtime.cli.main import main; "
        f"main({arguments!r})"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@on_windows
def test_the_command_reads_the_file_that_was_named(tmp_path):
    for name, session in (("run[1].xdf", "feedback"), ("run1.xdf", "calibration")):
        (tmp_path / name).write_bytes((RELEASED / session / "recording.xdf").read_bytes())
    assert (
        bci_json("info", "run[1].xdf", cwd=tmp_path)["n_samples"]
        == bci_json("info", RELEASED / "feedback")["n_samples"]
    )


@on_windows
def test_a_file_that_is_open_and_a_devices_name_are_called_that(tmp_path):
    export = ("export", RELEASED / "feedback", "--overwrite", "-o")
    with (tmp_path / "open.csv").open("w", encoding="ascii"):
        assert "open in another program" in bci_error(*export, tmp_path / "open.csv")
    assert "NUL for a device" in bci_error(*export, tmp_path / "nul.csv")
    assert "allows no :" in bci_error(*export, tmp_path / "10:30.csv")


@on_windows
def test_libsvm_and_liblsl_load_without_the_visual_c_runtime():
    """Under Wine, this hides its own copies."""
    bare = os.environ | {"WINEDLLOVERRIDES": os.environ.get("WINEDLLOVERRIDES", "") + ";vcomp140,msvcp140=n"}
    said = subprocess.run([*BCI, "doctor"], capture_output=True, env=bare).stdout.decode()
    assert "ok       liblsl" in said and "libsvm-official trains" in said
