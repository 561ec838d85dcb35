"""Replans that weigh what they move, and work that starts as early as it can. Hours count from Monday 00:00."""

import pytest

from benchmarks.cases import jobshop
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.solvers.steady.on_lines import LinesWalker
from plantsched.app.solvers.steady.on_tasks import GeneralWalker
from tests.shops.loads import plants as loads
from tests.shops.loads.plants import at
from tests.support.extrusion import EVERY_DAY, shift
from tests.support.solves import busy_week

PLANTS = ["jobshop", "staffed", "extrusion", "oven", "furnace"]  # between them, they reach every walker


def plant(kind, *jobs, machines=("M1",), **fields):
    """Each job has its machine to itself for two hours."""
    fields = {"objective": "weighted_tardiness"} | fields
    if kind in loads.KINDS:
        return loads.plant(kind, *(loads.job(job["id"]) | job for job in jobs), machines=[{}] * len(machines), **fields)
    hours = {"hours": dict.fromkeys(machines, 2)}
    document = {"kind": "jobshop", "start": at(0), "machines": [{"id": name} for name in machines], **fields}
    if kind == "extrusion":
        return document | {
            "kind": kind,
            "changeovers": {"minutes": {"first": 0}},
            "jobs": [hours | one for one in jobs],
        }
    crews = {"crews": [{"id": "All", "does": ["setup", "run"]}]} if kind == "staffed" else {}
    return document | crews | {"jobs": [{"steps": [{"id": "1", **hours}]} | job for job in jobs]}


def planned(problem, previous=None, evaluations=5_000, **options):
    week = read_problem(problem, previous=previous)
    options = Options(threads=1, max_evaluations=evaluations, time_limit_seconds=600, **options)
    return Previous(week, solve(week, options).schedule)


def order_of(plan):
    return "".join(op.job for op in plan.schedule.operations)


def places(plan):
    return {(op.key, op.machines, op.span) for op in plan.schedule.operations}


def pair(kind, due_a, due_b, since=0, **of_b):
    release = {"release": at(since)}
    a, b = {"id": "a", "due": at(since + due_a)}, {"id": "b", "due": at(since + due_b), **of_b}
    return plant(kind, a | release, b | release)


@pytest.mark.parametrize("kind", PLANTS)
def test_a_small_gain_moves_nothing_and_the_objective_is_still_the_lateness(kind):
    monday = planned(pair(kind, 2, 4))
    replan = planned(pair(kind, 4, 3.9), monday)
    objective = replan.schedule.objective
    assert (order_of(replan), replan.schedule.disturbance.moved_steps) == ("ab", 0)
    assert (objective.value, objective.lower_bound, objective.optimal) == (0.1, 0, False)

    afresh = planned(pair(kind, 4, 3.9), monday, steadiness=0)
    assert (order_of(afresh), afresh.schedule.objective.value, afresh.schedule.objective.optimal) == ("ba", 0, True)


@pytest.mark.parametrize("kind", PLANTS)
def test_a_large_gain_is_taken_unless_all_is_to_be_kept(kind):
    monday, urgent = planned(pair(kind, 2, 4)), pair(kind, 4, 2, priority=9)
    replan = planned(urgent, monday)
    assert (order_of(replan), replan.schedule.objective.optimal) == ("ba", True)
    moved = {"steps": 2, "moved_steps": 1, "next_day_steps": 2, "next_day_moved_steps": 1}
    assert replan.schedule.disturbance.model_dump() == moved
    assert order_of(planned(urgent, monday, steadiness=1)) == "ab"


@pytest.mark.parametrize("kind", PLANTS)
def test_the_same_small_gain_is_taken_a_week_ahead(kind):
    replan = planned(pair(kind, 4, 3.9, since=168), planned(pair(kind, 2, 4, since=168)))
    moved = replan.schedule.disturbance
    assert (order_of(replan), moved.moved_steps, moved.next_day_steps) == ("ba", 1, 0)


@pytest.mark.parametrize("kind", PLANTS)
def test_keeping_all_still_meets_a_deadline(kind):
    replan = planned(pair(kind, 2, 4, deadline=at(2)), planned(pair(kind, 2, 4)), steadiness=1)
    assert order_of(replan) == "ba"


@pytest.mark.parametrize("objective", [{"objective": "makespan"}, {"objective": "cost", "costs": {"late_hour": 50}}])
@pytest.mark.parametrize(("free_from", "moves"), [(1.99, 0), (0, 1)])
def test_a_change_of_machine_is_weighed_under_other_objectives(objective, free_from, moves):
    jobs = {"id": "a", "due": at(2)}, {"id": "b", "due": at(2)}
    monday, later = planned(plant("jobshop", *jobs, **objective)), plant("jobshop", *jobs, machines=("M1", "M2"))
    later["machines"][1]["downtime"] = [{"start": at(-1), "end": at(free_from)}]
    assert planned(later | objective, monday).schedule.disturbance.moved_steps == moves


@pytest.mark.parametrize("steadiness", [0, None])
@pytest.mark.parametrize("kind", ["jobshop", "staffed", "extrusion"])
def test_work_moves_up_into_the_time_of_a_cancelled_order(kind, steadiness):
    a, x, b = ({"id": name, "due": at(due)} for name, due in (("a", 2), ("x", 4), ("b", 6)))
    replan = planned(plant(kind, a, b), planned(plant(kind, a, x, b)), steadiness=steadiness)
    assert [(op.job, op.start_hours) for op in replan.schedule.operations] == [("a", 0), ("b", 2)]
    assert replan.schedule.disturbance.moved_steps == 0


def test_new_work_and_a_later_start_are_no_moves():
    monday, problem = planned(pair("jobshop", 2, 4)), pair("jobshop", 4, 6)
    problem["jobs"].append(problem["jobs"][0] | {"id": "c", "due": at(2)})
    replan = planned(problem, monday)
    assert (order_of(replan), replan.schedule.disturbance.moved_steps) == ("cab", 0)
    assert "disturbance" not in monday.schedule.model_dump()


def test_a_plant_that_is_under_way_gets_slack_where_that_moves_nothing():
    jobs = [{"id": name, "due": at(due)} for name, due in (("a", 2), ("b", 100), ("c", 200))]
    later = plant("jobshop", *jobs, {"id": "n", "due": at(8)}, start=at(1))
    assert order_of(planned(later, planned(plant("jobshop", *jobs))))[:2] == "an"


@pytest.mark.parametrize("kind", SHOPS)
def test_a_replan_with_nothing_changed_moves_nothing_at_equal_cost(kind):
    first = planned(SHOPS[kind].example(), evaluations=20_000)
    again = planned(SHOPS[kind].example(), first, evaluations=1_000, seed=7)
    assert (places(again), again.schedule.objective.value) == (places(first), first.schedule.objective.value)
    assert again.schedule.disturbance.moved_steps == 0


@pytest.mark.parametrize("steadiness", [0, None])
@pytest.mark.parametrize("plant_rules", [{}, {"put_off_margin_hours": 0}])
def test_nor_does_it_in_a_larger_shop(steadiness, plant_rules):
    problem = jobshop.generate(jobs=25, crews=True) | plant_rules
    problem["jobs"] = [job | {"due": job["due"] + 1_000} for job in problem["jobs"]]
    first = planned(problem)
    assert places(planned(problem, first, seed=7, steadiness=steadiness)) == places(first)


@pytest.mark.parametrize(
    ("new_walker", "problem"), [(GeneralWalker, jobshop.generate(jobs=15)), (LinesWalker, busy_week(jobs=25))]
)
def test_the_kernels_charge_what_the_plans_are_ranked_by(new_walker, problem):
    first = planned(problem, evaluations=500)
    week = read_problem(problem, previous=Previous(first.week, first.schedule))
    model = SHOPS[week.kind].model(week)
    walker = new_walker(model, Steadiness(model, 0.5, with_haste=True))
    chain, (start, *_) = walker.chain(new_rng(0)), walker.as_in(week.earlier)
    chain.begin(start.plan, walker.goal)
    for heat in (10, 1, 0.1):
        chain.advance(2_000, (heat * walker.usual_cost,) * 2)
        if new_walker is LinesWalker:
            found, charged = chain._reader.read(chain._state.plan), chain._state.tally[0]["cost"] / 3600
        else:
            found = chain.found(chain._state)
            charged = chain._state.tally[0].cost - chain._shop.plant[0].setup_price * found.plan.setup.sum()
        assert walker.steadiness.previous.weight(walker.turns(found.plan)) > 0
        assert charged == pytest.approx(walker.weighed(found).cost[0])


@pytest.mark.parametrize(
    ("kind", "method", "has_previous", "words"),
    [
        ("paint", "auto", True, "the paint kind cannot honour steadiness"),
        ("weaving", "auto", True, "the weaving kind cannot honour steadiness"),
        ("jobshop", "exact", True, "method exact cannot honour steadiness; use auto"),
        ("jobshop", "auto", False, "steadiness needs previous"),
    ],
)
def test_the_option_is_refused_where_it_would_do_nothing(kind, method, has_previous, words):
    shop = SHOPS[kind]
    week = read_problem(shop.example(), previous=planned(shop.example(), evaluations=500) if has_previous else None)
    with pytest.raises(InvalidInput, match=words):
        read_options(shop, {"method": method, "steadiness": 0.5}, week)
    assert read_options(shop, {"method": method, "steadiness": 0}, week).steadiness == 0


def waiting_order(kind="jobshop", **fields):
    """Its first step takes two hours, and its second cannot start until hour 32."""
    steps = [{"id": "1", "hours": {"M1": 2}}, {"id": "2", "hours": {"M2": 2}, "release": at(32)}]
    return plant(kind, {"id": "a", "due": at(34), "steps": steps}, machines=("M1", "M2"), **fields)


@pytest.mark.parametrize("kind", ["jobshop", "staffed"])
@pytest.mark.parametrize(("margin", "start"), [(None, 6), (0, 30), (3, 11), (40, 6)])
def test_work_is_put_off_only_if_asked_and_keeps_its_margin_in_working_hours(kind, margin, start):
    problem = waiting_order(kind, shifts=[shift("06:00", "14:00", EVERY_DAY)], put_off_margin_hours=margin)
    assert [op.start_hours for op in planned(problem).schedule.operations] == [start, 32]


def test_a_report_does_not_move_up_what_the_plant_has_put_off():
    monday, later = planned(waiting_order(put_off_margin_hours=0)), waiting_order(put_off_margin_hours=0, start=at(2))
    later["machines"][1]["downtime"] = [{"start": at(0), "end": at(1), "reported": True}]
    assert planned(later, monday).schedule.operations[0].start_hours == 28


def test_a_dispatch_rule_refuses_to_put_work_off():
    with pytest.raises(InvalidInput, match="method atc cannot honour put_off_margin_hours"):
        read_options(SHOPS["jobshop"], {"method": "atc"}, read_problem(waiting_order(put_off_margin_hours=0)))
