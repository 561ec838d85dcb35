"""Small furnace problems, and ways to solve and check them."""

import random
from datetime import datetime, timedelta
from itertools import combinations

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.options import Options

START = datetime.fromisoformat("2027-01-04T00:00:00")  # a Monday
SIDES = ("length_mm", "width_mm", "height_mm")
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def furnace(name="HT1", sides=(100, 100, 100), kg=1000, **fields):
    return {"id": name, **dict(zip(SIDES, sides, strict=True)), "max_weight_kg": kg, **fields}


def casting(name, sides=(10, 10, 10), kg=1, family="F", **fields):
    return {"id": name, "family": family, **dict(zip(SIDES, sides, strict=True)), "weight_kg": kg, **fields}


def foundry(*jobs, **fields):
    """One furnace of 100 mm each way and 1,000 kg. Family F takes 10 h, and G 4 h."""
    families = [{"id": "F", "hours": 10}, {"id": "G", "hours": 4}]
    plant = {"kind": "furnace", "start": START.isoformat(), "machines": [furnace()], "families": families}
    return {**plant, "jobs": list(jobs), **fields}


def at(hours):
    return (START + timedelta(hours=hours)).isoformat()


def solve_week(week, method="auto", evaluations=100_000, **options):
    """Raises if the method offers anything that the checker refutes."""
    options = Options(method=method, threads=1, max_evaluations=evaluations, time_limit_seconds=600, **options)
    return solve(week, options).schedule


def plan(document, method="auto", **options):
    return solve_week(read_problem(document), method, **options)


def replan(document, schedule, hours, freeze_hours=0, **changes):
    previous = Previous(read_problem(document), schedule, freeze_hours)
    return solve_week(read_problem(document | {"start": at(hours)} | changes, previous=previous))


def starts(schedule):
    return {op.job: op.start_hours for op in schedule.operations}


def faults(document):
    try:
        read_problem(document)
    except InvalidInput as error:
        return {fault.pointer: fault.detail for fault in error.faults}
    return {}


def operation(job, position=(0, 0, 0), start=0, end=10, **fields):
    times = {"start_hours": start, "end_hours": end}
    return {"job": job, "machine": "HT1", "batch": "B1", "position_mm": list(position), **times, **fields}


def broken_rules(document, *operations):
    return [found.rule for found in check_operations(read_problem(document), list(operations)).violations]


def holds_in_plain_floats(document, schedule):
    """What a caller finds who adds sides to corners with no tolerance at all."""
    jobs = {job["id"]: job for job in document["jobs"]}
    for batch in schedule.batches:
        boxes = []
        for op in (op for op in schedule.operations if op.batch == batch.id):
            length, width, height = (jobs[op.job][side] for side in SIDES)
            sides = (width, length, height) if op.turned else (length, width, height)
            boxes.append([(low, low + side) for low, side in zip(op.position_mm, sides, strict=True)])

        def meet(one, other, axes):
            return all(one[axis][0] < other[axis][1] and other[axis][0] < one[axis][1] for axis in range(axes))

        if any(meet(one, other, 3) for one, other in combinations(boxes, 2)):
            return False
        for box in boxes:
            if box[2][0] and not any(other[2][1] == box[2][0] and meet(box, other, 2) for other in boxes):
                return False
    return True


def random_foundry(seed, jobs, *, real_week=True):
    """Unlike furnaces, fractions and every packing rule; with `real_week`, calendars and pins too. May be refused."""
    rng = random.Random(seed)
    machines = [furnace("HT1", (100, 80, 60.5), 500.5)]
    for number in range(rng.randrange(3)):
        sides = (rng.randint(50, 120), rng.randint(50, 120), rng.randint(30, 70))
        machines.append(furnace(f"HT{number + 2}", sides, rng.randint(100, 700)))
    castings = []
    for number in range(jobs):
        sides = [round(rng.uniform(5, most), rng.choice((0, 1, 2))) for most in (80, 70, 50)]
        times = {
            "release": at(rng.randint(0, 30)),
            "due": at(rng.randint(5, 90)),
            "priority": rng.choice((0, 0.5, 1, 3)),
        }
        kg, family = round(rng.uniform(1, 200), 1), rng.choice("FFG")
        castings.append(casting(f"J{number}", sides, kg, family, turnable=rng.random() < 0.5, **times))
    document = foundry(
        *castings,
        machines=machines,
        objective=rng.choice(("makespan", "weighted_tardiness")),
        gap_mm=rng.choice((0, 0, 2.5)),
        min_support=rng.choice((0, 0, 0.6, 1)),
        stacking=rng.random() < 0.8,
    )
    if real_week:
        document["shifts"] = rng.choice(([], [{"days": WEEKDAYS, "from": "06:00", "to": "14:30"}]))
        for machine in machines:
            down = rng.randint(0, 20)
            machine["downtime"] = [{"start": at(down), "end": at(down + rng.randint(1, 12))}] * rng.randrange(2)
        for job, start in zip(castings, (None, at(33), at(56)), strict=False):
            job["pin"] = {"machine": "HT1", "start": start} if rng.random() < 0.5 else None
    return document
