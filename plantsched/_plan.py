"""A solve's answer, and the files that it can be saved as."""

from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.saved_plans import PLAN_FORMAT, saved_plan
from plantsched.app.planning.faults import listing
from plantsched.app.planning.gantt import draw_gantt
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.sheets.exporting.runlists import schedule_workbook
from plantsched.app.sheets.exporting.schedules import operations_sheet, orders_sheet
from plantsched.app.sheets.exporting.writing import as_csv, as_xlsx
from plantsched.app.sheets.faults import Unreadable
from plantsched.app.sheets.importing.files import FilePath, Inputs, naming, write_file
from plantsched.app.sheets.understood import Hints

SUFFIXES = (".json", ".svg", ".csv", ".xlsx", ".plan")


class Plan:
    """A checked schedule, with the problem that it was made for. `solve` and `load` make these."""

    def __init__(self, week: AnyWeek, schedules: list[Schedule], index: int, solve: str | None = None) -> None:
        self._week, self._schedules, self._index = week, schedules, index
        self.solve = solve  # its id on the service, if a `Client` got it from one
        self._schedule = schedules[index]

    @cached_property
    def schedule(self) -> dict[str, Any]:
        """The schedule as the HTTP API serves it: `objective`, `operations`, `setups`, `jobs`, `kpis`, `warnings`."""
        return self._schedule.model_dump(mode="json")

    @property
    def alternatives(self) -> list["Plan"]:
        """A plan for each point of a front. Where the answer is one plan, the list holds only that."""
        return [Plan(self._week, self._schedules, index, self.solve) for index in range(len(self._schedules))]

    def save(self, path: FilePath, *, drawing: str | None = None, table: Literal["jobs"] | None = None) -> None:
        """Write the file that the name's ending asks for.

        `.json` is the schedule, `.svg` the Gantt chart or else one of the schedule's `drawings`, `.csv` the
        operations, `.xlsx` a summary with run lists, and `.plan` all that `load` needs. With `table="jobs"`, `.csv`
        and `.xlsx` have a row for each order instead, for the ERP.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in SUFFIXES:
            raise ValueError(f"the name {Path(path).name} must end in {listing(SUFFIXES, last='or')}")
        if drawing is not None and suffix != ".svg":
            raise ValueError(f"a drawing is saved as .svg, not as {suffix}")
        if table is None:
            write_file(path, self._content(suffix, drawing))
        elif table == "jobs" and suffix in (".csv", ".xlsx"):
            orders = orders_sheet(self._week, self._schedule)
            write_file(path, as_csv(orders) if suffix == ".csv" else as_xlsx([orders]))
        else:
            raise ValueError("the one table is jobs, and it is saved as .csv or .xlsx")

    def _content(self, suffix: str, drawing: str | None) -> bytes:
        shop, week, schedule = SHOPS[self._week.kind], self._week, self._schedule
        match suffix:
            case ".json":
                return schedule.model_dump_json(indent=1).encode() + b"\n"
            case ".csv":
                return as_csv(operations_sheet(week, schedule))
            case ".xlsx":
                return schedule_workbook(shop, week, schedule)
            case ".plan":
                schedules = [one.model_dump(mode="json") for one in self._schedules]
                return saved_plan(week.dump(), schedules, self._index)
        if drawing in (None, "gantt"):
            return draw_gantt(shop.chart(week, schedule)).encode()
        if svg := shop.draw(week, schedule, str(drawing)):
            return svg.encode()
        raise ValueError(f"this plan has no drawing {drawing}; it has {listing(['gantt', *schedule.drawings])}")

    def __repr__(self) -> str:
        schedule, objective = self._schedule, self._schedule.objective
        cost = f"{objective.name} {objective.value:,.2f}{' (optimal)' * objective.optimal}"
        return f"<Plan: {schedule.kind}, {len(schedule.jobs):,} jobs, {schedule.kpis.late_jobs:,} late, {cost}>"


def load(path: FilePath) -> Plan:
    """Open a plan that was saved under a name that ends in `.plan`."""
    return restored(Inputs(Hints()).json(path), str(path))


def restored(saved: Any, file: str | None, solve: str | None = None) -> Plan:
    with naming(file):
        if not isinstance(saved, dict) or not isinstance(saved.get("plan"), int | float):
            raise Unreadable("this is not a saved plan; save one under a name that ends in .plan, and use that")
        if saved["plan"] not in range(1, PLAN_FORMAT + 1):
            raise Unreadable("a later version of plantsched saved this plan; upgrade to open it")
        try:
            week = restore_week(saved["week"])
            return Plan(
                week, list(map(SHOPS[week.kind].schedule.model_validate, saved["schedules"])), saved["chosen"], solve
            )
        except (AssertionError, LookupError, TypeError, ValueError) as error:
            raise Unreadable("this saved plan is damaged; solve and save it again") from error
