"""Explains a week that has no plan: a few pins and deadlines that cannot all hold, and what they compete for."""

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
    """Name the hard dates in conflict, by a deletion filter: drop those that the proof can spare, many at first."""
    frozen = {op.job for op in week.frozen}
    needed = [job for job in week.job if job not in frozen and (job in week.pin_start or job in week.deadline)]
    for size in [len(needed) >> halvings for halvings in range(len(needed).bit_length())]:
        for dropped in [needed[first : first + size] for first in range(0, len(needed), size)]:
            if has_plan(_binding_only(week, rest := [job for job in needed if job not in dropped])) is False:
                needed = rest
    if not needed:
        jobs = [job for job in week.job if job not in frozen]
        fact = f"jobs {listing(jobs)} do not all fit into the open time of the next {HORIZON_YEARS} years"
        return Infeasible(f"{fact}; open more time, or put some on hold", jobs)
    scarce = _scarce(_binding_only(week, needed), needed, has_plan)
    kinds = [noun for noun, dates in (("pin", week.pin_start), ("deadline", week.deadline)) if dates.keys() & needed]
    if len(needed) == 1:
        fact = f"the {' and '.join(kinds)} of job {needed[0]} cannot hold, for lack of {scarce}"
        return Infeasible(f"{fact}; move or drop it", needed)
    fact = f"the {'s and '.join(kinds)}s of jobs {listing(needed, most=20)} cannot all hold: they compete for {scarce}"
    return Infeasible(f"{fact}; move or drop a {' or a '.join(kinds)}", needed)


def _changed(week: ExtrusionWeek, **fields: Any) -> ExtrusionWeek:
    return Week(week.given.model_copy(update=fields), week.inherited)


def _binding_only(week: ExtrusionWeek, names: Collection[str]) -> ExtrusionWeek:
    """The week in which only these jobs keep their pinned starts and deadlines."""

    def loosened(job: ExtrusionJob) -> ExtrusionJob:
        return job.model_copy(update={"pin": job.pin and Pin(machine=job.pin.machine), "deadline": None})

    return _changed(week, jobs=[job if job.id in names else loosened(job) for job in week.given.jobs])


def _scarce(week: ExtrusionWeek, names: Collection[str], has_plan: FeasibilityTest) -> str:
    """Name the crews or a die if more of that would give a plan, and else the machines."""
    problem = week.problem
    if (problem.changeover_crews or problem.crews) and has_plan(_changed(week, changeover_crews=None, crews=[])):
        return "changeover crews"
    jobs = [job for job in problem.jobs if job.id in names]
    for name in dict.fromkeys(die for job in jobs for die in (job.die, job.co_die) if die):
        more = [die.model_copy(update={"copies": len(week.machine)}) if die.id == name else die for die in problem.dies]
        if has_plan(_changed(week, dies=more)):
            return f"die {name}"
    machines = _most_wanted([*([job.pin.machine] if job.pin else job.run_hours), *job.co_machines] for job in jobs)
    return f"time on machine{'s' * (len(machines) > 1)} {listing(machines)}"


def _most_wanted(wishes: Iterable[list[str]]) -> list[str]:
    """The machines that several jobs want, if there are any, and else all."""
    times = Counter(machine for machines in wishes for machine in dict.fromkeys(machines))
    return [machine for machine, count in times.items() if count > 1] or list(times)
