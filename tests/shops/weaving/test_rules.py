"""Each rule, on a case that is worked out by hand."""

import pytest

from plantsched.app.shops.weaving.shop import SHOP
from tests.shops.weaving.mills import job, mill, runs
from tests.support.extrusion import EVERY_DAY, planned, shift

DAYS = [shift("08:00", "16:00", EVERY_DAY)]
MOUNTED = {"L": {"mounted": "A"}}


def test_a_job_is_cut_into_lots_with_a_setup_before_each():
    result = planned(mill(job("J", 23)))
    assert runs(result) == [("J", "L", 10, 5, 15), ("J", "L", 10, 17, 27), ("J", "L", 3, 29, 32)]
    assert [setup.tasks[0].what for setup in result.schedule.setups] == ["new_article", "new_lot", "new_lot"]
    assert [(lot.id, lot.pieces) for lot in result.schedule.lots] == [("L-1", 10), ("L-2", 10), ("L-3", 3)]
    assert result.value == 23 + 9


def test_setups_take_8_and_24_hours_by_default():
    assert planned(mill(job("J", 11), setup_hours={})).setups() == [(0, 24), (34, 42)]


def test_the_mounted_article_still_needs_a_new_lot():
    assert planned(mill(job("J", 1), looms=MOUNTED)).setups() == [(0, 2)]


def test_jobs_of_one_article_share_a_lot():
    result = planned(mill(job("late", 4, due=50), job("soon", 3, due=8)))
    assert runs(result) == [("soon", "L", 3, 5, 8), ("late", "L", 4, 8, 12)]
    assert [lot.jobs for lot in result.schedule.lots] == [["soon", "late"]]


def test_a_listed_change_replaces_new_article_in_its_own_direction_only():
    table = {"new_article": 5, "by_article": {"B": {"A": 1}}}
    assert planned(mill(job("a", 1), job("b", 1, "B"), setup_hours=table)).setups() == [(0, 5), (6, 7)]


def test_each_piece_is_rounded_up_to_a_second():
    (op,) = planned(mill(job("J", 10), looms={"L": {"speed": 7}})).schedule.operations
    assert op.ends - op.starts == 10 * 515


def test_each_late_piece_costs_penalty_times_priority_for_each_hour():
    result = planned(mill(job("J", 4, due=6.5, priority=3), tardiness_penalty=0.5))
    kpis = result.schedule.kpis
    assert (kpis.late_pieces, kpis.late_piece_hours, result.row("J").late_pieces) == (3, 0.5 + 1.5 + 2.5, 3)
    assert result.value == 5 + 4 + 0.5 * 3 * 4.5


@pytest.mark.parametrize("article", [{"width_cm": 190}, {"machines": ["slow"]}])
@pytest.mark.parametrize("method", SHOP.methods)
def test_an_article_keeps_to_the_looms_that_can_weave_it(method, article):
    looms = {"fast": {"speed": 5, "width_cm": 180}, "slow": {}}
    assert runs(planned(mill(job("J", 2), looms=looms, articles={"A": article}), method)) == [("J", "slow", 2, 5, 7)]


def test_auto_splits_an_urgent_job_and_reports_the_saving():
    result = planned(mill(job("J", 10, due=10), looms={"L": {}, "M": {}}))
    assert runs(result) == [("J", "L", 5, 5, 10), ("J", "M", 5, 5, 10)]
    assert (result.value, result.schedule.objective.optimal) == (20, True)
    kpis = result.schedule.kpis
    assert (kpis.planner_rule_cost, kpis.saving_share) == (15 + 1 + 2 + 3 + 4 + 5, pytest.approx(1 / 3, abs=1e-6))


def test_the_planner_takes_whole_jobs_by_due_date_and_widest_first():
    jobs = job("last", 1, due=90), job("narrow", 2, due=50), job("wide", 6, "B", due=50)
    result = planned(mill(*jobs, looms={"L": {}, "M": {}}, articles={"B": {"width_cm": 200}}), "planner_rule")
    assert runs(result) == [("wide", "L", 6, 5, 11), ("narrow", "M", 2, 5, 7), ("last", "M", 1, 7, 8)]
    assert result.schedule.kpis.saving_share == 0


def test_the_papers_annealing_moves_the_jobs_of_one_article_and_due_date_as_a_whole():
    problem = mill(job("a", 5, due=10), job("b", 5, due=10), looms={"slow": {"speed": 0.1}, "L": {}, "M": {}})
    assert len({op.machine for op in planned(problem, "annealing").schedule.operations}) == 1


def test_the_papers_annealing_improves_on_the_planner_and_may_be_given_its_delta():
    result = planned(SHOP.example(), "annealing", max_evaluations=10**9, parameters={"delta": 1})
    assert result.schedule.kpis.saving_share > 0


def test_a_piece_is_late_by_when_it_ends_after_a_pause():
    result = planned(mill(job("J", 3, due=16), articles={"A": {"hours_per_piece": 2}}, shifts=DAYS))
    assert result.segments("J") == [(13, 16), (32, 35)]
    assert result.value == 5 + 6 + 17 + 19
    assert result.why("J") == {"closed": 24, "setup": 5, "run": 6}


def test_a_job_that_may_not_pause_is_woven_in_whole_pieces_a_shift():
    result = planned(mill(job("J", 3, pausable=False), articles={"A": {"hours_per_piece": 3}}, shifts=DAYS))
    assert runs(result) == [("J", "L", 1, 13, 16), ("J", "L", 2, 32, 38)]
    assert result.schedule.kpis.lots == 1


def test_a_loom_that_waits_for_a_release_opens_the_next_lot_meanwhile():
    result = planned(mill(job("a", 6, due=11), job("b", 8, release=20, due=28)))
    assert runs(result) == [("a", "L", 6, 5, 11), ("b", "L", 8, 20, 28)]


def test_other_work_is_split_around_a_pinned_job():
    pinned = job("P", 2, pin={"machine": "L", "start": 8})
    result = planned(mill(job("J", 7, due=0), pinned))
    assert runs(result) == [("J", "L", 3, 5, 8), ("P", "L", 2, 8, 10), ("J", "L", 4, 10, 14)]


def test_a_plan_that_is_all_pinned_returns_without_using_its_budget():
    jobs = job("a", 2, pin={"machine": "L", "start": 5}), job("b", 12, "B", pin={"machine": "L", "start": 20})
    objective = planned(mill(*jobs), max_evaluations=None).schedule.objective
    assert (objective.value, objective.optimal) == (14 + 12, True)


def test_unavoidable_lateness_counts_on_every_loom_at_once():
    jobs = job("J", 8, due=6), job("urgent", 20, "B", due=0, priority=100)
    assert planned(mill(*jobs, looms={"L": {}, "M": {}})).row("J").unavoidable_late_hours == 5 + 4 - 6


def test_only_the_runs_with_late_pieces_are_marked_late():
    result = planned(mill(job("J", 12, due=15)))
    bars = SHOP.chart(result.week, result.schedule).bars
    assert [(bar.late, bar.color) for bar in bars if bar.type == "run"] == [(False, "A"), (True, "A")]


@pytest.mark.parametrize("method", SHOP.methods)
def test_a_mill_with_nothing_to_weave_gets_an_empty_plan(method):
    schedule = planned({"kind": "weaving"}, method).schedule
    assert (schedule.operations, schedule.objective.value, schedule.kpis.saving_share) == ([], 0, 0)


def test_the_units_of_a_run_are_its_pieces():
    assert [op.units for op in planned(mill(job("J", 13))).schedule.operations] == [10, 3]
