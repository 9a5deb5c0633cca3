"""The default scope uses LSL's real ports, so it is tried only in a network that has nothing but loopback.

Each test runs this file as a script in such a network.
"""

import json
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
PUBLISHER = """
import sys
from bci_realtime.streams.lsl.outlets import open_outlet
outlets = [open_outlet(name, "Markers", 1, 0, "string") for name in sys.argv[1:]]
print(flush=True)
sys.stdin.read()
"""
RUN = ["bci-control", "bci-marker-codes", "bci-markers"]
SIMULATOR = ["amplifier", "amplifier-markers"]


@pytest.fixture
def isolated(tmp_path):
    try:
        subprocess.run([*ISOLATED, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs a network namespace: Linux, unshare -rn and iproute2")
    if Path("/etc/lsl_api/lsl_api.cfg").exists():
        pytest.skip("this computer's own LSL settings replace the default scope")
    env = os.environ | {"HOME": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[3])}
    del env["LSLAPICFG"]

    def run(scene):
        command = [*ISOLATED, sys.executable, __file__, scene.__name__]
        done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_a_default_listener_finds_every_outlet_of_every_process(isolated):
    seen = isolated(two_publishers)
    assert seen["both"] == SIMULATOR + RUN
    assert seen["after one ended"] == RUN
    # Nothing waits where the network's broadcasts and multicasts arrive.
    assert seen["addresses asked"] == ["127.0.0.1", "127.0.0.2"]


def test_outlets_open_though_the_port_is_taken_and_the_doctor_tells(isolated):
    assert "UDP port 16571 cannot be opened" in isolated(port_taken)


def two_publishers():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    run, simulator = (
        subprocess.Popen([sys.executable, "-c", PUBLISHER, *n], **pipes) for n in (RUN, SIMULATOR)
    )
    assert run.stdout.readline() and simulator.stdout.readline()
    seen = {"both": search(len(RUN + SIMULATOR)), "addresses asked": addresses_on(16571)}
    simulator.communicate()
    seen["after one ended"] = search(len(RUN))
    run.communicate()
    assert run.returncode == simulator.returncode == 0
    return seen


def port_taken():
    from bci_realtime.cli.diagnosis import _attempt, _liblsl, _lsl_scope

    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("0.0.0.0", 16571))
        _liblsl()
        return _attempt("LSL scope", _lsl_scope).detail


def search(expected):
    """Asks as liblsl 1.17.7 does by default, in the one way that works without a network."""
    names, deadline = set(), time.monotonic() + 20
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(0.5)
        query = f"LSL:shortinfo\r\nsession_id='default'\r\n{listener.getsockname()[1]} 7\r\n".encode()
        listener.sendto(b"not a query", ("127.0.0.1", 16571))
        listener.sendto(query, ("127.0.0.1", 16571))
        while len(names) < expected and time.monotonic() < deadline:
            try:
                names.add(re.search("<name>(.*?)</name>", listener.recv(65535).decode())[1])
            except TimeoutError:
                listener.sendto(query, ("127.0.0.1", 16571))
    return sorted(names)


def addresses_on(port):
    import psutil

    return sorted({found.laddr.ip for found in psutil.net_connections("udp") if found.laddr.port == port})


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
