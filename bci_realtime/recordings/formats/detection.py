"""Which reader a file needs: judged by its first bytes, and only then by its name."""

from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.recordings.formats.contents import Contents
from bci_realtime.recordings.formats.edf import read_edf
from bci_realtime.recordings.formats.xdf import read_xdf


def read_contents(path: Path, options: InputSettings) -> Contents:
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(b"XDF:"):
        return read_xdf(path, options)
    if head.startswith((b"\xffBIOSEMI", b"0       ")):
        return read_edf(path, options)
    raise BciError(f'"{path}" is not EDF, BDF or XDF.')
