"""How far plans lie above a case's reference."""

from dataclasses import dataclass
from statistics import fmean

from benchmarks.compare.contenders import Outcome, Point
from benchmarks.compare.sets import Document


@dataclass(frozen=True)
class Contest:
    """Every contender's outcome on one case."""

    case: Document
    outcomes: dict[str, Outcome | None]

    @property
    def reference(self) -> list[Point]:
        """The case's own, or else the best that any contender found."""
        if given := self.case.get("reference"):
            return [(changes, value) for changes, value in given.get("front") or [(0, given["best"])]]
        found = sorted({point for outcome in self.outcomes.values() if outcome for point in outcome.points})
        return [point for index, point in enumerate(found) if all(point[1] < other for _, other in found[:index])]

    def score(self, points: list[Point]) -> tuple[float, float]:
        """A value, and the reference's.

        A front scores 100 plus its mean excess inventory, in percent, at the reference's counts of colour changes. A
        count that it does not reach costs 100%.
        """
        if self.case["problem"]["kind"] != "paint":
            value, best = points[0][1], self.reference[0][1]
            return best if abs(value - best) <= 0.011 else value, best  # references are rounded
        excess = [
            min([1, *((value - best) / max(best, 1) for changes, value in points if changes <= allowed)])
            for allowed, best in self.reference
        ]
        return 100 + 100 * fmean(excess), 100


def gap_percent(scores: list[tuple[float, float]]) -> float:
    values, references = map(sum, zip(*scores, strict=True))
    return 100 * (values - references) / max(references, 1e-9)
