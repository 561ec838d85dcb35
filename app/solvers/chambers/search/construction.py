"""First plans: from nothing, or around loads that are given by pins, an earlier schedule or CP-SAT."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from plantsched.app.model import dispatching
from plantsched.app.model.chambers.measures import UNITS
from plantsched.app.model.chambers.stack import piece_of
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import Infeasible, NoPlan, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation, Position
from plantsched.app.search.kernels import BoolArray, IntArray
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.batching.choices import allows
from plantsched.app.solvers.chambers.bound.lower import least_makespan, lower_bound
from plantsched.app.solvers.chambers.search.first_fit import add_load, dispatch, top_up
from plantsched.app.solvers.chambers.timing.arrays import MOST_CASTINGS, Plan, chambers_of, empty_plan, new_packing
from plantsched.app.solvers.chambers.timing.operations import Packed
from plantsched.app.solvers.chambers.timing.ranking import BestPlan
from plantsched.app.solvers.cpsat.chambers import pack_one_load

_TRIES = 20  # to pack a given load whose places no longer hold
_PINNED_PLACINGS = 100_000  # castings placed in search of room for one pinned load, before CP-SAT takes over
_PINNED_SHARE = 0.8  # of the budget that is left, for CP-SAT to do that
_MOST_PINNED = 100  # castings in one load, beyond which its model alone would take seconds to build


class Builder:
    """Makes whole plans, in which the loads of pinned starts stand as pinned."""

    def __init__(self, incumbent: BestPlan) -> None:
        self._incumbent, self._arrays = incumbent, incumbent.arrays
        self._packing, self._rng = new_packing(self._arrays), new_rng(incumbent.run.seed)
        self._worth = np.ones(len(self._arrays.castings))
        self._pinned: dict[tuple[int, int], Packed] = {}
        groups = defaultdict(list)
        for number, (furnace, start) in enumerate(self._arrays.castings[["choice", "pinned_start"]].tolist()):
            if start != NONE:
                groups[furnace, start].append(number)
        for place, members in groups.items():
            self._pinned[place] = Packed(*place, members, self._pack_pinned(place[0], members))

    def fresh_plans(self) -> Iterator[Plan]:
        """Castings are taken by release, by size and by due date. The likeliest to suit the objective comes first."""
        castings = self._arrays.castings
        small, cycle = -castings["size"], int(castings["seconds"].mean())
        by_release = np.lexsort((small, castings["release"])), NEVER
        by_size = np.argsort(small, kind="stable"), NEVER
        dates = np.maximum(castings["due"], castings["release"] + castings["seconds"])
        by_due = np.lexsort((small, dates)), cycle // 2
        queues = [by_size, by_release, by_due] if self._incumbent.by_makespan else [by_due, by_size]
        if (castings["deadline"] < HORIZON).any():
            queues += [(np.lexsort((small, np.minimum(dates, castings["deadline"]))), 0)]
            queues += [(np.lexsort((small, dates, castings["deadline"])), 0)]
        if not self._incumbent.by_makespan and (castings["order"] != NONE).any():
            # Orders differ widely in their work, so Smith's rule is tried too: the most priority for the work first.
            work = np.bincount(castings["job"], castings["size"] * castings["seconds"])[castings["job"]]
            queues.append(
                (np.argsort(-castings["priority"] * (castings["due"] < NEVER) / work, kind="stable"), cycle // 2)
            )
        for queue, patience in queues:
            plan = self._completed(*self._given([]), queue, patience)
            if patience == NEVER:
                plan.used[:] = plan.used[np.argsort(plan.used["ready"], kind="stable")]
            yield plan

    def plan_around(self, loads: Iterable[Packed], *, hold: bool) -> Plan:
        """Keep the given loads that still obey the rules, at their starts if `hold`, and add loads for the rest."""
        plan, waiting = self._given(loads)
        if hold:
            plan.used["hold"] = plan.used["start"]
        castings = self._arrays.castings
        return self._completed(plan, waiting, np.lexsort((-castings["size"], castings["release"])), NEVER)

    def adopt(self, operations: Sequence[Operation]) -> None:
        """Offer the loads of another solver's plan, packed again if they lack support, and timed anew."""
        for hold in (False, True) if self._incumbent.prices.moved_job else (False,):
            self._incumbent.offer(self._incumbent.timed(self.plan_around(self.loads_in(operations), hold=hold)))

    def loads_in(self, operations: Sequence[Operation]) -> Iterator[Packed]:
        """Give the loads of a schedule, less the castings that may no longer be in them or are no longer ordered."""
        model, castings, allowed = self._incumbent.model, self._arrays.castings, self._arrays.allowed
        furnace = {name: index for index, name in enumerate(model.machines)}
        placed = ((op, position) for op in operations if (position := op.position))
        own, groups = defaultdict[str, deque[tuple[Operation, Position]]](deque), defaultdict(list)
        for op, position in sorted(placed, key=lambda pair: (pair[0].starts, pair[1].corner[2])):
            own[op.job].append((op, position))
        for number, casting in enumerate(castings):
            if not (left := own[model.open_tasks[casting["job"]].job]):
                continue
            op, position = left.popleft()
            if op.machine not in furnace or not allows(allowed, casting["choice"], furnace[op.machine]):
                continue
            if casting["pinned_start"] in (NONE, op.starts) and (casting["turnable"] or not position.turned):
                groups[op.starts, furnace[op.machine], casting["family"]].append((number, self._box(number, position)))
        for (start, machine, _), members in sorted(groups.items()):
            members.sort(key=lambda member: member[1][2])
            yield Packed(machine, start, [member for member, _ in members], np.array([box for _, box in members]))

    def _box(self, number: int, position: Position) -> list[int]:
        sides = self._arrays.castings[number][
            ["width", "length", "height"] if position.turned else ["length", "width", "height"]
        ]
        low = [round(at * UNITS) for at in position.corner]
        return low + [at + side for at, side in zip(low, sides.tolist(), strict=True)]

    def _given(self, loads: Iterable[Packed]) -> tuple[Plan, BoolArray]:
        """A plan of these loads and the pinned ones, and which castings it lacks."""
        castings, plan, pinned = self._arrays.castings, empty_plan(self._arrays), dict(self._pinned)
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
            if not add(self._topped_up(load, waiting), is_pinned=True):
                add(load, is_pinned=True)
        plan.used[:] = plan.used[np.argsort(plan.used["start"], kind="stable")]
        return plan, waiting

    def _topped_up(self, load: Packed, waiting: BoolArray) -> Packed:
        """Fill a pinned load with more of its own jobs' waiting castings."""
        castings, packing, kept = self._arrays.castings, self._packing, len(load.castings)
        if (castings["order"][load.castings] == NONE).all():
            return load
        is_own = np.isin(castings["job"], castings["job"][load.castings]) & (castings["pinned_start"] == NONE)
        is_own &= castings["release"] <= load.start
        members = load.castings + np.flatnonzero(is_own & waiting)[: max(0, MOST_CASTINGS - kept)].tolist()
        boxes = packing.boxes.view(np.int64).reshape(-1, 6)
        packing.castings[: len(members)], boxes[:kept] = members, load.boxes
        top_up(self._arrays, packing, load.furnace, kept, len(members), self._worth, self._rng)
        placed = np.flatnonzero(boxes[: len(members), 0] != NONE)
        return load._replace(castings=packing.castings[placed].tolist(), boxes=boxes[placed])

    def _completed(self, plan: Plan, waiting: BoolArray, queue: IntArray, patience: int) -> Plan:
        calendars = self._incumbent.calendars
        free, flowing = calendars.free_from.copy(), plan.used[plan.used["pinned_start"] == NONE]
        np.maximum.at(free, flowing["furnace"], flowing["start"] + flowing["seconds"])
        dispatch(self._arrays, calendars, plan, self._packing, queue, patience, waiting, free, self._worth, self._rng)
        return plan

    def _add(self, plan: Plan, furnace: int, members: list[int], boxes: IntArray | None, tries: int) -> bool:
        count = len(members)
        kept = count if boxes is not None and self._stand_clear(furnace, members, boxes) else 0
        for _ in range(tries):
            self._packing.castings[:count] = members
            if kept and boxes is not None:
                self._packing.boxes.view(np.int64).reshape(-1, 6)[:count] = boxes
            if add_load(self._arrays, plan, self._packing, furnace, kept, count, self._worth, self._rng):
                return True
        return False

    def _stand_clear(self, furnace: int, members: list[int], boxes: IntArray) -> bool:
        """Whether boxes keep clear of each other and within the furnace's limits. The packer sees to their support."""
        *sides, weight = self._arrays.furnaces[["length", "width", "height", "weight"]][furnace].tolist()
        low, high = boxes[:, :3], boxes[:, 3:]
        overlaps = ((low[:, None] < high) & (low < high[:, None])).all(axis=2).sum() > len(boxes)
        inside = (low >= 0).all() and (high <= sides).all() and (self._arrays.stacking or not low[:, 2].any())
        return bool(inside and not overlaps and sum(self._arrays.castings["weight"][members].tolist()) <= weight)

    def _pack_pinned(self, furnace: int, members: list[int]) -> IntArray:
        """The boxes of a pinned load. It puts `members` into an order in which each follows its carriers."""
        count = len(members)
        if self._add(empty_plan(self._arrays), furnace, members, None, 1 + _PINNED_PLACINGS // count**2):
            members[:] = self._packing.castings[:count].tolist()
            return self._packing.boxes.view(np.int64).reshape(-1, 6)[:count].copy()
        return self._pack_by_cp_sat(furnace, members)

    def _pack_by_cp_sat(self, furnace: int, members: list[int]) -> IntArray:
        """The same where the packer has failed. Raises `Infeasible` on a proof that they cannot be one load."""
        model, run = self._incumbent.model, self._incumbent.run
        tasks = [model.open_tasks[job] for job in self._arrays.castings["job"][members].tolist()]
        jobs, chamber = [task.job for task in tasks], chambers_of(model)[furnace].interior
        pieces = dict(zip(members, map(piece_of, tasks), strict=True))
        places = pack_one_load(chamber, pieces, run, _PINNED_SHARE) if len(members) <= _MOST_PINNED else {}
        start = model.week.clock.text(tasks[0].pin_start or 0)
        pins = f"castings {listing(jobs)} are pinned to start {start} on {chamber.id}"
        if places is None:
            raise Infeasible(f"{pins}, but cannot be packed into its chamber together; move or drop a pin", jobs)
        if not places:
            raise NoPlan(
                f"{pins}, and no way to pack them together was found; give it more time, or move or drop a pin"
            )
        members[:] = places
        return np.array([self._box(number, position) for number, position in places.items()], dtype=np.int64)


def first_plans(model: Model, run: Run[Operation]) -> tuple[BestPlan, Builder]:
    """Offer the earlier schedule, repaired, and the fresh plans. Then raise the bound, if there is time."""
    incumbent = BestPlan(model, run)
    builder = Builder(incumbent)
    if run.hint:
        earlier = list(builder.loads_in(run.hint))
        for hold in (True, False):
            incumbent.offer(incumbent.timed(builder.plan_around(earlier, hold=hold)))
    # A search that goes on from the earlier schedule ends nearer to it, so then fresh plans are only served.
    is_near = 2 * len(run.hint) >= len(incumbent.arrays.castings) and incumbent.complete
    keep = incumbent.serve if is_near else incumbent.offer
    for plan in builder.fresh_plans():
        keep(incumbent.timed(plan))
        run.count(1)
        if run.interrupted and incumbent.complete:
            return incumbent, builder
    if not incumbent.complete:  # these plans do not look at changeovers, or at the deadlines of those who join a load
        placements = dispatching.dispatch(model, "edd")
        operations = [model.write(one) for one in placements if one.end <= HORIZON]
        incumbent.offer(incumbent.timed(builder.plan_around(builder.loads_in(operations), hold=False)))
    run.raise_bound(lower_bound(model))
    if incumbent.by_makespan or not run.stopped:
        model.derived(least_makespan)  # once, before the threads ask for it
    return incumbent, builder
