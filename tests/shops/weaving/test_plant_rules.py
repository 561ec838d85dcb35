"""Deadlines, `max_early_hours` and crews, in cases worked out by hand. A bare loom's first setup takes 5 h."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import outlook
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.shops.weaving.first_plan import first_plan
from tests.shops.weaving.mills import at, job, mill, runs
from tests.support.extrusion import EVERY_DAY, broken_rules, faults_of, planned, shift

TWO = {"L": {}, "M": {}}
ONE_SETTER = [{"id": "C"}]
MORNINGS = [shift("08:00", "12:00", EVERY_DAY)]


def on(loom, start=None):
    return {"machine": loom, "start": start}


def setups(result):
    return [(one.machine, one.crew, one.start_hours, one.end_hours) for one in result.schedule.setups]


def refusal(problem, **options):
    with pytest.raises(Infeasible) as caught:
        planned(problem, **options)
    return sorted(caught.value.jobs), str(caught.value)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_deadline_puts_a_job_first_whatever_that_costs_the_others(method):
    result = planned(mill(job("dear", 2, due=7, priority=100), job("firm", 3, "B", deadline=13)), method)
    assert runs(result) == [("firm", "L", 3, 5, 8), ("dear", "L", 2, 13, 15)]
    assert (result.value, result.schedule.objective.optimal) == (15 + 100 * (7 + 8), True)


def test_a_deadline_splits_a_job_over_looms_and_the_planners_rule_then_has_no_cost():
    result = planned(mill(job("J", 10, deadline=10), looms=TWO))
    assert runs(result) == [("J", "L", 5, 5, 10), ("J", "M", 5, 5, 10)]
    assert result.schedule.kpis.planner_rule_cost is None


def test_a_deadline_is_met_by_a_detour_over_another_article():
    table = {"new_article": 20, "by_article": {"X": {"B": 1}, "B": {"A": 1}}}
    jobs = job("firm", 1, deadline=4), job("between", 1, "B")
    problem = mill(*jobs, looms={"L": {"mounted": "X"}}, articles={"X": {}}, setup_hours=table)
    assert first_plan(read_problem(problem)) is None
    assert runs(planned(problem)) == [("between", "L", 1, 1, 2), ("firm", "L", 1, 3, 4)]


def test_a_deadline_that_all_looms_together_miss_is_infeasible():
    assert refusal(mill(job("J", 11, deadline=10), job("other", 1), looms=TWO))[0] == ["J"]


def test_deadlines_that_overload_the_looms_are_named_without_the_others():
    jobs = [job(name, 700, name.upper(), deadline=1_050) for name in "abc"] + [job("later", 5, deadline=9_000)]
    names, text = refusal(mill(*jobs, job("free", 5), looms=TWO))
    assert (names, "of weaving at speed 1" in text) == (["a", "b", "c"], True)


def test_a_conflict_that_no_count_shows_is_proved_within_a_large_mill():
    """The loom has the hours for both, but `b` is released in the midst of the time that `a` needs."""
    jobs = job("a", 4, release=10, deadline=18, pin=on("L")), job("b", 1, "B", release=13, deadline=15, pin=on("L"))
    assert refusal(mill(*jobs, job("bulk", 900, "C", deadline=5_000), looms=TWO))[0] == ["a", "b"]


def test_a_search_that_neither_meets_nor_refutes_a_deadline_says_so():
    jobs = job("a", 1, deadline=6), job("b", 1, "B", release=5, deadline=11), job("c", 1, "C", deadline=11)
    with pytest.raises(NoPlan, match=r"does not prove.*misses those of c"):
        planned(mill(*jobs, looms=TWO), max_evaluations=1)


@pytest.mark.parametrize("method", ["auto", "exact", "planner_rule", "annealing"])
def test_max_early_hours_holds_a_job_back_with_all_its_lots(method):
    result = planned(mill(job("J", 14, due=100), max_early_hours=10), method)
    assert sorted(op.pieces for op in result.schedule.operations) == [4, 10]
    assert (result.schedule.operations[0].start_hours, result.row("J").end_hours, result.value) == (74, 90, 21)


def test_an_article_or_a_job_replaces_the_plants_max_early_hours():
    jobs = job("plant", 1, due=100), job("article", 1, "B", due=200), job("own", 1, "B", due=300, max_early_hours=0)
    result = planned(mill(*jobs, articles={"B": {"max_early_hours": 20}}, max_early_hours=10))
    assert [row.end_hours for row in result.schedule.jobs] == [90, 180, 300]


def test_a_job_that_may_end_only_in_closed_time_ends_in_the_next_shift_and_says_why():
    result = planned(mill(job("J", 1, due=70, pausable=False), shifts=MORNINGS, max_early_hours=2))
    assert runs(result) == [("J", "L", 1, 80, 81)]
    assert (result.row("J").unavoidable_late_hours > 10, "machine" in result.why("J")) == (True, False)


def test_a_pinned_job_keeps_its_loom_until_its_last_piece_may_end():
    problem = mill(job("J", 3, due=30, pin=on("L", 5)), job("other", 1), max_early_hours=0)
    assert runs(planned(problem)) == [("J", "L", 2, 5, 7), ("J", "L", 1, 29, 30), ("other", "L", 1, 30, 31)]


def test_the_rest_of_a_begun_job_keeps_both_limits():
    first = planned(mill(job("J", 14)))
    later = mill(job("J", 14, due=at(50), max_early_hours=0), start=at(6))
    assert runs(planned(later, previous=first)) == [("J", "L", 10, -1, 9), ("J", "L", 4, 40, 44)]
    assert refusal(mill(job("J", 14, deadline=at(18)), start=at(6)), previous=first)[0] == ["J"]


@pytest.mark.parametrize("method", ["auto", "planner_rule"])
def test_one_setter_does_one_setup_at_a_time_and_the_wait_is_explained(method):
    jobs = job("a", 1, due=6, priority=2, pin=on("L")), job("b", 1, "B", due=6, pin=on("M"))
    result = planned(mill(*jobs, looms=TWO, crews=ONE_SETTER), method)
    assert setups(result) == [("L", "C", 0, 5), ("M", "C", 5, 10)]
    assert (result.why("b"), result.row("b").unavoidable_late_hours) == ({"crew": 5, "setup": 5, "run": 1}, 0)


def test_a_setter_waits_for_the_loom_that_is_more_urgent():
    jobs = job("a", 1, pin=on("L")), job("urgent", 1, "B", due=8, pin=on("M"))
    looms = {"L": {}, "M": {"downtime": [{"start": 0, "end": 2}]}}
    assert setups(planned(mill(*jobs, looms=looms, crews=ONE_SETTER))) == [("M", "C", 2, 7), ("L", "C", 7, 12)]


def test_a_setup_advances_only_while_its_crew_is_in_and_a_loom_without_one_needs_none():
    crews = [{"id": "C", "machines": ["L"], "shifts": MORNINGS}]
    result = planned(mill(job("a", 1, due=0, pin=on("L")), job("b", 1, pin=on("M")), looms=TWO, crews=crews))
    assert setups(result) == [("M", None, 0, 5), ("L", "C", 8, 33)]
    assert result.schedule.setups[1].stretches == [(8 * 3600, 12 * 3600), (32 * 3600, 33 * 3600)]
    assert (result.why("a"), result.schedule.objective.optimal) == ({"crew": 28, "setup": 5, "run": 1}, True)


def test_a_setter_works_on_another_loom_while_the_first_is_down():
    looms = {"L": {"downtime": [{"start": 2, "end": 20}]}, "M": {}}
    jobs = job("a", 1, due=0, pin=on("L")), job("b", 1, due=0, pin=on("M"))
    assert setups(planned(mill(*jobs, looms=looms, crews=ONE_SETTER))) == [("L", "C", 0, 23), ("M", "C", 2, 7)]


def test_a_setup_is_done_just_before_its_run_if_the_crew_is_free():
    assert setups(planned(mill(job("J", 1, release=100), crews=ONE_SETTER))) == [("L", "C", 95, 100)]


def test_a_setup_that_has_begun_keeps_its_setter_and_pauses_when_they_are_away():
    first = planned(mill(job("a", 1, pin=on("L")), looms=TWO, crews=ONE_SETTER))
    crews = [{"id": "C", "downtime": [{"start": at(3), "end": at(4)}]}]
    later = mill(job("a", 1, pin=on("L")), job("b", 1, "B", due=at(0)), looms=TWO, crews=crews, start=at(2))
    assert setups(planned(later, previous=first)) == [("L", "C", -2, 4), ("M", "C", 4, 9)]


def test_pins_that_need_one_setter_at_once_are_infeasible():
    jobs = job("a", 1, pin=on("L", 5)), job("b", 1, pin=on("M", 9)), job("free", 1)
    names, text = refusal(mill(*jobs, looms=TWO, crews=ONE_SETTER))
    assert (names, "crew C has 9 h" in text) == (["a", "b"], True)


def test_the_outlook_keeps_to_the_crews_and_holds_jobs_back():
    jobs = (
        job("a", 1, due=at(6), pin=on("L")),
        job("b", 1, "B", pin=on("M")),
        job("c", 2, due=at(60), max_early_hours=5),
    )
    first = planned(mill(*jobs, looms=TWO, crews=ONE_SETTER, progress="reported"))
    published = Previous(first.week, first.schedule)
    for hours, ends in ((0, [0, 0, 0]), (3, [3, 3, 0])):
        week = read_problem(
            mill(*jobs, looms=TWO, crews=ONE_SETTER, progress="reported", start=at(hours)), None, published
        )
        assert [row.slip_hours for row in outlook(week, published, 1, {}).jobs] == ends


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (
            mill(job("J", 1), shifts=MORNINGS, crews=[{"id": "C", "shifts": [shift("14:00", "22:00")]}]),
            "/crews/0/shifts",
            ["crew C is never in while machine L is open"],
        ),
        (mill(job("J", 1), crews=[{"id": "C", "machines": ["X"]}]), "/crews/0/machines/0", ["crew C", "X"]),
        (mill(job("J", 1, pin=on("L", 10)), crews=[{"id": "C", "shifts": MORNINGS}]), "/jobs/0/pin/start", ["crew C"]),
        (mill(job("J", 1, release=9, deadline=8)), "/jobs/0/deadline", ["job J", "release"]),
        (mill(job("J", 1, due=30, deadline=8), max_early_hours=1), "/jobs/0/deadline", ["job J", "max_early_hours"]),
        (mill(job("J", 1, due=30, pin=on("L", 5)), max_early_hours=1), "/jobs/0/pin/start", ["max_early_hours"]),
        (mill(job("J", 1, due="2090-01-01"), max_early_hours=1), "/jobs/0/due", ["job J", "horizon"]),
        (mill(job("J", 1), changeover_crews=1), "/changeover_crews", ["changeover_crews"]),
        (mill(job("J", 1), articles={"A": {"downtime": []}}), "/articles/0/downtime", ["article A", "downtime"]),
        (mill(job("J", 1), looms={"L": {"efficiency": 2}}), "/machines/0/efficiency", ["machine L", "efficiency"]),
    ],
)
def test_a_fault_names_the_record_and_the_rule(problem, pointer, words):
    faults = faults_of(problem)
    assert list(faults) == [pointer]
    assert [word for word in words if word not in faults[pointer]] == []


@pytest.mark.parametrize(
    ("method", "rule"), [("exact", "crews"), ("planner_rule", "deadline"), ("annealing", "deadline and crews")]
)
def test_a_method_refuses_by_name_what_it_cannot_honour(method, rule):
    with pytest.raises(InvalidInput, match=f"method {method} cannot honour {rule}; use auto"):
        planned(mill(job("J", 1, deadline=50), crews=ONE_SETTER), method)


def run(name, loom, start):
    return {"job": name, "machine": loom, "pieces": 1, "lot": 1, "start_hours": start, "end_hours": start + 1}


def setup(name, loom, start, crew):
    return {"job": name, "machine": loom, "start_hours": start, "end_hours": start + 5, "crew": crew}


@pytest.mark.parametrize(
    ("second_start", "given", "broken"),
    [
        (10, None, []),
        (9, None, [("crew", "b", "a")]),
        (20, [setup("a", "L", 0, "C"), setup("b", "M", 4, "C")], [("crew", "b", "a")]),
        (20, [setup("a", "L", 0, "C"), setup("b", "M", 5, "nobody")], [("crew", "b")]),
        (40, [setup("a", "L", 0, "C"), setup("b", "M", 28, "C")], [("changeover", "b")]),
        (51, None, [("deadline", "b")]),
    ],
)
def test_the_checker_finds_crews_for_a_plan_or_names_the_jobs_that_lack_one(second_start, given, broken):
    crews = [{"id": "C", "downtime": [{"start": 30, "end": 31}]}]
    problem = mill(job("a", 1), job("b", 1, deadline=51), looms=TWO, crews=crews)
    assert broken_rules(problem, run("a", "L", 5), run("b", "M", second_start), setups=given) == broken


def test_the_checker_holds_a_jobs_last_piece_to_max_early_hours():
    week = read_problem(mill(job("a", 2, due=20, max_early_hours=4), looms=TWO))
    found = [check_operations(week, [run("a", "L", 5), run("a", "M", start)]).violations for start in (14, 15)]
    assert [[one.rule for one in own] for own in found] == [["max_early"], []]
