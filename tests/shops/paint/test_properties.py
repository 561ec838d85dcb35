"""What holds for every method on seeded problems that mix all the rules. `solve` itself refuses a broken plan."""

import json
import random
from contextlib import suppress
from itertools import pairwise

import pytest

from benchmarks.cases.paint import generate
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem, restore_week
from plantsched.app.engine.solving import solve
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.shops.paint.shop import SHOP
from tests.shops.paint.weeks import at, job, plan, random_line

CAUSES = ("release", "machine", "die", "crew", "closed", "setup", "run")


def assert_sound(result):
    assert all(one[0] < other[0] and one[1] > other[1] for one, other in pairwise(result.front))
    week = restore_week(json.loads(json.dumps(result.week.dump())))
    for index, schedule in enumerate(result.schedules):
        report = check_operations(week, json.loads(schedule.model_dump_json())["operations"])
        assert report.violations == []
        assert (report.kpis["color_changes"], report.objective.value) == result.front[index]
        assert schedule.alternative == index
        assert sum(op.color_change for op in schedule.operations) == result.front[index][0]
        assert sum(row.inventory for row in schedule.jobs) == pytest.approx(schedule.objective.value, abs=1e-3)
        for row in schedule.jobs:
            if row.late_hours:
                assert sum(getattr(row.why, cause) for cause in CAUSES) == pytest.approx(
                    max(0, row.end_hours), abs=1e-4
                )
                assert row.unavoidable_late_hours <= row.late_hours


def plans(seeds, method="auto"):
    for seed in range(seeds):
        with suppress(InvalidInput, Infeasible):
            result = plan(random_line(seed, coats=24) | {"allow_late": True}, method, effort=30_000)
            yield random.Random(seed), result


@pytest.mark.parametrize(("method", "seeds"), [("auto", 30), ("genetic", 15), ("exact", 4)])
def test_every_point_passes_the_checker_and_none_dominates_another(method, seeds):
    results = [result for _, result in plans(seeds, method)]
    assert len(results) >= seeds / 4
    for result in results:
        assert_sound(result)


def test_replans_stay_sound_through_breakdowns_and_changed_orders():
    replans = 0
    for rng, result in plans(30):
        now = 0
        with suppress(InvalidInput, Infeasible):  # a pin may have met the breakdown
            for turn in range(3):
                now += rng.randint(1, 120) / 2
                jobs = [{**order, "pin": None} for order in result.document["jobs"]]
                del jobs[rng.randrange(len(jobs))]
                rng.choice(jobs)["status"] = "done"
                rng.choice(jobs)["coats"] = job("", 0, *[("green", 2)] * rng.randint(1, 3))["coats"]
                jobs.append(job(f"rush {turn}", now + 30, ("red", 2), ("white", 1)))
                stop = now + rng.randint(-4, 8)
                downtime = [*result.document.get("downtime", []), {"start": at(stop), "end": at(stop + 3)}]
                result = result.replan(now, rng.choice([0, 12]), effort=30_000, jobs=jobs, downtime=downtime)
                assert_sound(result)
                assert all(op.begun or op.opens >= 0 for op in result.schedule.operations)
                replans += 1
    assert replans > 20


@pytest.mark.parametrize("method", ["auto", "genetic"])
def test_a_seed_repeats_exactly(method):
    first, second = (plan(generate(30, 1), method, effort=100_000, seed=5).schedules for _ in range(2))
    assert first == second


@pytest.mark.parametrize("method", SHOP.methods)
def test_a_plan_comes_even_with_no_budget(method):
    assert_sound(plan(generate(40, 2, colors=5), method, effort=1))


def test_auto_is_at_least_as_good_as_the_papers_method_at_each_of_its_points():
    ours, papers = (plan(generate(30, 3), method, effort=300_000).front for method in ("auto", "genetic"))
    assert len(ours) > len(papers)
    assert all(any(own <= changes and held <= inventory for own, held in ours) for changes, inventory in papers)


def test_two_threads_find_and_prove_the_same_front():
    result = solve(read_problem(SHOP.example()), Options(threads=2, time_limit_seconds=600))
    assert [point.color_changes for point in result.schedule.alternatives] == [4, 5, 6, 7, 8, 9, 10]
    assert result.schedule.objective.optimal


def test_a_long_front_of_long_plans_is_thinned_and_keeps_its_ends(monkeypatch):
    document = generate(60, 4)
    whole = plan(document, effort=200_000)
    room = 6 * len(whole.schedule.operations)
    monkeypatch.setattr("plantsched.app.shops.paint.search.front._MOST_SERVED_OPERATIONS", room)
    thin = plan(document, effort=200_000)
    assert 4 <= len(thin.front) <= 6 < len(whole.front)
    assert thin.front[0][0] <= whole.front[0][0] + 1
    assert thin.front[-1][1] <= 1.2 * whole.front[-1][1]
