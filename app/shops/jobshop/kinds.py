"""Says a step on a machine of a kind as a job of that kind, so that the kind's own code judges and compiles it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from plantsched.app.planning.changeover_tables import FamilyChangeovers
from plantsched.app.planning.faults import Fault, Path
from plantsched.app.planning.limits import HORIZON_HOURS
from plantsched.app.planning.problem import Job, Pin, Problem
from plantsched.app.planning.validation import validate
from plantsched.app.shops.extrusion.problem import ExtrusionJob, ExtrusionProblem
from plantsched.app.shops.furnace.problem import Casting, FurnaceProblem
from plantsched.app.shops.jobshop.routings import RoutedJob
from plantsched.app.shops.jobshop.stations import MACHINE_OF_KIND, Named, Station
from plantsched.app.shops.jobshop.steps import FIELDS_OF_KINDS, Step
from plantsched.app.shops.oven.problem import OvenJob, OvenProblem

if TYPE_CHECKING:
    from plantsched.app.shops.jobshop.problem import JobshopProblem

JOB_OF_KIND: dict[str, type[Job]] = {"extrusion": ExtrusionJob, "oven": OvenJob, "furnace": Casting}
_PROBLEM_OF_KIND: dict[str, type[Problem]] = {
    "extrusion": ExtrusionProblem,
    "oven": OvenProblem,
    "furnace": FurnaceProblem,
}
_LEAST_HOURS = 1e-9


def kind_of(job: RoutedJob, step: Step, named: Named) -> str | None:
    """That of the machines on which a step runs."""
    able = step.able(named).machines
    return able[0].kind if able and able[0].kind and not job.is_booking_point(step, able) else None


def fields_as_job(kind: str, job: RoutedJob, step: Step, named: Named, pieces: float) -> dict[str, Any]:
    """For `JOB_OF_KIND`. Its times are only for the kind's checks: the step's own are compiled."""

    def hours_on(machine: Station, figure: float) -> float:
        own = figure if machine.heats_up else step.run_hours(figure, pieces, job.quantity)
        return min(max(own, _LEAST_HOURS), HORIZON_HOURS)

    hours = step.able(named).each(step.figures, hours_on)
    fields = {name: getattr(step, name) for name in FIELDS_OF_KINDS[kind]} | {"id": job.id, "product": job.product}
    if kind == "extrusion":
        return fields | {"hours": hours, "quantity": job.quantity and pieces}
    units = math.ceil(pieces) if step.is_in_units and job.quantity else 1
    made = min(units - 1, max(step.quantity_done, job.quantity_done)) if step.status == "open" else units - 1
    fields |= {"family": step.family, "machines": list(hours), "quantity": units, "quantity_done": made}
    return fields | ({"hours": max(hours.values()), "size": step.room_taken} if kind == "oven" else {})


def kind_faults(problem: "JobshopProblem", sound_jobs: Iterable[int]) -> Iterator[Fault]:
    """What each kind objects to in its own part of the plant."""
    named, places = Named(problem.machines), {kind: list[tuple[int, int, Job]]() for kind in JOB_OF_KIND}
    families = {family.id for family in problem.families}
    for index in sound_jobs if any(machine.kind for machine in problem.machines) else ():
        job = problem.jobs[index]
        pieces = job.pieces()
        for at, step in enumerate(job.steps):
            if not (kind := kind_of(job, step, named)):
                continue
            what, fields = f"step {step.id} of job {job.id}", fields_as_job(kind, job, step, named, pieces[step.id])
            record, faults = validate(JOB_OF_KIND[kind], fields, what)
            if kind == "furnace" and step.family and step.family not in families:
                faults.append(_unknown_family(what, step.family))
            yield from (fault.under("jobs", index, "steps", at) for fault in faults)
            if record and not faults:
                pin = job.pin_of(step.id)
                record.id, record.pin = f"{job.id} (step {step.id})", pin and Pin(machine=pin.machine)
                places[kind].append((index, at, record))
    for index, machine in enumerate(problem.machines if families else ()):  # machines may be stored first
        if machine.kind == "furnace" and machine.mounted and machine.mounted not in families:
            yield _unknown_family(f"furnace {machine.id}", str(machine.mounted)).at("machines", index, "mounted")
    for kind, own in places.items():
        yield from _faults_of_part(problem, kind, own)


def _unknown_family(who: str, family: str) -> Fault:
    detail = f"{who} needs family {family}, which the plant does not have; add it to families, or correct the name"
    return Fault(("family",), detail, missing=("families", family))


def _faults_of_part(problem: "JobshopProblem", kind: str, steps: Sequence[tuple[int, int, Job]]) -> Iterator[Fault]:
    """Each of the `steps` is the index of an order, that of its step, and the kind's job for it."""
    indices = [index for index, machine in enumerate(problem.machines) if machine.kind == kind]
    model = _PROBLEM_OF_KIND[kind]
    part: dict[str, Any] = {name: getattr(problem, name) for name in model.model_fields} | {
        "objective": None,
        "machines": [problem.machines[index].as_machine(MACHINE_OF_KIND[kind]) for index in indices],
        "jobs": [record for _, _, record in steps],
    }
    if kind != "extrusion" and not 0 < len(indices) == len(problem.machines):  # the table has others' families too
        part["changeovers"] = FamilyChangeovers()
    for fault in model.model_construct(**part).faults():
        match fault.path:
            case ("machines", int(index), *within):
                yield fault.at("machines", indices[index], *within)
            case ("jobs", int(index), *within):
                job, at, _ = steps[index]
                yield fault.at("jobs", job, *_path_in_order(problem.jobs[job], at, tuple(within)))
            case _:
                yield fault


def _path_in_order(job: RoutedJob, at: int, within: Path) -> Path:
    step = job.steps[at]
    match within:
        case ("pin", *rest):
            return *job.pin_path(step.id), *rest
        case ("quantity",):
            return within
        case ("machines",):
            return "steps", at, step.timed_by
        case ("size",) if step.size_each:
            return "steps", at, "size_each"
    return "steps", at, *within
