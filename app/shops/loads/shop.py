"""The base of a shop that plans loads. It says what a job needs, and gets faults, reasons and bars from here."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from plantsched.app.planning.audit import Plan, Violation
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.chart import Bar, late_jobs
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.planning.reasons import Wait
from plantsched.app.planning.schedule import Span
from plantsched.app.planning.week import P, Week
from plantsched.app.shops.loads.rules import load_violations
from plantsched.app.shops.loads.schedule import Batch, Load, LoadOp, loads_of
from plantsched.app.shops.loads.timing import PinnedLoad, first_start, jobs_to_plan, pinned_loads
from plantsched.app.shops.shop import S, Shop


class LoadShop(Shop[P, LoadOp, S]):
    """Its problem sets `runs_unattended`, and its schedule has `batches`."""

    color_means = "family"

    @abstractmethod
    def seconds(self, week: Week[P, LoadOp], job: str) -> int:
        """The job's least time inside."""

    @abstractmethod
    def family(self, week: Week[P, LoadOp], job: str) -> str | None:
        """Only equal families share a load."""

    @abstractmethod
    def fits(self, week: Week[P, LoadOp], job: str, machine: str) -> bool:
        """Whether the empty machine takes the job."""

    @abstractmethod
    def least_share(self, week: Week[P, LoadOp], job: str) -> float:
        """The job takes at least this share of a load, on whichever machine."""

    @abstractmethod
    def overfills(self, week: Week[P, LoadOp], jobs: Sequence[str], machine: str) -> str | None:
        """Why these jobs of one family cannot be one load, with both figures: `they take 12, and OV1 holds 10`."""

    @abstractmethod
    def batch_details(self, batch: Any) -> list[str]:
        """Lines for the tooltip of one of the schedule's `batches`, such as its fill."""

    def machines_for(self, week: Week[P, LoadOp], job: str) -> list[str]:
        machines = [week.pin_machine[job]] if job in week.pin_machine else week.machine
        return [machine for machine in machines if self.fits(week, job, machine)]

    def pinned_loads(self, week: Week[P, LoadOp]) -> list[PinnedLoad]:
        return pinned_loads(week, lambda job: self.seconds(week, job))

    def load_violations(self, week: Week[P, LoadOp], loads: Sequence[Load[LoadOp]]) -> Iterator[Violation]:
        """Every rule but those on what fits into a load."""
        return load_violations(week, loads, lambda job: self.seconds(week, job), lambda job: self.family(week, job))

    def batch_fields(self, week: Week[P, LoadOp], load: Load[LoadOp]) -> dict[str, Any]:
        """The fields of `Batch`, for a load of the plan that `details` is given."""
        return load.operations[0].model_dump(include={*Span.model_fields, "machine"}) | {
            "id": load.name,
            "family": self.family(week, load.jobs[0]),
            "jobs": load.jobs,
            "pinned": any(op.pinned for op in load.operations),
            "frozen": load.frozen,
        }

    def earliest_end(self, week: Week[P, LoadOp], job: str) -> int:
        seconds, ready, soonest = self.seconds(week, job), week.release[job], NEVER
        if job in week.pin_start:
            return week.pin_start[job] + seconds
        for machine in [week.pin_machine[job]] if job in week.pin_machine else week.machine:
            if soonest > max(ready, week.free_from(machine)) and self.fits(week, job, machine):
                soonest = min(soonest, first_start(week, machine, ready, seconds))
        return soonest + seconds

    def waits(self, week: Week[P, LoadOp], plan: Plan[LoadOp]) -> Mapping[str, Sequence[Wait]]:
        """A machine that stands idle until the last job of a load is released holds up all of them."""
        found: dict[str, Sequence[Wait]] = {}
        for load in loads_of(plan.operations):
            found |= dict.fromkeys(load.jobs, (Wait("release", 0, max(week.release[job] for job in load.jobs)),))
        return found

    def bars(self, week: Week[P, LoadOp], schedule: S) -> Iterator[Bar]:
        late, drawings = late_jobs(schedule), set(schedule.drawings)
        batches: Sequence[Batch] = schedule.batches  # type: ignore[attr-defined]
        for batch in batches:
            drawing, overdue = f"batches/{batch.id}", [job for job in batch.jobs if job in late]
            details = [f"family {batch.family}"] * bool(batch.family) + self.batch_details(batch)
            yield Bar(
                **batch.model_dump(include={*Span.model_fields, "machine", "jobs", "pinned", "frozen"}),
                type="run",
                label=f"{batch.id}: {', '.join(batch.jobs) if len(batch.jobs) <= 4 else f'{len(batch.jobs)} jobs'}",
                details=details + [f"late: {listing(overdue)}"] * bool(overdue),
                color=batch.family,
                late=bool(overdue),
                drawing=drawing if drawing in drawings else None,
            )

    def faults(self, week: Week[P, LoadOp]) -> Iterator[tuple[str, Fault]]:
        work, room = 0.0, len(week.machine) * HORIZON
        for job in jobs_to_plan(week):
            before, work = work, work + self.seconds(week, job) * self.least_share(week, job)
            if job not in week.pin_start and self.earliest_end(week, job) > HORIZON:
                yield job, self._fits_nowhere(week, job)
            elif before <= room < work:
                fact = f"with job {job} the work passes the horizon of {HORIZON_YEARS} years"
                yield job, Fault((), f"{fact}; check the hours, or plan fewer jobs at once")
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
        families = list(dict.fromkeys(self.family(week, job) or "no family" for job in load.jobs))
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
        return None
