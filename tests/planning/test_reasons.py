"""Why a job is late, and how much of that no plan could avoid."""

import pytest

from plantsched.app.planning.faults import Infeasible
from tests.shops.jobshop import plants as routings
from tests.support.extrusion import EVERY_DAY, MONDAY, job, planned, plant, shift

URGENT = {"due": 0, "priority": 99}


def test_a_job_on_time_needs_no_reason():
    row = planned(plant(job("a", 2, due=2))).row("a")
    assert (row.late_hours, row.why, row.unavoidable_late_hours) == (0, None, None)


def test_a_job_waits_for_its_machine_behind_named_jobs():
    result = planned(plant(job("a", 1, **URGENT), job("b", 2, **URGENT), job("c", 4, due=5)))
    assert result.why("c") == {"machine": 3, "run": 4}
    assert (result.row("c").why.behind, result.row("c").unavoidable_late_hours) == (["a", "b"], 0)
    assert (
        result.row("c").why.sentence
        == "c is 2 h late: A, the only machine for it, has 7 h of work due by Monday 05:00 and 5 h open."
    )


def test_a_job_waits_for_its_co_extruder():
    result = planned(plant(job("b", 3, "B", **URGENT), job("a", 1, co_machines=["B"], due=0)))
    assert (result.why("a"), result.row("a").why.behind) == ({"machine": 3, "run": 1}, ["b"])


def test_a_job_waits_for_its_die_and_the_dies_move():
    result = planned(plant(job("a", 3, die="D", **URGENT), job("b", 1, "B", die="D", due=0), minutes={"die": 30}))
    assert (result.why("b"), result.row("b").unavoidable_late_hours) == ({"die": 3.5, "run": 1}, 1)
    assert result.row("b").why.sentence.endswith(
        "3.5 h for its die D, which a has before it; with the plant to itself it would be at least 1 h late."
    )


def test_a_job_waits_for_the_setter():
    result = planned(plant(job("a", **URGENT), job("b", on="B", due=0), minutes={"first": 90}, changeover_crews=1))
    assert result.why("b") == {"crew": 1.5, "setup": 1.5, "run": 1}


def test_release_closed_time_and_changeover_cannot_be_avoided():
    problem = plant(job("a", 10, release=2, due=24), shifts=[shift("08:00", "16:00")], minutes={"first": 60})
    result = planned(problem)
    assert result.why("a") == {"release": 2, "closed": 6 + 16, "setup": 1, "run": 10}
    assert result.row("a").late_hours == result.row("a").unavoidable_late_hours == 11
    assert result.row("a").why.sentence.endswith(
        "with the plant to itself: it takes 11 h, and A is open 8 h from its release until it is due."
    )


def test_the_end_of_a_shift_that_is_too_short_for_a_job_counts_as_closed():
    result = planned(plant(job("a", 6, release=12, due=0, pausable=False), shifts=[shift("08:00", "16:00")]))
    assert result.why("a") == {"release": 12, "closed": 20, "run": 6}


def test_a_pinned_job_is_late_because_of_its_pin():
    result = planned(plant(job("a", due=0, pin={"machine": "A", "start": 5})))
    assert result.why("a") == {"release": 5, "run": 1}
    assert result.row("a").why.sentence == "a is 6 h late where it is pinned, from Mon 2027-01-04 05:00."


def test_in_a_replan_the_hours_count_from_the_new_start():
    problem = plant(job("a", 4, due="2027-01-04T00:00"))
    result = planned(problem | {"start": "2027-01-04T03:00"}, previous=planned(problem))
    assert (result.why("a"), result.row("a").late_hours) == ({"run": 1}, 4)


def test_an_overloaded_two_shift_week_names_the_lines_and_not_the_nights():
    orders = [job(f"j{number}", 12, "AB", due="2027-01-08") for number in range(16)]
    result = planned(plant(*orders, shifts=[shift("06:00", "22:00")]))
    causes = {row.why.sentence.split(": ")[1] for row in result.schedule.jobs if row.why}
    assert causes == {"A and B, the only machines for it, have 192 h of work due by Friday and 160 h open."}


def test_a_breakdown_is_named():
    down = {"downtime": [{"start": 0, "end": 20, "reason": "heater band"}]}
    result = planned(plant(job("a", 2, due=8), machines={"A": down}))
    assert result.row("a").why.sentence.endswith(": A is down until Monday 20:00 (heater band).")


def test_a_pinned_job_that_holds_the_die_is_named():
    pinned = job("p", 6, die="D", pin={"machine": "A", "start": 1})
    result = planned(plant(pinned, job("b", 2, "B", die="D", due=4)))
    assert result.row("b").why.sentence == "b is 5 h late: pinned p holds its die D until Monday 07:00."


def test_each_machines_load_stands_against_its_open_hours_by_day():
    result = planned(plant(job("a", 10, due="2027-01-04"), shifts=[shift("08:00", "16:00")], minutes={"first": 60}))
    days = [(day.date, day.open_hours, day.busy_hours, day.due_hours) for day in result.schedule.load]
    assert days == [("2027-01-04", 8, 8, 11), ("2027-01-05", 8, 3, 0)]


def test_a_co_extruders_load_includes_the_change_of_its_co_die():
    order = job("a", 6, co_machines=["C"], co_die="K", due=20)
    result = planned(plant(order, minutes={"first": 60, "co_die": 45}))
    assert [(day.machine, day.busy_hours, day.due_hours) for day in result.schedule.load] == [
        ("A", 7.75, 7.75),
        ("C", 6.75, 6.75),
    ]


def test_an_unattended_machines_load_and_utilization_count_the_same_hours():
    order = {"id": "a", "due": "2027-01-04", "steps": [{"id": "10", "hours": {"A": 16}}]}
    furnace = {"machines": [{"id": "A", "capacity": 2}], "shifts": [shift("08:00", "16:00")], "jobs": [order]}
    schedule = planned({"kind": "jobshop", "start": "2027-01-04T00:00", **furnace}).schedule
    assert [(day.open_hours, day.busy_hours) for day in schedule.load] == [(24, 16)]
    assert schedule.kpis.utilization == {"A": 0.6667}


def test_a_routings_behind_is_of_the_step_that_waited_for_its_machine():
    def step(name, machine, hours, start=None):
        return {"id": name, "hours": {machine: hours}} | (
            {} if start is None else {"pin": {"machine": machine, "start": start}}
        )

    jobs = [{"id": "early", "steps": [step("10", "Saw", 1, 0)]}, {"id": "blocker", "steps": [step("10", "Mill", 3, 6)]}]
    jobs.append({"id": "x", "due": 8, "steps": [step("10", "Saw", 1, 6), step("20", "Mill", 1)]})
    machines = [{"id": "Saw"}, {"id": "Mill"}]
    why = planned({"kind": "jobshop", "start": "2027-01-04T00:00", "machines": machines, "jobs": jobs}).row("x").why
    assert (why.machine, why.behind) == (2, ["blocker"])


def at(time):
    return f"2027-01-04T{time}"


def away(start, end):
    return {"downtime": [{"start": at(start), "end": at(end)}]}


def routed(name, hours, step=None, **fields):
    return {"id": name, "steps": [{"id": "1", "hours": {"A": hours}, **(step or {})}], **fields}


def shop(kind, *jobs, **fields):
    return {"kind": kind, "start": MONDAY, "machines": [{"id": "A", "capacity": 2}], "jobs": list(jobs), **fields}


@pytest.mark.parametrize(("capacities", "where"), [({"A": 2}, "A"), ({"A": 1, "B": 1}, "A or B")])
def test_work_that_runs_at_the_same_time_counts_once(capacities, where):
    machines = [{"id": name, "capacity": capacity} for name, capacity in capacities.items()]
    result = planned(shop("oven", {"id": "a", "hours": 2, "size": 1, "quantity": 2, "due": 1}, machines=machines))
    assert result.row("a").why.sentence.endswith(f"it takes 2 h, and {where} is open 1 h until it is due.")


@pytest.mark.parametrize("held", [{"release": 2}, {"pin": {"machine": "A", "start": 2}}])
def test_a_load_that_waits_for_a_member_does_not_blame_an_idle_crew(held):
    jobs = routed("p", 4, {"setup_minutes": 30}, due=6, priority=5, **held), routed("r", 4, due=4)
    result = planned(shop("jobshop", *jobs, crews=[{"id": "K", "size": 1}]))
    assert result.why("r") == {"machine": 1.5, "setup": 0.5, "run": 4}
    assert "it waits 1.5 h for A, and for p to join its load" in result.row("r").why.sentence


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
def test_frozen_work_that_pauses_for_its_die_or_tool_says_so(kind):
    problem, tools = plant(job("a", 2, die="D", due=3)), "dies"
    if kind == "jobshop":
        order = routed("a", 2, {"tool": "D"}, due=3)
        problem, tools = shop(kind, order, machines=[{"id": "A"}], tools=[{"id": "D"}]), "tools"
    problem["jobs"][0]["due"] = at("03:00")
    later = {"start": at("00:30"), tools: [{"id": "D", **away("01:00", "03:00")}]}
    result = planned(problem | later, previous=planned(problem))
    assert result.why("a") == {"die": 2, "run": 1.5}
    assert "pauses while D is away, and ends" in result.schedule.warnings[0]


def test_work_that_cannot_be_over_before_its_die_leaves_waits_for_the_die():
    result = planned(plant(job("a", 4, die="D", due=4, pausable=False), dies={"D": away("02:00", "05:00")}))
    assert result.why("a") == {"die": 5, "run": 4}


def test_a_changeover_that_pauses_for_its_crew_names_the_crew():
    problem = plant(job("a", 2, due=at("03:00")), minutes={"first": 60}, crews=[{"id": "K", "size": 1}])
    later = {"start": at("00:30"), "crews": [{"id": "K", "size": 1, **away("00:45", "04:00")}]}
    result = planned(problem | later, previous=planned(problem))
    assert result.schedule.warnings == ["job a pauses while crew K is away, and ends Mon 2027-01-04 06:15"]


@pytest.mark.parametrize(
    ("deadline", "fact"), [("07:00", "itself after the work that is under way or frozen"), (None, "")]
)
def test_a_deadline_that_frozen_work_blocks_names_the_freeze(deadline, fact):
    first = job("b", 4, due=at("04:00"), release=at("01:00"))
    rush = [job("a", 4, deadline=at(deadline))] if deadline else [job(name, 2, deadline=at("08:00")) for name in "ac"]
    previous = planned(plant(first))
    with pytest.raises(Infeasible, match=f"{fact}.*shorten freeze_hours$"):
        planned(plant(first, *rush), previous=previous, freeze_hours=2)
    assert planned(plant(first, *rush), previous=previous).hours("a")[1] <= 7


def test_a_short_wait_that_costs_a_night_names_the_night():
    jobs = routed("a", 1, **URGENT), routed("b", 8, due=8)
    result = planned(shop("jobshop", *jobs, machines=[{"id": "A"}], shifts=[shift("00:00", "08:00", EVERY_DAY)]))
    cause = "at step 1 it waits 1 h for A behind a, and closed time takes 16 h"
    assert result.row("b").why.sentence == f"b is 17 h late: {cause}."


def test_a_job_is_not_behind_one_that_ended_before_its_release():
    result = planned(plant(job("a", 1, **URGENT), job("b", 3, due=4, priority=99), job("c", 1, release=2, due=3)))
    assert result.row("c").why.behind == ["b"]


def test_the_time_that_a_step_is_put_off_goes_to_what_the_next_step_waits_for():
    steps = [{"id": "1", "hours": {"B": 2}}, {"id": "2", "hours": {"A": 2}, "setup_minutes": 60}]
    crews = [{"id": "K", "machines": ["A"], "shifts": [shift("00:00", "08:00")]}]
    jobs = routed("y", 8, due=8, priority=50), {"id": "a", "due": 14, "steps": steps}
    result = planned(shop("jobshop", *jobs, machines=[{"id": "A"}, {"id": "B"}], crews=crews, put_off_margin_hours=0))
    assert result.why("a") == {"machine": 6, "crew": 16, "setup": 1, "run": 4}
    assert result.row("a").why.sentence == "a is 13 h late: at step 2 it waits 16 h for a changeover crew."


def test_an_order_does_not_wait_for_a_machine_that_its_own_earlier_step_has():
    steps = [{"id": "1", "hours": {"A": 2}}, {"id": "2", "hours": {"A": 2}, "setup_minutes": 60}]
    crews = [{"id": "K", "shifts": [shift("08:00", "16:00")]}]
    result = planned(shop("jobshop", {"id": "a", "due": 5, "steps": steps}, machines=[{"id": "A"}], crews=crews))
    assert result.why("a") == {"crew": 6, "setup": 1, "run": 4}


def of_family_q(kind, name, hours, **fields):
    return {"id": name, **fields} | {
        "extrusion": {"hours": {"A": hours}, "material": "q"},
        "jobshop": {"steps": [{"id": "1", "hours": {"A": hours}, "family": "q"}]},
        "oven": {"hours": hours, "size": 1, "family": "q"},
        "furnace": {"family": "q", "weight_kg": 1, "length_mm": 1, "width_mm": 1, "height_mm": 1},
    }[kind]


def set_up_for_p(kind, hours, jobs, machine=None, **fields):
    """From p to q takes 2 h."""
    box = {"max_weight_kg": 1, "length_mm": 9, "width_mm": 9, "height_mm": 9}
    own = {"extrusion": {"mounted": {"material": "p"}}, "oven": {"capacity": 1}, "furnace": box}.get(kind, {})
    if kind == "furnace":
        fields["families"] = [{"id": family, "hours": hours} for family in "pq"]
    if kind != "extrusion":
        fields["changeovers"] = {"by_family": {"p": {"q": 120}}}
    machines = [{"id": "A", "mounted": "p", **own, **(machine or {})}]
    return shop(kind, *jobs, machines=machines, objective="weighted_tardiness", **fields)


@pytest.mark.parametrize("kind", ["extrusion", "oven", "furnace", "jobshop"])
def test_another_order_of_its_family_does_not_lower_what_is_unavoidable(kind):
    jobs = of_family_q(kind, "a", 1, due=1), of_family_q(kind, "b", 1, due=99)
    assert planned(set_up_for_p(kind, 1, jobs)).row("a").unavoidable_late_hours == 2


@pytest.mark.parametrize("machine", [{}, away("06:30", "08:30")])
@pytest.mark.parametrize("kind", ["extrusion", "oven", "furnace", "jobshop"])
def test_a_job_that_may_not_end_early_blames_neither_a_release_nor_an_earlier_breakdown(kind, machine):
    order = of_family_q(kind, "a", 7, due=35, max_early_hours=1)
    more = {"pausable": False} if kind in ("extrusion", "jobshop") else {}
    row = planned(set_up_for_p(kind, 7, [order], machine, shifts=[shift("06:00", "22:00")], **more)).row("a")
    assert (row.late_hours, row.unavoidable_late_hours, row.why.machine) == (2, 2, 0)
    assert row.why.sentence.endswith(
        "max_early_hours lets it end no sooner than Tuesday 10:00, and it cannot then be through before Tuesday 13:00."
    )


@pytest.mark.parametrize(
    ("due", "fact"), [("07:00", "Mon 2027-01-04 07:00, before"), ("08:00", "Monday 08:00, just as")]
)
def test_a_job_that_is_due_by_the_plans_start_says_so(due, fact):
    result = planned(plant(job("a", due=at(due)), start=at("08:00")))
    assert result.row("a").why.sentence.endswith(f"it was due {fact} this plan starts.")


def test_a_machine_that_stands_idle_during_a_wait_is_said_to():
    pinned = routed("p", 2, {"pin": {"machine": "A", "start": 3}})
    result = planned(shop("jobshop", pinned, routed("a", 4, due=4), machines=[{"id": "A"}]))
    assert result.row("a").why.sentence.endswith("it waits 5 h for A behind pinned p (A is idle for 3 h of that time).")


def test_an_order_does_not_wait_for_a_tool_that_it_brings_along():
    first = routings.order("a", routings.step("1", 3, tool="T"), routings.step("2", 1, "B", tool="T", setup_minutes=30))
    second = routings.order("b", routings.step("1", 1, "C", setup_minutes=300), due=6, priority=50)
    result = routings.solved(routings.plant(first | {"due": 4}, second, crews=[{"id": "Setter"}]))

    assert result.why("a") == {"crew": 2, "setup": 0.5, "run": 4}


def test_a_wait_for_the_one_copy_that_is_not_away_is_a_wait_for_the_die():
    dies = {"D": {"copies": 2, "downtime": [{"start": 0, "end": 10, "count": 1}]}}
    result = planned(plant(job("a", 2, "A", die="D", due=2, priority=2), job("b", 2, "B", die="D", due=2), dies=dies))

    assert result.why("b") == {"die": 2, "run": 2}
    assert result.row("b").why.sentence == "b is 2 h late: it waits 2 h for its die D, which a has before it."


def test_a_slow_machine_that_the_plan_chose_is_no_overload():
    order = {"id": "a", "hours": {"A": 1, "B": 10}, "due": 3}
    costs = {"objective": "cost", "costs": {"run_hour": 1, "late_hour": 1}}
    result = planned(plant(order, machines={"A": {"cost_per_hour": 100}}, **costs))

    assert result.row("a").why.sentence == (
        "a is 7 h late: the plan gives it to B, which takes 10 h, where A would take 1 h."
    )


def test_a_small_oven_that_the_plan_chose_is_no_overload():
    ovens = [{"id": "O", "capacity": 10, "cost_per_hour": 50}, {"id": "P", "capacity": 2}]
    order = {"id": "q", "hours": 2, "size": 2, "quantity": 5, "due": 3}
    costs = {"objective": "cost", "costs": {"run_hour": 1, "late_hour": 1}}
    result = planned({"kind": "oven", "start": MONDAY, "machines": ovens, "jobs": [order], **costs})

    assert result.row("q").late_hours == 7
    assert "of work due" not in result.row("q").why.sentence


def test_only_the_machine_that_was_busy_is_named_as_awaited():
    first, second = (job(name, 2, line, co_machines=["C"], due=2) for name, line in ("aA", "bB"))
    result = planned(plant(first | {"priority": 2}, second))

    assert result.row("b").why.sentence == "b is 2 h late: it waits 2 h for C behind a."


def test_a_step_that_queues_behind_another_of_its_order_says_so():
    steps = [{"id": "1", "hours": {"A": 3}}, {"id": "2", "hours": {"A": 1}, "after": []}]
    problem = {"kind": "jobshop", "start": MONDAY, "machines": [{"id": "A"}]}
    result = planned(problem | {"jobs": [{"id": "a", "due": 3, "steps": steps}]}, "edd")

    assert result.row("a").why.sentence == "a is 1 h late: at step 2 it waits 3 h for A behind its own step 1."
