"""First plans: from nothing, or around loads that are given by pins, an earlier schedule or CP-SAT."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import BoolArray, IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.furnace.construction import add_load, dispatch
from plantsched.app.shops.furnace.incumbent import Incumbent
from plantsched.app.shops.furnace.measures import UNITS
from plantsched.app.shops.furnace.schedule import FurnaceOperation
from plantsched.app.shops.furnace.tables import NONE, Plan, empty_plan, new_bench
from plantsched.app.shops.furnace.writing import Packed
from plantsched.app.shops.loads.timing import jobs_to_plan

_TRIES = 20  # to pack a given load whose places no longer hold
_PINNED_PLACINGS = 100_000  # castings placed in search of room for one pinned load, before CP-SAT takes over


class Builder:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._foundry = incumbent, incumbent.foundry
        self._bench, self._rng = new_bench(self._foundry), new_rng(incumbent.run.seed)
        self._worth = np.ones(len(self._foundry.castings))
        self._pinned: dict[tuple[int, int], Packed] = {}
        groups = defaultdict(list)
        for number, (furnace, start) in enumerate(self._foundry.castings[["pinned_to", "pinned_start"]].tolist()):
            if start != NONE:
                groups[furnace, start].append(number)
        for place, members in groups.items():
            self._pinned[place] = Packed(*place, members, self._pack_pinned(place[0], members))

    def fresh_plans(self) -> Iterator[Plan]:
        """Castings are taken by release, by size and by due date. The likeliest to suit the objective comes first."""
        castings = self._foundry.castings
        small, cycle = -castings["size"], int(castings["seconds"].mean())
        by_release = np.lexsort((small, castings["release"])), NEVER
        by_size = np.argsort(small, kind="stable"), NEVER
        by_due = np.lexsort((small, np.maximum(castings["due"], castings["release"] + castings["seconds"]))), cycle // 2
        for queue, patience in (by_due, by_size) if self._incumbent.tardiness_first else (by_size, by_release, by_due):
            plan = self._completed(*self._given([]), queue, patience)
            if patience == NEVER:
                plan.used[:] = plan.used[np.argsort(plan.used["ready"], kind="stable")]
            yield plan

    def plan_around(self, loads: Iterable[Packed], *, hold: bool) -> Plan:
        """The loads that still keep the rules, held at their starts if asked, and new ones after them for the rest."""
        plan, waiting = self._given(loads)
        if hold:
            plan.used["hold"] = plan.used["start"]
        castings = self._foundry.castings
        return self._completed(plan, waiting, np.lexsort((-castings["size"], castings["release"])), NEVER)

    def loads_in(self, operations: Sequence[FurnaceOperation]) -> Iterator[Packed]:
        """The loads of a schedule, less the castings that may no longer be in them."""
        week, castings = self._incumbent.week, self._foundry.castings
        number = {job: index for index, job in enumerate(week.derived(jobs_to_plan))}
        furnace = {name: index for index, name in enumerate(week.machine)}
        groups = defaultdict(list)
        for op in sorted({op.job: op for op in operations}.values(), key=lambda op: op.position_mm[2]):
            if op.job in number and op.machine in furnace and week.pin_machine.get(op.job, op.machine) == op.machine:
                casting = castings[number[op.job]]
                if casting["pinned_start"] in (NONE, op.starts) and (casting["turnable"] or not op.turned):
                    sides = casting[["width", "length", "height"] if op.turned else ["length", "width", "height"]]
                    low = [round(at * UNITS) for at in op.position_mm]
                    box = low + [at + side for at, side in zip(low, sides.tolist(), strict=True)]
                    groups[op.starts, furnace[op.machine], casting["family"]].append((number[op.job], box))
        for (start, machine, _), members in sorted(groups.items()):
            yield Packed(machine, start, [member for member, _ in members], np.array([box for _, box in members]))

    def _given(self, loads: Iterable[Packed]) -> tuple[Plan, BoolArray]:
        """A plan of these loads and the pinned ones, and which castings it lacks."""
        castings, plan, pinned = self._foundry.castings, empty_plan(self._foundry), dict(self._pinned)
        waiting = np.ones(len(castings), dtype=np.bool_)

        def add(load: Packed, is_pinned: bool) -> bool:
            if added := self._add(plan, load.furnace, load.castings, load.boxes, _TRIES):
                plan.used["start"][-1], plan.used["pinned_start"][-1] = load.start, load.start if is_pinned else NONE
                waiting[load.castings] = False
            return added

        for load in loads:
            place = load.furnace, load.start
            if (castings["pinned_start"][load.castings] == NONE).all():
                add(load, is_pinned=False)
            elif set(pinned[place].castings) <= set(load.castings):
                is_released = castings["release"][load.castings].max() <= load.start
                if is_released and add(load, is_pinned=True):
                    del pinned[place]
        for load in pinned.values():
            add(load, is_pinned=True)
        return plan, waiting

    def _completed(self, plan: Plan, waiting: BoolArray, queue: IntArray, patience: int) -> Plan:
        firing = self._incumbent.firing
        free, flowing = firing.free_from.copy(), plan.used[plan.used["pinned_start"] == NONE]
        np.maximum.at(free, flowing["furnace"], flowing["start"] + flowing["seconds"])
        dispatch(self._foundry, firing, plan, self._bench, queue, patience, waiting, free, self._worth, self._rng)
        return plan

    def _add(self, plan: Plan, furnace: int, members: list[int], boxes: IntArray | None, tries: int) -> bool:
        count = len(members)
        kept = count if boxes is not None and self._stand_clear(furnace, members, boxes) else 0
        for _ in range(tries):
            self._bench.castings[:count] = members
            if kept and boxes is not None:
                self._bench.boxes.view(np.int64).reshape(-1, 6)[:count] = boxes
            if add_load(self._foundry, plan, self._bench, furnace, kept, count, self._worth, self._rng):
                return True
        return False

    def _stand_clear(self, furnace: int, members: list[int], boxes: IntArray) -> bool:
        """Of each other and of the chamber's limits. The packer sees to their support."""
        *sides, weight = self._foundry.furnaces[["length", "width", "height", "weight"]][furnace].tolist()
        low, high = boxes[:, :3], boxes[:, 3:]
        overlaps = ((low[:, None] < high) & (low < high[:, None])).all(axis=2).sum() > len(boxes)
        inside = (low >= 0).all() and (high <= sides).all() and (self._foundry.stacking or not low[:, 2].any())
        return bool(inside and not overlaps and sum(self._foundry.castings["weight"][members].tolist()) <= weight)

    def _pack_pinned(self, furnace: int, members: list[int]) -> IntArray:
        """The boxes of a pinned load. It puts `members` into an order in which each follows its carriers."""
        count = len(members)
        if self._add(empty_plan(self._foundry), furnace, members, None, 1 + _PINNED_PLACINGS // count**2):
            members[:] = self._bench.castings[:count].tolist()
            return self._bench.boxes.view(np.int64).reshape(-1, 6)[:count].copy()
        from plantsched.app.shops.furnace.placing import place_pinned

        load = place_pinned(self._incumbent, furnace, members)
        members[:] = load.castings
        return load.boxes
