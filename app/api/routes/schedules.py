"""What a solve yields: its schedule as JSON, sheets, a chart and pictures, and the problem that it was made from."""

import json
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Response

from plantsched.app.api import shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.files import download, gives_file
from plantsched.app.api.openapi import gives, gives_text, refuses
from plantsched.app.api.shapes import Alternative
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.saved_plans import saved_plan
from plantsched.app.planning.chart import Chart
from plantsched.app.planning.compare import Comparison, compare
from plantsched.app.planning.faults import listing
from plantsched.app.planning.gantt import draw_gantt
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.run_lists import RunList, run_lists
from plantsched.app.planning.schedule import Schedule
from plantsched.app.sheets.exporting.runlists import schedule_workbook
from plantsched.app.sheets.exporting.schedules import operations_sheet, orders_sheet
from plantsched.app.sheets.exporting.writing import Sheet, as_csv, as_xlsx
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves import stored
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import documents, solves
from plantsched.app.store.solves import StoredSolve
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/solves/{solve}", tags=["schedules"], responses=refuses(409))

SVG = "image/svg+xml"

DrawingName = Annotated[str, Path(description="Such as `front` or `batches/B1`.")]


@dataclass(frozen=True)
class Outcome:
    solve: StoredSolve
    shop: AnyShop
    week: AnyWeek
    schedule: Schedule

    @property
    def caution(self) -> str | None:
        """What a trial says on every sheet, so that none is taken for a plan to work to."""
        if not self.solve.is_trial:
            return None
        return f"TRIAL{f' ({self.solve.name})' if self.solve.name else ''}: not a plan to work to"

    def marked(self, sheet: Sheet) -> Sheet:
        """A trial's table has the caution in a last column, so that the others stay where programs expect them."""
        if self.caution is None:
            return sheet
        return replace(sheet, headers=[*sheet.headers, "trial"], rows=[[*row, self.caution] for row in sheet.rows])


def _solve(service: Service, caller: Caller, solve: str) -> StoredSolve:
    return stored.find_solve(service.database, caller, solve)


FoundSolve = Annotated[StoredSolve, Depends(_solve)]


def _outcome(service: Service, found: FoundSolve, alternative: Alternative = None) -> Outcome:
    schedule = stored.load_schedule(service.database, found, alternative)
    return Outcome(found, SHOPS[found.kind], stored.load_week(service.database, found), schedule)


FoundOutcome = Annotated[Outcome, Depends(_outcome)]


def _picture(svg: str) -> Response:
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    return Response(svg, media_type=SVG, headers={"Content-Security-Policy": policy})


@router.get("/schedule", responses=gives(shapes.Schedule))
def get_schedule(service: Service, found: FoundSolve, alternative: Alternative = None) -> Response:
    """The best schedule so far, also while the solve runs."""
    return reply(stored.schedule_json(service.database, found, alternative))


@router.get("/schedule.csv", response_class=Response, responses=gives_file(CSV))
def get_schedule_csv(outcome: FoundOutcome) -> Response:
    """A row for each operation, with its changeover, on the plant's clock."""
    sheet = outcome.marked(operations_sheet(outcome.week, outcome.schedule))
    return download(as_csv(sheet), f"schedule-{outcome.solve.id}.csv")


@router.get("/schedule.xlsx", response_class=Response, responses=gives_file(XLSX))
def get_schedule_xlsx(outcome: FoundOutcome) -> Response:
    """A summary, the jobs, the operations, and a run list for each machine that is ready to print."""
    workbook = schedule_workbook(outcome.shop, outcome.week, outcome.schedule, outcome.caution)
    return download(workbook, f"schedule-{outcome.solve.id}.xlsx")


@router.get("/schedule.plan", responses=gives(Document))
def get_schedule_plan(service: Service, found: FoundSolve) -> Response:
    """The file that `plantsched.load` opens, and that `plantsched solve --previous` replans from."""
    stored.schedule_json(service.database, found)
    with service.database.snapshot() as connection:
        week, schedules = documents.problem(connection, found.id), documents.all_schedules_json(connection, found.id)
        now = solves.find(connection, found.id)
    if week is None or now is None:
        raise stored.no_solve(found.id)
    return reply(saved_plan(week, list(map(json.loads, schedules)), now.default_alternative or 0))


@router.get("/jobs.csv", response_class=Response, responses=gives_file(CSV))
def get_jobs_csv(outcome: FoundOutcome) -> Response:
    """The way back to the ERP: a row for each order, with its machine, times and `meta`."""
    sheet = outcome.marked(orders_sheet(outcome.week, outcome.schedule))
    return download(as_csv(sheet), f"jobs-{outcome.solve.id}.csv")


@router.get("/jobs.xlsx", response_class=Response, responses=gives_file(XLSX))
def get_jobs_xlsx(outcome: FoundOutcome) -> Response:
    """The rows of `jobs.csv`, as a workbook."""
    sheet = outcome.marked(orders_sheet(outcome.week, outcome.schedule))
    return download(as_xlsx([sheet]), f"jobs-{outcome.solve.id}.xlsx")


@router.get("/chart", responses=gives(Chart))
def get_chart(outcome: FoundOutcome) -> Response:
    """The schedule as lanes and bars, the same for every kind."""
    return reply(outcome.shop.chart(outcome.week, outcome.schedule))


@router.get("/run-lists", responses=gives(list[RunList]))
def get_run_lists(outcome: FoundOutcome) -> Response:
    """What each machine does, line by line: runs, changeovers and downtime."""
    lists = run_lists(outcome.week, outcome.schedule, outcome.shop.chart(outcome.week, outcome.schedule))
    return reply([run_list.model_dump(mode="json") for run_list in lists])


@router.get("/machines", responses=gives(list[str]))
def get_machines_for_job(service: Service, found: FoundSolve, job: str, step: str | None = None) -> Response:
    """The machines that one of the solve's jobs, or one of its steps, could be pinned to."""
    week = stored.load_week(service.database, found)
    if job not in week.job:
        raise Refusal("not_found", f"solve {found.id} does not plan job {job}")
    week.pin_machine.pop(job, None)
    shop = SHOPS[found.kind]
    return reply(shop.machines_for(week, job) if step is None else shop.machines_for_step(week, job, step))


@router.get("/gantt.svg", response_class=Response, responses=gives_text(SVG))
def get_gantt(outcome: FoundOutcome) -> Response:
    return drawn(outcome.week, outcome.schedule, "gantt", outcome.caution)


@router.get("/{drawing:path}.svg", response_class=Response, responses=gives_text(SVG))
def get_drawing(outcome: FoundOutcome, drawing: DrawingName) -> Response:
    """One of the pictures that the schedule lists in `drawings`."""
    return drawn(outcome.week, outcome.schedule, drawing)


def drawn(week: AnyWeek, schedule: Schedule, drawing: str, caution: str | None = None) -> Response:
    shop = SHOPS[schedule.kind]
    if drawing == "gantt":
        return _picture(draw_gantt(shop.chart(week, schedule), caution))
    if svg := shop.draw(week, schedule, drawing):
        return _picture(svg)
    known = listing(["gantt", *schedule.drawings])
    raise Refusal("not_found", f"this schedule has no drawing {drawing}; it has {known}")


@router.get("/problem", responses=gives(shapes.Problem))
def get_solve_problem(service: Service, found: FoundSolve) -> Response:
    """The solve's own copy: its start, and the jobs that it planned, trial orders included."""
    return reply(stored.frozen_copy(service.database, found)["problem"])


@router.get("/compare/{other}", responses=gives(Comparison))
def compare_solves(
    service: Service,
    caller: Caller,
    found: FoundSolve,
    other: str,
    alternative: Alternative = None,
    other_alternative: Alternative = None,
) -> Response:
    """What changed from the other solve (`before`) to this one (`after`)."""
    before = stored.find_solve(service.database, caller, other)
    if before.kind != found.kind:
        fact = f"solve {found.id} is of the {found.kind} kind and solve {other} of the {before.kind} kind"
        raise Refusal("not_comparable", f"{fact}; compare two of one kind")
    after = stored.load_schedule(service.database, found, alternative)
    return reply(compare(after, stored.load_schedule(service.database, before, other_alternative)))
