"""The rules that real plants have, each on a case worked out by hand. The plan starts on a Monday at midnight."""

import random

import pytest

from benchmarks.cases.extrusion import generate
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.solvers.lines.search import auto
from tests.shops.extrusion.random_weeks import with_deadlines
from tests.support.extrusion import EVERY_DAY, broken_rules, faults_of, job, op, planned, plant, shift

both_methods = pytest.mark.parametrize("method", ["auto", "exact"])
DAYS = [shift("08:00", "16:00")]


def tasks_of(result, name):
    return {task.what: task.minutes for setup in result.schedule.setups if setup.job == name for task in setup.tasks}


def with_tables(problem, **tables):
    return problem | {"changeovers": problem["changeovers"] | tables}


@both_methods
def test_a_deadline_wins_over_any_priority(method):
    result = planned(plant(job("rush", 4, due=4, priority=100), job("export", 2, deadline=3)), method)
    assert (result.hours("export"), result.value) == ((0, 2), 200)


def test_a_deadline_that_needs_another_job_first_is_not_called_hopeless():
    jobs = job("clear", 1, color="clear", deadline=2), job("grey", 1, color="grey")
    problem = plant(*jobs, machines={"A": {"mounted": {"color": "black"}}})
    assert planned(with_tables(problem, by_color={"black": {"clear": 300}})).hours("clear") == (1, 2)


@both_methods
@pytest.mark.parametrize(
    ("jobs", "sentence"),
    [
        ([job(name, 2, deadline=3) for name in "ab"], "at least 4 h of machine A from .* there is 3 h"),
        ([job(name, 2, name.upper(), die="D", deadline=3) for name in "ab"], "at least 4 h of die D"),
        ([job(name, 2, material=name, deadline=4) for name in "ab"], "deadlines of jobs a and b .* time on machine A"),
    ],
)
def test_deadlines_that_cannot_all_hold_are_named_without_the_others(method, jobs, sentence):
    with pytest.raises(Infeasible, match=sentence) as caught:
        planned(plant(job("easy", 1, deadline=50), *jobs, minutes={"material": 60}), method)
    assert caught.value.jobs == ["a", "b"]


@pytest.mark.parametrize("seed", range(2))
def test_annealing_alone_meets_deadlines_that_every_greedy_start_misses(seed, monkeypatch):
    problem = generate(60, seed)
    good = planned(problem | {"objective": "makespan"}, max_evaluations=20_000).schedule
    tight = with_deadlines(random.Random(seed), problem, good, share=0.9)
    monkeypatch.setattr(auto, "_RESCUABLE_JOBS", 0)
    with pytest.raises(NoPlan):
        planned(tight, max_evaluations=1)
    assert len(planned(tight, max_evaluations=600_000).schedule.jobs) == 60


def test_the_papers_methods_refuse_a_deadline_by_name():
    with pytest.raises(InvalidInput, match="method edd cannot honour deadline; use auto"):
        planned(plant(job("a", deadline=5)), "edd")


@pytest.mark.parametrize("method", ["auto", "exact", "edd"])
def test_a_job_ends_no_earlier_than_its_shelf_life_allows(method):
    result = planned(plant(job("a", 2, due=10), job("b", 2, "B", due=10, max_early_hours=0), max_early_hours=3), method)
    assert (result.hours("a"), result.hours("b")) == ((5, 7), (8, 10))


def test_a_job_that_may_end_only_when_its_line_is_closed_ends_as_it_opens():
    result = planned(plant(job("a", 2, due=20, max_early_hours=1), shifts=DAYS))
    assert result.op("a").span == (14 * 3600 + 1, 32 * 3600 + 1)


def test_a_pin_that_ends_too_early_is_refused():
    faults = faults_of(plant(job("a", 2, due=10, max_early_hours=1, pin={"machine": "A", "start": 1})))
    assert "max_early_hours lets it end only from" in faults["/jobs/0/pin/start"]


@both_methods
def test_a_changeover_advances_only_while_its_crew_is_in(method):
    jobs = [job(name.lower(), 1, name, due=0, priority=weight) for name, weight in (("A", 2), ("B", 1))]
    result = planned(plant(*jobs, minutes={"first": 300}, crews=[{"id": "days", "shifts": DAYS}]), method)
    assert (result.hours("a"), result.hours("b")) == ((13, 14), (34, 35))
    assert [(setup.crew, setup.stretches) for setup in result.schedule.setups] == [
        ("days", [(8 * 3600, 13 * 3600)]),
        ("days", [(13 * 3600, 16 * 3600), (32 * 3600, 34 * 3600)]),
    ]
    assert result.why("b") == {"crew": 29, "setup": 5, "run": 1}


@both_methods
def test_each_line_takes_a_crew_that_serves_it_and_a_line_with_none_needs_none(method):
    crews = [{"id": "both", "machines": ["A", "B"]}, {"id": "own", "machines": ["A"]}]
    result = planned(plant(*(job(name, 1, name, due=0) for name in "ABC"), minutes={"first": 60}, crews=crews), method)
    assert result.value == 6
    assert [result.op(name).setup_crew for name in "ABC"] == ["own", "both", None]


def test_the_checker_finds_crews_for_a_plan_that_names_none_and_holds_it_to_those_that_it_names():
    crews = [{"id": "both"}, {"id": "own", "machines": ["A"]}, {"id": "days", "shifts": DAYS}]
    problem = plant(job("a"), job("b", on="B"), minutes={"first": 60}, crews=crews)
    operations = op("a", "A", 1, 2), op("b", "B", 1, 2)

    def with_crews(first, second):
        return broken_rules(
            problem, *operations, setups=[op("a", "A", 0, 1, crew=first), op("b", "B", 0, 1, crew=second)]
        )

    assert broken_rules(problem, *operations) == with_crews(None, None) == with_crews("own", "both") == []
    assert with_crews("both", "both") == [("crew", "b", "a")]
    assert with_crews("both", "own") == with_crews("own", "days") == [("crew", "b")]


def test_a_changeover_under_way_pauses_when_its_crew_is_called_away():
    problem = plant(job("a", 2, due=0), minutes={"first": 120}, crews=[{"id": "c"}])
    later = problem | {"start": "2027-01-04T01:00", "crews": [{"id": "c", "downtime": [{"start": 0.5, "end": 3.5}]}]}
    result = planned(later, previous=planned(problem))
    assert (result.setups(), result.hours("a")) == ([(-1, 4)], (4, 6))


def test_crews_that_cannot_work_are_refused():
    nights = {"id": "nights", "shifts": [shift("20:00", "04:00", EVERY_DAY)]}
    assert (
        "crew nights is never in while machine A is open"
        in faults_of(plant(job("a"), shifts=DAYS, crews=[nights]))["/crews/0/shifts"]
    )
    assert (
        "drop changeover_crews" in faults_of(plant(job("a"), crews=[nights], changeover_crews=1))["/changeover_crews"]
    )
    assert list(faults_of(plant(job("a"), crews=[{"id": "c", "machines": ["Z"]}]))) == ["/crews/0/machines/0"]


REPAIR = {"D": {"downtime": [{"start": 1, "end": 4, "reason": "polishing"}]}}


@both_methods
@pytest.mark.parametrize(("pausable", "segments"), [(True, [(0, 1), (4, 5)]), (False, [(4, 6)])])
def test_nothing_runs_on_a_die_that_is_away(method, pausable, segments):
    result = planned(plant(job("a", 2, die="D", due=0), dies=REPAIR, pausable=pausable), method)
    assert result.segments("a") == segments
    assert result.why("a")["die"] == segments[-1][1] - 2
    assert "die D, which is away from Monday 01:00 until Monday 04:00 (polishing)" in result.row("a").why.sentence


def test_the_checker_and_pins_know_that_a_die_is_away():
    problem = plant(job("a", 2, die="D"), dies=REPAIR)
    assert broken_rules(problem, op("a", "A", 2, 6)) == [("tool_downtime", "a")]
    assert broken_rules(problem, op("a", "A", 0, 2)) == [("tool_downtime", "a"), ("duration", "a")]
    pinned = plant(job("a", 2, die="D", pin={"machine": "A", "start": 2}), dies=REPAIR)
    assert "die D is away until" in faults_of(pinned)["/jobs/0/pin/start"]


def test_a_running_job_pauses_for_its_die_and_a_new_deadline_is_no_change_to_its_work():
    first = planned(plant(job("a", 4, die="D", due=0)))
    result = planned(plant(job("a", 4, die="D", deadline=90), dies=REPAIR, start="2027-01-04T01:00"), previous=first)
    assert result.segments("a") == [(-1, 1), (4, 6)]
    assert result.schedule.warnings == ["job a pauses while D is away, and ends Mon 2027-01-04 07:00"]


@both_methods
def test_run_time_is_divided_by_efficiency(method):
    result = planned(
        plant(job("a", 4, "AB", due=0), machines={"A": {"efficiency": 0.8}, "B": {"efficiency": 1.25}}), method
    )
    assert (result.op("a").machine, result.value) == ("B", 3.2)


@both_methods
def test_a_product_gives_a_fixed_setup_that_is_paid_whatever_came_before(method):
    problem = plant(job("a", product="P", due=0), job("b", product="P", setup_minutes=10, due=9), minutes={"first": 60})
    result = planned(problem | {"products": [{"id": "P", "setup_minutes": 30}]}, method)
    assert (tasks_of(result, "a"), tasks_of(result, "b")) == ({"first": 60, "setup": 30}, {"setup": 10})


@both_methods
def test_white_runs_before_black(method):
    problem = plant(job("black", color="black"), job("white", color="white"), minutes={"color": 30})
    result = planned(with_tables(problem, by_color={"black": {"white": 90}, "white": {"black": 10}}), method)
    assert tasks_of(result, "black") == {"color": 10}


@both_methods
@pytest.mark.parametrize(
    ("before", "after", "tasks"),
    [
        (("PE", "black"), ("PE", "white"), {"color": 1}),  # the exact pair
        (("PE", "black"), ("PE", "clear"), {"color": 2}),  # the row wins over the column
        (("PE", "red"), ("PE", "clear"), {"color": 3}),
        (("PE", "red"), ("PE", "blue"), {"color": 30}),  # not listed
        (("PE", "black"), ("PE", "black"), {}),  # `*` is every other label
        (("PE", "black"), ("PP", "white"), {"material": 7}),  # which covers the colour
        (("PP", "black"), ("PE", "white"), {"material": 120}),
        (("PP", "red"), ("PP", "clear"), {"material": 9, "color": 3}),
    ],
)
def test_a_table_entry_replaces_the_flat_minutes(method, before, after, tasks):
    mounted, labels = (dict(zip(("material", "color"), pair, strict=True)) for pair in (before, after))
    problem = plant(
        job("a", due=0, **labels), machines={"A": {"mounted": mounted}}, minutes={"color": 30, "material": 120}
    )
    colors = {"black": {"white": 1, "*": 2}, "*": {"clear": 3}}
    result = planned(with_tables(problem, by_color=colors, by_material={"PE": {"*": 7}, "PP": {"PP": 9}}), method)
    assert tasks_of(result, "a") == tasks
    assert result.op("a").starts == 60 * sum(tasks.values())


@both_methods
def test_a_line_replaces_the_plants_changeovers_entry_by_entry(method):
    own = {"minutes": {"shape": 5}, "by_color": {"black": {"red": 1}}}
    lines = {name: {"mounted": {"color": "black"}, "changeovers": own} for name in "AB"}
    labels = {"shape": "s", "secondary": "o", "due": 0}
    jobs = job("a", color="red", **labels), job("b", on="B", color="white", **labels)
    problem = plant(*jobs, machines=lines, minutes={"shape": 15, "secondary": 20})
    result = planned(with_tables(problem, by_color={"black": {"red": 50, "white": 60}}), method)
    assert tasks_of(result, "a") == {"color": 1, "shape": 5, "secondary": 20}
    assert tasks_of(result, "b") == {"color": 60, "shape": 5, "secondary": 20}


@both_methods
@pytest.mark.parametrize(
    ("late_job", "machine", "parts"),
    [
        (10, "A", {"late_hour": 12, "late_job": 20, "setup_hour": 7, "run_hour": 40}),
        (100, "B", {"setup_hour": 7, "run_hour": 100}),
    ],
)
def test_the_dear_line_runs_only_when_being_late_costs_more(method, late_job, machine, parts):
    order = {"id": "a", "hours": {"A": 4, "B": 2}, "due": 3, "priority": 2}
    costs = {"late_hour": 3, "late_job": late_job, "setup_hour": 7, "run_hour": 10}
    problem = plant(order, machines={"B": {"cost_per_hour": 50}}, minutes={"first": 60}, objective="cost", costs=costs)
    result = planned(problem, method)
    assert (result.op("a").machine, result.value, result.schedule.objective.optimal) == (
        machine,
        sum(parts.values()),
        True,
    )
    assert {name: part for name, part in result.schedule.objective.parts.items() if part} == parts


@both_methods
@pytest.mark.parametrize(("moved_job", "rush", "value"), [(1, (0, 1), 2), (3, (4, 5), 4)])
def test_a_rush_order_jumps_the_queue_only_if_that_is_worth_the_moved_jobs(method, moved_job, rush, value):
    problem = plant(job("a", 2), job("b", 2), objective="cost", costs={"late_hour": 1, "moved_job": moved_job})
    first = planned(problem)
    problem["jobs"] = [job(name, 2, deadline=first.op(name).end_hours + 1) for name in "ab"] + [job("rush", due=1)]
    result = planned(problem, method, first)
    assert (result.hours("rush"), result.value, result.schedule.objective.optimal) == (rush, value, True)


def test_cost_needs_a_price():
    assert "nothing has a price" in faults_of(plant(job("a"), objective="cost"))["/costs"]
