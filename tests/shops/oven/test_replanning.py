import pytest

from benchmarks.cases.oven import generate
from tests.shops.oven.plants import following, job, loads, plan, plant, solved

AN_HOUR_ON = {"start": "2027-01-04T01:00:00"}
JOBS = [
    job("A", 4, due="2027-01-04T04:00"),
    job("B", 2, due="2027-01-04T04:00"),
    job("C", 3, 6, due="2027-01-04T07:00"),
    job("D", 3, 6, due="2027-01-05"),
]


def replan(changes, freeze_hours=0, method="auto", extra_jobs=None):
    document = plant(*JOBS)
    before = plan(document)
    assert loads(before) == [({"A", "B"}, 0, 4), ({"C"}, 4, 7), ({"D"}, 7, 10)]
    return solved(following(document, before, document | changes, freeze_hours, extra_jobs), method)


@pytest.mark.parametrize("method", ["auto", "exact", "edd"])
def test_a_running_load_stays_and_no_new_job_joins_it(method):
    rush = job("R", 1, 4, due="2027-01-04T02:00")
    schedule = replan(AN_HOUR_ON | {"jobs": [JOBS[0], *JOBS[2:], rush]}, method=method)
    assert loads(schedule)[0] == ({"A"}, -1, 3)
    assert [batch.frozen for batch in schedule.batches][:2] == [True, False]
    assert schedule.operations[1].start_hours == 3


def test_a_frozen_load_keeps_its_length_when_its_longest_job_is_deleted():
    assert loads(replan({"jobs": JOBS[1:]}, freeze_hours=1))[0] == ({"B"}, 0, 4)


def test_a_load_that_a_breakdown_hits_is_baked_again_with_a_warning():
    schedule = replan(AN_HOUR_ON | {"downtime": [{"start": 0, "end": 1}]})
    assert loads(schedule)[0] == ({"A", "B"}, 1, 5)
    assert [warning.split(":")[0] for warning in schedule.warnings] == [
        f"job {name} was frozen, but is planned again" for name in "AB"
    ]


def test_loads_that_stay_keep_their_names_and_no_name_is_used_again():
    schedule = replan({"jobs": [*JOBS[:2], JOBS[3]]}, extra_jobs=[job("R", 1, 10, release=5, due=6)])
    assert {batch.id: (batch.jobs, batch.start_hours) for batch in schedule.batches} == {
        "B1": (["A", "B"], 0),
        "B4": (["R"], 5),
        "B3": (["D"], 7),
    }


def test_a_rush_order_that_fits_where_a_deleted_one_was_moves_no_other_job():
    document = generate(40, 1)
    document["jobs"] = [order | {"due": 9_000, "due_latest": 9_001} for order in document["jobs"]]
    before = plan(document)
    gone = before.batches[3]
    rest = [order for order in document["jobs"] if order["id"] not in gone.jobs]
    rush = job("R", 0.5, 10, due=gone.end_hours, due_latest=gone.end_hours)
    after = solved(following(document, before, document | {"jobs": rest}, extra_jobs=[rush]), evaluations=200_000)
    assert after.objective.value == 0
    assert [jobs for jobs, *times in loads(after) if (jobs, *times) not in loads(before)] == [{"R"}]
