"""The base of a shop that plans loads. It gets its batches, waits and bars from here."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.actuals import PartName, ReportedOperation
from plantsched.app.planning.chart import Bar
from plantsched.app.planning.costs import COST
from plantsched.app.planning.week import P, Week
from plantsched.app.shops.loads.describing import heating_bars, load_bars
from plantsched.app.shops.loads.schedule import Batch, LoadOp
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import SUPPLY_RULES, Document, S

# The plant's rules that `auto` and `exact` honour.
LOAD_RULES = (
    *("deadline", "max_early_hours", "changeover tables", "a machine's changeovers", "a job's machines", "max_hours"),
    COST,
    *SUPPLY_RULES,
)


def most_in_a_load(model: Model, tasks: Sequence[Task], machine: str | None) -> int:
    """The most units of any of these tasks in one load, on that machine or on any."""
    rules = {name: one.loads for name, one in model.machines.items() if machine in (None, name) and one.loads}
    pairs = ((rules[name], task) for name in rules for task in tasks if task.step is None or name in task.seconds)
    return max([1, *(rule.most_units(task) for rule, task in pairs)])


class LoadShop(ShopOnModel[P, LoadOp, S]):
    """Its problem sets `runs_unattended`, and its schedule has `batches`."""

    color_means = "family"

    @abstractmethod
    def in_load(self, units: int, planned: Sequence[LoadOp], **fields: Any) -> list[LoadOp]:
        """Untimed operations for so many units of a job in one load, placed as `planned` where that is known."""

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
        """The family of each machine's last load."""
        tasks, in_turn = self.model(week).tasks, sorted(begun, key=lambda op: op.starts)
        last = {op.machine: tasks[op.key].family for op in in_turn if op.starts < until and op.key in tasks}
        return {"families": week.left_behind.get("families", {}) | last}

    def units_to_plan(self, week: Week[P, LoadOp]) -> int:
        return sum(task.units_to_plan for task in self.model(week).open_tasks)

    def most_units(self, week: Week[P, LoadOp], job: str, machine: str | None, step: PartName = None) -> int:
        model = self.model(week)
        return most_in_a_load(model, model.orders[job].tasks, machine)

    def as_reported(
        self, week: Week[P, LoadOp], job: str, report: ReportedOperation, planned: Sequence[LoadOp]
    ) -> list[LoadOp]:
        batch = report.batch or (planned[0].batch if planned else "reported")
        return self.in_load(report.quantity or 1, planned, job=job, machine=report.machine, batch=batch)

    def bars(self, week: Week[P, LoadOp], schedule: S) -> Iterator[Bar]:
        batches: Sequence[Batch] = schedule.batches  # type: ignore[attr-defined]
        yield from heating_bars(schedule.setups, batches)
        yield from (bar for _, bar in load_bars(self.model(week), schedule, batches))
