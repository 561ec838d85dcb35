"""The base of a shop that plans loads. It gets its batches, waits and bars from here."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.model.loads import Run
from plantsched.app.planning.actuals import ReportedOperation
from plantsched.app.planning.chart import Bar, late_jobs, setup_bar
from plantsched.app.planning.costs import COST
from plantsched.app.planning.faults import listing
from plantsched.app.planning.schedule import Span
from plantsched.app.planning.week import P, Week
from plantsched.app.shops.loads.schedule import Batch, LoadOp, units_by_job
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import SUPPLY_RULES, Document, S

# The plant's rules that `auto` and `exact` honour.
LOAD_RULES = (
    *("deadline", "max_early_hours", "changeover tables", "a machine's changeovers", "a job's machines", "max_hours"),
    COST,
    *SUPPLY_RULES,
)

_MOST_NAMED = 4  # jobs in the label of a bar


class LoadShop(ShopOnModel[P, LoadOp, S]):
    """Its problem sets `runs_unattended`, and its schedule has `batches`."""

    color_means = "family"

    @abstractmethod
    def batch_details(self, batch: Any) -> list[str]:
        """Lines for the tooltip of one of the schedule's `batches`, such as its fill."""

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

    def most_units(self, week: Week[P, LoadOp], job: str, machine: str | None) -> int:
        model = self.model(week)
        rules = (one.loads for name, one in model.machines.items() if machine in (None, name) and one.loads)
        return max([1, *(rule.most_units(task) for rule in rules for task in model.orders[job].tasks)])

    def as_reported(
        self, week: Week[P, LoadOp], job: str, report: ReportedOperation, planned: Sequence[LoadOp]
    ) -> list[LoadOp]:
        batch = report.batch or (planned[0].batch if planned else "reported")
        return self.in_load(report.quantity or 1, planned, job=job, machine=report.machine, batch=batch)

    def batch_fields(self, load: Run) -> dict[str, Any]:
        """The fields of `Batch`, for a load of the plan that `details` is given."""
        return load.operations[0].model_dump(include={*Span.model_fields, "machine"}) | {
            "id": load.batch,
            "family": load.tasks[0].family,
            "jobs": load.jobs,
            "pinned": any(op.pinned for op in load.operations),
            "frozen": load.frozen,
        }

    def bars(self, week: Week[P, LoadOp], schedule: S) -> Iterator[Bar]:
        late, drawings = late_jobs(schedule), set(schedule.drawings)
        batches: Sequence[Batch] = schedule.batches  # type: ignore[attr-defined]
        operations: Sequence[LoadOp] = schedule.operations  # type: ignore[assignment]
        contents = {
            (load.machine, load.batch): units_by_job(load.operations) for load in self.model(week).runs(operations)
        }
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
