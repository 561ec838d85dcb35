"""The optimum of a tiny problem by trying everything, with none of the product's code.

Every time is a whole number of hours after a Monday's midnight, and shifts are daily.
"""

import math
import random
from collections import Counter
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


def tiny_plant(seed):
    """Three jobs of a tiny problem, under a random few of the plant rules."""
    problem, rng = tiny_problem(seed), random.Random(f"rules {seed}")

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    def tables():
        colors = {rng.choice("rg*"): {rng.choice("rg*"): 60 * rng.randint(0, 3) for _ in "12"} for _ in "12"}
        materials = {rng.choice("mn*"): {rng.choice("mn*"): 60 * rng.randint(0, 3)}}
        return sometimes(0.5, by_color=colors) | sometimes(0.4, by_material=materials)

    def crew(name):
        opens = rng.choice([0, 3, 6])
        hours = shift(f"{opens}:00", f"{opens + rng.randint(5, 9)}:00", EVERY_DAY)
        lines = rng.sample("ABC", rng.randint(1, 2))
        return {"id": name} | sometimes(0.5, shifts=[hours]) | sometimes(0.5, machines=lines) | sometimes(0.2, size=2)

    del problem["jobs"][3:]
    if rng.random() < 0.6:
        problem.pop("changeover_crews", None)
        problem["crews"] = [crew(name) for name in ["early", "late"][: rng.randint(1, 2)]]
    problem["changeovers"] |= tables()
    for machine in problem["machines"]:
        own = {"minutes": {task: 60 * rng.randint(0, 2) for task in rng.sample(TASKS, 3)}} | tables()
        machine |= sometimes(0.2, efficiency=0.5) | sometimes(0.3, changeovers=own)
        machine |= sometimes(0.3, cost_per_hour=rng.randint(0, 4))
    for die in problem["dies"]:
        die |= sometimes(0.3, downtime=[{"start": (away := rng.randint(0, 8)), "end": away + rng.randint(1, 4)}])
    for job in problem["jobs"]:
        job |= sometimes(0.25, setup_minutes=60) | sometimes(0.25, deadline=rng.randint(6, 30))
        if "deadline" not in job:  # one that may pause could end a second into a shift, which is no whole hour
            job |= sometimes(0.25, due=rng.randint(5, 14), max_early_hours=rng.randint(0, 2), pausable=False)
    prices = {name: rng.choice([0, 1, 2.5]) for name in ("late_hour", "setup_hour", "run_hour")}
    return problem | sometimes(0.5, objective="cost", costs=prices | {"late_job": rng.choice([0.1, 7])})


def _less(hours, record):
    return hours - {hour for stop in record.get("downtime", []) for hour in range(stop["start"], stop["end"])}


def _open_hours(problem, machine):
    found = set(range(_LAST_HOUR))
    for one in machine.get("shifts") or problem.get("shifts", []):
        opens, closes = (int(one[edge].split(":")[0]) for edge in ("from", "to"))
        found = {hour for hour in found if (hour - opens) % 24 < (closes - opens) % 24}
    return _less(_less(found, problem), machine)


def _work(hours, since, length, in_one_piece=False):
    """The start and the end."""
    taken = []
    for hour in range(min(since, _LAST_HOUR), _LAST_HOUR):
        if len(taken) < length:
            taken = [*taken, hour] if hour in hours else [] if in_one_piece else taken
        else:
            return (taken[0], taken[-1] + 1) if length else (since, since)
    return _LAST_HOUR, _LAST_HOUR


def _named(problem, collection, name):
    return next(record for record in problem[collection] if record["id"] == name)


def _task_hours(problem, machine, task):
    own = _named(problem, "machines", machine).get("changeovers", {}).get("minutes", {})
    return (problem["changeovers"]["minutes"] | own)[task] // 60


def _listed_hours(problem, machine, label, before, after):
    owners = _named(problem, "machines", machine), problem
    for row, column in [(before, after)] + [(before, "*"), ("*", after), ("*", "*")] * (before != after):
        for owner in owners:
            if column in (entries := owner.get("changeovers", {}).get(f"by_{label}", {}).get(row, {})):
                return entries[column] // 60
    return None


def _line_hours(problem, line, held, job):
    def change(label):
        listed = _listed_hours(problem, line, label, held.get(label), job.get(label))
        return _task_hours(problem, line, label) * (held.get(label) != job.get(label)) if listed is None else listed

    if held is None:
        first = problem["changeovers"].get("first_by_product", {})
        hours = first[job["product"]] // 60 if job["product"] in first else _task_hours(problem, line, "first")
    elif (hours := _listed_hours(problem, line, "product", held["product"], job["product"])) is None:
        hours = change("die") + change("material") + change("color") * (held["material"] == job["material"])
    return hours + job.get("setup_minutes", 0) // 60


def _fitting_hours(problem, line, held, job):
    """Those of the line's hours in which the die is fitted."""
    if "die" not in job or (held is not None and held.get("die") == job["die"]):
        return 0
    if held is None or _listed_hours(problem, line, "product", held["product"], job["product"]) is not None:
        return _line_hours(problem, line, held, job) - job.get("setup_minutes", 0) // 60
    return _task_hours(problem, line, "die")


def _run_hours(problem, job, line):
    return round(job["hours"][line] / _named(problem, "machines", line).get("efficiency", 1))


def _ways(job, copies):
    machines = [job["pin"]["machine"]] if "pin" in job else job["hours"]
    dies = [[(job[use], n) for n in range(copies[job[use]])] if use in job else [None] for use in ("die", "co_die")]
    return [
        (line, helper, die, co_die)
        for line, helper, die, co_die in product(machines, job.get("co_machines", [None]), *dies)
        if line != helper and (die is None or die != co_die)
    ]


def _steps(problem, order, ways):
    """For each job in turn: its changeover, who has each of its machines and dies before it, and what is fitted."""
    held = {machine["id"]: machine.get("mounted") for machine in problem["machines"]}
    last = {(state["die"], 0): ("start", machine) for machine, state in held.items() if state}
    for job in order:
        line, helper, die, co_die = ways[job["id"]]
        mounts = helper and (held[helper] or {}).get("die") != job.get("co_die")
        dies = [(*last[copy], place) for copy, place in ((die, line), (co_die, helper)) if copy in last]
        yield (
            job,
            (line, helper),
            (_line_hours(problem, line, held[line], job), _task_hours(problem, helper, "co_die") if mounts else 0),
            (last.get(line, "start"), last.get(helper, "start")),
            [(user, _task_hours(problem, place, "die") * (was != place)) for user, was, place in dies],
            (_fitting_hours(problem, line, held[line], job), *(last.get(copy, ["start"])[0] for copy in (die, co_die))),
        )
        for place, copy, name in ((line, die, "die"), (helper, co_die, "co_die")):
            if place:
                held[place], last[place] = job | {"die": job.get(name)}, job["id"]
                last |= {copy: (job["id"], place)} if copy else {}


def _staffings(problem, steps):
    """Each way to share the changeovers out: by job, its crew and the job that the same person did before."""
    crews = problem.get("crews", [{"id": None}] if "changeover_crews" in problem else [])
    able = {
        job["id"]: [
            (crew["id"], member)
            for crew in crews
            if line in crew.get("machines", line)
            for member in range(crew.get("size", 1))
        ]
        for job, (line, _), work, *_ in steps
        if any(work)
    }
    names, found = [name for name in able if able[name]], set()
    for order in permutations(names):
        for people in product(*(able[name] for name in order)):
            last, staffing = {}, []
            for name, person in zip(order, people, strict=True):
                staffing.append((name, (person[0], last.get(person))))
                last[person] = name
            found.add(frozenset(staffing))
    return map(dict, found)


def _ends(problem, steps, staffing, open_hours):
    """Time everything as early as these orders allow, again and again until nothing moves."""
    ends, changed_over = {"start": 0}, {}
    for _ in range(2 * len(steps) + 1 if staffing else 1):
        before = ends | {("crew", name): hour for name, hour in changed_over.items()}
        for job, (line, helper), (tasks, co_die), (ahead, co_ahead), dies, (fitting, die_user, co_die_user) in steps:
            name, both = job["id"], open_hours[line] & open_hours[helper or line]
            crew, came_from = staffing.get(name, (None, None))
            at_work = open_hours[crew or line]
            ready = _work(open_hours[line] & at_work, max(ends[ahead], changed_over.get(came_from, 0)), tasks)[1]
            if crew and fitting:
                ready = max(ready, _work(open_hours[line] & at_work, ends[die_user], fitting)[1])
            if crew and co_die:
                ready = max(ready, ends[co_die_user])
            changed_over[name] = _work(both & at_work, max(ready, ends[co_ahead]), co_die)[1] if co_die else ready
            pinned, hours = job.get("pin", {}).get("start"), _run_hours(problem, job, line)
            waits = [ends[user] + move for user, move in dies]
            waits += [job["due"] - job["max_early_hours"] - hours] if "max_early_hours" in job else []
            ready = max(changed_over[name], ends[co_ahead], job.get("release", 0), pinned or 0, *waits)
            for die in filter(None, (job.get("die"), job.get("co_die"))):
                both = _less(both, _named(problem, "dies", die))
            start, ends[name] = _work(both, ready, hours, not job.get("pausable", True))
            if pinned not in (None, start) or start == _LAST_HOUR or ends[name] > job.get("deadline", _LAST_HOUR):
                return None
        if not staffing or before == ends | {("crew", name): hour for name, hour in changed_over.items()}:
            return ends
    return None


def _value(problem, steps, ends):
    if problem.get("objective") == "makespan":
        return max(ends.values())
    is_money = problem.get("objective") == "cost"
    prices, total = Counter(problem["costs"] if is_money else {"late_hour": 1}), 0
    for job, machines, work, *_ in steps:
        late = max(0, ends[job["id"]] - job.get("due", math.inf))
        total += job["priority"] * (prices["late_hour"] * late + prices["late_job"] * (late > 0))
        total += prices["setup_hour"] * sum(work)
        for machine in filter(None, machines) if is_money else ():
            price = _named(problem, "machines", machine).get("cost_per_hour", prices["run_hour"])
            total += price * _run_hours(problem, job, machines[0])
    return total


def optimum(problem):
    """Infinite if there is no plan."""
    jobs, copies = problem["jobs"], {die["id"]: die.get("copies", 1) for die in problem["dies"]}
    open_hours = {one["id"]: _open_hours(problem, one) for one in [*problem["machines"], *problem.get("crews", [])]}
    best, seen = math.inf, set()
    for order, ways in product(permutations(jobs), product(*(_ways(job, copies) for job in jobs))):
        steps = list(_steps(problem, order, {job["id"]: way for job, way in zip(jobs, ways, strict=True)}))
        if (shape := frozenset((step[0]["id"], *step[1:4], *step[4], step[5]) for step in steps)) in seen:
            continue
        seen.add(shape)
        for staffing in _staffings(problem, steps):
            if ends := _ends(problem, steps, staffing, open_hours):
                best = min(best, _value(problem, steps, ends))
    return best
