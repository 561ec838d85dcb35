"""Small mills, by hand and at random."""

import copy
from datetime import datetime, timedelta

from tests.support.extrusion import EVERY_DAY, MONDAY, WEEKDAYS, shift


def job(name, pieces, article="A", **fields):
    return {"id": name, "article": article, "pieces": pieces, **fields}


def mill(*jobs, looms=None, articles=None, **fields):
    """One bare loom, L, and articles of an hour a piece and ten pieces a lot. Setups take 2 h and 5 h."""
    woven = {one["article"]: {} for one in jobs} | (articles or {})
    usual = {"width_cm": 180, "hours_per_piece": 1, "max_lot": 10}
    return {
        "kind": "weaving",
        "start": MONDAY,
        "setup_hours": {"new_lot": 2, "new_article": 5},
        "machines": [{"id": name, "width_cm": 200, **own} for name, own in (looms or {"L": {}}).items()],
        "articles": [{"id": name, **usual, **own} for name, own in woven.items()],
        "jobs": list(jobs),
        **fields,
    }


def runs(result, name=None):
    """Each run's job, loom, pieces, start and end."""
    operations = [op for op in result.schedule.operations if name in (None, op.job)]
    return [(op.job, op.machine, op.pieces, op.start_hours, op.end_hours) for op in operations]


def at(hours):
    return (datetime.fromisoformat(MONDAY) + timedelta(hours=hours)).isoformat()


def random_mill(rng, jobs, most_pieces, looms):
    """It mixes every rule but pinned starts, hard dates and crews. Its moments are dates, for replanning."""
    names = ["A", "B", "C"][: rng.randint(1, 3)]
    shifts = [[], [], [shift("06:00", "16:00", EVERY_DAY)], [shift("22:00", "10:00", WEEKDAYS)]]
    machines = {
        f"L{number}": {
            "speed": rng.choice([1, 1.2, 1.7]),
            "width_cm": rng.choice([190, 220]) if number else 220,
            "mounted": rng.choice([None, *names]),
            "shifts": rng.choice(shifts),
            "downtime": _downtime(rng, 0) if rng.random() < 0.3 else [],
        }
        for number in range(looms)
    }
    articles = {
        name: {
            "width_cm": rng.choice([180, 210]),
            "hours_per_piece": rng.choice([0.7, 2, 4.5]),
            "max_lot": rng.randint(1, most_pieces + 2),
            "machines": ["L0"] * (rng.random() < 0.15),
        }
        for name in names
    }
    orders = [
        job(
            f"J{number}",
            rng.randint(1, most_pieces),
            rng.choice(names),
            due=at(rng.randint(-5, 12 * jobs)) if rng.random() < 0.9 else None,
            release=at(rng.randint(0, 30)) if rng.random() < 0.25 else None,
            priority=rng.choice([1, 1, 0, 0.5, 4]),
            pausable=rng.choice([None, None, False]),
            pin={"machine": "L0"} if rng.random() < 0.1 else None,
        )
        for number in range(jobs)
    ]
    table = {rng.choice(names): {rng.choice(names): rng.choice([0, 1, 9])} for _ in range(rng.randint(0, 2))}
    setups = {"new_lot": rng.choice([0, 1.5, 6]), "new_article": rng.choice([0, 4, 4, 11]), "by_article": table}
    penalty = rng.choice([0, 0.3, 1, 1, 5])
    return mill(*orders, looms=machines, articles=articles, setup_hours=setups, tardiness_penalty=penalty)


def with_hard_dates(rng, problem, slack=40):
    """Deadlines on some jobs, and `max_early_hours` on the plant, an article or a job. They may be impossible."""
    problem = copy.deepcopy(problem)
    for order in problem["jobs"]:
        if rng.random() < 0.4:
            latest = max((_hours(order[field]) for field in ("release", "due") if order[field]), default=0)
            order["deadline"] = at(max(0, latest) + rng.randint(1, slack))
    for part in (problem, rng.choice(problem["articles"]), rng.choice(problem["jobs"])):
        if rng.random() < 0.4:
            part["max_early_hours"] = rng.choice([0, 2, 9])
    return problem


def with_crews(rng, problem):
    """One or two crews, who may have hours of their own and serve only some looms."""
    names = [loom["id"] for loom in problem["machines"]]
    shifts = [[], [], [shift("05:00", "13:00", EVERY_DAY)], [shift("08:00", "24:00", WEEKDAYS)]]
    crews = [
        {
            "id": f"C{number}",
            "size": rng.choice([1, 1, 1, 2]),
            "machines": rng.sample(names, rng.randint(1, len(names))) if rng.random() < 0.4 else [],
            "shifts": rng.choice(shifts),
            "downtime": _downtime(rng, 0) if rng.random() < 0.3 else [],
            "overtime": _downtime(rng, 0) if rng.random() < 0.2 else [],
        }
        for number in range(rng.choice([1, 1, 2]))
    ]
    return problem | {"crews": crews}


def _hours(moment):
    return (datetime.fromisoformat(moment) - datetime.fromisoformat(MONDAY)) / timedelta(hours=1)


def _downtime(rng, since):
    start = since + rng.randint(0, 20)
    return [{"start": at(start), "end": at(start + rng.randint(1, 15))}]


def with_pins(rng, problem, schedule):
    """Some jobs pinned where a schedule of whole jobs starts them."""
    problem = copy.deepcopy(problem)
    for order in rng.sample(problem["jobs"], rng.randint(1, 2)):
        first = next(op for op in schedule.operations if op.job == order["id"])
        order["pin"] = {"machine": first.machine, "start": first.start}
    return problem


def some_hours_later(rng, problem):
    """With a breakdown, and an order that is deleted, done, resized or new."""
    problem = copy.deepcopy(problem)
    now = _hours(problem["start"])
    now += rng.choice([0, 2.5, 7, 20])
    problem["start"] = at(now)
    if rng.random() < 0.5:
        rng.choice(problem["machines"])["downtime"] += _downtime(rng, now - 3)
    if problem.get("crews") and rng.random() < 0.4:
        rng.choice(problem["crews"])["downtime"] += _downtime(rng, now - 3)
    order, change = rng.choice(problem["jobs"]), rng.randrange(5)
    if change == 0:
        problem["jobs"].remove(order)
    elif change == 1:
        order["status"] = "done"
    elif change == 2:
        order["pieces"] = rng.randint(1, 8)
    elif change == 3:
        problem["jobs"].append(job(f"rush {rng.random()}", 3, order["article"], due=at(now + 10), priority=3))
    return problem
