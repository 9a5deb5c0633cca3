"""Loads liblsl late, and keeps its traffic on this computer unless the user says otherwise."""

import os
import time
from configparser import ConfigParser
from configparser import Error as ConfigError
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from bci_realtime.errors import BciError

Scope = Literal["machine", "link"]
SCOPE_CONFIGS = {
    "machine": (
        "[ports]\nIPv6 = disable\n"
        "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n"
        "ListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
        "[lab]\nKnownPeers = {127.0.0.1}\n"
        "[log]\nlevel = -3\n"
    ),
    "link": "[multicast]\nResolveScope = link\n[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n",
}
_chosen_scope: Scope | None = None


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
    places = (Path("lsl_api.cfg"), Path.home() / "lsl_api" / "lsl_api.cfg", Path("/etc/lsl_api/lsl_api.cfg"))
    return next((path for path in places if path.is_file()), None)


def describe_scope() -> str:
    """Where streams are looked for, as the end of a sentence."""
    if _chosen_scope is None and (path := own_config()):
        return f'where "{path}" says'
    return "on the local network" if _chosen_scope == "link" else "on this computer only"


@cache
def load_pylsl() -> ModuleType:
    path = None if _chosen_scope else own_config()
    if path:
        _check_config(path)
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise BciError(
            f"liblsl, which live streams need, could not be loaded: {reason} Install it and name the file "
            "in the PYLSL_LIB environment variable; bci doctor tells more."
        ) from error
    if path is None:
        try:
            pylsl.set_config_content(SCOPE_CONFIGS[_chosen_scope or "machine"])
        except (NotImplementedError, AttributeError) as error:
            raise BciError(
                "This liblsl is too old to be kept off the network. Install liblsl 1.17.7 or later, or "
                "name a settings file of your own in LSLAPICFG."
            ) from error
    return pylsl


def local_clock() -> float:
    """Seconds on this computer's LSL clock, which every live time in the program refers to."""
    return load_pylsl().local_clock()


class LslClock:
    now = staticmethod(local_clock)
    sleep = staticmethod(time.sleep)


def _check_config(path: Path) -> None:
    """liblsl answers a file that it cannot use by searching the whole network, without a word."""
    parser = ConfigParser(comment_prefixes=(";",), delimiters=("=",), interpolation=None)
    try:
        parser.read_string(path.read_text(encoding="latin-1"))
        if not all(value for section in parser.values() for value in section.values()):
            raise ConfigError("a setting has no value")
    except (OSError, ConfigError) as error:
        reason = " ".join(str(error).split())
        raise BciError(
            f'The LSL settings file "{path}" cannot be used: {reason}. Correct it (comments start with ;), '
            "unset LSLAPICFG, or pass --lsl-scope machine."
        ) from error
