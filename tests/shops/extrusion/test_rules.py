"""The paper's figures, and each rule of an extrusion plant on a case worked by hand."""

from itertools import pairwise

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.shops.extrusion.shop import SHOP
from tests.support.extrusion import job, op, planned, plant, shift

both_methods = pytest.mark.parametrize("method", ["auto", "exact"])

# Boctor, Zaatour and Renaud (2024), Table 3: minutes from the first job to the second.
TABLE_3 = {
    (1, 2): 120, (1, 3): 120, (1, 4): 90, (1, 7): 90, (1, 8): 90, (2, 3): 240, (2, 4): 210, (2, 7): 180,
    (2, 8): 180, (3, 4): 30, (3, 5): 195, (3, 6): 60, (3, 7): 90, (3, 8): 90, (4, 5): 180, (4, 6): 60,
    (4, 7): 90, (4, 8): 90, (5, 6): 135, (5, 7): 195, (5, 8): 180, (6, 7): 105, (6, 8): 75, (7, 8): 30,
}  # fmt: skip


@pytest.mark.parametrize(("pair", "minutes"), TABLE_3.items())
def test_the_papers_changeovers(pair, minutes):
    problem = SHOP.example()
    first, second = (problem["jobs"][number - 1] for number in pair)
    # Jobs 3 and 4 meet 5 and 6 only on their co-extruder.
    shared = next(name for name in [*first["rates"], *first.get("co_machines", ())] if name in second["rates"])
    first["pin"] = {"machine": shared if shared in first["rates"] else "E2", "start": 10}
    second["pin"] = {"machine": shared, "start": 50}
    for one in (first, second):
        one |= {"co_machines": ["E3"]} if "co_die" in one else {}
    result = planned(problem | {"jobs": [first, second]})
    (setup,) = [setup for setup in result.schedule.setups if setup.job == second["id"]]
    assert sum(task.minutes for task in setup.tasks) == minutes


@both_methods
@pytest.mark.parametrize("threads", [1, 2])
def test_the_papers_example_is_solved_and_proved(method, threads):
    schedule = planned(SHOP.example(), method, threads=threads, max_evaluations=None).schedule
    assert (round(schedule.objective.value, 2), schedule.objective.optimal) == (106.81, True)
    assert schedule.kpis.setup_hours == 13.25


@both_methods
def test_six_jobs_that_alternate_materials_change_it_once(method):
    jobs = [job(f"J{number}", 2, material="PVC" if number % 2 else "PE", due=100 + number) for number in range(6)]
    result = planned(plant(*jobs, minutes={"material": 120}), method)
    materials = [result.week.job[op.job].material for op in result.schedule.operations]
    assert sum(one != other for one, other in pairwise(materials)) == 1
    assert (result.schedule.kpis.setup_hours, result.schedule.kpis.makespan_hours) == (2, 14)


@both_methods
def test_a_die_is_carried_between_machines_and_that_is_no_changeover_time(method):
    jobs = job("a", 2, "A", die="D", due=0), job("b", 3, "B", die="D", due=0)
    result = planned(plant(*jobs, minutes={"die": 30}), method)
    assert (result.hours("a"), result.hours("b")) == ((0, 2), (2.5, 5.5))
    (move,) = result.schedule.die_moves
    assert (move.die, move.from_machine, move.to_machine, move.start_hours, move.end_hours) == ("D", "A", "B", 2, 2.5)
    assert result.schedule.kpis.setup_hours == 0


@both_methods
def test_two_copies_of_a_die_serve_two_jobs_at_once_but_not_three(method):
    jobs = [job(line.lower(), 2, line, die="D", due=0) for line in "ABC"]
    result = planned(plant(*jobs, dies={"D": {"copies": 2}}, minutes={"die": 30}), method)
    assert [op.start_hours for op in result.schedule.operations] == [0, 0, 2.5]


@both_methods
def test_a_co_extruder_is_needed_only_for_its_die_and_the_run(method):
    jobs = job("alone", 3, "B", due=0, priority=9), job("both", 2, "A", co_machines=["B"], co_die="C", due=0)
    result = planned(plant(*jobs, minutes={"first": 60, "co_die": 30}), method)
    assert (result.hours("alone"), result.setups("both"), result.hours("both")) == ((1, 4), [(3, 4.5)], (4.5, 6.5))


@both_methods
def test_a_changeover_may_come_before_the_release(method):
    result = planned(plant(job("a", release=5), minutes={"first": 60}), method)
    assert (result.setups(), result.hours("a")) == ([(4, 5)], (5, 6))


@both_methods
def test_a_listed_product_replaces_the_lines_sum_in_one_direction(method):
    problem = plant(job("p", product="P", material="m"), job("q", product="Q", material="n"), minutes={"material": 120})
    problem["changeovers"] |= {"by_product": {"Q": {"P": 6}}, "first_by_product": {"Q": 30}}
    result = planned(problem, method)
    assert (result.hours("q"), result.hours("p")) == ((0.5, 1.5), (1.6, 2.6))


@both_methods
def test_the_machine_that_finishes_first_is_not_always_the_best(method):
    jobs = {"id": "a", "hours": {"A": 2, "B": 3}, "due": 3}, job("b", 2, "A", release=1, due=3)
    result = planned(plant(*jobs, job("c", 1, "A", due=1)), method)
    assert (result.op("a").machine, result.value) == ("B", 0)


@both_methods
def test_makespan_balances_the_lines(method):
    jobs = [job(f"J{number}", hours, "AB") for number, hours in enumerate([3, 3, 2, 2, 2])]
    objective = planned(plant(*jobs, objective="makespan"), method, max_evaluations=100_000).schedule.objective
    assert (objective.name, objective.value, objective.optimal) == ("makespan", 6, True)


@both_methods
@pytest.mark.parametrize(("crews", "starts"), [(1, [1, 2, 3]), (2, [1, 1, 2]), (None, [1, 1, 1])])
def test_no_more_changeovers_run_at_once_than_there_are_crews(method, crews, starts):
    jobs = [job(line.lower(), 5, line, due=0) for line in "ABC"]
    result = planned(plant(*jobs, minutes={"first": 60}, changeover_crews=crews), method)
    assert result.setups() == [(start - 1, start) for start in starts]
    assert [op.start_hours for op in result.schedule.operations] == starts


@both_methods
def test_one_setter_prepares_a_line_early_so_that_two_can_start_together(method):
    jobs = [job(line.lower(), 1, line, release=5, due=6) for line in "AB"]
    result = planned(plant(*jobs, minutes={"first": 60}, changeover_crews=1), method)
    assert (result.value, result.setups()) == (0, [(3, 4), (4, 5)])


@both_methods
def test_a_setter_stays_with_a_changeover_that_pauses(method):
    jobs = [job(line.lower(), 1, line, due=0, priority=weight) for line, weight in (("A", 9), ("B", 1))]
    stop = {"A": {"downtime": [{"start": 1, "end": 2}]}}
    result = planned(plant(*jobs, machines=stop, minutes={"first": 120}, changeover_crews=1), method)
    assert result.setups() == [(0, 3), (3, 5)]


@both_methods
@pytest.mark.parametrize(
    ("mounted", "tasks"),
    [
        ({"die": "D", "material": "PVC", "color": "red"}, []),
        ({"die": "D", "material": "PVC", "color": "blue"}, ["color"]),
        ({"die": "D", "material": "PE", "color": "blue"}, ["material"]),
        ({"die": "E", "material": "PVC", "color": "red"}, ["die"]),
        (None, ["first"]),
    ],
)
def test_the_first_changeover_starts_from_what_is_mounted(method, mounted, tasks):
    problem = plant(
        job("a", die="D", material="PVC", color="red"), machines={"A": {"mounted": mounted}}, dies={"E": {}}
    )
    result = planned(problem | {"changeovers": {}}, method)
    assert [task.what for setup in result.schedule.setups for task in setup.tasks] == tasks
    assert (result.hours("a")[0] == 0) == (not tasks)


@both_methods
def test_a_mounted_co_die_needs_no_changeover_and_a_die_mounted_elsewhere_is_fetched(method):
    lines = {"A": {"mounted": {"die": "D"}}, "B": {"mounted": {"die": "C"}}, "F": {"mounted": {"die": "E"}}}
    jobs = job("a", die="D", co_die="C", co_machines=["B"]), job("g", on="G", die="E")
    result = planned(plant(*jobs, machines=lines, minutes={"die": 30, "co_die": 45}), method)
    assert (result.setups(), result.hours("a"), result.hours("g")) == ([], (0, 1), (0.5, 1.5))


def test_the_checker_prices_a_plan_from_elsewhere():
    problem = plant(
        job("a", 2, due=1, priority=3), job("b", 1), minutes={"first": 30}, shifts=[shift("00:00", "08:00")]
    )
    report = check_operations(read_problem(problem), [op("a", "A", 0.5, 2.5), op("b", "A", 3, 4)])
    assert (report.violations, report.objective.value) == ([], 4.5)
    assert report.kpis == {
        "late_jobs": 1,
        "late_hours": 1.5,
        "makespan_hours": 4,
        "setup_hours": 0.5,
        "utilization": {"A": 0.75},
    }
