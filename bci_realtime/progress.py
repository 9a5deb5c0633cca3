"""How long work says how far it has got."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Is told the fraction done."""


def no_progress(fraction: float) -> None:
    pass


def part_of(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)
