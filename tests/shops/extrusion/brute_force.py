"""The optimum of a tiny problem by trying everything, with none of the product's code.

Every time is a whole number of hours after a Monday's midnight, shifts are daily, and there is one crew or no limit.
"""

import math
import random
from itertools import permutations, product

from tests.support.extrusion import EVERY_DAY, TASKS, plant, shift

_LAST_HOUR = 300


def tiny_problem(seed):
    rng = random.Random(seed)

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    def labels():
        return {"material": rng.choice("mn"), "color": rng.choice("rg"), "product": rng.choice("pq")}

    def closures():
        opens, down = rng.choice([0, 2, 20]), rng.randint(1, 9)
        hours = shift(f"{opens}:00", f"{(opens + rng.randint(7, 12)) % 24}:00", EVERY_DAY)
        return sometimes(0.2, shifts=[hours]) | sometimes(0.2, downtime=[{"start": down, "end": down + 2}])

    crews, jobs = sometimes(0.4, changeover_crews=1), []
    for number in range(3 if crews else 4):
        hours = {machine: rng.randint(1, 4) for machine in rng.sample("ABC", rng.randint(1, 2))}
        pin = {"machine": next(iter(hours))} | sometimes(0.7, start=rng.randint(4, 9))
        helpers = [machine for machine in "ABC" if machine != pin["machine"]][: rng.randint(1, 2)]
        jobs.append(
            {"id": f"J{number}", "hours": hours, "priority": rng.choice([0, 1, 1, 2, 5, 0.3, 1 / 3, math.pi])}
            | labels()
            | sometimes(0.9, due=rng.randint(-2, 8))
            | sometimes(0.8, die=rng.choice("XY"))
            | sometimes(0.25, co_machines=helpers, **sometimes(0.8, co_die=rng.choice("XZ")))
            | sometimes(0.2, release=rng.randint(1, 4))
            | sometimes(0.2, pausable=False)
            | sometimes(0.2, pin=pin)
        )
    mounted = dict(zip("ABC", rng.sample("XYZ", 3), strict=True))
    problem = plant(
        *jobs,
        minutes={task: 60 * rng.randint(0, 2) for task in TASKS},
        machines={name: closures() | sometimes(0.4, mounted=labels() | {"die": mounted[name]}) for name in "ABC"},
        dies={"X": {"copies": 2 if any(j.get("die") == j.get("co_die") for j in jobs) else 1}, "Y": {}, "Z": {}},
        **closures() | crews | sometimes(0.3, objective="makespan"),
    )
    problem["changeovers"] |= sometimes(0.3, by_product={"p": {"q": 0, "p": 300}}, first_by_product={"q": 180})
    return problem


def _open_hours(problem, machine):
    found = set(range(_LAST_HOUR))
    for one in machine.get("shifts") or problem.get("shifts", []):
        opens, closes = (int(one[edge].split(":")[0]) for edge in ("from", "to"))
        found = {hour for hour in found if (hour - opens) % 24 < (closes - opens) % 24}
    for stop in problem.get("downtime", []) + machine.get("downtime", []):
        found -= set(range(stop["start"], stop["end"]))
    return found


def _work(hours, since, length, in_one_piece=False):
    """The start and the end."""
    taken = []
    for hour in range(min(since, _LAST_HOUR), _LAST_HOUR):
        if len(taken) < length:
            taken = [*taken, hour] if hour in hours else [] if in_one_piece else taken
        else:
            return (taken[0], taken[-1] + 1) if length else (since, since)
    return _LAST_HOUR, _LAST_HOUR


def _line_hours(changeovers, held, job):
    minutes = changeovers["minutes"]
    if held is None:
        return changeovers.get("first_by_product", {}).get(job["product"], minutes["first"]) // 60
    changed = [name for name in ("die", "material") if held.get(name) != job.get(name)]
    changed += ["color"] if "material" not in changed and held["color"] != job["color"] else []
    listed = changeovers.get("by_product", {}).get(held["product"], {})
    return listed.get(job["product"], sum(minutes[name] for name in changed)) // 60


def _ways(job, copies):
    machines = [job["pin"]["machine"]] if "pin" in job else job["hours"]
    dies = [[(job[use], n) for n in range(copies[job[use]])] if use in job else [None] for use in ("die", "co_die")]
    return [
        (line, helper, die, co_die)
        for line, helper, die, co_die in product(machines, job.get("co_machines", [None]), *dies)
        if line != helper and (die is None or die != co_die)
    ]


def _steps(problem, order, ways):
    """For each job in turn: its changeover, and who has each of its machines and dies before it."""
    minutes = problem["changeovers"]["minutes"]
    held = {machine["id"]: machine.get("mounted") for machine in problem["machines"]}
    last = {(state["die"], 0): ("start", machine) for machine, state in held.items() if state}
    for job in order:
        line, helper, die, co_die = ways[job["id"]]
        mounts = helper and (held[helper] or {}).get("die") != job.get("co_die")
        dies = [(*last[copy], place) for copy, place in ((die, line), (co_die, helper)) if copy in last]
        yield (
            job,
            (line, helper),
            (_line_hours(problem["changeovers"], held[line], job), minutes["co_die"] // 60 * bool(mounts)),
            (last.get(line, "start"), last.get(helper, "start")),
            [(user, minutes["die"] // 60 * (was != place)) for user, was, place in dies],
        )
        for place, copy, name in ((line, die, "die"), (helper, co_die, "co_die")):
            if place:
                held[place], last[place] = job | {"die": job.get(name)}, job["id"]
                last |= {copy: (job["id"], place)} if copy else {}


def _ends(steps, crew_order, open_hours):
    """Time everything as early as these orders allow, again and again until nothing moves."""
    ends, changed_over = {"start": 0}, {}
    crew_came_from = dict(zip(crew_order[1:], crew_order, strict=False))
    for _ in range(2 * len(steps) + 1 if crew_order else 1):
        before = ends | {("crew", name): hour for name, hour in changed_over.items()}
        for job, (line, helper), (tasks, co_die), (ahead, co_ahead), dies in steps:
            name, both = job["id"], open_hours[line] & open_hours[helper or line]
            ready = _work(open_hours[line], max(ends[ahead], changed_over.get(crew_came_from.get(name), 0)), tasks)[1]
            changed_over[name] = _work(both, max(ready, ends[co_ahead]), co_die)[1] if co_die else ready
            pinned = job.get("pin", {}).get("start")
            waits = [ends[user] + move for user, move in dies]
            ready = max(changed_over[name], ends[co_ahead], job.get("release", 0), pinned or 0, *waits)
            start, ends[name] = _work(both, ready, job["hours"][line], not job.get("pausable", True))
            if pinned not in (None, start) or start == _LAST_HOUR:
                return None
        if not crew_order or before == ends | {("crew", name): hour for name, hour in changed_over.items()}:
            return ends
    return None


def optimum(problem):
    """Infinite if there is no plan."""
    jobs, copies = problem["jobs"], {die["id"]: die.get("copies", 1) for die in problem["dies"]}
    open_hours = {machine["id"]: _open_hours(problem, machine) for machine in problem["machines"]}
    best, seen = math.inf, set()
    for order, ways in product(permutations(jobs), product(*(_ways(job, copies) for job in jobs))):
        steps = list(_steps(problem, order, {job["id"]: way for job, way in zip(jobs, ways, strict=True)}))
        if (shape := frozenset((step[0]["id"], *step[1:4], *step[4]) for step in steps)) in seen:
            continue
        seen.add(shape)
        needs_crew = [step[0]["id"] for step in steps if any(step[2]) and "changeover_crews" in problem]
        for crew_order in permutations(needs_crew):
            if ends := _ends(steps, crew_order, open_hours):
                late = sum(job["priority"] * max(0, ends[job["id"]] - job.get("due", math.inf)) for job in jobs)
                best = min(best, max(ends.values()) if "objective" in problem else late)
    return best
