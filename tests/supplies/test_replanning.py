"""People and material through a replan, on plants small enough to solve by hand. Plans start on Monday at 06:00."""

import pytest

from plantsched.app.engine.intake import restore_week
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, ahead, away, crew, edited, ends, hour, look, plan, plant_of, warned
from tests.support.extrusion import EVERY_DAY, Planned, shift

EARLY, LATE = [shift("06:00", "14:00", EVERY_DAY)], [shift("14:00", "22:00", EVERY_DAY)]


@pytest.fixture(params=["extrusion", "jobshop"])
def kind(request):
    return request.param


def reported(problem, **runs):
    """Each job's only run or first step, with its times in hours."""

    def actuals(run):
        is_time = ("setup_start", "start", "end", "reported_at", "paused_at")
        run = {name: hour(value) if name in is_time else value for name, value in run.items()}
        return {"operations": [{"step": "10"} | run]} if problem["kind"] == "jobshop" else run

    return edited(problem, "jobs", **{job: {"actuals": actuals(run)} for job, run in runs.items()})


def draws(result):
    changes = (one for row in result.schedule.stocks for one in row.changes if one.type == "draw")
    return sorted((one.job, -one.quantity) for one in changes)


def resin(stock, *receipts):
    coming = [{"id": f"PO{at}", "at": hour(at), "quantity": quantity} for at, quantity in receipts]
    return [{"id": "resin", "stock": stock, "receipts": coming}]


@pytest.mark.parametrize("runs", [{}, {"J": {"machine": "A", "start": 0}}], ids=["assumed", "reported"])
class TestRunningWork:
    def test_it_keeps_its_people_on_the_new_clock(self, kind, runs):
        problem = plant_of(kind, ("J", 6, "A", {}), ("K", 2, "B", {"release": hour(1)}), crews=[crew("Ann")])

        result = plan(reported(problem, **runs), 2, plan(problem))

        assert ahead(result) == [("J", "Ann", 0, 4), ("K", "Ann", 4, 6)]
        assert result.op("J").staffing[0].start_hours == -2

    def test_it_passes_to_somebody_who_is_free(self, kind, runs):
        problem = plant_of(kind, ("J", 6, "A", {}), crews=[crew("Ann"), crew("Bob")])
        changed = edited(reported(problem, **runs), "crews", Ann={"downtime": away(3, 24)})

        assert ahead(plan(changed, 2, plan(problem))) == [("J", "Ann", 0, 1), ("J", "Bob", 1, 4)]

    def test_time_with_no_operator_is_not_time_worked(self, kind, runs):
        jobs = ("J", 6, "A", {}), ("K", 8, "B", {})
        problem = plant_of(kind, *jobs, crews=[crew("Ann", "A"), crew("Bob")])
        changed = edited(reported(problem, **runs), "crews", Ann={"downtime": away(1, 24)})

        result = plan(changed, 4, plan(problem))

        assert ahead(result) == [("J", "Bob", 4, 9), ("K", "Bob", 0, 4)]
        assert warned(result, "job J has nobody to run it")

    def test_others_change_places_to_keep_it_going(self, kind, runs):
        crews = [crew("Ann", "A"), crew("Bob"), crew("Cid", "B", downtime=away(0, 1))]
        problem = plant_of(kind, ("J", 6, "A", {}), ("K", 6, "B", {}), crews=crews)
        changed = edited(reported(problem, **runs), "crews", Ann={"downtime": away(2, 24)})

        assert ahead(plan(changed, 2, plan(problem))) == [("J", "Bob", 0, 4), ("K", "Cid", 0, 4)]

    def test_a_new_shift_or_skill_leaves_the_past_alone(self, kind, runs):
        crews = [crew("Ann", shifts=EARLY), crew("Bob", shifts=LATE)]
        problem = plant_of(kind, ("J", 6, "A", {}), crews=crews, machines={"B": {}})

        for patch in ({"machines": ["B"]}, {"shifts": [shift("22:00", "23:00", EVERY_DAY)]}):
            changed = edited(reported(problem, **runs), "crews", Ann=patch)
            assert ahead(plan(changed, 4, plan(problem))) == [("J", "Bob", 4, 6)]

    def test_it_goes_on_at_once_when_an_absence_is_taken_back(self, kind, runs):
        problem = plant_of(kind, ("J", 6, "A", {}), crews=[crew("Ann", downtime=away(1, 24))])
        changed = edited(reported(problem, **runs), "crews", Ann={"downtime": away(1, 3)})

        assert ahead(plan(changed, 4, plan(problem))) == [("J", "Ann", 0, 4)]

    def test_it_draws_nothing_more_and_its_stale_stock_is_named(self, kind, runs):
        problem = plant_of(kind, ("J", 6, "A", {"needs": {"resin": 8}}), materials=resin(10))
        first, running = plan(problem), reported(problem, **runs)

        second = plan(running, 2, first)

        assert draws(second) == []
        assert warned(second, "use it twice: resin")
        assert warned(plan(running, 3, second), "use it twice: resin")
        assert warned(plan(running | {"materials": resin(9)}, 2, first), "use it twice: resin")
        assert not warned(plan(running | {"materials": resin(2)}, 3, second), "twice")


def test_two_reported_runs_share_one_operator_in_turn(kind):
    problem = plant_of(kind, ("J", 4, "A", {}), ("K", 4, "B", {}), crews=[crew("Ann")])
    both = reported(problem, J={"machine": "A", "start": 0}, K={"machine": "B", "start": 1})

    for previous in (None, plan(problem)):
        assert ahead(plan(both, 2, previous)) == [("J", "Ann", 3, 6), ("K", "Ann", 0, 3)]


def test_a_count_shows_that_a_run_went_on_with_nobody_in(kind):
    problem = plant_of(kind, ("J", 12, "A", {"quantity": 12}), crews=[crew("Ann", shifts=EARLY)])
    counted = reported(problem, J={"machine": "A", "start": 0, "reported_at": 10, "quantity_done": 10})

    assert ahead(plan(counted, 12, plan(problem))) == [("J", "Ann", 12, 14)]


def test_a_run_on_another_machine_takes_that_machines_operator(kind):
    jobs = ("J", 4, "AB", {"pin": {"machine": "A"}}), ("K", 2, "C", {"release": hour(2)})
    problem = plant_of(kind, *jobs, crews=[crew("Ann", "A"), crew("Bob", "BC")])

    result = plan(reported(problem, J={"machine": "B", "start": 0}), 1, plan(problem), freeze_hours=8)

    assert ahead(result) == [("J", "Bob", 0, 3), ("K", "Bob", 3, 5)]
    assert warned(result, "job K", "planned again", "nobody is free to run C")


def test_frozen_work_is_staffed_again_or_planned_again(kind):
    problem = plant_of(kind, ("J", 2, "A", {"release": hour(2)}), crews=[crew("Ann"), crew("Bob")])
    first, sick = plan(problem), {"downtime": away(0, 6)}

    passed = plan(edited(problem, "crews", Ann=sick), 1, first, freeze_hours=8)
    again = plan(edited(problem, "crews", Ann=sick, Bob=sick), 1, first, freeze_hours=8)

    assert (ahead(passed), passed.op("J").frozen) == ([("J", "Bob", 1, 3)], True)
    assert warned(passed, "passes to other people")
    assert (again.hours("J"), again.op("J").frozen) == ((5, 7), False)
    assert warned(again, "planned again", "Ann is away")


def test_two_reported_changeovers_share_one_person_in_turn(kind):
    jobs = [(name, 2, name, {"setup_minutes": 60}) for name in "AB"]
    problem = plant_of(kind, *jobs, crews=[crew("Ann", does=("setup", "run"))])
    runs = {name: {"machine": name, "setup_start": 0, "is_setting_up": True} for name in "AB"}

    assert ahead(plan(reported(problem, **runs))) == [("A", "Ann", 2, 4), ("B", "Ann", 4, 6)]


def test_a_step_that_was_started_early_waits_with_the_one_that_feeds_it():
    job = order("J", step("10", 4, "A"), step("20", 8, "B"), quantity=8)
    problem = routings.plant(job, crews=[crew("Ann", "A"), crew("Bob", "B")]) | {"start": START}
    runs = [{"step": "10", "machine": "A", "start": hour(0)}, {"step": "20", "machine": "B", "start": hour(1)}]
    changed = edited(
        edited(problem, "jobs", J={"actuals": {"operations": runs}}), "crews", Ann={"downtime": away(2, 30)}
    )

    assert ends(plan(changed, 2, plan(problem)))["J"] >= 30 + 1


def test_a_paused_run_has_drawn_but_a_records_count_leaves_the_rest_to_draw(kind):
    job = {"quantity": 10, "needs": {"resin": 1}}
    problem = plant_of(kind, ("J", 10, "A", job), ("K", 10, "B", job | {"quantity_done": 4}), materials=resin(6))
    paused = reported(problem, J={"machine": "A", "start": 0, "paused_at": 4, "reported_at": 4, "quantity_done": 4})

    result = plan(paused, 5)

    assert (draws(result), ends(result)) == ([("K", 6)], {"J": 6, "K": 6})


def test_a_short_finish_leaves_less_for_later_steps_to_draw():
    job = order("J", step("10", 4, "A"), step("20", 4, "B", needs={"resin": 1}), quantity=10)
    problem = routings.plant(job, materials=resin(7)) | {"start": START}

    assert draws(plan(reported(problem, J={"machine": "A", "start": 0, "end": 3, "quantity_done": 7}), 3)) == [("J", 7)]


def test_the_units_of_a_paused_load_draw_nothing_more():
    load = {"batch": "B1", "machine": "OV", "quantity": 2, "start": hour(0), "paused_at": hour(1)}
    job = {"id": "J", "hours": 4, "size": 1, "quantity": 4, "needs": {"resin": 1}, "actuals": {"operations": [load]}}
    problem = {"kind": "oven", "start": START, "machines": [{"id": "OV", "capacity": 4}], "jobs": [job]}

    assert draws(plan(problem | {"materials": resin(2)}, 2)) == [("J", 2)]


@pytest.mark.parametrize(("stock", "expected"), [(8, {"J": 5, "K": 28}), (0, {"J": 28, "K": 28})])
def test_work_that_is_being_set_up_has_still_to_draw(kind, stock, expected):
    needs = {"needs": {"resin": 8}, "setup_minutes": 60}
    problem = plant_of(kind, ("K", 4, "B", needs), ("J", 4, "A", needs), materials=resin(stock, (24, 16)))

    result = plan(reported(problem, J={"machine": "A", "setup_start": 0, "is_setting_up": True}))

    assert ends(result) == expected
    assert warned(result, "too little resin") == (not stock)


@pytest.mark.parametrize(("now", "freeze_hours"), [(1, 48), (25, 0)])
def test_work_on_a_late_receipt_is_neither_frozen_nor_assumed(kind, now, freeze_hours):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 8}}), materials=resin(0, (24, 8)))
    late = edited(problem, "materials", resin={"receipts": [{"id": "PO24", "at": hour(30), "quantity": 8}]})

    result = plan(late, now, plan(problem), freeze_hours)

    assert result.hours("J") == (30 - now, 34 - now)
    assert warned(result, "planned again", "resin")


@pytest.mark.parametrize("runs", [{}, {"J": {"machine": "A", "start": 0}}], ids=["assumed", "reported"])
def test_an_order_that_is_left_out_keeps_its_begun_work(runs):
    job = order("J", step("10", 4, "A"), step("20", 2, "A", needs={"resin": 5}))
    other = order("K", step("10", 1, "B"), release=hour(1))
    problem = routings.plant(job, other, materials=resin(5), crews=[crew("Ann")]) | {"start": START}
    first, problem = plan(problem), reported(problem, **runs)
    lacking = problem | {"materials": resin(1)}

    second = plan(lacking, 1, first)
    third = plan(lacking, 2, Planned(restore_week(second.week.dump()), second.schedule))
    fourth = plan(problem, 3, third)

    assert [job.id for job in look(lacking, 1, first).left_out] == ["J"]
    assert ([job.id for job in second.schedule.unplanned], ahead(second)) == (["J"], [("K", "Ann", 3, 4)])
    assert warned(second, "goes on on A")
    assert routings.times(fourth)["J/10"] == ("A", -3, 1)


def test_a_part_holds_up_only_the_step_that_needs_it():
    part = order("P", step("10", 2, "C", wait_hours=10))
    steps = step("10", 4, "A"), step("20", 1, "A"), step("30", 1, "B", after_jobs=["P"])
    problem = routings.plant(part, order("J", *steps), progress="reported") | {"start": START}
    started = {"J": {"machine": "A", "start": 0}}

    waiting = routings.times(plan(reported(problem, **started), 3))
    cooling = routings.times(plan(reported(problem, **started, P={"machine": "C", "start": 0, "end": 2}), 3))

    assert [waiting[f"J/{name}"][1:] for name in ("10", "20", "30")] == [(-3, 1), (1, 2), (12, 13)]
    assert [cooling[f"J/{name}"][1:] for name in ("10", "20", "30")] == [(-3, 1), (1, 2), (9, 10)]


def test_a_step_that_is_being_set_up_waits_for_its_own_release():
    problem = routings.plant(order("J", step("10", 2, "A", release=hour(5), setup_minutes=60))) | {"start": START}

    assert plan(reported(problem, J={"machine": "A", "setup_start": 0, "is_setting_up": True})).hours("J") == (5, 7)


@pytest.mark.parametrize(("release", "is_overdue"), [(8, False), (0, True)])
def test_a_changeover_takes_nobody_in_the_past_beyond_its_length(kind, release, is_overdue):
    jobs = ("J", 8, "A", {}), ("K", 2, "B", {"setup_minutes": 30, "release": hour(release)})
    crews = [crew("Ann", "A"), crew("Ben", does=("setup", "run"))]
    problem = plant_of(kind, *jobs, crews=crews)
    runs = {"J": {"machine": "A", "start": 0}, "K": {"machine": "B", "setup_start": 0, "is_setting_up": True}}
    changed = edited(reported(problem, **runs), "crews", Ann={"downtime": away(2, 24)})

    result = plan(changed, 7, plan(problem))

    assert ends(result)["J"] == pytest.approx(1.05 if is_overdue else 1)
    assert bool(warned(result, "should have ended")) == is_overdue
    assert not warned(result, "job K", "report its progress")


@pytest.mark.parametrize("before", [resin(0, (24, 8)), [{"id": "resin", "lead_days": 1}]], ids=["receipt", "purchase"])
@pytest.mark.parametrize("stock", [0, 2, 8])
def test_a_new_and_later_receipt_stands_in_for_what_has_not_come(kind, before, stock):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 8}}), materials=before)

    result = plan(problem | {"materials": resin(stock, (72, 8))}, 25, plan(problem))

    assert ends(result)["J"] == (3 if stock else 51)
    assert bool(warned(result, "receipt PO72 of resin", "in place of")) == (stock < 8)
