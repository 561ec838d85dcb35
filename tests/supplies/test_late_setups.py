"""A changeover that needs a setter lies as close before its run as the crews allow, in every plan that is served."""

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.late_setups import with_late_setups
from plantsched.app.engine.outlook import moved_up
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.planning.options import Options
from tests.supplies.days import away, crew, edited, ends, hour, plan, plant_of, week_at
from tests.supplies.plants import KINDS, supplied_plant


def released_late(*machines, **fields):
    """J runs at once on A. Each of the other machines has an order that is released at 76 and needs an hour's setup."""
    later = ((f"K{name}", 2, name, {"release": hour(76), "due": hour(100)}) for name in machines)
    problem = plant_of("jobshop", ("J", 4, "A", {"due": hour(50)}), *later, **fields)
    for job in problem["jobs"][1:]:
        job["steps"][0]["setup_minutes"] = 60
    return problem


def setups(schedule):
    return sorted((one.start_hours, one.end_hours, one.crew) for one in schedule.setups)


def setter(name, **fields):
    return crew(name, does=["setup"], **fields)


@pytest.mark.parametrize(
    ("machines", "people", "expected"),
    [
        ("B", {"crews": [setter("Set")]}, [(75, 76, "Set")]),
        ("B", {"changeover_crews": 1}, [(75, 76, None)]),
        ("BC", {"crews": [setter("Set")]}, [(74, 75, "Set"), (75, 76, "Set")]),
        ("B", {"crews": [setter("Set", downtime=away(70, 90))]}, [(69, 70, "Set")]),
        ("B", {"crews": [setter("Ann", downtime=away(9, 90)), setter("Bob", downtime=away(0, 9))]}, [(75, 76, "Bob")]),
    ],
)
def test_a_first_plan_sets_up_as_late_as_somebody_can(machines, people, expected):
    assert setups(plan(released_late(*machines, **people)).schedule) == expected


def test_a_late_start_elsewhere_leaves_the_setup_at_its_run_and_the_machine_free_for_a_rush_order():
    problem = released_late("B", crews=[setter("Set"), crew("Ann", "A"), crew("Bob", "B")])
    published = plan(problem)
    problem = edited(problem, "jobs", J={"actuals": {"operations": [{"step": "10", "machine": "A", "start": hour(1)}]}})
    week = week_at(problem, 2, published)
    assert [op.setup_start_hours for op in moved_up(week).starting_work] == [0]  # the search starts from this

    schedule = solve(week, Options(threads=1, max_evaluations=200)).schedule

    assert setups(schedule) == [(73, 74, "Set")]
    problem["jobs"] += plant_of("jobshop", ("RUSH", 2, "B", {"due": hour(26)}))["jobs"]
    assert ends(plan(problem, 24, type(published)(week, schedule)))["RUSH"] == 2


@pytest.mark.parametrize("kind", KINDS)
def test_later_changeovers_move_no_run_and_have_nowhere_left_to_go(kind):
    for seed in range(12):
        week = read_problem(supplied_plant(seed, kind))
        if (operations := SHOPS[kind].first_plan(week)) is None:
            continue
        before = audit_plan(week, operations)
        after = with_late_setups(week, before)

        assert not after.audit.violations
        assert [(op.key, op.span) for op in after.operations] == [(op.key, op.span) for op in before.operations]
        assert all(new.ends >= old.ends for new, old in zip(after.audit.setups, before.audit.setups, strict=True))
        assert with_late_setups(week, after) is after
