"""Replans and outlooks of plants with people and material, with no service and no compiled search."""

from copy import deepcopy

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import moved_up, outlook
from plantsched.app.engine.solving import first_result
from tests.shops.jobshop import plants as routings
from tests.supplies.plants import after, supplied_plant
from tests.support import extrusion as lines
from tests.support.extrusion import Planned

START = "2027-01-04T06:00"


def hour(hours):
    return after({"start": START}, hours)


def plant_of(kind, *jobs, **fields):
    """Each job is a name, its hours, its machine and its other fields. They are due in the order given."""
    jobs = [(name, hours, on, {"due": hour(1 + turn)} | more) for turn, (name, hours, on, more) in enumerate(jobs)]
    if kind == "extrusion":
        made = lines.plant(*(lines.job(name, hours, on, **more) for name, hours, on, more in jobs), **fields)
    else:
        orders = (routings.order(name, routings.step("10", hours, on), **more) for name, hours, on, more in jobs)
        made = routings.plant(*orders, **fields)
    return made | {"start": START}


def crew(name, machines="", does=("run",), **fields):
    return {"id": name, "does": list(does), "machines": list(machines), **fields}


def away(start, end, **fields):
    return [{"start": hour(start), "end": hour(end), **fields}]


def edited(problem, collection, **patches):
    records = [record | patches.get(record["id"], {}) for record in problem[collection]]
    return deepcopy(problem) | {collection: records}


def week_at(problem, hours=0, previous=None, freeze_hours=0):
    earlier = previous and Previous(previous.week, previous.schedule, freeze_hours)
    return read_problem(problem | {"start": after(problem, hours)}, None, earlier)


def plan(problem, hours=0, previous=None, freeze_hours=0):
    week = moved_up(week_at(problem, hours, previous, freeze_hours))
    return Planned(week, first_result(week).schedule)


def look(problem, hours, published):
    previous = Previous(published.week, published.schedule, deducts_draws=True)
    return outlook(read_problem(problem | {"start": after(problem, hours)}, None, previous), previous, 1, {})


def slips(found):
    return {job.id: (job.slip_hours, job.cause) for job in found.jobs if job.slip_hours}


def ahead(result):
    """Who runs which job from the plan's start on, and when."""
    rows = (row for row in result.schedule.staffing if row.end_hours > 0)
    return sorted((row.job, row.crew, max(0, row.start_hours), row.end_hours) for row in rows)


def ends(result):
    return {row.id: row.end_hours for row in result.schedule.jobs}


def warned(result, *words):
    return any(all(word in text for word in words) for text in result.schedule.warnings)


def dated_plant(seed, kind):
    """A seeded problem with dates in place of hours after its start, so that a later plan means the same by them."""
    problem = supplied_plant(seed, kind)

    def dated(value, name=None):
        if isinstance(value, dict):
            return {key: dated(part, key) for key, part in value.items()}
        if isinstance(value, list):
            return [dated(part) for part in value]
        is_hours = name in ("start", "end", "release", "due", "due_latest", "deadline") and isinstance(
            value, int | float
        )
        return after(problem, value) if is_hours else value

    return dated(problem)
