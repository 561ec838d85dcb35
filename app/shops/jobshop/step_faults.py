"""What is wrong between an order's steps and the plant's machines. `kinds` adds what a machine's kind objects to."""

import math
from collections.abc import Iterator, Sequence

from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import MAX_NUMBER
from plantsched.app.planning.step_pins import path_of
from plantsched.app.shops.jobshop.routings import RoutedJob
from plantsched.app.shops.jobshop.stations import A_MACHINE, Able, Named, Station, room
from plantsched.app.shops.jobshop.steps import FIELDS_OF_KINDS, NO_USE, Step
from plantsched.app.shops.lots import too_many_lots


def job_faults(job: RoutedJob, named: Named) -> Iterator[Fault]:
    if job.pin and job.pinned_step() not in job.step:
        fact = f"is pinned at step {job.pin.step}, which it does not have" if job.pin.step else "has a pin for no step"
        yield Fault(("pin", "step"), f"job {job.id} {fact}; give the pin the step {listing(job.step, last='or')}")
    for listed in job.step_pins:
        at, pinned = (*path_of(job.step_pins, listed), "step"), f"job {job.id} is pinned at step {listed.step}"
        if listed.step not in job.step:
            yield Fault(at, f"{pinned}, which it does not have; drop that pin, or name {listing(job.step, last='or')}")
        elif listed.step == job.pinned_step():
            yield Fault(at, f"{pinned} twice, in pin and in step_pins; drop one of them")
    pieces = job.pieces()
    for index, step in enumerate(job.steps):
        able, what = step.able(named), f"step {step.id} of job {job.id}"
        for field, fact in _step_faults(job, step, able, pieces[step.id], named):
            yield Fault(("steps", index, field), f"{what} {fact}")
            break
        else:
            if refusal := _pin_refusal(job, step, able.machines):
                yield Fault((*job.pin_path(step.id), "machine"), f"{what} {refusal}")


def _step_faults(job: RoutedJob, step: Step, able: Able, pieces: float, named: Named) -> Iterator[tuple[str, str]]:
    """Each is a field and the end of a sentence. Only the first need make sense."""
    if pieces > MAX_NUMBER:
        yield "yield", f"would have to make more than {MAX_NUMBER:,.0f} pieces; correct the yields from there on"
    sorts = able.sorts
    if not sorts and not step.is_outside:  # while machines are being stored
        return
    yield from _kind_faults(step, sorts)
    loaded = [one for one in sorts if one.runs_unattended]
    for name in step.setup_minutes if isinstance(step.setup_minutes, dict) else ():
        if name not in able.names:
            way_out = f"name {listing(able.ids, last='or')}, or a group of theirs"
            yield "setup_minutes", f"has setup_minutes for {name}, on which it does not run; {way_out}"
    for name in (name for name in step.co_machines or () if named[name][0].kind != "extrusion"):
        yield "co_machines", f"has {name} as a co-extruder, which is no extrusion line; name a line"
    if step.split_into > 1:
        if loaded:
            fact = f"is split into lots, but {loaded[0].id} runs loads"
            yield "split_into", f"{fact}; leave split_into out: with size_each it takes as many loads as it needs"
        if job.is_booking_point(step, able.machines):
            yield "split_into", "takes no time, so it has no lots; leave split_into out"
        if refusal := too_many_lots(step.split_into, job.quantity and pieces):
            yield "split_into", refusal
    if step.size_each and (single := [one.id for one in sorts if not one.runs_unattended]):
        yield "size_each", f"has size_each, but {single[0]} runs no loads; name only machines that have a capacity"
    if step.is_in_units and job.quantity and job.quantity % 1:
        fact = f"goes into loads unit by unit, but the order's quantity is {job.quantity:g}"
        yield "size_each" if step.size_each else "machines", f"{fact}; give a whole number"
    if sorts and sorts[0].kind is None and not any(one.takes(step.room_taken) for one in sorts):
        largest, field = max(sorts, key=lambda one: one.capacity or 0), "size_each" if step.size_each else "size"
        fact = f"has {field} {step.room_taken:g}, but its largest machine, {largest.id}, takes {largest.capacity:g}"
        way_out = "correct it" if step.size_each else "split the order, give size_each for one unit"
        yield field, f"{fact}; {way_out}, or name a larger machine"


def _kind_faults(step: Step, able: Sequence[Station]) -> Iterator[tuple[str, str]]:
    kind = able[0].kind if able else None
    if other := next((one for one in able if one.kind != kind), None):
        fact = f"names {able[0].id}, which is {A_MACHINE[kind]}, and {other.id}, which is {A_MACHINE[other.kind]}"
        yield step.timed_by, f"{fact}; name machines of one kind"
    if len(step.model_fields_set) <= 2 and not (kind or step.machines):  # as most are
        return
    where = f"{able[0].id} is {A_MACHINE[kind]}" if able else "it is done outside"
    for owner, fields in FIELDS_OF_KINDS.items():
        for field in (field for field in fields if owner != kind and step.gives(field)):
            way_out = f"leave it out, or give its machines the kind {owner}"
            yield field, f"has {field}, which is for {A_MACHINE[owner]}, but {where}; {way_out}"
    for field, way_out in NO_USE.get(kind, {}).items():
        if step.gives(field):
            yield field, f"has {field}, but {where}; {way_out}"


def _pin_refusal(job: RoutedJob, step: Step, able: Sequence[Station]) -> str | None:
    if not (pin := job.pin_of(step.id)):
        return None
    if job.is_booking_point(step, able):
        return "takes no time on a machine, so it cannot be pinned; drop the pin, or give the step a release"
    fitting = [one.id for one in able if one.kind or one.takes(step.room_taken)]
    way_out = f"pin it to {listing(fitting, last='or')}" if fitting else "drop the pin"
    return None if pin.machine in fitting else f"is pinned to {pin.machine}, which cannot run it; {way_out}"


def runs_of(job: RoutedJob, named: Named) -> int:
    """The fewest operations that a plan of a sound order has."""
    pieces, total = job.pieces(), 0
    for step in job.steps:
        if step.is_in_units and step.status == "open":
            capacity = max((one.capacity or 0 for one in step.able(named).sorts), default=0)
            in_a_load = room(capacity) // room(step.size_each) if step.size_each else 1
            left = pieces[step.id] - max(step.quantity_done, job.quantity_done)
            total += max(1, math.ceil(left / max(1, in_a_load)))
        else:
            total += step.split_into
    return total
