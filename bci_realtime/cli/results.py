"""Decisions as a table or as JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bci_realtime.cli.output import show_json, show_table

if TYPE_CHECKING:
    from bci_realtime.decoding.trials import Decision


def show_decisions(
    decisions: Sequence["Decision"], classes: Sequence[str], json: bool, extra: dict[str, Any] | None = None
) -> None:
    if json:
        show_json({"trials": [decision.as_json() for decision in decisions], **(extra or {})})
        return
    rows = [
        (
            f"{d.onset_s:.2f}",
            d.label or "",
            d.predicted or f"({d.rejected})",
            *(f"{s:+.2f}" for s in d.scores.values()),
        )
        for d in decisions
    ]
    show_table(("Onset, s", "Cue", "Decided", *classes), rows)
