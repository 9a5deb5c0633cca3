"""Microsoft's Visual C++ runtime, which LIBSVM and liblsl need and a fresh Windows lacks."""

import ctypes
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

RUNTIME_REMEDY = "Install Microsoft's Visual C++ Redistributable for x64 (vc_redist.x64.exe)."
_LIBRARIES = ("msvcp140.dll", "vcomp140.dll")


@cache
def missing_runtime() -> tuple[str, ...]:
    """Loads what Windows lacks from scikit-learn's wheel, which carries both, and names any still missing.

    Once a DLL is in the process, every later request for its name is given that one.
    """
    if sys.platform != "win32":
        return ()
    spec = find_spec("sklearn")
    folders = [Path(), *([Path(spec.origin).parent / ".libs"] if spec and spec.origin else [])]
    return tuple(name for name in _LIBRARIES if not any(_loads(folder / name) for folder in folders))


def _loads(library: Path) -> bool:
    with suppress(OSError):
        ctypes.CDLL(str(library))
        return True
    return False
