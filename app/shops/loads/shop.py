"""The base of a shop that plans loads. It says what a job needs, and gets faults, reasons and bars from here."""

import heapq
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from operator import truediv
from typing import Any

from plantsched.app.planning.actuals import ReportedOperation
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.chart import Bar, late_jobs, setup_bar
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.costs import COST
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS, MAX_RECORDS
from plantsched.app.planning.reasons import Wait
from plantsched.app.planning.rules import job_ends
from plantsched.app.planning.schedule import Span
from plantsched.app.planning.week import P, Week
from plantsched.app.shops.loads.changeovers import Changeovers, left_behind
from plantsched.app.shops.loads.construction import Chamber, first_plans, ways_to_make
from plantsched.app.shops.loads.retiming import LoadRetimer
from plantsched.app.shops.loads.schedule import Batch, Load, LoadOp, family_of, loads_of, units_by_job
from plantsched.app.shops.loads.timing import PinnedLoad, first_start, pinned_loads
from plantsched.app.shops.loads.units import first_ends, frozen_ends, pinned_machines, pinned_starts, units_to_plan
from plantsched.app.shops.shop import Document, S, Shop

# The plant's rules that `auto` and `exact` honour.
LOAD_RULES = (
    *("deadline", "max_early_hours", "changeover tables", "a machine's changeovers", "a job's machines", "max_hours"),
    COST,
)

_MOST_LOADS = 5 * MAX_RECORDS  # that all jobs would make, each with the plant to itself; more take too long to write
_MOST_NAMED = 4  # jobs in the label of a bar


class LoadShop(Shop[P, LoadOp, S]):
    """Its problem sets `runs_unattended`, and its schedule has `batches`."""

    color_means = "family"

    @abstractmethod
    def seconds(self, week: Week[P, LoadOp], job: str) -> int:
        """The job's least time inside."""

    def most_seconds(self, week: Week[P, LoadOp], job: str) -> int:
        """No load with the job in it lasts longer."""
        return self.seconds(week, job)

    @abstractmethod
    def fits(self, week: Week[P, LoadOp], job: str, machine: str) -> bool:
        """Whether the job may use the machine, and a unit of it goes into the empty chamber."""

    @abstractmethod
    def most_units(self, week: Week[P, LoadOp], job: str, machine: str) -> int:
        """No load of a machine that the job fits holds more of its units than this."""

    @abstractmethod
    def bulk(self, week: Week[P, LoadOp], job: str) -> tuple[float, ...]:
        """A unit's measures that add up in a load, such as its weight."""

    @abstractmethod
    def room(self, week: Week[P, LoadOp], machine: str) -> tuple[float, ...]:
        """The most of each of those measures in one load."""

    @abstractmethod
    def overfills(self, week: Week[P, LoadOp], jobs: Sequence[str], machine: str) -> str | None:
        """Why a unit of each job cannot be one load, with both figures: `they take 12, and OV1 holds 10`."""

    @abstractmethod
    def batch_details(self, batch: Any) -> list[str]:
        """Lines for the tooltip of one of the schedule's `batches`, such as its fill."""

    @abstractmethod
    def in_load(self, units: int, planned: Sequence[LoadOp], **fields: Any) -> list[LoadOp]:
        """Untimed operations for so many units of a job in one load, placed as `planned` where that is known."""

    @abstractmethod
    def chamber(self, week: Week[P, LoadOp], machine: str) -> Chamber[LoadOp]:
        """An empty load, to be filled without a kernel."""

    def first_plan(self, week: Week[P, LoadOp]) -> list[LoadOp] | None:
        """The operations that are not frozen, from a construction that needs no compiling, if it finds a plan."""
        return next((plan.operations for plan in first_plans(self, week) if plan.keeps_dates), None)

    def ways_to_make(self, week: Week[P, LoadOp], job: str) -> Iterator[list[list[LoadOp]]]:
        return ways_to_make(self, week, job)

    def rules_in_use(self, week: Week[P, LoadOp]) -> Iterator[str]:
        yield from super().rules_in_use(week)
        problem: Any = week.problem
        used = {
            "changeover tables": any(problem.changeovers.by_family.values()),
            "a machine's changeovers": any(any(one.changeovers.by_family.values()) for one in problem.machines),
            "a job's machines": any(job.machines for job in problem.jobs),
            COST: problem.objective == COST,
        }
        yield from (rule for rule, evidence in used.items() if evidence)

    def left_behind(self, week: Week[P, LoadOp], begun: Sequence[LoadOp], until: int) -> Document:
        return {"families": left_behind(week, (op for op in begun if op.starts < until))}

    def retimer(self, week: Week[P, LoadOp]) -> LoadRetimer[LoadOp]:
        return LoadRetimer(week, partial(self.work_seconds, week))

    def machines_for(self, week: Week[P, LoadOp], job: str) -> list[str]:
        pinned_to = week.derived(pinned_machines).get(job)
        return [machine for machine in ([pinned_to] if pinned_to else week.machine) if self.fits(week, job, machine)]

    def work_seconds(self, week: Week[P, LoadOp], op: LoadOp) -> int:
        return self.seconds(week, op.job)

    def as_reported(
        self, week: Week[P, LoadOp], job: str, report: ReportedOperation, planned: Sequence[LoadOp]
    ) -> list[LoadOp]:
        """With no word of how many units went in, they are the planned ones, or else the whole job."""
        units = report.units(sum(op.units for op in planned) or int(week.job[job].ordered or 1))
        batch = report.batch or (planned[0].batch if planned else "reported")
        return self.in_load(units, planned, job=job, machine=report.machine, batch=batch) if units else []

    def pinned_loads(self, week: Week[P, LoadOp]) -> list[PinnedLoad]:
        return pinned_loads(week, lambda job: self.seconds(week, job))

    def soonest_start(self, week: Week[P, LoadOp], job: str, machine: str, ready: int) -> int:
        """No load of the job starts sooner on a machine: as its first, or after others that shorten the changeover."""
        changeovers, seconds = week.derived(Changeovers), self.seconds(week, job)
        programme = changeovers.programme(job)
        direct = changeovers.seconds(machine, changeovers.holds[machine], programme)
        start, least = first_start(week, machine, ready, seconds, direct), changeovers.least_seconds(machine, programme)
        if least < direct:
            after_another = week.free_from(machine) + week.derived(self.shortest_load) + least
            return min(start, first_start(week, machine, max(ready, after_another), seconds, least))
        return start

    def shortest_load(self, week: Week[P, LoadOp]) -> int:
        return min(self.seconds(week, job) for job in week.job)

    def batch_fields(self, week: Week[P, LoadOp], load: Load[LoadOp]) -> dict[str, Any]:
        """The fields of `Batch`, for a load of the plan that `details` is given."""
        return load.operations[0].model_dump(include={*Span.model_fields, "machine"}) | {
            "id": load.name,
            "family": family_of(week, load.jobs[0]),
            "jobs": load.jobs,
            "pinned": any(op.pinned for op in load.operations),
            "frozen": load.frozen,
        }

    def earliest_end(self, week: Week[P, LoadOp], job: str) -> int:
        limits = week.derived(frozen_ends).get(job, 0), week.derived(first_ends).get(job, 0)
        return max([*limits, *islice(self._ends_alone(week, job), _MOST_LOADS)])

    def _ends_alone(self, week: Week[P, LoadOp], job: str) -> Iterator[int]:
        """Give the rising ends of a job's loads if it had the plant to itself, and each held `most_units` of it."""
        left, seconds = week.derived(units_to_plan).get(job, 0), self.seconds(week, job)
        pinned_to, pinned_start = week.derived(pinned_machines).get(job), week.derived(pinned_starts).get(job)
        # For each machine: when its next load starts or, while that is still a guess, a moment that is no later.
        machines = [pinned_to] if pinned_to else week.machine
        queue = sorted((max(week.release[job], week.free_from(machine)), True, machine) for machine in machines)
        if pinned_to and pinned_start is not None:
            queue = [(pinned_start, False, pinned_to)]
        changeovers, has_run = week.derived(Changeovers), set[str]()
        while left > 0:
            start, is_guess, machine = heapq.heappop(queue) if queue else (NEVER, False, "")
            if not is_guess:
                yield start + seconds
                left -= left if left == 1 or start >= NEVER else self.most_units(week, job, machine)
                heapq.heappush(queue, (start + seconds, True, machine))
                has_run.add(machine)
            elif machine in has_run:
                setup = changeovers.least_seconds(machine, changeovers.programme(job))
                heapq.heappush(queue, (first_start(week, machine, start + setup, seconds, setup), False, machine))
            elif self.fits(week, job, machine):
                heapq.heappush(queue, (self.soonest_start(week, job, machine, start), False, machine))

    def waits(self, week: Week[P, LoadOp], plan: Plan[LoadOp]) -> Mapping[str, Sequence[Wait]]:
        """A machine that stands idle until the last job of a load is released, or may end, holds up all of them.

        A job in several loads is explained by the one that ends last.
        """
        found: dict[str, Sequence[Wait]] = {}
        ends = job_ends(plan.operations) if week.end_from else {}
        for load in sorted(loads_of(plan.operations), key=lambda load: load.ends):
            held = max((week.end_from.get(job, 0) for job in load.jobs if ends.get(job) == load.ends), default=0)
            ready = max(held - (load.ends - load.starts), *(week.release[job] for job in load.jobs))
            found |= dict.fromkeys(load.jobs, (Wait("release", 0, ready),))
        return found

    def bars(self, week: Week[P, LoadOp], schedule: S) -> Iterator[Bar]:
        late, drawings = late_jobs(schedule), set(schedule.drawings)
        batches: Sequence[Batch] = schedule.batches  # type: ignore[attr-defined]
        operations: Sequence[LoadOp] = schedule.operations  # type: ignore[assignment]
        contents = {(load.machine, load.name): units_by_job(load.operations) for load in loads_of(operations)}
        reported = {(op.machine, op.batch) for op in operations if op.reported}
        following = {(batch.machine, batch.starts): batch for batch in batches}
        for setup in schedule.setups:
            bar = setup_bar(setup)
            if batch := following.get((setup.machine, setup.ends)):
                bar.jobs = batch.jobs
                bar.details.append(f"for load {batch.id}" + f", family {batch.family}" * bool(batch.family))
            yield bar
        for batch in batches:
            units = contents[batch.machine, batch.id]
            names = [f"{job} × {count:,}" if count > 1 else job for job, count in units.items()]
            drawing, overdue = f"batches/{batch.id}", [job for job in batch.jobs if job in late]
            details = [f"family {batch.family}"] * bool(batch.family) + self.batch_details(batch)
            details += [f"{units.total():,} units"] * (units.total() > len(units))
            yield Bar(
                **batch.model_dump(include={*Span.model_fields, "machine", "jobs", "pinned", "frozen"}),
                type="run",
                label=f"{batch.id}: {', '.join(names) if len(names) <= _MOST_NAMED else f'{len(names)} jobs'}",
                details=details + [f"late: {listing(overdue)}"] * bool(overdue),
                color=batch.family,
                late=bool(overdue),
                reported=(batch.machine, batch.id) in reported,
                drawing=drawing if drawing in drawings else None,
            )

    def faults(self, week: Week[P, LoadOp]) -> Iterator[tuple[str, Fault]]:
        yield from self._work_faults(week)
        yield from self._pin_faults(week)

    def _work_faults(self, week: Week[P, LoadOp]) -> Iterator[tuple[str, Fault]]:
        work, room, loads = 0.0, len(week.machine) * HORIZON, 0
        largest = list(map(max, zip(*(self.room(week, machine) for machine in week.machine), strict=True)))
        for job, units in week.derived(units_to_plan).items():
            share = max(map(truediv, self.bulk(week, job), largest))
            before, work = work, work + units * self.seconds(week, job) * share
            ends = list(islice(self._ends_alone(week, job), _MOST_LOADS + 1))
            loads += len(ends)
            if ends[0] > HORIZON:
                if job not in week.derived(pinned_starts):
                    yield job, self._fits_nowhere(week, job)
            elif ends[-1] > HORIZON:
                fact = f"the {units:,} units of job {job} do not fit into the open time of {HORIZON_YEARS} years"
                yield job, Fault(("quantity",), f"{fact}; correct the quantity, or open more time")
            elif loads > _MOST_LOADS:
                fact = (
                    f"with job {job} the orders come to more than {_MOST_LOADS:,} loads on the machines that are open"
                )
                yield job, Fault(("quantity",), f"{fact}; pin large orders to large machines, or put some on hold")
            elif before <= room < work:
                fact = f"with job {job} the work passes the horizon of {HORIZON_YEARS} years"
                yield job, Fault((), f"{fact}; check the hours, or plan fewer jobs at once")
            if loads > _MOST_LOADS:
                return

    def _pin_faults(self, week: Week[P, LoadOp]) -> Iterator[tuple[str, Fault]]:
        inside: dict[str, PinnedLoad] = {}
        for load in self.pinned_loads(week):
            if clash := self._cannot_hold(week, load, inside.get(load.machine)):
                who = f"job {load.jobs[0]} is" if len(load.jobs) == 1 else f"jobs {listing(load.jobs)} are"
                detail = f"{who} pinned to start {week.clock.text(load.starts)} on {load.machine}, but {clash}"
                yield load.jobs[-1], Fault(("pin", "start"), f"{detail}; move or drop a pin")
            else:
                inside[load.machine] = load

    def _fits_nowhere(self, week: Week[P, LoadOp], job: str) -> Fault:
        machines = listing(self.machines_for(week, job), last="or")
        fact = f"job {job} takes {duration_text(self.seconds(week, job))}, but no shift of {machines} has a start"
        return Fault((), f"{fact} with that long clear of downtime, within {HORIZON_YEARS} years; open more time")

    def _cannot_hold(self, week: Week[P, LoadOp], load: PinnedLoad, before: PinnedLoad | None) -> str | None:
        families = list(dict.fromkeys(family_of(week, job) or "no family" for job in load.jobs))
        if len(families) > 1:
            return f"one load cannot mix {listing(families)}"
        if len(load.jobs) > 1 and (fact := self.overfills(week, load.jobs, load.machine)):
            return fact
        if load.ends > HORIZON:
            return f"the load would end beyond the horizon of {HORIZON_YEARS} years"
        if down := week.uptime(load.machine).closed(load.starts, load.ends):
            length = duration_text(load.ends - load.starts)
            return f"the load takes {length}, and {load.machine} is down from {week.clock.text(down[0][0])}"
        if before and before.ends > load.starts:
            return f"the pinned load of {listing(before.jobs)} has {load.machine} until {week.clock.text(before.ends)}"
        return self._breaks_its_dates(week, load) or self._lacks_its_changeover(week, load, before)

    def _breaks_its_dates(self, week: Week[P, LoadOp], load: PinnedLoad) -> str | None:
        """A pinned job that misses its deadline by itself is left to the proof that all kinds share."""
        most = min(self.most_seconds(week, job) for job in load.jobs)
        if most < load.ends - load.starts:
            strict = min(load.jobs, key=partial(self.most_seconds, week))
            length = duration_text(load.ends - load.starts)
            return f"the load takes {length}, and {strict} may stay in for only {duration_text(most)}"
        for job in load.jobs:
            if week.derived(units_to_plan)[job] == 1 and load.starts + most < week.derived(first_ends).get(job, 0):
                return f"max_early_hours lets {job} end only from {week.clock.text(week.end_from[job])}"
        return None

    def _lacks_its_changeover(self, week: Week[P, LoadOp], load: PinnedLoad, before: PinnedLoad | None) -> str | None:
        """Where another load fits in before it, that one may shorten the changeover."""
        changeovers, machine = week.derived(Changeovers), load.machine
        free = before.ends if before else week.free_from(machine)
        holds = changeovers.programme(before.jobs[0]) if before else changeovers.holds[machine]
        setup = changeovers.seconds(machine, holds, programme := changeovers.programme(load.jobs[0]))
        least = changeovers.least_seconds(machine, programme)
        if free + week.derived(self.shortest_load) + least <= load.starts:
            setup = min(setup, least)
        need = f"its changeover takes {duration_text(setup)}"
        if load.starts - setup < free:
            return f"{need}, and {machine} is free only from {week.clock.text(free)}"
        down = week.uptime(machine).closed(load.starts - setup, load.starts)
        return f"{need}, and {machine} is down until {week.clock.text(down[-1][1])}" if down else None
