"""Turns a caller's problem document and options into a week that can be solved, or lists all that is wrong."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from plantsched.app.engine.records import Reader, count_faults, ids_in, shop_of, zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.replanning import Previous, replan
from plantsched.app.planning import limits
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, nearest, refuse, shown
from plantsched.app.planning.options import Options
from plantsched.app.planning.problem import Record
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.validation import validate
from plantsched.app.planning.week import Inheritance, Week
from plantsched.app.shops.shop import AnyShop, Document

EXTRA_JOBS = "extra_jobs"


def read_problem(document: Any, extra_jobs: Any = None, previous: Previous | None = None) -> AnyWeek:
    """A fault's path is within the document, unless it begins with `extra_jobs` or `previous`."""
    shop, zone = shop_of(document), zone_of(document)
    head = {name: value for name, value in document.items() if name not in shop.collections}
    if head.get("start") is None:
        head["start"] = datetime.now(UTC).astimezone(zone).replace(second=0, microsecond=0).isoformat()
    lists: Document = {name: [] if document.get(name) is None else document[name] for name in shop.collections}
    known = {name: ids_in(records) for name, records in lists.items()}

    clock, faults = _clock(shop, head, zone.key)
    start_is_sound = not faults
    reader = Reader(shop, zone, clock, known)
    plant, found = reader.part(shop.problem, head, "the problem")
    faults += found

    records: dict[str, dict[Path, Record]] = {}
    for name, data in lists.items():
        sound, found = reader.records(name, data)
        records[name] = {(name, index): record for index, record in sound.items()}
        faults += [fault.under(name) for fault in found]
    if extra_jobs is not None:
        faults += _add_extra_jobs(reader, extra_jobs, records["jobs"])

    # The jobs can be held against the rest of the plant only if all of that rest is sound.
    rest_is_sound = not any(fault.path[0] in lists and fault.path[0] != "jobs" for fault in faults if fault.path)
    if plant is None or not start_is_sound or not rest_is_sound:
        raise InvalidInput(faults)
    problem = plant.model_copy(update={name: list(found.values()) for name, found in records.items()})
    between = list(problem.faults())
    faults += [_relocated(fault, records) for fault in between[: limits.MAX_FAULTS + 1]]
    if any(fault.path[:1] != ("jobs",) or len(fault.path) < 2 for fault in between):
        raise InvalidInput(faults)

    unsound = {fault.path[1] for fault in between}
    problem.jobs = [job for index, job in enumerate(problem.jobs) if index not in unsound]
    try:
        week = replan(shop, problem, previous) if previous else Week(problem)
    except InvalidInput as error:
        raise InvalidInput([*faults, *error.faults]) from None
    where = {job.id: path for path, job in records["jobs"].items()}
    refuse(faults + [fault.under(*where[job]) for job, fault in _week_faults(shop, week)])
    return week


def _clock(shop: AnyShop, head: Document, zone: str) -> tuple[Clock, list[Fault]]:
    """The plan's clock. If the start is wrong, any clock will do to find the other faults by."""
    dated, _ = validate(shop.problem, {"kind": shop.kind, "start": head["start"]}, "")
    faults = []
    if dated is not None:
        try:
            return Clock(dated.start, zone), []
        except ValueError as error:
            faults.append(Fault(("start",), f"the problem: start {error}"))
    return Clock("2000-01-01", zone), faults


def _add_extra_jobs(reader: Reader, data: Any, jobs: dict[Path, Record]) -> list[Fault]:
    sound, faults = reader.records("jobs", data)
    for index, job in sound.items():
        if job.id in reader.known["jobs"]:
            faults.append(Fault((index, "id"), f"job {job.id} is in the problem already; give the extra job a new id"))
        else:
            jobs[EXTRA_JOBS, index] = job
    return [fault.under(EXTRA_JOBS) for fault in (*faults, *count_faults("jobs", len(jobs)))]


def _relocated(fault: Fault, records: Mapping[str, Mapping[Path, Record]]) -> Fault:
    """From an index among the sound records to where the caller wrote that record."""
    match fault.path:
        case (str(collection), int(index), *within) if collection in records:
            return Fault((*list(records[collection])[index], *within), fault.detail)
    return fault


def _week_faults(shop: AnyShop, week: AnyWeek) -> list[tuple[str, Fault]]:
    """A shop is shown only releases and pins that are sound in themselves."""
    shared = list(_release_and_pin_faults(week))
    if shared:
        unsound = {job for job, _ in shared}
        rest = [job for job in week.given.jobs if job.id not in unsound]
        if any(op.job in unsound for op in week.frozen):
            return shared
        week = Week(week.given.model_copy(update={"jobs": rest}), week.inherited)
    return [*shared, *shop.faults(week)]


def _release_and_pin_faults(week: AnyWeek) -> Iterator[tuple[str, Fault]]:
    when: Callable[[int], str] = week.clock.text
    for job, release in week.release.items():
        if release >= limits.HORIZON:
            detail = f"job {job} is released {when(release)}, beyond the horizon of {limits.HORIZON_YEARS} years"
            yield job, Fault(("release",), f"{detail}; put it on hold, or correct the date")
    frozen = {op.job for op in week.frozen}
    for job, start in week.pin_start.items():
        machine = week.pin_machine[job]
        if start < 0:
            fact = f"before the plan's start on {when(0)}"
        elif start < week.release[job]:
            fact = f"before its release on {when(week.release[job])}"
        elif start >= limits.HORIZON:
            fact = f"beyond the horizon of {limits.HORIZON_YEARS} years"
        elif not week.calendar(machine).is_open(start):
            reasons = [reason for (begins, ends), reason in week.downtime(machine) if begins <= start < ends and reason]
            fact = f"when {machine} is closed" + (f" ({reasons[0]})" if reasons else "")
        elif start < week.free_from(machine) and job not in frozen:
            holder = max((op for op in week.frozen if machine in op.machines), key=lambda op: op.ends)
            fact = f"but frozen job {holder.job} has machine {machine} until {when(holder.ends)}"
        else:
            continue
        yield job, Fault(("pin", "start"), f"job {job} is pinned to start {when(start)}, {fact}; move or drop the pin")


def restore_week(dump: Document) -> AnyWeek:
    """The week that `Week.dump` was taken from."""
    shop = SHOPS[dump["problem"]["kind"]]
    inherited = Inheritance[shop.operation].model_validate(dump["inherited"]) if dump["inherited"] else None  # type: ignore[name-defined]
    return Week(shop.problem.model_validate(dump["problem"]), inherited)


def read_options(shop: AnyShop, data: Any, week: AnyWeek | None = None) -> Options:
    """Check options against a shop's methods and, if the problem was sound, against its week."""
    data = {} if data is None else data
    options, faults = validate(Options, data, "options")
    asked = data if isinstance(data, dict) else {}
    name = asked.get("method") or "auto"
    with suppress(TypeError):  # a name or parameters of the wrong type are among the faults already
        if name in shop.methods:
            faults += _method_faults(shop, name, asked.get("parameters") or {}, week)
        elif isinstance(name, str):
            guess = nearest(name, shop.methods)
            way_out = f"did you mean {guess}?" if guess else f"use {listing(shop.methods, most=20, last='or')}"
            faults.append(Fault(("method",), f"the {shop.kind} kind has no method {shown(name)}; {way_out}"))
    refuse(faults)
    assert options is not None
    return options


def _method_faults(shop: AnyShop, name: str, parameters: Any, week: AnyWeek | None) -> Iterator[Fault]:
    method = shop.methods[name]
    if isinstance(parameters, dict):
        yield from (fault.under("parameters") for fault in validate(method.parameters, parameters, f"method {name}")[1])
    if week is None:
        return
    if refused := [rule for rule in shop.rules_in_use(week) if rule in method.refuses]:
        yield Fault(("method",), f"method {name} cannot honour {listing(refused, most=20)}; use auto, which can")
    if len(week.job) > method.max_jobs:
        yield Fault(
            ("method",), f"method {name} takes at most {method.max_jobs:,} jobs, not {len(week.job):,}; use auto"
        )
