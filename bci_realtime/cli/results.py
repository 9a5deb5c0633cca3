"""Decisions and their summary, as text or as JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_realtime.cli.output import show, show_json, show_table, warn

if TYPE_CHECKING:
    from bci_realtime.analysis.summary import Summary
    from bci_realtime.decoding.trials import Decision

Permutations = Annotated[
    int, Option(min=0, max=100_000, metavar="N", help="Also test against N shuffles of the labels, say 200.")
]


def show_decisions(
    decisions: Sequence["Decision"],
    classes: Sequence[str],
    json: bool,
    extra: dict[str, Any] | None = None,
    summary: "Summary | None" = None,
) -> None:
    """Give `summary` where more is known than the decisions tell, such as the eye control."""
    from bci_realtime.analysis.summary import summarise

    summary = summary or summarise(decisions, classes)
    if json:
        warn(*summary.warnings)
        trials = [decision.as_json() for decision in decisions]
        show_json({"trials": trials, "summary": summary.as_json(), **(extra or {})})
        return
    if decisions and classes:
        show_table(("Onset, s", "Cue", "Decided", *classes), map(_row, decisions))
        show()
    show("\n".join(summary.lines()))


def _row(decision: "Decision") -> list[str]:
    outcome = decision.predicted or f"({decision.rejected})"
    scores = (f"{score:+.2f}" for score in decision.scores.values())
    return [f"{decision.onset_s:.2f}", decision.label or "", outcome, *scores]
