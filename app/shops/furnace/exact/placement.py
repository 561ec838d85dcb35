"""Real placement for CP-SAT: where castings stand, given which of them share a load."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from plantsched.app.planning.faults import Infeasible, NoPlan, listing
from plantsched.app.search.cpsat import Solution, solve_model
from plantsched.app.shops.furnace.timing.arrays import FurnaceArrays, casting_jobs
from plantsched.app.shops.furnace.timing.operations import Packed
from plantsched.app.shops.furnace.timing.ranking import BestPlan

_SIDES = ("length", "width", "height")
_MOST_CELLS = 10**8  # along a chamber, so that areas fit into 64 bits
_MOST_PINNED = 100  # castings in one load, beyond which the model alone would take seconds to build

Literal = Any


class Placement:
    """Positions lie on a grid that loses no packing.

    Only a share of support can call for a place between its points. With `lenient`, each overlap counts one cell more,
    so that every real packing has a counterpart and bounds are true; without, every solution is a real packing.
    """

    def __init__(
        self, model: cp_model.CpModel, arrays: FurnaceArrays, members: Sequence[int], *, lenient: bool
    ) -> None:
        self._model, self._arrays, self._members = model, arrays, members
        self._slack = int(lenient and arrays.min_support > 0)
        castings, furnaces = arrays.castings[list(members)], arrays.furnaces
        level = math.gcd(arrays.gap, *castings["length"].tolist(), *castings["width"].tolist())
        self._cell = (level, level, math.gcd(*castings["height"].tolist()))
        cells = int(max(furnaces["length"].max(), furnaces["width"].max())) // level + 1
        # Each casting of a chain may have to stand a little further in than the one before, to find its ledge.
        split = max(len(members) + 1, 1_000 // cells)
        self._has_support = arrays.checks_support and cells * split <= _MOST_CELLS
        self._split = (split, split, 1) if self._has_support else (1, 1, 1)
        self.is_exact = not arrays.checks_support or (self._has_support and not self._slack)
        self._turned = {at: model.new_bool_var("") if arrays.castings[at]["turnable"] else 0 for at in members}
        self._low: dict[int, list[Any]] = {}
        self._high: dict[int, list[Any]] = {}
        for number in members:
            self._add_box(number)

    def _cells(self, units: int, axis: int) -> int:
        return int(units) * self._split[axis] // self._cell[axis]

    def _add_box(self, number: int) -> None:
        length, width, height = (self._cells(self._arrays.castings[number][side], at) for at, side in enumerate(_SIDES))
        reach = [self._cells(self._arrays.furnaces[side].max(), at) for at, side in enumerate(_SIDES)]
        tops = [reach[0], reach[1], reach[2] if self._arrays.stacking else 0]
        self._low[number] = low = [self._model.new_int_var(0, top, "") for top in tops]
        change = (width - length) * self._turned[number]
        self._high[number] = [low[0] + length + change, low[1] + width - change, low[2] + height]

    def within_chamber(self, number: int, furnace: int, when: Literal) -> None:
        for axis, side in enumerate(_SIDES):
            wall = self._cells(self._arrays.furnaces[furnace][side], axis)
            self._model.add(self._high[number][axis] <= wall).only_enforce_if(when)

    def keep_apart(self, together: Mapping[tuple[int, int], Literal]) -> None:
        for pair, shares_load in together.items():
            ways = []
            for axis in range(3 if self._arrays.stacking else 2):
                for first, second in permutations(pair):
                    ways.append(before := self._model.new_bool_var(""))
                    self._model.add(self._high[first][axis] <= self._low[second][axis]).only_enforce_if(before)
            self._model.add_bool_or(ways).only_enforce_if(shares_load)

    def carry(self, together: Mapping[tuple[int, int], Literal]) -> None:
        """Without a gap or a share of support there is nothing to add: any packing can be let down."""
        if not self._has_support:
            return
        model, gap = self._model, self._cells(self._arrays.gap, 0)
        for number in self._members:
            length, width = (self._cells(self._arrays.castings[number][side], 0) - gap for side in _SIDES[:2])
            on_floor = model.new_bool_var("")
            model.add(self._low[number][2] == 0).only_enforce_if(on_floor)
            others = [(sum(pair) - number, literal) for pair, literal in together.items() if number in pair]
            ledges = list(self._ledges(number, others, max(length, width) + self._slack))
            model.add_bool_or([on_floor, *(rests for rests, _ in ledges)])
            if self._arrays.min_support and ledges:
                needed = math.ceil(self._arrays.min_support * length * width * (1 - 1e-14))
                model.add(sum(area for _, area in ledges) >= needed).only_enforce_if(~on_floor)

    def _ledges(self, number: int, others: list[tuple[int, Literal]], most: int) -> Iterator[tuple[Literal, Any]]:
        """For each other casting: whether this one rests on it, and on what area."""
        model, gap = self._model, self._cells(self._arrays.gap, 0)
        for other, shares_load in others:
            rests, overlaps = model.new_bool_var(""), [model.new_int_var(0, most, "") for _ in range(2)]
            model.add_implication(rests, shares_load)
            model.add(self._low[number][2] == self._high[other][2]).only_enforce_if(rests)
            for axis, overlap in enumerate(overlaps):
                model.add(overlap >= 1).only_enforce_if(rests)
                model.add(overlap == 0).only_enforce_if(~rests)
                for ends in (number, other):
                    for begins in (number, other):
                        reach = self._high[ends][axis] - gap - self._low[begins][axis]
                        model.add(overlap <= reach + self._slack * (ends != begins)).only_enforce_if(rests)
            area = model.new_int_var(0, most * most, "")
            if self._arrays.min_support:
                model.add_multiplication_equality(area, overlaps)
            yield rests, area

    def packed(self, solution: Solution, furnace: int, start: int, members: Sequence[int]) -> Packed:
        def box(number: int) -> list[int]:
            corners = [solution.value(at) for at in (*self._low[number], *self._high[number])]
            return [
                at * cell // split for at, cell, split in zip(corners, self._cell * 2, self._split * 2, strict=True)
            ]

        ordered = sorted(members, key=lambda number: box(number)[2])
        return Packed(furnace, start, ordered, np.array([box(number) for number in ordered], dtype=np.int64))


def place_pinned(incumbent: BestPlan, furnace: int, members: list[int]) -> Packed:
    """Pack castings that are pinned to one start, or raise `Infeasible` with a proof that they cannot be."""
    week, found = incumbent.week, list[Packed]()
    jobs = [week.derived(casting_jobs)[number] for number in members]
    start = week.pin_start[jobs[0]]
    pins = f"castings {listing(jobs)} are pinned to start {week.clock.text(start)} on {week.pin_machine[jobs[0]]}"
    for lenient in (True, False) if len(members) <= _MOST_PINNED else ():
        model = cp_model.CpModel()
        placement, always = Placement(model, incumbent.arrays, members, lenient=lenient), model.new_constant(1)
        for number in members:
            placement.within_chamber(number, furnace, always)
        placement.keep_apart(together := dict.fromkeys(combinations(members, 2), always))
        placement.carry(together)

        def keep(solution: Solution, placement: Placement = placement) -> None:
            found.append(placement.packed(solution, furnace, start, members))

        outcome = solve_model(model, incumbent.run, keep, workers=incumbent.run.threads, share=0.8)
        if lenient and outcome.infeasible:
            raise Infeasible(f"{pins}, but cannot be packed into its chamber together; move or drop a pin", jobs)
        if found and placement.is_exact:
            return found[-1]
        found.clear()
    raise NoPlan(f"{pins}, and no way to pack them together was found; give it more time, or move or drop a pin")
