"""Seeded mills that mix deadlines, `max_early_hours` and crews with all the other rules."""

import copy
import math
import random
from contextlib import suppress

import pytest

from benchmarks.cases.weaving import generate
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import outlook
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving.exact.conflicts import Conflicts, hard_jobs
from plantsched.app.shops.weaving.first_plan import first_plan
from plantsched.app.shops.weaving.search.auto import auto
from plantsched.app.shops.weaving.shop import SHOP
from plantsched.app.shops.weaving.timing.backlog import Backlog
from tests.shops.weaving.brute_force import optimum, optimum_with_crews
from tests.shops.weaving.mills import random_mill, some_hours_later, with_crews, with_hard_dates
from tests.shops.weaving.soundness import assert_sound, perhaps_pinned
from tests.support.extrusion import planned


def drawn(seeds, crews, slack=40, **sizes):
    """The draws that are not refused at submission. `crews` is the share that has any."""
    for seed in range(seeds):
        rng = random.Random(seed)
        problem = with_hard_dates(rng, perhaps_pinned(rng, random_mill(rng, **sizes)), slack)
        problem = with_crews(rng, problem) if rng.random() < crews else problem
        with suppress(InvalidInput):
            week = read_problem(problem)
            yield rng, problem, week


def only_these_are_hard(problem, names):
    jobs = [
        job if job["id"] in names else job | {"deadline": None, "pin": job["pin"] and job["pin"] | {"start": None}}
        for job in problem["jobs"]
    ]
    return read_problem(problem | {"jobs": jobs})


def test_auto_proves_the_optimum_of_brute_force_or_names_jobs_that_conflict():
    planned_or_not = []
    for _, problem, week in drawn(50, crews=0, slack=25, jobs=3, most_pieces=3, looms=2):
        planned_or_not.append(math.isfinite(best := optimum(week)))
        if math.isfinite(best):
            result = planned(problem, max_evaluations=200_000)
            assert (result.value, result.schedule.objective.optimal) == (pytest.approx(best, abs=1e-5), True), problem
        else:
            with pytest.raises(Infeasible) as refusal:
                planned(problem, max_evaluations=200_000)
            assert math.isinf(optimum(only_these_are_hard(problem, refusal.value.jobs))), problem
    assert 5 < sum(planned_or_not) < len(planned_or_not) - 5


def test_under_crews_auto_matches_brute_force_with_a_true_bound():
    compared = 0
    for _, problem, week in drawn(30, crews=1, slack=60, jobs=3, most_pieces=2, looms=2):
        if math.isfinite(best := optimum_with_crews(week)):
            objective = planned(problem, max_evaluations=20_000).schedule.objective
            assert objective.lower_bound - 1e-5 <= best == pytest.approx(objective.value, abs=1e-5), problem
            compared += 1
        else:
            with pytest.raises((Infeasible, NoPlan)):
                planned(problem)
    assert compared > 12


def test_no_conflict_is_proved_where_brute_force_has_a_plan():
    """A solve looks for conflicts only while it has no plan, which would hide a false proof."""
    tried = 0
    for _, problem, week in drawn(60, crews=0.5, slack=25, jobs=3, most_pieces=2, looms=2):
        if (jobs := hard_jobs(backlog := week.derived(Backlog))) and math.isfinite(optimum_with_crews(week)):
            Conflicts(backlog, Run(Options(time_limit_seconds=600), 1)).refuse_around(jobs)
            assert all(SHOP.earliest_end(week, job) <= deadline for job, deadline in week.deadline.items()), problem
            tried += 1
    assert tried > 10


def test_plans_stay_sound_through_a_chain_of_replans():
    replans = 0
    for rng, problem, _ in drawn(16, crews=0.7, slack=300, jobs=5, most_pieces=4, looms=3):
        result, changed = None, problem
        with suppress(InvalidInput, Infeasible, NoPlan):  # a breakdown may run into a pin or a deadline
            for _ in range(4):
                result = planned(changed, previous=result, freeze_hours=rng.choice([0, 6]), max_evaluations=3_000)
                assert_sound(result)
                changed, replans = some_hours_later(rng, changed), replans + 1
    assert replans > 24


def test_the_search_prices_a_plan_as_the_checker_does_and_a_first_plan_is_sound():
    priced = first_plans = 0
    for _, _, week in drawn(30, crews=0.7, slack=900, jobs=8, most_pieces=12, looms=3):
        if (operations := first_plan(week)) is not None:
            assert audit_plan(week, operations).audit.violations == []
            first_plans += 1
        with suppress(Infeasible, NoPlan):
            auto(week, run := Run(Options(max_evaluations=5_000, time_limit_seconds=600), 1), None)
            audit = audit_plan(week, run.offered()[0]).audit
            assert (audit.violations, audit.value) == ([], pytest.approx(run.best[0]))
            priced += 1
    assert min(priced, first_plans) > 10


def test_the_outlook_of_a_fresh_plan_is_that_plan():
    compared = 0
    for _, problem, _ in drawn(14, crews=0.8, slack=900, jobs=6, most_pieces=7, looms=3):
        with suppress(Infeasible, NoPlan):
            result = planned(problem, max_evaluations=3_000)
            published = Previous(result.week, result.schedule)
            found = outlook(read_problem(problem, None, published), published, 1, {})
            assert {row.slip_hours for row in found.jobs} == {0}, problem
            compared += 1
    assert compared > 6


def test_the_retimer_keeps_every_rule_but_deadlines_and_pins_in_any_order():
    for rng, _, week in drawn(30, crews=0.7, jobs=6, most_pieces=7, looms=3):
        groups = {name: rng.choice(list(SHOP.ways_to_make(week, name))) for name in week.job}
        turns, retimer = [name for name, own in groups.items() for _ in own], SHOP.retimer(week)
        rng.shuffle(turns)
        placed = [one for name in turns for one in retimer.place(groups[name].pop(0))]
        assert {found.rule for found in audit_plan(week, placed).audit.violations} <= {"deadline", "pin"}


@pytest.mark.parametrize(("seed", "crews"), [(1, []), (5, []), (4, [{"id": "C", "size": 2}])])
def test_deadlines_that_the_rules_miss_are_met_where_a_plan_is_known(seed, crews):
    """They are taken from a plan of the same mill, and then the due dates that led to that plan are shuffled."""
    problem = generate(24, seed) | {"crews": crews}
    ends, dues = planned(problem, max_evaluations=50_000).schedule.jobs, [job["due"] for job in problem["jobs"]]
    random.Random(seed).shuffle(dues)
    tight = copy.deepcopy(problem)
    for job, row, due in zip(tight["jobs"], ends, dues, strict=True):
        job |= {"deadline": 1.05 * row.end_hours, "due": due}
    assert first_plan(read_problem(tight)) is None
    result = planned(tight, max_evaluations=400_000)
    assert all(
        row.end_hours <= job["deadline"] + 1e-3 for row, job in zip(result.schedule.jobs, tight["jobs"], strict=True)
    )
