"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983): the one driver that every kind's search uses.

A kind supplies a `Chain`, which makes and prices its moves in compiled code. The driver does the rest. It lowers the
temperature geometrically over a `Round`, cuts the round into slices short enough for a cancellation to be seen, cools
faster when time runs short, and passes on the best plans. `restarts` says how long each of several rounds should be.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from plantsched.app.search.incumbent import Found, Plan
from plantsched.app.search.run import Pace, Run

Goal = TypeVar("Goal")
Goal_contra = TypeVar("Goal_contra", contravariant=True)

Heat = tuple[float, float]  # a first and a last temperature, in the unit of the chain's cost

_INSTANT = 1e-9  # a share of the budget that stands in for none, in divisions


class Chain(Protocol[Plan, Goal_contra]):
    """One thread's Markov chain: a plan that moves change, and the best that it has been."""

    def begin(self, plan: Plan, goal: Goal_contra) -> None:
        """Start from a copy of this plan. `goal` says what to minimise, in the kind's own terms."""

    def advance(self, moves: int, heat: Heat) -> bool:
        """Try so many moves while the temperature falls. Returns whether `best` has anything new."""

    def best(self) -> Found[Plan]:
        """The best plan since `begin`, or at least since the last call. Later moves must not change it."""


class Round(NamedTuple, Generic[Goal]):
    """One cooling. It ends after `moves`, or when the share `until` of the run's budget is spent if that is sooner."""

    goal: Goal
    heat: Heat
    moves: float = math.inf
    until: float = 1.0


class Slicing(NamedTuple):
    """How a round is cut into calls of `Chain.advance`."""

    moves: int  # in the first slice, and in each one of a repeatable run; about 20 ms of work
    least_slices: int = 20  # in a round; a chain that keeps one temperature within a slice needs more
    slices_per_offer: int = 1  # more, if `Chain.best` is slow


class Annealer(Generic[Plan, Goal]):
    """Drives one thread's chain. `keep` is given each plan that the chain finds, and is usually `Incumbent.offer`."""

    def __init__(
        self, run: Run[Any], chain: Chain[Plan, Goal], keep: Callable[[Found[Plan]], object], slicing: Slicing
    ) -> None:
        self._run, self._chain, self._keep, self._slicing = run, chain, keep, slicing
        self._pace = Pace(run, slicing.moves)
        self._moves, self._spent = 0, 0.0  # in all rounds so far, and the share of the budget that they took
        self.latest: Found[Plan] | None = None  # the last plan that was passed to `keep`

    @property
    def moves_in_budget(self) -> float:
        """How many moves the whole budget would give this thread, at the speed seen so far."""
        return self._moves / max(self._spent, _INSTANT)

    def cool(self, start: Plan, cooling: Round[Goal], enough: Callable[[], bool] = lambda: False) -> Found[Plan] | None:
        """Run one round, unless `enough` ends it early. Returns its best plan, or None if the chain reported none."""
        run, began, (hot, cold) = self._run, self._run.fraction, cooling.heat
        best, has_news = None, False
        made = slices = 0
        progress = last_step = 0.0
        self._chain.begin(start, cooling.goal)
        while progress < 1 and run.fraction < cooling.until and not run.stopped and not enough():
            moves = self._slice_size(cooling, made)
            ahead = min(1.0, max((made + moves) / cooling.moves, progress + last_step))
            has_news |= self._advance(moves, (hot * (cold / hot) ** progress, hot * (cold / hot) ** ahead))
            made, slices = made + moves, slices + 1
            if has_news and slices % self._slicing.slices_per_offer == 0:
                best, has_news = self._offer(best), False
            reached = max(made / cooling.moves, (run.fraction - began) / max(cooling.until - began, _INSTANT))
            progress, last_step = reached, reached - progress
        return self._offer(best) if has_news else best

    def _slice_size(self, cooling: Round[Goal], made: int) -> int:
        """What the pace allows, but few enough for the round to have its slices, also under a limit on evaluations."""
        spent = min(self._run.fraction, cooling.until)
        allowed = made + self._run.evaluations_left * (cooling.until - spent) / (1 - spent + _INSTANT)
        even = 1 + min(allowed, cooling.moves) / self._slicing.least_slices
        return int(min(self._pace.next(), max(1, cooling.moves - made), even))

    def _advance(self, moves: int, heat: Heat) -> bool:
        began = self._run.fraction
        has_news = self._chain.advance(moves, heat)
        self._run.count(moves)
        self._pace.made(moves)
        self._moves, self._spent = self._moves + moves, self._spent + self._run.fraction - began
        return has_news

    def _offer(self, best: Found[Plan] | None) -> Found[Plan]:
        self.latest = found = self._chain.best()
        self._keep(found)
        return found if best is None or found.cost < best.cost else best
