"""A crew in `crews` fits a die last, and only when it is free. The plan starts on a Monday at midnight."""

import random

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.shops.extrusion.shop import SHOP
from plantsched.app.shops.solvers import solver_for
from plantsched.app.solvers.lines.search import auto
from tests.shops.extrusion.random_weeks import random_week, with_pins, with_plant_rules
from tests.support.extrusion import broken_rules, job, op, planned, plant, shift

SETTER = [{"id": "setter"}]
EARLY = [{"id": "setter", "shifts": [shift("00:00", "08:00")]}]
PAPERS_METHODS = [name for name in SHOP.methods if name not in ("auto", "exact")]


@pytest.fixture(autouse=True)
def without_cp_sat(monkeypatch):
    """So that `auto` is the specialist's own search."""
    monkeypatch.setattr(auto, "_PROVABLE_JOBS", 0)
    monkeypatch.setattr(auto, "_TIDY_JOBS", 0)


def handover(hours=16, minutes=None, second=None, **fields):
    """Die D is on line A for job a, which is urgent. Job b then needs it on line B, which holds another."""
    jobs = job("a", hours, "A", die="D", due=0, priority=9), job("b", 8, "B", due=30, **(second or {"die": "D"}))
    machines = {"A": {"mounted": {"die": "D"}}, "B": {"mounted": {"die": "E"}}}
    return plant(*jobs, minutes=minutes or {"die": 150}, machines=machines, dies={"E": {}}, **fields)


@pytest.mark.parametrize("method", ["auto", *PAPERS_METHODS])
def test_a_die_that_comes_free_at_night_is_brought_and_fitted_in_the_morning(method):
    result = planned(handover(crews=EARLY), method, max_evaluations=500)
    assert solver_for(SHOP.model(result.week)).name == "lines"
    assert (result.setups("b"), result.hours("b")) == ([(24, 26.5)], (26.5, 34.5))
    assert [(move.start_hours, move.end_hours) for move in result.schedule.die_moves] == [(24, 26.5)]
    assert "die D comes from A to B in the changeover" in result.op("b").notes


def test_the_rest_of_the_night_is_a_wait_for_the_crew():
    assert planned(handover(crews=EARLY)).why("b") == {"die": 18.5, "crew": 5.5, "setup": 2.5, "run": 8}


@pytest.mark.parametrize("people", [{}, {"changeover_crews": 1}])
def test_without_named_crews_a_die_need_only_be_there_for_the_run(people):
    problem = handover(4, minutes={"die": 30, "first": 120}, **people)
    del problem["machines"][1]["mounted"]
    assert planned(problem, "edd").hours("b") == (4.5, 12.5)


def test_a_first_changeover_counts_whole_as_fitting():
    problem = handover(4, minutes={"die": 30, "first": 120}, crews=SETTER)
    del problem["machines"][1]["mounted"]
    result = planned(problem, "edd")
    assert result.setups("b") == [(4, 6)]
    assert [(move.start_hours, move.end_hours) for move in result.schedule.die_moves] == [(4, 4.5)]


def test_the_rest_of_a_changeover_is_done_while_the_die_is_still_in_use():
    result = planned(handover(16, {"die": 60, "material": 120}, {"die": "D", "material": "PE"}, crews=EARLY), "edd")
    (setup,) = result.schedule.setups
    assert [(part.start_hours, part.end_hours) for part in setup.segments] == [(6, 8), (24, 25)]
    assert [task.what for task in setup.tasks] == ["material", "die"]


def test_a_co_die_is_fitted_only_when_it_is_free():
    problem = handover(4, {"co_die": 120}, {"die": "E", "co_die": "D", "co_machines": ["C"]}, crews=SETTER)
    assert planned(problem, "edd").setups("b") == [(4, 6)]


def test_a_rush_order_does_not_take_the_die_that_a_frozen_changeover_fits():
    jobs = [job("a", 2, die="D", release=7, due=0)]
    first = planned(plant(*jobs, minutes={"first": 240}, crews=SETTER))
    assert first.setups("a") == [(3, 7)]
    for hours, start in (3, 0), (4, 9):
        rush = job("rush", hours, "B", die="D", due=0)
        later = plant(*jobs, rush, minutes={"first": 240}, machines={"B": {"mounted": {"die": "D"}}}, crews=SETTER)
        assert planned(later, previous=first, freeze_hours=8).hours("rush")[0] == start


def test_the_checker_finds_the_crew_that_is_in_once_the_die_is_free():
    late = {"id": "late", "shifts": [shift("16:00", "23:00")]}
    operations = op("a", "A", 0, 16), op("b", "B", 19, 27)
    assert broken_rules(handover(crews=[*EARLY, late]), *operations) == []
    assert broken_rules(handover(crews=EARLY), *operations) == [("die", "b", "a")]


def test_the_checker_has_one_setter_do_first_the_changeover_that_waits_for_no_die():
    problem = handover(4, {"die": 60, "first": 60}, crews=SETTER)
    problem["machines"].append({"id": "C"})
    problem["jobs"].append(job("c", on="C"))
    operations = op("a", "A", 0, 4), op("b", "B", 5, 13), op("c", "C", 5.5, 6.5)
    assert broken_rules(problem, *operations) == []


def test_the_checker_keeps_the_copy_that_is_free_for_the_changeover_that_needs_it_first():
    jobs = job("a", 4, die="D"), job("b", 1, "B", die="D"), job("c", 1, "C", die="D")
    machines = {"A": {"mounted": {"die": "D"}}, "B": {"mounted": {"die": "E"}}}
    dies, crews = {"D": {"copies": 2}, "E": {}}, [{"id": "setter", "size": 2}]
    problem = plant(*jobs, minutes={"die": 60, "first": 240}, machines=machines, dies=dies, crews=crews)
    assert broken_rules(problem, op("a", "A", 0, 4), op("b", "B", 5, 6), op("c", "C", 5.5, 6.5)) == []
    assert broken_rules(problem, op("a", "A", 0, 4), op("b", "B", 4.5, 5.5), op("c", "C", 5.5, 6.5)) != []


@pytest.mark.parametrize("seed", [*range(8), 20, 220])  # the last two need the copies that late changeovers would get
def test_a_sound_plan_is_sound_without_its_changeovers_and_can_be_pinned(seed):
    rng = random.Random(seed)
    problem = with_plant_rules(rng, random_week(rng, jobs=rng.choice([10, 16, 30])))
    for die in problem["dies"]:
        die["copies"] = rng.choice([1, 2, 2])
    for one in problem["jobs"]:
        one |= {"die": rng.choice(["D1", "D2"]), "co_die": one.get("co_die") and "D3", "max_early_hours": None}
    problem["changeovers"]["minutes"]["die"] = rng.choice([45, 150])
    problem = problem if "crews" in problem else problem | {"changeover_crews": None, "crews": SETTER}
    result = planned(problem, max_evaluations=5_000)
    bare = [
        op(one.job, one.machine, one.start_hours, one.end_hours, co_machine=one.co_machine)
        for one in result.schedule.operations
    ]
    assert check_operations(result.week, bare).violations == []
    assert len(read_problem(with_pins(rng, problem, result.schedule, share=1)).pin_start) == len(bare)


@pytest.mark.parametrize("method", PAPERS_METHODS)
def test_the_papers_methods_refuse_a_crew_that_runs_a_line(method):
    with pytest.raises(InvalidInput, match=f"method {method} cannot honour operators"):
        planned(plant(job("a"), crews=[{"id": "runner", "does": ["run"]}]), method)


@pytest.mark.parametrize("method", SHOP.methods)
def test_material_that_cannot_be_short_is_drawn_under_every_method(method):
    jobs = job("a", needs={"resin": 4}, due=1), job("b", needs={"resin": 6}, due=2)
    result = planned(plant(*jobs, materials=[{"id": "resin", "stock": 10}]), method, max_evaluations=500)
    assert [(one.at_hours, one.stock) for one in result.schedule.stocks[0].changes] == [(0, 6), (1, 0)]
