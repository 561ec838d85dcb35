"""Work that a replan only assumed to have begun is held against its material again. Plans start on Monday at 06:00."""

import random
from copy import deepcopy

import pytest

from tests.supplies.days import away, crew, edited, ends, hour, look, plan, plant_of, slips, warned
from tests.supplies.test_replanning import draws, reported, resin

pytestmark = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
FORTY = {"needs": {"resin": 40}}


def replanned(problem, *hours, first=None):
    result = first or plan(problem)
    for at in hours:
        result = plan(problem, at, result)
    return result


@pytest.mark.parametrize("between", [(), (4,), (3, 4, 5), (11,)])
class TestAnOverdueReceipt:
    def plant(self, kind):
        return plant_of(kind, ("J", 8, "A", FORTY), materials=resin(0, (2, 100)))

    def test_it_is_moved(self, kind, between):
        problem = self.plant(kind)
        moved = edited(problem, "materials", resin={"receipts": [{"id": "PO2", "at": hour(50), "quantity": 100}]})
        published = replanned(problem, *between)

        result = plan(moved, 12, published)

        assert (ends(result), draws(result)) == ({"J": 46}, [("J", 40)])
        assert warned(result, "planned again", "PO2 of resin now comes")
        assert not warned(result, "twice")
        assert slips(look(moved, 12, published))["J"][0] == 48

    def test_it_is_cancelled(self, kind, between):
        problem = plant_of(kind, ("J", 8, "A", FORTY), ("K", 20, "B", {}), materials=resin(0, (2, 100)))

        result = plan(problem | {"materials": resin(0)}, 12, replanned(problem, *between))

        assert [one.id for one in result.schedule.unplanned] == ["J"]

    def test_it_has_come(self, kind, between):
        problem = self.plant(kind)

        result = plan(problem | {"materials": resin(60)}, 12, replanned(problem, *between))

        assert (ends(result), draws(result)) == ({"J": -2}, [])
        assert not warned(result, "resin")

    def test_a_report_shows_that_the_work_had_its_material(self, kind, between):
        problem = self.plant(kind)
        started = reported(problem, J={"machine": "A", "start": 2}) | {"materials": resin(0, (50, 100))}

        assert draws(plan(started, 12, replanned(problem, *between))) == []


@pytest.mark.parametrize("between", [(), (25,), (25, 26)])
def test_a_planned_purchase_is_entered_as_a_later_receipt(kind, between):
    problem = plant_of(kind, ("J", 8, "A", FORTY), materials=[resin(0)[0] | {"lead_days": 1}])
    ordered = edited(problem, "materials", resin=resin(0, (38, 40))[0])

    result = plan(ordered, 27, replanned(problem, *between))

    assert (ends(result), draws(result)) == ({"J": 19}, [("J", 40)])


@pytest.mark.parametrize("between", [(), (1,), (1, 2)])
def test_a_start_that_is_undone_gives_its_draw_back(kind, between):
    problem = plant_of(kind, ("J", 4, "A", FORTY), materials=resin(50, (72, 50)), crews=[crew("Ida")])
    sick = edited(problem, "crews", Ida={"downtime": away(-6, 24)})
    published = replanned(problem, *between)

    result = plan(sick, 3, published)

    assert slips(look(sick, 3, published))["J"][0] == 24
    assert (ends(result), draws(result), slips(look(sick, 3, result))) == ({"J": 25}, [("J", 40)], {})
    assert not warned(result, "twice")


@pytest.mark.parametrize("between", [(5,), (5, 6), (5, 6, 9.5)])
@pytest.mark.parametrize("runs", [{}, {"J": {"machine": "A", "start": 0, "end": 4}}], ids=["assumed", "reported"])
def test_work_that_moved_up_on_a_stale_stock_waits_once_the_true_one_is_sent(kind, between, runs):
    jobs = ("J", 4, "A", {"needs": {"resin": 70}}), ("K", 4, "A", {"needs": {"resin": 50}})
    problem = plant_of(kind, *jobs, materials=resin(100, (72, 100)))
    stale = reported(problem, **runs)
    without_k = plan(problem | {"jobs": problem["jobs"][:1]})
    published = replanned(stale, *between, first=without_k)
    assert ends(published)["K"] == 9 - between[-1]
    true = edited(stale, "materials", resin={"stock": 30})

    result = plan(true, 10, published)

    assert (ends(result)["K"], draws(result)) == (66, [("K", 50)])
    assert warned(result, "K", "earlier work has drawn the resin")
    assert not warned(result, "twice")
    assert [slips(look(one, 10, published))["K"][0] for one in (true, stale)] == [67, 67]


@pytest.mark.parametrize("seed", range(25))
def test_a_replan_in_between_does_not_change_which_work_has_begun(kind, seed):
    rng = random.Random(seed)
    jobs = [(name, rng.randint(1, 6), rng.choice("AB"), {"needs": {"resin": rng.randint(1, 4) * 10}}) for name in "JKL"]
    stock, receipts = rng.choice([0, 20, 50]), [(at, rng.choice([20, 40, 70])) for at in rng.sample(range(1, 9), 2)]
    problem = plant_of(kind, *jobs, materials=resin(stock, *receipts, (90, 200)))
    first = plan(problem)
    between = max(op.start_hours for op in first.schedule.operations if op.start_hours < 90) + 0.5
    changed = deepcopy(problem)
    listed = changed["materials"][0]["receipts"]
    if rng.random() < 0.5:
        rng.choice(listed[:2])["at"] = hour(60)
    else:
        del listed[rng.randrange(2)]
    begun = {op.job for op in first.schedule.operations if op.start_hours < between}

    direct, indirect = (plan(changed, 30, one) for one in (first, plan(problem, between, first)))

    assert {job for job, _ in draws(direct)} & begun == {job for job, _ in draws(indirect)} & begun


def test_assumed_draws_are_stored_with_the_plan(kind):
    problem = plant_of(kind, ("J", 8, "A", FORTY), materials=resin(0, (2, 100)))
    inherited = replanned(problem, 4).week.inherited

    stored = type(inherited).model_validate_json(inherited.model_dump_json())

    assert [(draw.key[0], draw.starts, draw.quantity) for draw in stored.assumed_draws] == [("J", -7200, 40)]
    assert stored.assumed_draws == inherited.assumed_draws
