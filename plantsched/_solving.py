"""Solving and checking within the caller's own process."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, get_args

from plantsched._plan import Plan, load
from plantsched.app.engine import compiling, solving
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_options
from plantsched.app.engine.records import shop_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Fault, InvalidInput, listing, refuse, shown
from plantsched.app.planning.fields import Input, WaitHours
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.validation import validate
from plantsched.app.sheets.faults import FileFault, InvalidFile
from plantsched.app.sheets.importing.files import Assembled, FilePath, Inputs, naming
from plantsched.app.sheets.understood import DateOrder, DecimalMark, Hints

Problem = FilePath | Mapping[str, Any]
Records = FilePath | Sequence[Mapping[str, Any]]


class Sources(NamedTuple):
    """The files or documents that a problem is put together from, and how to read them."""

    problem: Problem
    products: Records | None
    jobs: Records | None
    extra_jobs: Records | None
    mapping: FilePath | Mapping[str, Any] | None
    skip_unplannable: bool
    hints: Hints
    changes: FilePath | Mapping[str, Any] | None
    crews: Records | None = None
    materials: Records | None = None
    purchases: FilePath | None = None
    bills: FilePath | None = None


class _Freeze(Input):
    freeze_hours: WaitHours


def solve(
    problem: Problem,
    *,
    jobs: Records | None = None,
    products: Records | None = None,
    extra_jobs: Records | None = None,
    crews: Records | None = None,
    materials: Records | None = None,
    purchases: FilePath | None = None,
    bills: FilePath | None = None,
    changes: FilePath | Mapping[str, Any] | None = None,
    mapping: FilePath | Mapping[str, Any] | None = None,
    skip_unplannable: bool = False,
    start: str | date | None = None,
    previous: Plan | FilePath | None = None,
    freeze_hours: float = 0,
    steadiness: float | None = None,
    method: str = "auto",
    time_limit_seconds: float = 10,
    seed: int = 0,
    threads: int | None = None,
    max_evaluations: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    on_progress: Callable[[solving.Progress], object] | None = None,
) -> Plan:
    """Plan a problem: a document, or the path of a JSON file or a workbook.

    `jobs` and `products` replace its own, and `extra_jobs` adds orders; each is a list, or a sheet or JSON file.
    So are `crews` and `materials`. Sheets of stock (as `materials`), of `purchases` and of `bills` of material replace
    only that side of the materials or products.
    `changes` are tried on top: a merge patch for `plant`, and for each record by its collection and id.
    `mapping` says how sheets of orders are read. `skip_unplannable` leaves out orders that cannot be planned.
    `previous` replans from an earlier plan, keeping the work that begins before `start` plus `freeze_hours`.
    `steadiness` is how hard it then tries to move no other steps: from 0, which plans afresh, to 1.
    `decimal`, `date_order`, `encoding` and `sheet` settle what a sheet leaves in doubt.
    `on_progress` is called about ten times a second. If it returns True, the search ends with its best plan so far.

    Raises `InvalidInput`, `Infeasible` or `NoPlan`, and `OSError` if a file cannot be opened.
    """
    hints = Hints(decimal, date_order, encoding, sheet)
    week, warnings = read_week(
        Sources(
            problem,
            products,
            jobs,
            extra_jobs,
            mapping,
            skip_unplannable,
            hints,
            changes,
            crews,
            materials,
            purchases,
            bills,
        ),
        start,
        previous,
        freeze_hours,
    )
    options = checked_options(
        week,
        method=method,
        steadiness=steadiness,
        time_limit_seconds=time_limit_seconds,
        seed=seed,
        threads=threads,
        max_evaluations=max_evaluations,
        parameters=dict(parameters or {}),
    )
    return solve_week(week, options, warnings, on_progress)


def check(
    problem: Problem,
    operations: Plan | Records | Mapping[str, Any],
    *,
    jobs: Records | None = None,
    products: Records | None = None,
    extra_jobs: Records | None = None,
    crews: Records | None = None,
    materials: Records | None = None,
    purchases: FilePath | None = None,
    bills: FilePath | None = None,
    changes: FilePath | Mapping[str, Any] | None = None,
    mapping: FilePath | Mapping[str, Any] | None = None,
    skip_unplannable: bool = False,
    start: str | date | None = None,
    previous: Plan | FilePath | None = None,
    freeze_hours: float = 0,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """List the rules that a plan from anywhere breaks, and price it: `violations`, `objective` and `kpis`.

    `operations` is a plan, a schedule or a list of operations, or the path of a JSON file with one of the last two.
    The other arguments say what the problem is, as in `solve`. Without `start`, a schedule's own is taken.
    """
    hints = Hints(decimal, date_order, encoding, sheet)
    given: Any = operations.schedule if isinstance(operations, Plan) else operations
    file = None if isinstance(given, Mapping | list | tuple) else str(given)
    given = Inputs(hints).json(given) if file else given
    schedule: Any = (
        given if isinstance(given, Mapping) else {"operations": list(given) if type(given) is tuple else given}
    )
    sources = Sources(
        problem,
        products,
        jobs,
        extra_jobs,
        mapping,
        skip_unplannable,
        hints,
        changes,
        crews,
        materials,
        purchases,
        bills,
    )
    week, _ = read_week(sources, start or schedule.get("start"), previous, freeze_hours)
    with naming(file):
        return check_operations(week, schedule.get("operations")).model_dump(mode="json")


def example(kind: str) -> dict[str, Any]:
    """A small problem of a kind, such as `extrusion`, to try or to start from."""
    with naming(None):
        return shop_of({"kind": kind}).example()


def read_week(
    sources: Sources, start: str | date | None, previous: Plan | FilePath | None, freeze_hours: float
) -> tuple[AnyWeek, list[str]]:
    """The week, and the warnings of the sheets that it was read from."""
    faults = validate(_Freeze, {"freeze_hours": freeze_hours}, "the replan")[1]
    if freeze_hours and previous is None:
        faults.append(Fault(("freeze_hours",), "freeze_hours needs previous, the plan to replan from"))
    for name, choices in (("decimal", get_args(DecimalMark)), ("date_order", get_args(DateOrder))):
        if (value := getattr(sources.hints, name)) not in (None, *choices):
            faults.append(Fault((name,), f"{name} must be {listing(choices, last='or')}, not {shown(value)}"))
    with naming(None):
        refuse(faults)
    earlier = previous if previous is None or isinstance(previous, Plan) else load(previous)
    replanned = Previous(earlier._week, earlier._schedule, freeze_hours) if earlier else None
    assembled, warnings = assemble(sources, start)
    return assembled.week(replanned, sources.skip_unplannable), warnings


def assemble(sources: Sources, start: str | date | None) -> tuple[Assembled, list[str]]:
    inputs = Inputs(sources.hints)
    parts = [
        ("crews", sources.crews),
        ("materials", sources.materials),
        ("materials", sources.purchases),
        ("products", sources.products),
        ("products", sources.bills),
        ("jobs", sources.jobs),
        ("extra_jobs", sources.extra_jobs),
    ]
    found = inputs.assemble(sources.problem, parts, start, sources.mapping, sources.skip_unplannable, sources.changes)
    return found, inputs.warnings


def checked_options(week: AnyWeek, **options: Any) -> Options:
    try:
        return read_options(SHOPS[week.kind], options, week)
    except InvalidInput as error:
        raise InvalidFile(FileFault((), fault.detail) for fault in error.faults) from None


def solve_week(
    week: AnyWeek, options: Options, warnings: list[str], on_progress: Callable[[solving.Progress], object] | None
) -> Plan:
    compiling.warm_up(SHOPS[week.kind].compiled_with(week, options.method))
    result = solving.solve(week, options, lambda progress, _: bool(on_progress and on_progress(progress) is True))
    for schedule in result.schedules:
        schedule.warnings = [*warnings, *schedule.warnings]
    return Plan(week, result.schedules, result.default)
