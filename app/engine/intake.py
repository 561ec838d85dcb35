"""Turns a caller's problem document and options into a week that can be solved, or lists all that is wrong."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.left_out import SetAsideWork
from plantsched.app.engine.records import JobsRead, Reader, count_faults, groups_in, id_of, ids_in, shop_of, zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.replanning import week_of
from plantsched.app.engine.restaffing.idle_people import with_idle_people
from plantsched.app.engine.saved_plans import passed_steps
from plantsched.app.planning import limits
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.crews import crew_faults
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, nearest, refuse, sendable, shown
from plantsched.app.planning.options import Options
from plantsched.app.planning.problem import Job, Problem, Product, Record
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Unplanned
from plantsched.app.planning.shifts import holiday_warnings
from plantsched.app.planning.spellings import unmatched_labels
from plantsched.app.planning.validation import validate
from plantsched.app.planning.week import Inheritance, Remarks, Week
from plantsched.app.shops.shop import AnyShop, Document

EXTRA_JOBS = "extra_jobs"


def read_problem(
    document: Any,
    extra_jobs: Any = None,
    previous: Previous | None = None,
    *,
    skip_unplannable: bool = False,
    skip_broken_pins: bool = False,
    memory: JobsRead | None = None,
) -> AnyWeek:
    """A fault's path is within the document, unless it begins with `extra_jobs` or `previous`.

    With `skip_broken_pins`, a stored job with a pinned start that cannot hold is read without its pins, and warned of.
    Only a stored plant may have a `memory`, since its records mean the same whenever a plan starts.
    """
    shop, zone = shop_of(document), zone_of(document)
    lists = collections_in(shop, document)
    head = {name: value for name, value in document.items() if name not in (*lists, "products", "mappings")}
    if head.get("start") is None:
        head["start"] = datetime.now(UTC).astimezone(zone).replace(second=0, microsecond=0).isoformat()

    clock, faults = _clock(shop, head, zone.key)
    start_is_sound = not faults
    reader = Reader(shop, zone, clock, {name: ids_in(records) for name, records in lists.items()})
    reader.groups = groups_in(lists["machines"])
    reader.unplannable = {} if skip_unplannable else None
    plant, found = reader.part(shop.problem, head, "the problem")
    records, more = _read_collections(reader, lists, memory)
    faults += found + more
    if extra_jobs is not None:
        faults += _add_extra_jobs(reader, extra_jobs, records["jobs"])

    # The jobs can be held against the rest of the plant only if all of that rest is sound.
    rest_is_sound = not any(fault.path[0] in lists and fault.path[0] != "jobs" for fault in faults if fault.path)
    if plant is None or not start_is_sound or not rest_is_sound or _is_too_large(faults):
        raise InvalidInput(faults)
    problem = plant.model_copy(update={name: list(found.values()) for name, found in records.items()})
    _keep_only_product_names(problem)
    where = {job.id: path for path, job in records["jobs"].items()}

    def set_aside(blamed: Iterable[tuple[str, Fault]]) -> bool:
        """Take jobs out of the problem, each with a fault whose path is within it. Returns whether there are any."""
        unsound: dict[str, str] = {}
        for job, fault in blamed:
            unsound.setdefault(job, fault.detail)
            faults.extend([] if skip_unplannable else [fault.under(*where[job])])
        if reader.unplannable is not None:
            reader.unplannable |= {job.id: unsound[job.id] for job in problem.jobs if job.id in unsound and job.is_open}
        problem.jobs = [job for job in problem.jobs if job.id not in unsound]
        return bool(unsound)

    broken_pins: list[str] = []
    unsupplied: dict[str, str] = {}
    shortages: dict[str, str] = {}
    set_aside_work = SetAsideWork(shop)
    while True:  # a job that is set aside takes those along that wait for it
        between = list(problem.faults())
        if any(fault.path[:1] != ("jobs",) or len(fault.path) < 2 for fault in between):
            raise InvalidInput([*faults, *(_relocated(fault, records) for fault in between[: limits.MAX_FAULTS + 1])])
        blamed = [(problem.jobs[fault.path[1]].id, fault.at(*fault.path[2:])) for fault in between]
        if set_aside(blamed) and skip_unplannable:
            continue
        if _is_too_large(faults):
            raise InvalidInput(faults)
        try:
            week = week_of(shop, problem, previous, unsupplied)
        except InvalidInput as error:
            raise InvalidInput([*faults, *error.faults]) from None
        if unserved := list(crew_faults(week)) if problem.all_crews else []:
            raise InvalidInput([*faults, *unserved])
        if short := dict(shop.shortages(week)) if problem.all_materials and not faults else {}:
            shortages |= {job: sendable(what) for job, what in short.items()}
            unsupplied |= _with_their_assemblies(problem, short)
            continue
        blamed = _week_faults(shop, week)
        if broken := {job: fault for job, fault in blamed if skip_broken_pins and _is_of_a_pin(where[job], fault)}:
            problem.jobs = [_unpinned(job) if job.id in broken else job for job in problem.jobs]
            broken_pins += [f"{fault.detail}. Until then it is timed without its pins" for fault in broken.values()]
            continue
        if not (blamed or faults) and (with_idle := with_idle_people(week, previous)):
            previous = with_idle
            continue
        if not (set_aside(blamed) and skip_unplannable):
            break
        problem = set_aside_work.take_from(week, problem)
    refuse(faults)
    left_out = (reader.unplannable or {}) | unsupplied
    unplanned = [
        Unplanned(id=job, detail=sendable(detail), shortage=shortages.get(job)) for job, detail in left_out.items()
    ]
    warnings = [*reader.warnings, *unmatched_labels(head, lists)]
    week.remarks = Remarks(unplanned=unplanned, lacking_material=list(unsupplied), warnings=warnings)
    if week.inherited:
        week.inherited.warnings += broken_pins
        set_aside_work.hand_on(week.inherited)
    if problem.holidays:
        today, rosters = week.clock.local(0).date(), [one.shifts or problem.shifts for one in problem.machines]
        week.remarks.warnings += holiday_warnings(problem.holidays, rosters, today, today + timedelta(days=364))
    return week


def _is_too_large(faults: Iterable[Fault]) -> bool:
    return any(fault.is_of_size for fault in faults)


def _with_their_assemblies(problem: Problem, shortages: dict[str, str]) -> dict[str, str]:
    """Why each order that lacks material is left out, and each that waits for one of those."""
    way_out = "add stock or a receipt, or give lead_days if more can be bought"
    short = {job: f"job {job} is short of {what}; {way_out}" for job, what in shortages.items()}
    assemblies, found = defaultdict[str, list[str]](list), list(short)
    for job in (job for job in problem.jobs if job.is_open):
        for part in job.parts:
            assemblies[part].append(job.id)
    for part in found:
        for name in (name for name in assemblies[part] if name not in short):
            short[name] = f"job {name} waits for job {part}, which is left out for want of material"
            found.append(name)
    return short


def _is_of_a_pin(job: Path, fault: Fault) -> bool:
    return job[0] != EXTRA_JOBS and fault.path[-1:] == ("start",) and not {"pin", "step_pins"}.isdisjoint(fault.path)


def _unpinned(job: Job) -> Job:
    pins: Any = {"pin": True, "step_pins": True, "steps": {"__all__": {"pin"}}}
    return job.model_validate(job.model_dump(exclude_unset=True, exclude=pins))


def read_closed_jobs(document: Document) -> Problem | None:
    """A stored plant's problem with its closed jobs in it, for looking back. None if the plant has a fault."""
    shop, zone = shop_of(document), zone_of(document)
    lists = collections_in(shop, document)
    reader = Reader(shop, zone, Clock(document["start"], zone.key), {}, limits_steps=False)
    head = {name: value for name, value in document.items() if name not in (*lists, "mappings")}
    plant: Problem | None = reader.part(shop.problem, head, "the problem")[0]
    records, _ = _read_collections(reader, lists)
    return plant and plant.model_copy(update={name: list(found.values()) for name, found in records.items()})


def collections_in(shop: AnyShop, document: Document) -> Document:
    """Each collection of a document, as it was sent. A kind's products may stand under `products` or their own name."""
    lists: Document = {name: [] if document.get(name) is None else document[name] for name in shop.collections}
    own, more = shop.job.products_in, document.get("products")
    if own != "products" and more is not None:
        lists[own] = lists[own] + more if isinstance(more, list) and isinstance(lists[own], list) else more
    return lists


def _read_collections(
    reader: Reader, lists: Document, memory: JobsRead | None = None
) -> tuple[dict[str, dict[Path, Record]], list[Fault]]:
    """The sound records of each collection, complete and by their paths, and the faults of the others."""
    records: dict[str, dict[Path, Record]] = {}
    faults = []
    for name, data in lists.items():
        sound, found = reader.records(name, data, memory if name == "jobs" else None)
        if name == "products" and reader.unplannable is not None:  # the orders for such a product are set aside
            found = [fault for fault in found if not fault.missing]
        if name == reader.shop.job.products_in and isinstance(data, list):
            faulty = {fault.path[0] for fault in found if fault.path}
            reader.products = {
                product: None if index in faulty else item
                for index, item in enumerate(data)
                if (product := id_of(item))
            }
        records[name] = {(name, index): read.complete for index, read in sound.items()}
        faults += [fault.under(name) for fault in found]
    return records, faults


def _keep_only_product_names(problem: Problem) -> None:
    """The jobs are complete by now, so a solve's copy has no use for more."""
    if products := problem.products:
        ordered, own = {job.product for job in problem.jobs if job.is_open}, set(Product.model_fields)
        named = (product.model_dump(include=own, exclude_unset=True) for product in products if product.id in ordered)
        problem.products = list(map(Product.model_validate, named))
    if not problem.products:
        problem.model_fields_set.discard("products")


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
    for index, (_, job) in sound.items():
        if job.id in reader.known["jobs"]:
            faults.append(Fault((index, "id"), f"job {job.id} is in the problem already; give the extra job a new id"))
        else:
            jobs[EXTRA_JOBS, index] = job
    return [fault.under(EXTRA_JOBS) for fault in (*faults, *count_faults("jobs", len(jobs)))]


def _relocated(fault: Fault, records: Mapping[str, Mapping[Path, Record]]) -> Fault:
    """From an index among the sound records to where the caller wrote that record."""
    match fault.path:
        case (str(collection), int(index), *within) if collection in records:
            return fault.at(*list(records[collection])[index], *within)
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
    for job, deadline in week.deadline.items():
        if deadline < week.end_from.get(job, deadline):
            fact = f"job {job} has its deadline on {when(deadline)}, but may end only from {when(week.end_from[job])}"
            yield job, Fault(("deadline",), f"{fact}; move the deadline, or raise max_early_hours")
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
    problem = shop.problem.model_validate(dump["problem"])
    if inherited and not inherited.from_ledger:
        inherited.left = passed_steps(problem, inherited.frozen)
    week = Week[Any, Any](problem, inherited)
    week.remarks = Remarks.model_validate(dump.get("remarks", {}))
    return week


def read_options(shop: AnyShop, data: Any, week: AnyWeek | None = None) -> Options:
    """Check options against a shop's methods and, if the problem was sound, against its week."""
    data = {} if data is None else data
    options, faults = validate(Options, data, "options")
    asked = data if isinstance(data, dict) else {}
    name = asked.get("method") or "auto"
    with suppress(TypeError):  # a name or parameters of the wrong type are among the faults already
        if name in shop.methods:
            faults += _method_faults(shop, name, asked.get("parameters") or {}, week)
            faults += _steadiness_faults(shop, name, week) if options and options.steadiness else []
        elif isinstance(name, str):
            guess = nearest(name, shop.methods)
            way_out = f"did you mean {guess}?" if guess else f"use {listing(shop.methods, most=20, last='or')}"
            faults.append(Fault(("method",), f"the {shop.kind} kind has no method {shown(name)}; {way_out}"))
    refuse(faults)
    assert options is not None
    return options


def _steadiness_faults(shop: AnyShop, method: str, week: AnyWeek | None) -> Iterator[Fault]:
    if not shop.weighs_disturbance("auto"):
        way_out = "leave it out, and keep the next hours as they are with freeze_hours"
        yield Fault(("steadiness",), f"the {shop.kind} kind cannot honour steadiness; {way_out}")
    elif not shop.weighs_disturbance(method):
        yield Fault(("steadiness",), f"method {method} cannot honour steadiness; use auto, which can")
    elif week and not week.is_a_replan:
        yield Fault(("steadiness",), "steadiness needs previous, the plan to replan from")


def _method_faults(shop: AnyShop, name: str, parameters: Any, week: AnyWeek | None) -> Iterator[Fault]:
    method = shop.methods[name]
    if isinstance(parameters, dict):
        yield from (fault.under("parameters") for fault in validate(method.parameters, parameters, f"method {name}")[1])
    if week is None:
        return
    if refused := [rule for rule in shop.rules_in_use(week) if rule in method.refused]:
        way_out = "leave that out" if set(refused) & set(shop.methods["auto"].refused) else "use auto, which can"
        yield Fault(("method",), f"method {name} cannot honour {listing(refused, most=20)}; {way_out}")
    if len(week.job) > method.max_jobs:
        yield Fault(
            ("method",), f"method {name} takes at most {method.max_jobs:,} jobs, not {len(week.job):,}; use auto"
        )
