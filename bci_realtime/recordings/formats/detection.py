"""Which reader a file needs: judged by its first bytes, and only then by its name."""

import re
from importlib import import_module
from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.files import text_encoding
from bci_realtime.recordings.formats.contents import Contents

RECORDING_SUFFIXES = (
    ".edf",
    ".bdf",
    ".gdf",
    ".xdf",
    ".vhdr",
    ".fif",
    ".set",
    ".mat",
    ".csv",
    ".tsv",
    ".txt",
    ".asc",
)
_HEADER_SUFFIXES = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_FIF_START = bytes.fromhex("000000640000001f")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"7z\xbc\xaf", b"Rar!")


def read_contents(path: Path, options: InputSettings) -> Contents:
    header = path.with_suffix(_HEADER_SUFFIXES.get(path.suffix.lower(), path.suffix))
    path = header if header.is_file() else path
    module, function = _reader(path)
    # Imported late, because MNE alone takes longer than reading most files.
    return getattr(import_module(f"{__package__}.{module}"), function)(path, options)


def _reader(path: Path) -> tuple[str, str]:
    with path.open("rb") as file:
        head = file.read(4096)
    name = path.name.lower()
    if not head:
        raise BciError(f'"{path}" is empty. Copy it again, or choose another recording.')
    if head.startswith(b"XDF:"):
        return "xdf", "read_xdf"
    if head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and b"\n" not in head[:256]):
        return "edf", "read_edf"
    if head.startswith(b"GDF "):
        return "gdf", "read_gdf"
    if head.startswith(_FIF_START) or name.endswith(".fif.gz"):
        return "through_mne", "read_fif"
    if name.endswith(".vhdr"):
        return "through_mne", "read_brainvision"
    if name.endswith(".set"):
        return "through_mne", "read_eeglab"
    if head.startswith(b"MATLAB"):
        return "keirn", "read_keirn"
    if head.startswith(_ARCHIVES):
        raise BciError(f'"{path}" is an archive or a workbook. Unpack it, or save its table as CSV.')
    if name.endswith((".edf", ".bdf", ".gdf", ".xdf", ".fif", ".mat")):
        raise BciError(
            f'"{path}" does not start as a {path.suffix} file does. It is damaged or misnamed: restore it '
            "from a copy."
        )
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head.decode(text_encoding(head), "replace").rstrip("\0"))) > 8:
        raise BciError(
            f'"{path}" is not a recording of a known format. These are read: {" ".join(RECORDING_SUFFIXES)}. '
            "BrainVision and EEGLAB need their .vhdr or .set beside the samples."
        )
    return "table.reader", "read_table"
