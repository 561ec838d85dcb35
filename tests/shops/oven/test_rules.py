import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.shops.oven.shop import SHOP
from tests.shops.oven.plants import DAY_SHIFT, job, loads, pin, plan, plant, solved

both = pytest.mark.parametrize("method", ["auto", "exact"])
every = pytest.mark.parametrize("method", SHOP.methods)


@both
def test_a_load_lasts_as_long_as_its_longest_job_so_like_lengths_go_together(method):
    schedule = plan(plant(job("A", 9), job("B", 1), job("C", 8), job("D", 2), objective="makespan"), method)
    assert sorted(map(sorted, (batch.jobs for batch in schedule.batches))) == [["A", "C"], ["B", "D"]]
    assert (schedule.objective.value, schedule.kpis.oven_hours, schedule.kpis.fill) == (11, 11, 1)


@every
def test_a_load_starts_after_its_last_release(method):
    document = plant(job("A", 5, release=1), job("B", 5, release=3), objective="makespan")
    assert loads(plan(document, method)) == [({"A", "B"}, 3, 8)]


@every
def test_only_equal_families_share_a_load_and_having_none_is_a_family(method):
    document = plant(job("A", size=1, family="x"), job("B", size=1), job("C", size=1, family="x"), objective="makespan")
    assert sorted(sorted(jobs) for jobs, _, _ in loads(plan(document, method))) == [["A", "C"], ["B"]]


@every
@pytest.mark.parametrize(
    ("sizes", "capacity", "count"),
    [
        ([0.1, 0.2], 0.3, 1),
        ([1 / 3] * 3, 1, 1),
        ([0.1, 0.2000001], 0.3, 2),
        ([1e-9, 1e-9], 2e-9, 1),
        ([1e9, 1], 1e9, 2),
    ],
)
def test_rounding_neither_refuses_nor_overfills_a_load(method, sizes, capacity, count):
    jobs = [job(f"J{number}", size=size) for number, size in enumerate(sizes)]
    document = plant(*jobs, capacities=[capacity], objective="makespan")
    assert len(plan(document, method, evaluations=500).batches) == count


@every
def test_a_job_goes_only_into_an_oven_that_holds_it(method):
    schedule = plan(plant(job("big", size=8), job("small", size=4), capacities=[4, 8], objective="makespan"), method)
    assert {op.job: op.machine for op in schedule.operations} == {"big": "OV2", "small": "OV1"}


@pytest.mark.parametrize(
    ("due", "due_latest", "satisfaction"),
    [(10, 20, 1), (8, 16, 0.75), (2, 10, 0), (9, 9, 0), (10, 10, 1), (9, None, 0), (-10, 30, 0.5), (None, None, 1)],
)
def test_satisfaction_falls_in_a_line_from_due_to_due_latest(due, due_latest, satisfaction):
    schedule = plan(plant(job("A", 10, due=due, due_latest=due_latest, priority=4), objective="dissatisfaction"))
    assert (schedule.jobs[0].satisfaction, schedule.objective.value) == (satisfaction, 4 * (1 - satisfaction))


def test_a_bare_due_latest_is_the_end_of_its_day():
    assert plan(plant(job("A", 30, due="2027-01-04", due_latest="2027-01-05"))).jobs[0].satisfaction == 0.75


def test_the_default_objective_follows_the_dates():
    assert plan(plant(job("A", due=1))).objective.name == "weighted_tardiness"
    assert plan(plant(job("A", due=1), job("B", due=1, due_latest=5))).objective.name == "dissatisfaction"


@both
def test_lost_jobs_do_not_drift_to_the_end(method):
    lost = {"size": 10, "due": 0, "due_latest": 1}
    jobs = [job("easy", 5, 10, due=100, due_latest=101), job("lost", 3, **lost), job("dear", 3, priority=9, **lost)]
    assert [op.job for op in plan(plant(*jobs), method).operations] == ["dear", "lost", "easy"]


def test_with_no_dates_the_work_is_still_spread_and_packed():
    jobs = [job(f"J{number}", hours) for number, hours in enumerate([4, 1, 4, 1, 3, 3])]
    schedule = plan(plant(*jobs, capacities=[10, 10]))
    assert (schedule.objective.optimal, schedule.kpis.makespan_hours, schedule.kpis.oven_hours) == (True, 4, 8)


@every
def test_a_load_starts_within_a_shift_and_runs_on_unattended(method):
    schedule = plan(plant(job("A", 10, 10), job("B", 10, 10), shifts=DAY_SHIFT), method, evaluations=500)
    assert [times for _, *times in loads(schedule)] == [[6, 16], [30, 40]]


@every
def test_a_load_never_meets_downtime_and_a_short_one_may_go_before_it(method):
    document = plant(job("A", 3, 10, due=3, priority=2), job("B", 5, 10, due=4), downtime=[{"start": 7, "end": 9}])
    assert loads(plan(document, method, evaluations=2_000)) == [({"A"}, 0, 3), ({"B"}, 9, 14)]


@every
def test_other_loads_flow_around_a_pinned_one(method):
    jobs = [job("P", 2, 10, pin=pin(3)), job("A", 3, 10, due=3), job("B", 1, 10, due=6)]
    assert loads(plan(plant(*jobs), method, evaluations=2_000)) == [({"A"}, 0, 3), ({"P"}, 3, 5), ({"B"}, 5, 6)]


@both
def test_a_job_may_join_and_lengthen_a_pinned_load(method):
    document = plant(job("P", 2, 3, pin=pin(1)), job("Q", 1, 3, pin=pin(1)), job("A", 6, 4), objective="makespan")
    assert loads(plan(document, method)) == [({"P", "Q", "A"}, 1, 7)]


@every
def test_a_week_in_which_every_job_is_pinned_is_planned_as_pinned(method):
    schedule = plan(plant(job("A", pin=pin(4), due=1), job("B", pin=pin(0))), method)
    assert loads(schedule) == [({"B"}, 0, 2), ({"A"}, 4, 6)]


def test_work_is_packed_in_before_an_oven_closes_for_good():
    jobs = [job(f"J{number}", 1, size, due=number) for number, size in enumerate([4, 4, 3, 3, 3, 3] * 5)]
    schedule = plan(plant(*jobs, downtime=[{"start": 10, "end": "9999-12-31"}]), evaluations=200_000)
    assert schedule.kpis.makespan_hours == 10


def test_an_empty_floor_has_an_empty_plan():
    schedule = plan(plant(capacities=[]))
    assert (schedule.batches, schedule.objective.value, schedule.kpis.satisfaction) == ([], 0, 1)


@pytest.mark.parametrize(("method", "order"), [("eddl", "ABC"), ("eddu", "CBA"), ("edd", "BCA")])
def test_the_rules_sort_by_due_by_due_latest_and_by_centroid(method, order):
    """The centroids are 10.01, 7.18 and 7.5."""
    dates = {"A": (1, 30), "B": (5, 20), "C": (15, 15)}
    jobs = [job(name, 1, 10, due=due, due_latest=latest) for name, (due, latest) in dates.items()]
    assert "".join(op.job for op in plan(plant(*jobs), method).operations) == order


def test_first_fit_puts_a_later_job_into_the_first_load_with_room():
    jobs = [job(name, 1, size, due=due) for due, (name, size) in enumerate({"A": 6, "B": 7, "C": 3, "D": 3}.items())]
    assert loads(plan(plant(*jobs), "eddl")) == [({"A", "C"}, 0, 1), ({"B", "D"}, 1, 2)]


def test_waiting_for_a_load_mate_counts_as_waiting_for_a_release():
    schedule = plan(plant(job("A", 5, due=5), job("B", 6, due=8, release=2, priority=9)))
    row = schedule.jobs[0]
    assert (row.late_hours, row.unavoidable_late_hours, row.why.release, row.why.run) == (3, 0, 2, 6)


def test_the_chart_has_one_bar_for_each_load():
    week = read_problem(plant(job("A", due=1, family="x"), job("B", size=3, due=9, family="x"), job("C", size=10)))
    bars = SHOP.chart(week, solved(week)).bars
    assert [(bar.label, bar.late, bar.color) for bar in bars] == [("B1: A, B", True, "x"), ("B2: C", False, None)]
    assert bars[0].details == ["family x", "size 8 of 10 (80% full)", "late: A"]


@pytest.mark.parametrize("method", ["auto", "exact", "edd", "annealing"])
def test_a_job_shares_no_load_that_lasts_longer_than_its_max_hours(method):
    jobs = job("A", 2, 3, max_hours=3, due=2), job("B", 4, 3, due=1), job("C", 3, 3, due=3)
    assert plan(plant(*jobs, objective="makespan"), method, evaluations=2_000).objective.value == 6
    assert plan(plant(*jobs[::2], objective="makespan"), method, evaluations=2_000).objective.value == 3
