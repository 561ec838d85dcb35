"""How far plans lie above a case's reference."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean

from benchmarks.compare.sets import Document
from plantsched.app.engine.solving import Result

Point = tuple[int, float]  # colour changes, or 0 where there is no front, and the objective


def points_of(result: Result) -> list[Point]:
    return [(getattr(plan.kpis, "color_changes", 0), plan.objective.value) for plan in result.schedules]


def best_front(points: Iterable[Point]) -> list[Point]:
    found = sorted(set(points))
    return [point for index, point in enumerate(found) if all(point[1] < other for _, other in found[:index])]


def score(kind: str, points: list[Point], reference: list[Point]) -> tuple[float, float]:
    """A value, and the reference's.

    A front scores 100 plus its mean excess inventory, in percent, at the reference's counts of colour changes. A count
    that it does not reach costs 100%.
    """
    if kind != "paint":
        value, best = points[0][1], reference[0][1]
        return best if abs(value - best) <= 0.011 else value, best  # references are rounded
    excess = [
        min([1, *((value - best) / max(best, 1) for changes, value in points if changes <= allowed)])
        for allowed, best in reference
    ]
    return 100 + 100 * fmean(excess), 100


def gap_percent(scores: list[tuple[float, float]]) -> float:
    values, references = map(sum, zip(*scores, strict=True))
    return 100 * (values - references) / max(references, 1e-9)


@dataclass
class Outcome:
    history: list[tuple[float, list[Point]]] = field(default_factory=list)  # seconds, and the plans by then
    proved: bool = False

    @property
    def points(self) -> list[Point]:
        return self.history[-1][1] if self.history else []


@dataclass(frozen=True)
class Contest:
    """Each contender's outcomes on one case: one for each of its settings, or none if it does not take the case."""

    case: Document
    tries: dict[str, list[Outcome]]

    @property
    def reference(self) -> list[Point]:
        """The case's own, or else the best that any contender found."""
        if given := self.case.get("reference"):
            return [(changes, value) for changes, value in given.get("front") or [(0, given["best"])]]
        return best_front(point for own in self.tries.values() for outcome in own for point in outcome.points)

    def score(self, points: list[Point]) -> tuple[float, float]:
        return score(self.case["problem"]["kind"], points, self.reference)

    def outcome(self, name: str) -> Outcome | None:
        """A contender's best."""

        def rank(one: Outcome) -> tuple[float, bool]:
            return self.score(one.points)[0] if one.points else math.inf, not one.proved

        return min(self.tries[name], key=rank, default=None)
