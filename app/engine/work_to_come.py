"""The work that a replan has still to place, in the order and on the machines that the previous plan gave it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.shops.on_model import ShopOnModel

Group = list[Operation]  # one operation, or those of one load
_Name = tuple[str, PartName]


def retimed(week: AnyWeek, waiting: Collection[_Name] = ()) -> list[Operation]:
    """Each as soon as it can run. Those that are `waiting` start no sooner than they were to."""
    retimer, timed = SHOPS[week.kind].retimer(week), []
    for group in work_to_come(week):
        timed += retimer.place(group, max(0, group[0].starts) if (group[0].job, group[0].lot_or_part) in waiting else 0)
    return timed


def work_to_come(week: AnyWeek) -> Iterator[Group]:
    """Each operation or load, without the units that have been made meanwhile, and with work that has been added."""
    earlier = list(_still_to_make(week))
    loads: dict[object, Group] = {}
    for index, op in enumerate(earlier):
        loads.setdefault(_load_of(week, op) if op.group else index, []).append(op)
    timed = [(group[0].starts, group) for group in loads.values()]
    if added := list(_added(week, earlier)):
        timed = sorted([*added, *timed], key=lambda pair: pair[0])
    yield from _each_after_its_feeders(week, [group for _, group in timed])


def _load_of(week: AnyWeek, op: Operation) -> object:
    """Steps or orders of one unit that have since been pinned to one machine and start are one load."""
    job = week.job[op.job]
    pin = job.pin_of(op.part) if op.units is None or (job.ordered or 1) == 1 else None
    if pin and pin.start is not None and op.position is None and (start := week.clock.seconds(pin.start)) >= 0:
        return pin.machine, start
    return op.machine, op.starts


def units_lacking(week: AnyWeek, job: str, planned: Iterable[Operation]) -> dict[_Name, int]:
    """What an order has still to plan besides some operations that are not frozen, in units or else in runs."""
    shop = SHOPS[week.kind]
    wanted: dict[_Name, int]
    if isinstance(shop, ShopOnModel):
        wanted = {task.key: task.units_to_plan for task in shop.model(week).orders[job].tasks}
    elif coats := [(job, part) for part in week.job[job].follows()]:
        wanted = {coat: 1 for coat in coats if not (week.is_over(*coat) or coat in week.frozen_step)}
    else:
        frozen = sum(op.units or 0 for op in week.frozen if op.job == job)
        wanted = {(job, None): int(week.job[job].ordered or 1) - frozen}
    for op in planned:
        if (name := _name(op)) in wanted:
            wanted[name] -= op.units or 1
    return {name: units for name, units in wanted.items() if units > 0}


def _name(op: Operation) -> _Name:
    """Its task's key or, on a paint line, its job and coat."""
    return key if (key := op.key)[1] and lot_of(key) else (op.job, op.stage)


def _still_to_make(week: AnyWeek) -> Iterator[Operation]:
    wanted: dict[str, dict[_Name, int]] = {}
    for op in week.inherited.earlier if week.inherited else ():
        if op.units is None:
            yield op
            continue
        if op.job not in wanted:
            wanted[op.job] = units_lacking(week, op.job, ())
        yield from _at_most([op], wanted[op.job])


def _added(week: AnyWeek, earlier: list[Operation]) -> Iterator[tuple[int, Group]]:
    """The steps, lots and units that the plan's orders have gained, each with the moment at which it is its turn.

    The rest of an order that is outside the plan comes after all planned work.
    """
    shop, unplanned = SHOPS[week.kind], dict.fromkeys(week.inherited.outside_the_plan if week.inherited else ())
    work, planned = by_job([*(op for op in week.frozen if not op.is_partial), *earlier]), by_job(earlier)
    for job in (job for job in unplanned if job in week.job and job not in work):  # it is paused, or only counted
        yield from ((NEVER, group) for group in next(shop.ways_to_make(week, job), []))
    for job in week.inherited.with_new_work_only if week.inherited else ():
        work |= {job: []} if job in week.job and job not in work and job not in unplanned else {}
    for job, own in work.items():
        if not (lacking := units_lacking(week, job, planned.get(job, ()))):
            continue
        follows, ends = week.job[job].follows(), defaultdict[PartName, int](int)
        for op in own:
            ends[op.stage] = NEVER if job in unplanned else max(ends[op.stage], op.ends)
        for group in next(shop.ways_to_make(week, job), []):
            if group := list(_at_most(group, lacking)):
                stage = group[0].stage
                ends[stage] = max(ends[one] for one in (stage, *follows.get(stage, ())))
                yield ends[stage], group


def _at_most(group: Group, wanted: dict[_Name, int]) -> Iterator[Operation]:
    """As much of a group as is wanted, which is then wanted no more."""
    for op in group:
        if (units := wanted.get(_name(op), 0)) > 0:
            yield op if (op.units or 0) <= units else op.with_units(units)
            wanted[_name(op)] -= op.units or 1


def _each_after_its_feeders(week: AnyWeek, groups: list[Group]) -> Iterator[Group]:
    """A step that the plan had ahead of one that now feeds it goes straight after the last lot or load of that."""
    shop = SHOPS[week.kind]
    if not groups or not week.job[groups[0][0].job].follows():
        yield from groups
        return
    to_come = Counter((op.job, op.lot_or_part) for group in groups for op in group)
    behind: dict[_Name, list[Group]] = defaultdict(list)

    def feeder_to_come(op: Operation) -> _Name | None:
        return next(((job, part) for job, part, _ in shop.feeders(week, op) if to_come[job, part]), None)

    turns = groups[::-1]
    while turns:
        ready, waiting = Group(), defaultdict[_Name, Group](list)
        for op in turns.pop():
            if feeder := feeder_to_come(op):
                waiting[feeder].append(op.model_copy(update={"batch": f"{op.group[:190]}+"}) if op.group else op)
            else:
                ready.append(op)
        for feeder, group in waiting.items():
            behind[feeder].append(group)
        for op in ready:
            to_come[op.job, op.lot_or_part] -= 1
            if not to_come[op.job, op.lot_or_part]:
                turns += reversed(behind.pop((op.job, op.lot_or_part), []))
        if ready:
            yield ready
