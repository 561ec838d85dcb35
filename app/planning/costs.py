"""The objective `cost`: what a plan costs in money."""

from collections.abc import Iterator, Sequence
from math import fsum

from pydantic import Field

from plantsched.app.planning.calendar import length
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.fields import Input, NonNegative
from plantsched.app.planning.problem import Machine, Problem
from plantsched.app.planning.rules import AnyWeek, by_job, job_ends, place, weighted_tardiness
from plantsched.app.planning.schedule import Operation, Setup

COST = "cost"


class Costs(Input):
    """The prices of the objective `cost`."""

    late_hour: NonNegative = Field(0, description="Times priority × hours late.")
    late_job: NonNegative = Field(0, description="Times priority, for each late job.")
    setup_hour: NonNegative = Field(0, description="Times changeover hours.")
    run_hour: NonNegative = Field(0, description="Times the hours that a machine runs. A load counts once.")
    moved_job: NonNegative = Field(0, description="In a replan, for each job that moves.")


class PricedMachine(Machine):
    cost_per_hour: NonNegative | None = Field(None, description="Instead of the plant's `costs.run_hour`.")

    def hourly_price(self, costs: Costs) -> float:
        return costs.run_hour if self.cost_per_hour is None else self.cost_per_hour


def price_faults(problem: Problem, costs: Costs, has_priced_changeovers: bool = False) -> Iterator[Fault]:
    by_machine = any(getattr(machine, "cost_per_hour", 0) for machine in problem.machines)
    if problem.objective == COST and not (any(dict(costs).values()) or by_machine or has_priced_changeovers):
        way_out = f"give {listing(Costs.model_fields, last='or')} in costs, or choose another objective"
        yield Fault(("costs",), f"the objective is cost, but nothing has a price; {way_out}")


def moved_jobs(week: AnyWeek, operations: Sequence[Operation]) -> list[str]:
    """The jobs of the previous schedule whose work that is not frozen has other machines or times now."""
    now = by_job([op for op in operations if not op.frozen])
    earlier = by_job(week.inherited.earlier) if week.inherited else {}
    return [job for job, before in earlier.items() if set(map(place, before)) != set(map(place, now.get(job, [])))]


def cost_parts(
    week: AnyWeek, costs: Costs, operations: Sequence[Operation], setups: Sequence[Setup], changeovers: float = 0
) -> dict[str, float]:
    """Each term of the objective, which is their sum. `changeovers` is the sum of the changeovers' own costs.

    Only what is still to be paid for counts: hours from the plan's start on, and changeovers that have not begun.
    """
    late = [job for job, end in job_ends(operations).items() if week.lateness(job, end)]
    runs = {(machine, op.group or index): op for index, op in enumerate(operations) for machine in op.machines}
    return {
        "late_hour": costs.late_hour * weighted_tardiness(week, operations),
        "late_job": costs.late_job * fsum(week.job[job].priority for job in late),
        "setup_hour": costs.setup_hour * fsum(task.minutes for setup in setups for task in setup.tasks) / 60,
        "run_hour": fsum(_price(week, costs, machine) * _hours_ahead(week, op) for (machine, _), op in runs.items()),
        "moved_job": costs.moved_job * len(moved_jobs(week, operations)) if costs.moved_job else 0.0,
        "changeovers": changeovers,
    }


def _price(week: AnyWeek, costs: Costs, name: str) -> float:
    machine = week.machine[name]
    return machine.hourly_price(costs) if isinstance(machine, PricedMachine) else costs.run_hour


def _hours_ahead(week: AnyWeek, op: Operation) -> float:
    return length((max(0, start), max(0, end)) for start, end in week.stretches(op)) / HOUR
