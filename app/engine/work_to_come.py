"""The work that a replan has still to place, in the order and on the machines that the previous plan gave it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.schedule import Operation

Group = list[Operation]  # one operation, or those of one load
_Name = tuple[str, PartName]


def retimed(week: AnyWeek, waiting: Collection[_Name] = ()) -> list[Operation]:
    """Each as soon as it can run. Those that are `waiting` start no sooner than they were to."""
    retimer, timed = SHOPS[week.kind].retimer(week), []
    for group in work_to_come(week):
        timed += retimer.place(group, max(0, group[0].starts) if (group[0].job, group[0].part) in waiting else 0)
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


def _still_to_make(week: AnyWeek) -> Iterator[Operation]:
    taken = Counter[str]()
    for op in week.frozen:
        taken[op.job] += op.units or 0
    for op in week.inherited.earlier if week.inherited else ():
        if op.units is None:
            yield op
        elif (wanted := int(week.job[op.job].ordered or 1) - taken[op.job]) > 0:
            taken[op.job] += op.units
            yield op if op.units <= wanted else op.with_units(wanted)


def _added(week: AnyWeek, earlier: list[Operation]) -> Iterator[tuple[int, Group]]:
    """The steps and units that the plan's orders have gained, each with the moment at which it is its turn.

    The rest of an order that is outside the plan comes after all planned work.
    """
    shop, unplanned = SHOPS[week.kind], dict.fromkeys(week.inherited.outside_the_plan if week.inherited else ())
    work = by_job([*(op for op in week.frozen if not op.is_partial), *earlier])
    for job in (job for job in unplanned if job in week.job and job not in work):  # it is paused, or only counted
        yield from ((NEVER, group) for group in next(shop.ways_to_make(week, job), []))
    for job, own in work.items():
        ends, follows = {op.part: op.ends for op in own}, week.job[job].follows()
        ends = dict.fromkeys(ends, NEVER) if job in unplanned else ends
        if own[0].units is not None:
            wanted = int(week.job[job].ordered or 1) - sum(op.units or 0 for op in own)
            for group in next(shop.ways_to_make(week, job), []) if wanted > 0 else ():
                if group := list(_at_most(group, wanted)):
                    wanted -= sum(op.units or 0 for op in group)
                    yield max(0, *ends.values()), group
        elif any(part not in ends and not week.is_over(job, part) for part in follows):
            for (op,) in next(shop.ways_to_make(week, job), []):
                if op.part not in ends:
                    ends[op.part] = max([0, *(ends.get(feeder, 0) for feeder in follows[op.part])])
                    yield ends[op.part], [op]


def _at_most(group: Group, units: int) -> Iterator[Operation]:
    for op in group:
        if units > 0:
            yield op if (op.units or 0) <= units else op.with_units(units)
            units -= op.units or 0


def _each_after_its_feeders(week: AnyWeek, groups: list[Group]) -> Iterator[Group]:
    """A step that the plan had ahead of one that now feeds it goes straight after that."""
    shop = SHOPS[week.kind]
    if not groups or not week.job[groups[0][0].job].follows():
        yield from groups
        return
    to_come = {(op.job, op.part) for group in groups for op in group}
    behind: dict[_Name, list[Group]] = defaultdict(list)

    def feeder_to_come(op: Operation) -> _Name | None:
        return next(((job, part) for job, part, _ in shop.feeders(week, op) if (job, part) in to_come), None)

    turns = groups[::-1]
    while turns:
        ready: Group = []
        for op in turns.pop():
            if feeder := feeder_to_come(op):
                behind[feeder].append([op.model_copy(update={"batch": f"{op.group[:190]}+"}) if op.group else op])
            else:
                ready.append(op)
        for op in ready:
            to_come.discard((op.job, op.part))
            turns += reversed(behind.pop((op.job, op.part), []))
        if ready:
            yield ready
