"""One case for each of the plant's rules, worked out by hand, for ovens and furnaces alike."""

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from tests.shops.loads.plants import KINDS, at, job, plant, runs, table
from tests.shops.oven.plants import DAY_SHIFT, plan, solved

pytestmark = pytest.mark.parametrize("kind", KINDS)


def proved(document):
    schedules = [plan(document, method) for method in ("auto", "exact")]
    assert {(each.objective.value, each.objective.optimal) for each in schedules} == {
        (schedules[0].objective.value, True)
    }
    return schedules[0]


def setups(schedule):
    return [(setup.start_hours, setup.end_hours) for setup in schedule.setups]


def test_a_deadline_comes_before_any_priority(kind):
    jobs = job("X", due=2, priority=100), job("Y", "B", due=9, deadline=3)
    schedule = proved(plant(kind, *jobs, objective="weighted_tardiness"))
    assert (runs(schedule), schedule.objective.value) == ([("M1", "Y", 0, 3), ("M1", "X", 3, 5)], 300)


def test_a_job_ends_no_earlier_than_its_shelf_life_allows(kind):
    jobs = job("X", due=10), job("Y", "B", due=20, max_early_hours=17)
    assert runs(proved(plant(kind, *jobs, max_early_hours=1))) == [("M1", "Y", 0, 3), ("M1", "X", 7, 9)]


def test_only_the_last_load_of_an_order_waits_for_its_shelf_life(kind):
    schedule = proved(plant(kind, job("X", quantity=3, due=10, deadline=10, max_early_hours=0)))
    assert [end for *_, end in runs(schedule)][-1] == 10
    assert len(schedule.batches) == 3


def test_jobs_keep_to_the_machines_of_their_product_unless_they_name_their_own(kind):
    jobs = job("X", product="P"), job("Y", "B", product="P"), job("Z", "C", product="P", machines=["M1", "M3"])
    document = plant(kind, *jobs, machines=[{}, {}, {}], products=[{"id": "P", "machines": ["M2"]}])
    schedule = proved(document)
    assert schedule.objective.value == 5
    assert {op.job: op.machine == "M2" for op in schedule.operations} == {"X": True, "Y": True, "Z": False}
    for method in ("edd", "annealing") if kind == "oven" else ("swb", "genetic"):
        assert plan(document, method, evaluations=50).objective.value == 5


def test_heating_up_first_beats_cooling_down(kind):
    changeovers = table(A={"B": 30}, B={"A": 240}, C={"any": 60})
    schedule = proved(plant(kind, job("X", "B"), job("Y"), machines=[{"mounted": "C"}], changeovers=changeovers))
    assert runs(schedule) == [("M1", "Y", 1, 3), ("M1", "X", 3.5, 6.5)]
    assert (setups(schedule), schedule.kpis.setup_hours) == ([(0, 1), (3, 3.5)], 1.5)


@pytest.mark.parametrize(
    ("rows", "minutes"),
    [
        ({"A": {"A": 10, "any": 20}, "any": {"A": 30, "any": 40}}, 10),
        ({"A": {"any": 20}, "any": {"A": 30, "any": 40}}, 20),
        ({"A": {"B": 5}, "any": {"A": 30, "any": 40}}, 30),
        ({"any": {"any": 40}}, 40),
        ({"A": {"A": 0}, "any": {"any": 40}}, 0),
    ],
)
def test_two_loads_of_one_family_have_a_changeover_and_the_first_load_has_none(kind, rows, minutes):
    schedule = plan(plant(kind, job("X"), job("Y"), changeovers=table(**rows)))
    assert schedule.objective.value == pytest.approx(4 + minutes / 60)


def test_a_machines_table_replaces_the_plants_entry_by_entry(kind):
    machine = {"mounted": "C", "changeovers": table(A={"B": 90})}
    changeovers = table(A={"B": 30}, C={"A": 60}, any={"any": 600})
    schedule = proved(plant(kind, job("X", "B"), job("Y"), machines=[machine], changeovers=changeovers))
    assert setups(schedule) == [(0, 1), (3, 4.5)]


def test_a_changeover_may_come_before_the_shift_and_the_release_but_not_in_downtime(kind):
    fields = {"changeovers": table(B={"A": 120}), "shifts": DAY_SHIFT}
    assert setups(proved(plant(kind, job("X", release=5), machines=[{"mounted": "B"}], **fields))) == [(4, 6)]
    down = {"mounted": "B", "downtime": [{"start": 4.5, "end": 5}]}
    assert setups(proved(plant(kind, job("X"), machines=[down], **fields))) == [(5, 7)]


def test_a_load_between_makes_a_pinned_start_possible(kind):
    jobs = job("X", "B", pin={"machine": "M1", "start": 2}), job("Y", "C", due=99)
    schedule = proved(plant(kind, *jobs, machines=[{"mounted": "A"}], changeovers=table(A={"B": 300})))
    assert [jobs for _, jobs, *_ in runs(schedule)] == ["Y", "X"]


def test_the_cost_is_the_sum_of_its_parts_and_a_load_counts_once(kind):
    jobs = job("X", size=5, due=1, priority=2), job("Y", size=5, due=9), job("Z", "B", due=6, priority=0.5)
    costs = {"late_hour": 10, "late_job": 100, "setup_hour": 8, "run_hour": 3}
    changeovers = table(any={"B": {"minutes": 90, "cost": 7}})
    schedule = proved(plant(kind, *jobs, objective="cost", costs=costs, changeovers=changeovers))
    assert runs(schedule) == [("M1", "Z", 0, 3), ("M1", "XY", 3, 5)]
    assert schedule.objective.value == 10 * 2 * 4 + 100 * 2 + 3 * 5
    schedule = proved(
        plant(kind, *jobs, objective="cost", costs=costs, changeovers=changeovers, machines=[{"mounted": "C"}])
    )
    assert runs(schedule) == [("M1", "XY", 0, 2), ("M1", "Z", 3.5, 6.5)]
    parts = {"late_hour": 22.5, "late_job": 250, "setup_hour": 12, "run_hour": 15, "moved_job": 0, "changeovers": 7}
    assert (schedule.objective.parts, schedule.objective.value) == (parts, 306.5)


@pytest.mark.parametrize(("late_job", "machines", "cost"), [(5, {"M1"}, 9), (50, {"M1", "M2"}, 22)])
def test_the_dear_machine_runs_only_if_lateness_is_dearer(kind, late_job, machines, cost):
    fields = {"objective": "cost", "costs": {"late_job": late_job, "run_hour": 1}}
    schedule = proved(plant(kind, job("X", due=2), job("Y", due=2), machines=[{}, {"cost_per_hour": 10}], **fields))
    assert ({op.machine for op in schedule.operations}, schedule.objective.value) == (machines, cost)


def test_every_job_of_a_load_has_its_changeover_in_the_schedule_the_reasons_and_the_chart(kind):
    jobs = job("X", size=5, due=1), job("Y", size=5, due=1)
    week = read_problem(plant(kind, *jobs, machines=[{"mounted": "B"}], changeovers=table(B={"A": 90})))
    schedule = solved(week)
    assert [(op.setup_start_hours, op.setup_end_hours) for op in schedule.operations] == [(0, 1.5)] * 2
    assert [(row.why.setup, row.why.run, row.unavoidable_late_hours) for row in schedule.jobs] == [(1.5, 2, 2.5)] * 2
    bar, _ = SHOPS[kind].chart(week, schedule).bars
    assert (bar.type, sorted(bar.jobs), bar.details) == (
        "setup",
        ["X", "Y"],
        ["family: 90 min", "for load B1, family A"],
    )
    dumped = schedule.model_dump()
    assert check_operations(week, dumped["operations"], dumped["setups"]).violations == []


def _load(kind, name, start, end, machine="M1", **fields):
    place = {"position_mm": [0, 0, 0]} if kind == "furnace" else {}
    return {"job": name, "machine": machine, "batch": name, "start_hours": start, "end_hours": end, **place, **fields}


@pytest.mark.parametrize(
    ("machine", "start", "broken"),
    [
        ("M1", 8, []),
        ("M1", 2.5, ["max_early", "setup"]),
        ("M1", 5, ["max_early"]),
        ("M1", 7.5, ["setup"]),
        ("M1", 10, ["deadline"]),
        ("M2", 8, ["machine"]),
    ],
)
def test_the_checker_names_each_broken_rule(kind, machine, start, broken):
    jobs = job("X"), job("Y", "C", due=10, deadline=10, max_early_hours=2, machines=["M1"])
    machines = [{"downtime": [{"start": at(6.5), "end": at(7)}]}, {}]
    week = read_problem(plant(kind, *jobs, machines=machines, changeovers=table(A={"C": 60})))
    report = check_operations(week, [_load(kind, "X", 0, 2), _load(kind, "Y", start, start + 1, machine)])
    assert [(found.rule, found.jobs) for found in report.violations] == [(rule, ["Y"]) for rule in broken]


def test_the_checker_refuses_a_changeover_that_does_not_end_as_its_load_starts(kind):
    week = read_problem(plant(kind, job("X"), machines=[{"mounted": "B"}], changeovers=table(B={"A": 60})))
    early = {"job": "X", "machine": "M1", "start_hours": 0, "end_hours": 1}
    assert [found.rule for found in check_operations(week, [_load(kind, "X", 4, 6)], [early]).violations] == ["setup"]
