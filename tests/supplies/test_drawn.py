"""Material is drawn once, whatever becomes of the work that drew it. Plans start on Monday at 06:00."""

import pytest

from plantsched.app.engine.intake import restore_week
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, away, crew, edited, ends, hour, look, plan, plant_of, slips, warned
from tests.supplies.test_replanning import draws, reported, resin
from tests.support.extrusion import Planned

both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])


def stored(result):
    return Planned(restore_week(result.week.dump()), result.schedule)


def oven(quantity, stock, *receipts):
    job = {"id": "J", "hours": 4, "size": 1, "quantity": quantity, "needs": {"resin": 2}}
    machines = [{"id": "A", "capacity": 4}]
    return {"kind": "oven", "start": START, "machines": machines, "jobs": [job], "materials": resin(stock, *receipts)}


def in_one_piece(kind):
    job = ("J", 4, "A", {"needs": {"resin": 8}, "pausable": False})
    return oven(4, 8) if kind == "oven" else plant_of(kind, job, materials=resin(8))


@pytest.mark.parametrize("kind", ["extrusion", "jobshop", "oven"])
class TestAssumedWorkThatIsPlannedAgain:
    def test_it_has_drawn_if_it_had_started(self, kind):
        problem = in_one_piece(kind)
        broken = edited(problem, "machines", A={"downtime": away(1, 6)}) | {"materials": resin(0)}

        second = plan(broken, 2, plan(problem))
        third = plan(broken, 3, stored(second))

        assert (ends(second), draws(second)) == ({"J": 8}, [])
        assert (ends(third), draws(third)) == ({"J": 7}, [])

    def test_it_has_still_to_draw_if_it_never_started(self, kind):
        problem = in_one_piece(kind)

        for change in ({"machines": {"A": {"downtime": away(0, 6)}}}, {"jobs": {"J": {"release": hour(6)}}}):
            ((collection, patches),) = change.items()
            result = plan(edited(problem, collection, **patches), 2, plan(problem))
            assert draws(result) == [("J", 8)]
            assert not warned(result, "twice")

    def test_the_outlook_takes_its_draw_off_the_stock_once(self, kind):
        problem = in_one_piece(kind)

        found = look(edited(problem, "machines", A={"downtime": away(1, 6)}), 2, plan(problem))

        assert (found.left_out, slips(found)["J"][0]) == ([], 6)


@both_kinds
def test_a_run_that_loses_its_people_has_drawn(kind):
    problem = in_one_piece(kind) | {"crews": [crew("Ann")]}
    sick = edited(problem, "crews", Ann={"downtime": away(1, 6)}) | {"materials": resin(0)}

    assert ends(plan(sick, 2, plan(problem))) == {"J": 8}


@pytest.mark.parametrize("is_reported", [False, True])
def test_units_that_are_assumed_to_be_back_in_leave_the_others_to_draw(is_reported):
    problem = oven(8, 8, (48, 8))
    load = {"batch": "B1", "machine": "A", "quantity": 4, "start": hour(0), "paused_at": hour(1)}
    broken = edited(problem, "machines", A={"downtime": away(1, 6)}) | {"materials": resin(0, (48, 8))}
    broken = edited(broken, "jobs", J={"actuals": {"operations": [load]}} if is_reported else {})

    second = plan(broken, 2, plan(problem))
    third = plan(broken, 7, stored(second))

    assert (ends(second), draws(second)) == ({"J": 50}, [("J", 8)])
    assert (ends(third), draws(third)) == ({"J": 45}, [("J", 8)])


def ordered(kind, quantity, stock, *others):
    """Each unit takes an hour and one of resin."""
    job = ("J", quantity, "A", {"quantity": quantity, "needs": {"resin": 1}})
    return plant_of(kind, job, *others, materials=resin(stock, (48, 20)))


@both_kinds
@pytest.mark.parametrize("runs", [{}, {"J": {"machine": "A", "start": 0}}], ids=["assumed", "reported"])
class TestAChangedQuantity:
    @pytest.mark.parametrize("now", [2, 7])
    def test_a_cut_gives_nothing_back(self, kind, runs, now):
        other = ("K", 1, "B", {"needs": {"resin": 4}, "release": hour(8)})
        published = plan(ordered(kind, 10, 10, other))

        found = look(reported(ordered(kind, 6, 10, other), **runs), now, published)

        assert (published.hours("K"), slips(found).get("K")) == ((48, 49), None)

    def test_growth_of_running_work_is_named(self, kind, runs):
        first = plan(ordered(kind, 10, 10))

        assert warned(plan(reported(ordered(kind, 15, 0), **runs), 2, first), "no material for the added units", "J")
        assert not warned(plan(reported(ordered(kind, 6, 0), **runs), 2, first), "added units")


@both_kinds
def test_a_rest_draws_for_the_units_that_were_added_since_it_drew(kind):
    first = plan(ordered(kind, 10, 10))

    grown = plan(ordered(kind, 15, 0), 11, first)
    cut = plan(ordered(kind, 6, 0), 11, first)

    assert draws(grown) == draws(plan(ordered(kind, 15, 0), 12, stored(grown))) == [("J", 5)]
    assert draws(plan(ordered(kind, 12, 0), 12, stored(cut))) == [("J", 2)]
    assert not warned(plan(ordered(kind, 15, 15) | {"materials": resin(15)}, 49, grown), "added units")


@both_kinds
@pytest.mark.parametrize("is_resumed", [False, True])
def test_the_outlook_counts_a_paused_rests_added_units_once(kind, is_resumed):
    other = ("K", 1, "B", {"needs": {"resin": 1}, "release": hour(4)})
    paused = {"machine": "A", "start": 0, "paused_at": 2, "reported_at": 2}
    grown = ordered(kind, 15, 0, other) | {"materials": resin(6)}
    published = plan(reported(grown, J=paused), 3, plan(ordered(kind, 10, 11, other)))
    again = {"resumed_at": 3, "paused_at": 4, "reported_at": 4} if is_resumed else {}

    found = look(reported(grown, J=paused | again), 6, published)

    assert sorted(draws(published)) == [("J", 5), ("K", 1)]
    assert found.left_out == []
    assert is_resumed or not warned(plan(reported(grown, J=paused), 3.5, published), "twice")


@both_kinds
def test_an_overdue_receipt_does_not_cover_work_from_before_it_was_due(kind):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 5}}), materials=resin(0, (2, 5), (8, 5)))
    receipts = [problem["materials"][0]["receipts"][0] | {"at": hour(96)}, problem["materials"][0]["receipts"][1]]

    assert ends(plan(edited(problem, "materials", resin={"receipts": receipts}), 9, plan(problem))) == {"J": 4}


def test_a_shortage_of_people_lasts_until_somebody_is_back():
    problem = plant_of("jobshop", ("J", 4, "A", {"operators": 2}), crews=[crew("Team", size=2)])
    spells = [away(1, 6)[0] | {"count": 1}, away(3, 5)[0] | {"count": 1}]

    found = look(edited(problem, "crews", Team={"downtime": spells}), 0, plan(problem))

    assert "Team is 1 or more short until Mon 2027-01-04 12:00" in found.jobs[0].cause


@both_kinds
@pytest.mark.parametrize(
    ("quantity", "stock", "runs", "fate"),
    [
        (20, 0, {}, "planned again"),
        (20, 12, {}, None),
        (8, 0, {}, "is taken to have had"),
        (20, 0, {"J": {"machine": "A", "start": 24}}, None),
    ],
    ids=["some would be left", "the stock has risen", "it would be used up", "its work is reported"],
)
def test_a_receipt_that_vanishes_has_come_only_if_the_stock_allows_it(kind, quantity, stock, runs, fate):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 8}}), materials=resin(0, (24, quantity)))

    result = plan(reported(problem, **runs) | {"materials": resin(stock)}, 25, plan(problem))

    assert [job.id for job in result.schedule.unplanned] == ["J"] * (fate == "planned again")
    assert warned(result, "of resin has left receipt PO24", fate or "") == bool(fate)


@both_kinds
class TestAStockThatIsNotSentAgain:
    def test_the_outlook_takes_off_what_was_drawn_before_the_last_replan(self, kind):
        jobs = ("J", 4, "A", {"needs": {"resin": 10}}), ("K", 4, "B", {"needs": {"resin": 10}})
        problem = plant_of(kind, *jobs, materials=resin(10, (48, 10)))
        second = stored(plan(problem, 6, plan(problem)))

        assert ends(second)["K"] == 4
        for now in (6, 7, 12):
            assert slips(look(problem, now, second))["K"][0] == 42

    def test_frozen_work_still_waits_for_its_purchase(self, kind):
        jobs = ("J", 4, "A", {"needs": {"resin": 4}, "release": hour(6)}), ("K", 4, "A", {"needs": {"resin": 4}})
        problem = plant_of(kind, *jobs, materials=[resin(4)[0] | {"lead_days": 1}])
        first = plan(edited(problem, "jobs", J={"release": hour(24)}))

        second = plan(problem, 2, first, 48)

        assert second.why("J") == {"release": 4, "material": 18, "run": 4}
        assert slips(look(problem, 2, second))["J"][0] == 2


@both_kinds
def test_only_assumed_work_is_taken_to_have_had_an_overdue_receipt(kind):
    problem = plant_of(kind, ("J", 40, "A", {"needs": {"resin": 5}}), materials=resin(0, (24, 5)))
    published = plan(problem)
    started = reported(problem, J={"machine": "A", "start": 24})

    found = [plan(one, 30, published) for one in (problem, problem | {"progress": "reported"}, started)]

    assert [warned(one, "taken to have had") for one in found] == [True, False, False]


@both_kinds
@pytest.mark.parametrize("scrap", [0, 4])
def test_scrap_that_is_made_again_is_warned_of(kind, scrap):
    problem = plant_of(kind, ("J", 10, "A", {"quantity": 10, "needs": {"resin": 1}}), materials=resin(20))
    run = {"machine": "A", "reported_at": hour(6), "quantity_done": 2, "scrap": scrap, "start": hour(0)}
    actuals = run if kind == "extrusion" else {"operations": [run | {"step": "10"}]}

    result = plan(edited(problem, "jobs", J={"actuals": actuals}) | {"materials": resin(10)}, 6, plan(problem))

    assert warned(result, "makes its scrap again", "J") == bool(scrap)


@pytest.mark.parametrize(("progress", "drawn"), [("assumed", []), ("reported", [("J", 5)])])
def test_an_orders_own_needs_are_not_drawn_again_by_a_new_first_step(progress, drawn):
    steps = [step("10", 2, "A"), step("20", 2, "B", release=hour(9))]
    problem = routings.plant(order("J", *steps, needs={"resin": 5}), materials=resin(5), progress=progress)
    problem |= {"start": START}
    shorter = edited(problem, "jobs", J={"steps": steps[1:]})

    second = stored(plan(shorter, 3, plan(problem)))

    assert draws(second) == draws(plan(shorter, 4, second)) == drawn
    finished = {"operations": [{"step": "10", "machine": "A", "start": hour(0), "end": hour(2)}]}
    assert draws(plan(shorter, 4, plan(edited(problem, "jobs", J={"actuals": finished}), 3))) == []
