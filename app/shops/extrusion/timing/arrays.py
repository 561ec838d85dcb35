"""An extrusion week as arrays of integers. Times are seconds after the plan's start.

Machines and die copies are all *resources*. After the jobs' rows comes a dummy job for each resource, which ends when
the resource comes free and carries what is mounted on it, so that every job follows another. The last resource is
always free: it is what a job without a co-extruder or a die waits for.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.clock import from_minutes
from plantsched.app.search.hours import OpenHours, open_hours
from plantsched.app.shops.extrusion.problem import ExtrusionJob, Labelled
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import DieCopy, copies_at_start, held_after_frozen, jobs_of

Records = NDArray[Any]

NONE = -1
FAR_FUTURE = 1 << 62  # later than any time that can be computed, even from NEVER
_SPARE_WINDOWS = 6  # idle spells of the crews kept for later jobs to fill; more pack tighter, but time more slowly


def record(**fields: type) -> np.dtype[Any]:
    """The type of an array whose rows have these named fields."""
    return np.dtype(list(fields.items()), align=True)


JOB = record(
    release=np.int64,
    due=np.int64,
    priority=np.float64,
    pinned_start=np.int64,  # or NONE
    old_start=np.int64,  # in the previous schedule, or NONE
    old_option=np.int64,
    first_option=np.int64,
    option_count=np.int32,
    material=np.int32,
    color=np.int32,
    shape=np.int32,
    secondary=np.int32,
    product=np.int32,  # its row and column in `ExtrusionArrays.by_product`; 0 for one that is not listed
    die=np.int64,
    co_die=np.int64,
    first_seconds=np.int32,  # its changeover on an empty line
    pausable=np.bool_,
    frozen=np.bool_,  # it is here only because it keeps its dies from other jobs
    empty=np.bool_,  # a machine with nothing mounted
)
OPTION = record(seconds=np.int64, machine=np.int64, co_machine=np.int64, line_calendar=np.int64, calendar=np.int64)
DIE = record(first_copy=np.int32, copies=np.int32)  # no copies: nothing competes for it
RESOURCE = record(free=np.int64, place=np.int32)
WINDOW = record(opens=np.int64, closes=np.int64)  # a spell in which one crew is idle


class TaskSeconds(NamedTuple):
    """How long each task of a changeover takes."""

    die: int
    co_die: int
    material: int
    color: int
    shape: int
    secondary: int


class ExtrusionArrays(NamedTuple):
    """All that kernels know of a week. Nothing in it changes during a search."""

    jobs: Records  # JOB: the jobs to be placed, the frozen ones that need dies, then a row for each resource
    options: Records  # OPTION: each job's choices of line and co-extruder, side by side
    dies: Records  # DIE
    resources: Records  # RESOURCE: the machines, the die copies, then the one that stands for nothing
    crews: Records  # WINDOW; empty without a limit
    by_product: NDArray[np.int32]  # changeover seconds by product before and after, or NONE
    hours: OpenHours
    seconds: TaskSeconds
    job_count: int
    machine_count: int
    ever_closed: bool


class _Codes(dict[str | None, int]):
    """Numbers labels as they come. Having no label is NONE."""

    def __missing__(self, label: str | None) -> int:
        return NONE if label is None else self.setdefault(label, len(self))


class Encoding:
    """The arrays, and the names behind their numbers. The jobs to be placed come first, then the frozen ones."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self.week, by_name = week, jobs_of(week)
        frozen = {op.job for op in week.frozen}
        self.free = [job for job in week.problem.jobs if job.id not in frozen]
        self.machines = list(week.machine)
        self.number = {job.id: index for index, job in enumerate(self.free)}
        waiting = [op for op in week.frozen if not op.started and (by_name[op.job].die or by_name[op.job].co_die)]
        self._labels = _Codes()
        self._dies = _Codes({die.id: index for index, die in enumerate(week.problem.dies)})
        self._products, by_product = self._product_table()

        jobs = [*self.free, *(by_name[op.job] for op in waiting)]
        self.placements = self._placements() + [[(op.machine, op.co_machine)] for op in waiting]
        options, hours = self._options(jobs, waiting)
        dies, copies = self._die_copies(jobs)
        where = {machine: index for index, machine in enumerate(self.machines)}
        resources = [(week.free_from(machine), where[machine]) for machine in self.machines]
        resources += [(copy.free, where.get(copy.place or "", NONE)) for copy in copies]
        resources.append((0, NONE))
        minutes = week.problem.changeovers.minutes
        self.arrays = ExtrusionArrays(
            jobs=self._job_rows(jobs, waiting, len(resources)),
            options=options,
            dies=dies,
            resources=np.array(resources, RESOURCE),
            crews=np.array(list(_crew_windows(week)), WINDOW),
            by_product=by_product,
            hours=hours,
            seconds=TaskSeconds(*(from_minutes(getattr(minutes, name)) for name in TaskSeconds._fields)),
            job_count=len(jobs),
            machine_count=len(self.machines),
            ever_closed=not all(week.calendar(machine).always_open for machine in self.machines),
        )

    def option_of(self, op: ExtrusionOperation) -> int:
        """The option that an operation of a free job takes, or NONE if it no longer has that one."""
        job, placement = self.number[op.job], (op.machine, op.co_machine)
        own = self.placements[job]
        return self._first_option[job] + own.index(placement) if placement in own else NONE

    def _placements(self) -> list[list[tuple[str, str | None]]]:
        """Each job's lines and co-extruders. Those that few jobs can use come first, as the paper breaks ties."""
        found = [job.placements(self.week.pin_machine.get(job.id)) for job in self.free]
        users = Counter(machine for job in self.free for machine in {*job.hours, *job.rates, *job.co_machines})
        return [sorted(own, key=lambda at: (users[at[0]], users[at[1] or ""])) for own in found]

    def _options(self, jobs: list[ExtrusionJob], waiting: list[ExtrusionOperation]) -> tuple[Records, OpenHours]:
        week, where = self.week, {machine: index for index, machine in enumerate(self.machines)}
        # An option that can never run stays out, or every visit to it would search the calendar to its end.
        for index, job in enumerate(self.free):
            if not week.may_pause(job.id) and len(self.placements[index]) > 1:
                self.placements[index] = [at for at in self.placements[index] if _can_fit(week, job, at)]
        places = list(dict.fromkeys(at for own in self.placements for at in [*own, *((at[0], None) for at in own)]))
        hours, numbers = open_hours([week.calendar(*filter(None, at)) for at in places])
        calendar = dict(zip(places, numbers.tolist(), strict=True))
        rows = [
            (
                job.run_seconds(line) or 0,
                where[line],
                where[co] if co else NONE,
                calendar[line, None],
                calendar[line, co],
            )
            for job, own in zip(jobs, self.placements, strict=True)
            for line, co in own
        ]
        options = np.array(rows, OPTION)
        options["seconds"][len(rows) - len(waiting) :] = [op.ends - op.starts for op in waiting]
        self._first_option = [0, *np.cumsum([len(own) for own in self.placements]).tolist()]
        return options, hours

    def _die_copies(self, jobs: list[ExtrusionJob]) -> tuple[Records, list[DieCopy]]:
        """The table of dies, and the copies that are resources. A die with a copy for each use needs none."""
        uses = Counter(die for job in jobs for die in (job.die, job.co_die))
        rows, kept = [], list[DieCopy]()
        for die, copies in copies_at_start(self.week).items():
            unplaced = sum(copy.place is None for copy in copies)
            rows.append((len(self.machines) + len(kept), len(copies) if uses[die] > unplaced else 0))
            kept += copies[: rows[-1][1]]
        return np.array(rows, DIE), kept

    def _product_table(self) -> tuple[dict[str | None, int], NDArray[np.int32]]:
        listed = self.week.problem.changeovers.by_product
        names = dict.fromkeys(name for before, row in listed.items() for name in (before, *row))
        held = [mounted.product for mounted in held_after_frozen(self.week).values() if mounted]
        used = {*held, *(job.product for job in self.free)}
        products: dict[str | None, int] = {name: at for at, name in enumerate(filter(used.__contains__, names), 1)}
        table = np.full((len(products) + 1,) * 2, NONE, np.int32)
        for before, row in listed.items():
            for after, minutes in row.items():
                if before in products and after in products:
                    table[products[before], products[after]] = from_minutes(minutes)
        return products, table

    def _job_rows(self, jobs: list[ExtrusionJob], waiting: list[ExtrusionOperation], resources: int) -> Records:
        week, rules, held = self.week, self.week.problem.changeovers, held_after_frozen(self.week)
        rows = np.zeros(len(jobs) + resources, JOB)
        own, lines = rows[: len(jobs)], rows[len(jobs) :][: len(held)]
        own["release"] = [week.release[job.id] for job in jobs]
        own["due"] = [week.due.get(job.id, NEVER) for job in jobs]
        if week.problem.objective != "makespan":
            own["priority"][: len(self.free)] = [job.priority for job in self.free]
        own["pinned_start"] = [week.pin_start.get(job.id, NONE) for job in self.free] + [op.starts for op in waiting]
        own["first_option"], own["option_count"] = self._first_option[:-1], np.diff(self._first_option)
        own["die"], own["co_die"] = [self._dies[job.die] for job in jobs], [self._dies[job.co_die] for job in jobs]
        first = [rules.first_by_product.get(job.product or "", rules.minutes.first) for job in jobs]
        own["first_seconds"] = [from_minutes(minutes) for minutes in first]
        own["pausable"] = [week.may_pause(job.id) for job in jobs]
        own["frozen"][len(self.free) :] = True
        own["old_start"] = own["old_option"] = NONE
        for op in week.inherited.earlier if week.inherited else ():
            if (option := self.option_of(op)) != NONE and op.starts >= 0:
                own["old_start"][self.number[op.job]], own["old_option"][self.number[op.job]] = op.starts, option
        lines["empty"] = [mounted is None for mounted in held.values()]
        lines["die"] = [self._dies[mounted.die if mounted else None] for mounted in held.values()]
        labelled = [*jobs, *(mounted or Labelled() for mounted in held.values())]
        for label in ("material", "color", "shape", "secondary"):
            rows[label][: len(labelled)] = [self._labels[getattr(item, label)] for item in labelled]
        rows["product"][: len(labelled)] = [self._products.get(item.product, 0) for item in labelled]
        return rows


def _can_fit(week: ExtrusionWeek, job: ExtrusionJob, placement: tuple[str, str | None]) -> bool:
    return week.calendar(*filter(None, placement)).longest() >= (job.run_seconds(placement[0]) or 0)


def frozen_setups(week: ExtrusionWeek) -> list[Stretch]:
    return sorted(op.setup for op in week.frozen if op.setup and op.setup[1] > 0)


def _crew_windows(week: ExtrusionWeek) -> Iterator[Stretch]:
    """The spells in which crews are idle around frozen changeovers, or none if each line has its own crew."""
    crews = week.problem.changeover_crews
    if crews is None or crews >= len(week.machine):
        return
    free = [0] * crews
    for start, end in frozen_setups(week):
        crew = max(range(crews), key=lambda crew: free[crew] if free[crew] <= start else -free[crew])
        if free[crew] < start:
            yield free[crew], start
        free[crew] = max(free[crew], end)
    yield from ((since, FAR_FUTURE) for since in free)
    yield from [(0, 0)] * _SPARE_WINDOWS
