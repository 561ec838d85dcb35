"""Explains a week that has no plan: a small set of pins that cannot all hold, and what they compete for."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any

from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.planning.limits import HORIZON_YEARS
from plantsched.app.planning.problem import Pin
from plantsched.app.planning.week import Week
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek

# Whether a week has a plan; None if that could not be settled in time.
FeasibilityTest = Callable[[ExtrusionWeek], bool | None]


def explain(week: ExtrusionWeek, has_plan: FeasibilityTest) -> Infeasible:
    """Name the pins in conflict, by a deletion filter: drop each pinned start that the proof can do without."""
    frozen = {op.job for op in week.frozen}
    needed = [job for job in week.pin_start if job not in frozen]
    for job in list(needed):
        if has_plan(_pinned_only(week, set(needed) - {job})) is False:
            needed.remove(job)
    if not needed:
        jobs = [job for job in week.job if job not in frozen]
        fact = f"jobs {listing(jobs)} do not all fit into the open time of the next {HORIZON_YEARS} years"
        return Infeasible(f"{fact}; open more time, or put some on hold", jobs)
    scarce = _scarce(_pinned_only(week, needed), needed, has_plan)
    if len(needed) == 1:
        return Infeasible(f"the pin of job {needed[0]} cannot hold, for lack of {scarce}; move or drop it", needed)
    fact = f"the pins of jobs {listing(needed, most=20)} cannot all hold: they compete for {scarce}"
    return Infeasible(f"{fact}; move or drop a pin", needed)


def _changed(week: ExtrusionWeek, **fields: Any) -> ExtrusionWeek:
    return Week(week.problem.model_copy(update=fields), week.inherited)


def _pinned_only(week: ExtrusionWeek, names: Collection[str]) -> ExtrusionWeek:
    def loosened(job: ExtrusionJob) -> ExtrusionJob:
        return job.model_copy(update={"pin": Pin(machine=job.pin.machine)}) if job.pin and job.id not in names else job

    return _changed(week, jobs=[loosened(job) for job in week.problem.jobs])


def _scarce(week: ExtrusionWeek, names: Collection[str], has_plan: FeasibilityTest) -> str:
    """Name the crews or a die if more of that would give a plan, and else the machines."""
    problem = week.problem
    if problem.changeover_crews and has_plan(_changed(week, changeover_crews=None)):
        return "changeover crews"
    jobs = [job for job in problem.jobs if job.id in names]
    for name in dict.fromkeys(die for job in jobs for die in (job.die, job.co_die) if die):
        more = [die.model_copy(update={"copies": len(week.machine)}) if die.id == name else die for die in problem.dies]
        if has_plan(_changed(week, dies=more)):
            return f"die {name}"
    machines = _most_wanted([week.pin_machine[job.id], *job.co_machines] for job in jobs)
    return f"time on machine{'s' * (len(machines) > 1)} {listing(machines)}"


def _most_wanted(wishes: Iterable[list[str]]) -> list[str]:
    """The machines that several jobs want, if there are any, and else all."""
    times = Counter(machine for machines in wishes for machine in dict.fromkeys(machines))
    return [machine for machine, count in times.items() if count > 1] or list(times)
