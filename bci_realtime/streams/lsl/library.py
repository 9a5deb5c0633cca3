"""Loads liblsl late, and keeps its traffic on this computer unless the user says otherwise."""

import os
import time
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from bci_realtime.errors import BciError
from bci_realtime.streams.lsl.relay import start_relay
from bci_realtime.streams.lsl.settings_file import check_settings_file
from bci_realtime.system.runtime import RUNTIME_REMEDY, missing_runtime

Scope = Literal["machine", "link"]
# liblsl gives each outlet a responder of its own, which at 127.0.0.1 would take queries from the relay.
# So it gets a loopback address that nobody asks. Where that cannot be bound, liblsl does without.
UNASKED_ADDRESS = "127.0.0.2"
SCOPE_CONFIGS = {
    "machine": (
        "[ports]\nIPv6 = disable\n"
        "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n"
        f"ListenAddress = {UNASKED_ADDRESS}\nInterfaces = {{127.0.0.1}}\n"
        "[lab]\nKnownPeers = {127.0.0.1}\n"
        "[log]\nlevel = -3\n"
    ),
    "link": "[multicast]\nResolveScope = link\n[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n",
}
_chosen_scope: Scope | None = None
_loaded_scope: Scope | None = None


def choose_scope(scope: Scope | None) -> None:
    """Must come before the first use of LSL, since liblsl reads its settings once."""
    global _chosen_scope
    _chosen_scope = scope


def chosen_scope() -> Scope | None:
    return _chosen_scope


def own_config() -> Path | None:
    """The user's lsl_api.cfg, found where liblsl would look."""
    if named := os.environ.get("LSLAPICFG"):
        return Path(named)
    home = Path(os.environ.get("HOME") or Path.home())  # liblsl prefers HOME on Windows too.
    places = (Path("lsl_api.cfg"), home / "lsl_api" / "lsl_api.cfg", Path("/etc/lsl_api/lsl_api.cfg"))
    return next((path for path in places if path.is_file()), None)


def describe_scope() -> str:
    """Where streams are looked for, as the end of a sentence."""
    if _chosen_scope is None and (path := own_config()):
        return f'where "{path}" says'
    return "on the local network" if _chosen_scope == "link" else "on this computer only"


@cache
def load_pylsl() -> ModuleType:
    global _loaded_scope
    path = None if _chosen_scope else own_config()
    if path:
        check_settings_file(path)
    missing = missing_runtime()
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        reason = str(error).strip().partition("\n")[0]
        if missing:
            raise BciError(f"liblsl needs {' and '.join(missing)}. {RUNTIME_REMEDY}") from error
        raise BciError(
            f"liblsl, which live streams need, could not be loaded: {reason} Install it and name the file "
            "in the PYLSL_LIB environment variable; bci doctor tells more."
        ) from error
    if path is None:
        _loaded_scope = _chosen_scope or "machine"
        try:
            pylsl.set_config_content(SCOPE_CONFIGS[_loaded_scope])
        except (NotImplementedError, AttributeError) as error:
            raise BciError(
                "This liblsl is too old to be kept off the network. Install liblsl 1.17.7 or later, or "
                "name a settings file of your own in LSLAPICFG."
            ) from error
    return pylsl


def make_outlets_findable() -> bool:
    """False if another program holds the port. Under other settings than ours, liblsl answers by itself."""
    load_pylsl()
    if _loaded_scope == "machine":
        try:
            start_relay()
        except OSError:
            return False
    return True


def local_clock() -> float:
    """Seconds on this computer's LSL clock, which every live time in the program refers to."""
    return load_pylsl().local_clock()


class LslClock:
    now = staticmethod(local_clock)
    sleep = staticmethod(time.sleep)
