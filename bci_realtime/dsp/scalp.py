"""Where electrodes sit on the head."""

import re
from math import cos, radians, sin

from bci_realtime.montage import is_electrode, name_key

_ROWS = {"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}


def scalp_position(name: str) -> tuple[float, float] | None:
    """(right, front) seen from above: Cz is (0, 0), T8 (1, 0), Fpz (0, 1). None outside the 10-10 system."""
    if not is_electrode(name):
        return None
    letters, place = re.split(r"(?=z|\d)", name_key(name), maxsplit=1)
    row = _ROWS[letters]
    if place == "z":
        return 0.0, row / 4
    side, column = (-1 if int(place) % 2 else 1), (int(place) + 1) // 2
    from_nose = radians(90 - 18 * max(row, -4))
    right, front = side * sin(from_nose), cos(from_nose)
    if abs(row) >= 4 or column >= 4:
        radius = 1.25 if column == 5 or row == -5 else 1.0
        return radius * right, radius * front
    # A row runs from the midline to the ring through Fpz, T8 and Oz in four steps.
    return right * column / 4, row / 4 + (front - row / 4) * (column / 4) ** 2
