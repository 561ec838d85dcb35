"""What a routing plant's schedule says besides its operations. A machine of a kind has that kind's words."""

from collections import Counter
from collections.abc import Iterator

from plantsched.app.model.loads import Capacity, Run
from plantsched.app.model.model import Model
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.chart import Bar, Chart, late_jobs, run_bar
from plantsched.app.planning.clock import duration_text, from_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.schedule import TaskKey
from plantsched.app.shops.extrusion.describing import (
    changeover_bars,
    co_extruder_bars,
    die_moves,
    die_notes,
    line_notes,
)
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.furnace.describing import casting_notes, furnace_batch, stacks_of
from plantsched.app.shops.jobshop.schedule import JobshopSchedule, StepOperation
from plantsched.app.shops.jobshop.step_records import StepRecords
from plantsched.app.shops.jobshop.steps import Step
from plantsched.app.shops.loads.describing import drawing_name, heating_bars, load_bars
from plantsched.app.shops.lots import lot_notes
from plantsched.app.shops.oven.describing import oven_batch, share_note, stay_note
from plantsched.app.shops.oven.problem import OvenJob
from plantsched.app.shops.shop import Document


def details(model: Model, plan: Plan[StepOperation]) -> Document:
    in_loads = [op for op in plan.operations if op.batch]
    packed = list(map(furnace_batch, stacks_of(model, in_loads)))
    rules = ((model.machines[load.machine].loads, load) for load in model.runs(in_loads))
    filled = [oven_batch(rule, load) for rule, load in rules if isinstance(rule, Capacity) and _has_sizes(load)]
    return {
        "batches": sorted([*packed, *filled], key=lambda batch: batch.start_hours),
        "drawings": [drawing_name(batch.id) for batch in packed],
        "die_moves": list(die_moves(model, plan.audit)),
    }


def _has_sizes(load: Run) -> bool:
    """The floor may have put a step into a machine that is not meant for it, where its size means nothing."""
    return all(load.machine in task.seconds for task in load.tasks)


def notes(model: Model, plan: Plan[StepOperation]) -> Iterator[list[str]]:
    week, records, units = model.week, model.week.derived(StepRecords), Counter[TaskKey]()
    in_loads = [op for op in plan.operations if op.batch]
    of_dies, of_castings = die_notes(model, plan.audit), casting_notes(model, in_loads)
    for op in in_loads:
        units[op.key] += op.units or 1
    for op in plan.operations:
        job = records.jobs[op.job]
        if (step := job.step.get(op.step)) is None:
            yield []
            continue
        found = [_heading(step, op), *lot_notes(op.lot, step.split_into, op.quantity), *of_castings.get(id(op), ())]
        match records.as_job.get((op.job, op.step)):
            case ExtrusionJob() as record:
                found += [*line_notes(record, op), *of_dies.get(op.key, ())]
            case OvenJob() as record:
                stay = stay_note(record, model.tasks[op.key].seconds_on(op.machine))
                found.append(f"{share_note(op, units[op.key], record.size)}, {stay}")
            case None if step.size_each and op.batch:
                found.append(share_note(op, units[op.key], step.size_each))
        if job.quantity and (pieces := records.pieces[job.id][step.id]) != job.quantity:
            found.append(f"works on {pieces:.12g} in all, so that {job.quantity:.12g} come out good")
        found += week.notes_on_the_rest(op) if op.lot is None and op.units is None else []
        found += [f"needs {listing(op.after_jobs)}"] if op.after_jobs else []
        found += [f"pass it on in lots of {step.transfer_quantity:.12g}"] if step.transfer_quantity else []
        yield found + ([f"then it waits {duration_text(from_hours(step.wait_hours))}"] if step.wait_hours else [])


def _heading(step: Step, op: StepOperation) -> str:
    facts = [f"step {step.id}" + (f" ({step.name})" if step.name else "")]
    facts += [f"{name} {value}" for name in ("family", "tool") if (value := getattr(step, name)) and not step.machines]
    return ", ".join([*facts, *["done outside"] * (not op.machine), *["a booking point"] * op.booking_point])


def bars(model: Model, schedule: JobshopSchedule) -> Iterator[Bar]:
    late, heated = late_jobs(schedule), {name for name, machine in model.machines.items() if machine.heats_up}
    # A load of whole orders, on a machine of no kind, is drawn as their steps are.
    in_units = {(op.machine, op.batch) for op in schedule.operations if op.units or op.machine in heated}
    batches = [batch for batch in schedule.batches if (batch.machine, batch.id) in in_units]
    for load, bar in load_bars(model, schedule, batches):
        steps = list(dict.fromkeys((task.job, task.step) for task in load.tasks))
        bar.details += [f"{job}, step {step}" for job, step in steps]
        bar.step = steps[0][1] if len(steps) == 1 else None
        yield bar
    drawn, runs = {(batch.machine, batch.id) for batch in batches}, dict[object, list[StepOperation]]()
    for index, op in enumerate(schedule.operations):
        if (op.machine, op.batch) not in drawn:
            runs.setdefault((op.machine, op.batch) if op.batch else index, []).append(op)
    for run in runs.values():
        yield (bar := _run_bar(model, run, late))
        yield from co_extruder_bars(run[0], bar)
    yield from heating_bars((setup for setup in schedule.setups if setup.machine in heated), batches)
    others = (setup for setup in schedule.setups if setup.machine not in heated)
    yield from changeover_bars(model.week.clock, others, schedule.die_moves)


def with_color_means(model: Model, chart: Chart) -> Chart:
    """A bar has the colour of its step's family or, on an extrusion line, of its material."""
    labelled = (task for task in model.tasks.values() if task.family or task.labels.material)
    means = {"family" if task.family else "material" for task in labelled}
    return chart.model_copy(update={"color_means": " or ".join(sorted(means))}) if "material" in means else chart


def _run_bar(model: Model, run: list[StepOperation], late: set[str]) -> Bar:
    op, jobs, task = run[0], list(dict.fromkeys(one.job for one in run)), model.tasks.get(run[0].key)
    shown = op if op.machine else op.model_copy(update={"machine": ""})
    bar = run_bar(shown, not late.isdisjoint(jobs), (task.family or task.labels.material) if task else None)
    bar.step = op.step
    if not op.machine:
        bar.type, bar.label = "wait", f"{op.job}, step {op.step}"
    if len(run) > 1:
        details = [f"{one.job}, step {one.step}" for one in run]
        own = {"label": f"{op.batch}: {listing(jobs, most=3)}", "jobs": jobs, "details": details, "step": None}
        bar = bar.model_copy(update=own | {"pinned": any(one.pinned for one in run)})
    return bar
