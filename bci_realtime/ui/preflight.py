"""Finds out whether Qt can start. Qt aborts the process when it cannot, so a child process tries first."""

import ctypes
import os
import subprocess
import sys
from functools import cache

from bci_realtime.errors import BciError

_PATIENCE_S = 60
_USE_A_DESKTOP = "Start from a desktop session, or use a command with --headless."
# Library: its package on Debian and Ubuntu, and on Fedora.
_QT_LIBRARIES = {
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_WINDOW_LIBRARIES = _QT_LIBRARIES | {
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
}
_AUDIO_LIBRARIES = _QT_LIBRARIES | {
    "libpulse.so.0": ("libpulse0", "pulseaudio-libs"),
    "libva.so.2": ("libva2", "libva"),
    "libva-drm.so.2": ("libva-drm2", "libva"),
    "libgssapi_krb5.so.2": ("libgssapi-krb5-2", "krb5-libs"),
}
# The handler ends the child before Qt's abort can leave a core file or open a dialog.
_PROBE = """
import os, sys
from PyQt6 import QtCore
def on_message(kind, context, text):
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)
    print(text, file=sys.stderr, flush=True)
QtCore.qInstallMessageHandler(on_message)
{}
sys.stdout.flush()
os._exit(0)
"""
_OPEN_WINDOW = """
from PyQt6.QtWidgets import QApplication
app = QApplication([])
print(f"Qt {QtCore.qVersion()}, platform {app.platformName()}, screens: {len(app.screens())}")
"""
_FIND_SPEAKER = """
from PyQt6.QtMultimedia import QMediaDevices
app = QtCore.QCoreApplication([])
device = QMediaDevices.defaultAudioOutput()
print("" if device.isNull() else device.description() or "the default output")
"""


class Trouble(BciError):
    """An error whose cause and fix can also be shown apart."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(f"{cause} {fix}")
        self.cause, self.fix = cause, fix


@cache
def require_display() -> str:
    """Describes Qt and its screens, or raises with what to install or set."""
    is_x11 = sys.platform not in ("win32", "darwin")
    if is_x11 and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise Trouble("There is no display to open a window on.", _USE_A_DESKTOP)
    worked, said = _probe(_OPEN_WINDOW)
    if worked:
        return said
    if "No module named" in said:
        raise Trouble("PyQt6 is not installed.", "Run: pip install PyQt6")
    _require_libraries(_WINDOW_LIBRARIES, "Qt cannot open a window")
    if "could not connect to display" in said:
        raise Trouble(f'The display "{os.environ.get("DISPLAY", "")}" does not answer.', _USE_A_DESKTOP)
    raise Trouble(
        f"Qt cannot open a window: {_last_line(said)}",
        "Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH if set, or run: pip install --force-reinstall PyQt6",
    )


def require_audio() -> str:
    """Names the device that the beep would play on, or raises."""
    worked, said = _probe(_FIND_SPEAKER)
    if worked and said:
        return said
    if worked:
        raise Trouble("There is no audio output, so runs have no beep.", "Connect speakers or headphones.")
    failure = "Runs have no beep, as Qt's sound cannot be loaded"
    _require_libraries(_AUDIO_LIBRARIES, failure)
    raise Trouble(f"{failure}: {_last_line(said)}", "Run: pip install --force-reinstall PyQt6")


def _probe(code: str) -> tuple[bool, str]:
    """Whether it ran, and its output if so, else its complaints."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE.format(code)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            timeout=_PATIENCE_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return False, f"it did not start within {_PATIENCE_S} s"
    return done.returncode == 0, (done.stderr if done.returncode else done.stdout).strip()


def _require_libraries(libraries: dict[str, tuple[str, str]], failure: str) -> None:
    """Qt stops at the first missing library; loading each in turn names them all at once."""
    if sys.platform == "linux" and (missing := [name for name in libraries if _is_missing(name)]):
        debian, fedora = (" ".join(dict.fromkeys(libraries[name][at] for name in missing)) for at in (0, 1))
        raise Trouble(
            f"{failure}: it lacks {', '.join(missing)}.",
            f"On Debian or Ubuntu: sudo apt install {debian} (on Fedora: sudo dnf install {fedora}).",
        )


def _is_missing(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError as error:
        # One that merely depends on another listed library is not to blame.
        culprit = str(error).partition(": ")[0].rpartition("/")[2]
        return culprit == library or culprit not in _WINDOW_LIBRARIES | _AUDIO_LIBRARIES
    return False


def _last_line(text: str) -> str:
    return (text.splitlines() or ["no reason given"])[-1].strip(". ") + "."
