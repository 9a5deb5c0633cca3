"""The trials that were decided in spite of a blink, and whether the blinks give the cue away."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.stats import fisher_exact

from bci_realtime.decoding.trials import Decision

# Stricter than usual, since every result is put to this test and a false alarm lowers its grade.
_ALPHA = 0.01


@dataclass(frozen=True)
class Blinks:
    scored: tuple[Decision, ...]
    """Both cued and decided."""

    @classmethod
    def of(cls, decisions: Sequence[Decision]) -> "Blinks":
        return cls(tuple(decision for decision in decisions if decision.label and decision.predicted))

    def describe(self) -> str | None:
        (right, total), (other_right, others) = self._correct(blink=True), self._correct(blink=False)
        if not total:
            return None
        rest = f", against {other_right} of {others} without" if others else ""
        return f"{right} of {total} correct with a blink{rest}"

    def doubt(self) -> str | None:
        """By Fisher's test of each class against the rest. Of two classes, both tests are the same."""
        counts = Counter((decision.label, decision.blink) for decision in self.scored)
        blinks = sum(decision.blink for decision in self.scored)
        classes = sorted(dict.fromkeys(name for name, _ in counts), key=lambda name: -counts[name, True])
        n_tests = len(classes) if len(classes) > 2 else len(classes) - 1
        for name in classes[:n_tests]:
            own, own_clear = counts[name, True], counts[name, False]
            others = len(self.scored) - own - own_clear
            table = [[own, own_clear], [blinks - own, others - (blinks - own)]]
            if n_tests * fisher_exact(table).pvalue < _ALPHA:
                return (
                    f"Blinks go with the cue: {own} of the {own + own_clear} trials of {name} have one, "
                    f"against {blinks - own} of the other {others}, so the decoder may be reading them. Ask "
                    "the subject to blink in the pauses, or add --reject-blinks."
                )
        return None

    def _correct(self, blink: bool) -> tuple[int, int]:
        hits = [decision.predicted == decision.label for decision in self.scored if decision.blink == blink]
        return sum(hits), len(hits)
