"""Which reader a file needs: judged by its first bytes, and only then by its name."""

import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import BciError
from bci_realtime.files import text_encoding
from bci_realtime.recordings.formats.contents import Contents

VENDOR_FORMATS = {
    ".bin": ("Artemis or FIL", ""),
    ".cdt": ("Curry", ""),
    ".cnt": ("Neuroscan", "Neuroscan"),
    ".con": ("KIT", ""),
    ".dap": ("Curry", ""),
    ".data": ("Nicolet", "Nicolet"),
    ".ds": ("CTF", "CTF"),
    ".eeg": ("Nihon Kohden", "Nihon Kohden"),
    ".lay": ("Persyst", ""),
    ".mefd": ("MEF3", ""),
    ".mff": ("EGI", "EGI"),
    ".nedf": ("NEDF", "Neuroelectrics"),
    ".ns3": ("NSx", "Blackrock"),
    ".nxe": ("eXimia", "Nexstim"),
    ".raw": ("EGI", "EGI"),
    ".sqd": ("KIT", ""),
}
"""The format's name, and the amplifier's maker where only one writes it. MNE reads them all."""
FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
RECORDING_SUFFIXES = (
    *(".edf", ".bdf", ".gdf", ".xdf", ".vhdr", ".ahdr", ".fif", ".set", ".mat", ".dat"),
    *TEXT_SUFFIXES,
    *VENDOR_FORMATS,
)
_COMMON_SUFFIXES = (".dat", ".data", ".eeg", ".raw", ".bin")
"""Files of many kinds have these, so the contents must bear the name out."""
_MAIN_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".ahdr", ".lay", ".dap"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".head": (".data",),
    ".rs3": (".dap",),
    ".cef": (".dap", ""),
    ".dpa": ("",),
    ".dpo": ("",),
}
"""For a recording of several files, those through which it is opened. Curry adds to the name: a.cdt.dpa."""
_BCI2000_START = re.compile(rb"(BCI2000V= *\S+ +)?HeaderLen=")
_NIHON_KOHDEN_STARTS = (b"EEG-", b"QI-", b"DAE-")
_TABLE, _VENDOR = ("table.reader", "read_table"), ("through_mne", "read_vendor_format")
_FIF_START = bytes.fromhex("000000640000001f")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"7z\xbc\xaf", b"Rar!")


def read_contents(path: Path, options: InputSettings) -> Contents:
    path = _main_file(path)
    module, function = _reader(path)
    # Imported late, because MNE alone takes longer than reading most files.
    return getattr(import_module(f"{__package__}.{module}"), function)(path, options)


def is_recording(path: Path) -> bool:
    """Whether to take this from a folder. A recording of several files counts once."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return suffix in FOLDER_SUFFIXES
    if suffix not in _COMMON_SUFFIXES:
        return suffix in RECORDING_SUFFIXES
    with suppress(BciError):
        return suffix != ".bin" and _main_file(path) == path and _reader(path) != _TABLE
    return False


def _main_file(path: Path) -> Path:
    suffixes = _MAIN_SUFFIXES.get(path.suffix.lower(), ())
    beside = (path.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return next(filter(Path.is_file, beside), path)


def _is_vendor_format(path: Path, head: bytes) -> bool:
    match path.suffix.lower():
        case ".eeg":
            return head.startswith(_NIHON_KOHDEN_STARTS)
        case ".data":
            return path.with_suffix(".head").is_file()
        case ".raw":
            return head[:3] == bytes(3) and head[3:4] in (b"\2", b"\4", b"\6")  # EGI's continuous versions.
        case ".bin":
            return _is_binary(head)
        case suffix:
            return suffix in VENDOR_FORMATS


def _is_binary(head: bytes) -> bool:
    text = head.decode(text_encoding(head), "replace").rstrip("\0")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 8


def _reader(path: Path) -> tuple[str, str]:
    if path.is_dir():
        return _VENDOR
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
    if _BCI2000_START.match(head):
        return "bci2000", "read_bci2000"
    if name.endswith((".vhdr", ".ahdr")):
        return "through_mne", "read_brainvision"
    if name.endswith(".set"):
        return "through_mne", "read_eeglab"
    if head.startswith(b"MATLAB"):
        return "matlab", "read_matlab"
    if _is_vendor_format(path, head):
        return _VENDOR
    if head.startswith(_ARCHIVES):
        raise BciError(f'"{path}" is an archive or a workbook. Unpack it, or save its table as CSV.')
    if name.endswith((".edf", ".bdf", ".gdf", ".xdf", ".fif", ".mat")):
        raise BciError(
            f'"{path}" does not start as a {path.suffix} file does. It is damaged or misnamed: restore it '
            "from a copy."
        )
    if _is_binary(head):
        raise BciError(
            f'"{path}" is not a recording of a known format. These are read: {" ".join(RECORDING_SUFFIXES)}. '
            "Samples in a file of their own need their header beside them, such as the .vhdr or .set."
        )
    return _TABLE
