"""Lets this computer's other programs find all our outlets, without answering the network.

A listener asks by multicast and broadcast, which only a socket open to the network hears, and at
127.0.0.1, where the system hands the query to just one socket. So the relay takes that place, and
repeats the query to the port of each outlet, which then answers the listener itself.
"""

import socket
import threading
from contextlib import suppress
from functools import cache

LOOPBACK = "127.0.0.1"
QUERY_PORT = 16571
# liblsl's default range. Other programs' outlets are in it too, and would else lose the query to the relay.
_OUTLET_PORTS = range(16572, 16604)
_QUERY_START = b"LSL:shortinfo"
_LARGEST_DATAGRAM = 65535


@cache
def start_relay() -> None:
    """Runs until the process ends. Raises OSError if another program will not share the port."""
    queries = socket.socket(type=socket.SOCK_DGRAM)
    try:
        queries.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if hasattr(socket, "SO_REUSEPORT"):  # macOS shares an address between processes only with this.
            queries.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        queries.bind((LOOPBACK, QUERY_PORT))
    except OSError:
        queries.close()
        raise
    threading.Thread(target=_repeat, args=(queries,), name="lsl-relay", daemon=True).start()


def _repeat(queries: socket.socket) -> None:
    # Sent from a second socket, since Windows fails the next read of one that wrote to a closed port.
    with queries, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((LOOPBACK, 0))
        while True:
            query = queries.recv(_LARGEST_DATAGRAM)
            if not query.startswith(_QUERY_START):
                continue
            for port in _OUTLET_PORTS:
                with suppress(OSError):
                    sender.sendto(query, (LOOPBACK, port))
