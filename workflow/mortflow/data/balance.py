"""Where every death and every person in a study's files went."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

WORDS = {"deaths": "deaths", "exposure": "people"}


@dataclass
class Balance:
    """For each kind of count, what the files hold is what is `read`, plus what is `left_out` for each reason."""

    read: dict[str, float] = field(default_factory=dict)
    left_out: dict[str, Counter[str]] = field(default_factory=dict)
    unread: Mapping[str, int] = field(default_factory=dict)  # cells that are no such counts, by the reason
    against_totals: dict[str, str] = field(default_factory=dict)  # how each kind's totals compare

    def leave_out(self, measure: str, reason: str, amount: float) -> None:
        """Record that so many of those read so far are not."""
        if measure in self.read and abs(amount) > 1e-9 * abs(self.read[measure]):
            self.read[measure] -= amount
            self.left_out.setdefault(measure, Counter())[reason] += amount  # type: ignore[assignment]

    def remain(self, sums: Mapping[str, float], reason: str) -> None:
        """Record what a step has kept. All else it has left out, for its reason."""
        for measure, before in list(self.read.items()):
            self.leave_out(measure, reason, before - sums.get(measure, 0))

    def in_files(self, measure: str) -> float:
        """All that the files hold, totals included."""
        return self.read[measure] + sum(self.left_out.get(measure, {}).values())

    def lines(self) -> Iterator[tuple[str, str]]:
        """A heading and a sentence for each kind of count, and for the other cells."""
        for measure, read in self.read.items():
            parts = [f"{read:,.0f} read", *(f"{n:,.0f} {why}" for why, n in self.left_out.get(measure, {}).items())]
            compared = f" {self.against_totals[measure]}" if measure in self.against_totals else ""
            yield WORDS[measure], f"{self.in_files(measure):,.0f} in the files: {'; '.join(parts)}.{compared}"
        if self.unread:
            yield "not read", f"{'; '.join(f'{count:,} cells {why}' for why, count in self.unread.items())}."
