"""Every claim of `why` is held against the plan itself, on small random weeks of the four kinds of the model."""

import random
import re
from datetime import datetime, timedelta

import pytest

from plantsched.app.planning.faults import Infeasible, InvalidInput
from tests.support.extrusion import CAUSES, EVERY_DAY, MONDAY, planned, shift

KINDS = ("extrusion", "oven", "furnace", "jobshop")
TICKS = 4  # in an hour; every time in these weeks is a whole number of them
HOURS = r"([\d.]+ (?:h|min))"


def random_week(kind, seed):
    rng = random.Random(seed)

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    def shifts(chance):
        hours = rng.choice([("06:00", "14:00"), ("06:00", "22:00"), ("10:00", "02:00")])
        return maybe(chance, shifts=[shift(*hours, EVERY_DAY)])

    def downtime(chance):
        start = rng.randrange(30)
        return maybe(chance, downtime=[{"start": start, "end": start + rng.choice([1, 3, 8])}])

    def hours(machines):
        return {machine: rng.randint(1, 5) for machine in machines}

    def step(name):
        if rng.random() < 0.1:
            return {"id": name, "outside_hours": 5}
        if rng.random() < 0.25:
            return {"id": name, "hours": hours("H"), "size": rng.choice([4, 7]), "family": rng.choice("xy")}
        own = {"id": name, "hours": hours(rng.choice(["A", "B", "AB"])), "family": rng.choice("xyz")}
        return own | maybe(0.4, tool="D") | maybe(0.4, setup_minutes=30) | maybe(0.3, wait_hours=2)

    def order(name):
        machines = rng.choice(["A", "B", "AB"])
        load = {"family": rng.choice("xy"), "machines": list(machines), "quantity": rng.choice([1, 1, 3])}
        own = {
            "extrusion": {"hours": hours(machines), "die": rng.choice("DE"), "material": rng.choice("xy")},
            "oven": load | {"hours": rng.randint(2, 7), "size": rng.choice([3, 7])},
            "furnace": load | {"weight_kg": rng.choice([3, 7]), "length_mm": 1, "width_mm": 1, "height_mm": 1},
            "jobshop": {"steps": [step(str(number)) for number in range(rng.randint(1, 3))]},
        }[kind]
        own |= maybe(0.3, release=rng.randrange(14)) | maybe(0.3, max_early_hours=rng.choice([0, 1, 4]))
        own |= maybe(0.25 * (kind in ("extrusion", "jobshop")), pausable=False)
        pin = {"machine": machines[0], **maybe(0.7, start=rng.choice([11, 13]))}
        if kind != "jobshop":
            own |= maybe(0.15, pin=pin)
        elif first := own["steps"][0].get("hours"):
            own["steps"][0] |= maybe(0.15, pin=pin | {"machine": min(first)})
        return {"id": name, "due": rng.randrange(30), "priority": rng.choice([1, 5]), **own}

    size = {"oven": {"capacity": 10}, "furnace": {"max_weight_kg": 10, "length_mm": 9, "width_mm": 9, "height_mm": 9}}
    mounted = {"material": "x"} if kind == "extrusion" else "x"
    machines = [{"id": name, **size.get(kind, {}), **maybe(0.5, mounted=mounted)} for name in "AB"]
    machines += [{"id": "H", "capacity": 10}] * (kind == "jobshop")
    week = {"kind": kind, "start": MONDAY, "objective": "weighted_tardiness", **shifts(0.7), **downtime(0.15)}
    week["machines"] = [machine | shifts(0.2) | downtime(0.35) for machine in machines]
    if kind == "furnace":
        week["families"] = [{"id": "x", "hours": 4}, {"id": "y", "hours": 7}]
    if kind != "extrusion":
        week["changeovers"] = {"by_family": {"x": {"y": 120}, "*": {"x": 60, "*": 15}}}
    if kind in ("extrusion", "jobshop"):
        week["dies" if kind == "extrusion" else "tools"] = [{"id": name, **downtime(0.4)} for name in "DE"]
        week |= maybe(0.6, crews=[{"id": "K", "size": 1, "machines": ["A", "B"], **shifts(0.6)}])
    return week | {"jobs": [order(f"j{number}") for number in range(rng.randint(2, 4))]}


def ticks(start, end):
    return set(range(round(start * TICKS), round(end * TICKS)))


def during(work):
    return {tick for one in work for tick in ticks(one.start_hours, one.end_hours)}


def stops(*records):
    return [(stop["start"], stop["end"]) for record in records for stop in record.get("downtime", ())]


def hours_of(text):
    return float(text.split()[0]) / (60 if text.endswith("min") else 1) if text else 0


def named(hours):
    return f"{datetime.fromisoformat(MONDAY) + timedelta(hours=hours):%A %H:%M}"


def check_claims(week, result, row):
    orders, schedule, text = {one["id"]: one for one in week["jobs"]}, result.schedule, row.why.sentence
    order, machines = orders[row.id], {one["id"]: one for one in week["machines"]}
    own = [op for op in schedule.operations if op.job == row.id]
    others = [one for one in (*schedule.operations, *schedule.setups) if one.job != row.id]
    step = re.search(r"at step (\d)", text)
    op = next(op for op in own if op.part == step[1]) if step else max(own, key=lambda op: op.end_hours)
    could_run = ticks(order.get("release", 0), op.end_hours)
    assert sum(getattr(row.why, cause) for cause in CAUSES) == pytest.approx(row.end_hours, abs=1e-3)
    assert min(getattr(row.why, cause) for cause in CAUSES) >= 0

    alone = planned(week | {"jobs": [order]}, max_evaluations=300).row(row.id).late_hours
    if len(order.get("steps", "1")) == order.get("quantity", 1) == 1:
        assert row.unavoidable_late_hours == pytest.approx(min(alone, row.late_hours), abs=1e-3)
    assert row.unavoidable_late_hours <= alone + 1e-3

    idle = re.search(rf"for {HOURS} of that time", text)
    idle = hours_of(idle and idle[1])
    if found := re.search(rf"waits {HOURS} for (\w)(?:, to which it is pinned,)? behind ([^(;.]*)", text):
        there = [one for one in schedule.operations + schedule.setups if one.machine == found[2]]
        assert len(during(there) & could_run - during([op])) / TICKS >= hours_of(found[1]) - idle - 0.02
        for name in re.findall(r"j\d", found[3].split(", and ")[0]):
            assert during(one for one in there if one.job == name) & could_run
    if found := re.search(r"(\w) is down (?:from .* )?until (\w+ [\d:]+)", text):
        lost = {tick for stop in stops(week, machines[found[1]]) if named(stop[1]) == found[2] for tick in ticks(*stop)}
        assert lost & could_run
        if "as late" in text:
            mended = [one | {"downtime": []} for one in week["machines"]]
            without = planned(week | {"jobs": [order], "machines": mended, "downtime": []}, max_evaluations=300)
            assert without.row(row.id).late_hours < alone
    if found := re.search(rf"waits {HOURS} for its (?:die|tool) (\w), which (is away|j\d)", text):
        tool = next(one for one in week.get("dies", week.get("tools")) if one["id"] == found[2])
        if found[3] == "is away":
            away = {tick for stop in stops(tool) for tick in ticks(*stop)}
            lead = 0 if order.get("pausable", True) else op.end_hours - op.start_hours
            assert away & could_run
            assert len(away & could_run) / TICKS + lead >= hours_of(found[1]) - 0.02
        else:
            users = [
                one
                for one in schedule.operations
                if found[2] in result.week.problem.tools_of(result.week.job[one.job], one)
            ]
            assert any(one.job == found[3] and one.end_hours <= op.start_hours for one in users)
            moves = 0.75 * len(users) * (week["kind"] == "extrusion")
            assert len(during(users) & could_run) / TICKS + moves >= hours_of(found[1]) - idle - 0.02
    if found := re.search(rf"waits {HOURS} for a changeover crew", text):
        crew = result.week.at_work(result.week.problem.crews[0])
        busy = during(one for one in schedule.setups if one.machine != "H")
        lacking = {tick for tick in could_run if tick in busy or not crew.is_open(tick * 3600 // TICKS)}
        setup = sum(one.end_hours - one.start_hours for one in schedule.setups if one.job == row.id)
        assert len(lacking) / TICKS + setup >= hours_of(found[1]) - 0.02
    if found := re.search(r"pinned (j\d) holds (\w) until (\w+ [\d:]+)", text):
        start = orders[found[1]]["pin"]["start"]
        assert (found[1], found[2], start, found[3]) in {
            (one.job, one.machine, one.start_hours, named(one.end_hours)) for one in others
        }
    if found := re.search(r"(?:waits for (j\d), which )?is released only", text):
        assert orders[found[1] or row.id]["release"] > 0
    if found := re.search(r"(?:waits for (j\d), which may|lets it) end no sooner than (\w+ [\d:]+)", text):
        held = orders[found[1] or row.id]
        assert named(held["due"] - held["max_early_hours"]) == found[2]
    if found := re.search(r"load waits for (j\d)|for (j\d) to join", text):
        assert any(one.job == (found[1] or found[2]) and one.span == op.span for one in others)
    assert "before this plan starts" not in text


def check_week(kind, seed):
    """The sentences that were checked."""
    week = random_week(kind, seed)
    try:
        result = planned(week, max_evaluations=300)
    except (Infeasible, InvalidInput):  # pins that cannot hold
        return []
    late = [row for row in result.schedule.jobs if row.why]
    for row in late:
        try:
            check_claims(week, result, row)
        except AssertionError as error:
            raise AssertionError(f"{kind} {seed}: {row.why}") from error
    return [row.why.sentence for row in late]


@pytest.mark.parametrize("kind", KINDS)
def test_what_a_reason_claims_is_so_in_the_plan(kind):
    assert sum(len(check_week(kind, seed)) for seed in range(10)) >= 8
