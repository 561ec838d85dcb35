"""Bad input is refused by pointer and by the record's own id. Odd but sound input gets a plan."""

import pytest

from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.storing import read_records
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.shops.extrusion.shop import SHOP
from tests.support.extrusion import faults_of, job, planned, plant, shift

JOB_FAULTS = [
    ({"die": "D9"}, "die", "needs die D9, which the plant does not have"),
    ({"co_die": "D9"}, "co_die", "needs die D9"),
    ({"rates": {"E9": 1}}, "rates/E9", "needs machine E9"),
    ({"co_machines": ["E3", "E9"]}, "co_machines/1", "needs machine E9"),
    ({"co_machines": ["E2"]}, "co_machines", "is its own machine"),
    ({"co_die": "D2"}, "co_die", "on two machines at once"),
    ({"pin": {"machine": "E1"}}, "pin/machine", "cannot run it; pin it to E2"),
    ({"rates": {}}, "", "can run on no machine"),
    ({"quantity": None}, "", "no quantity"),
    ({"hours": {"E2": 1}}, "", "both rates and hours"),
    ({"rates": {"E2": 0}}, "rates/E2", "must be more than 0, not 0"),
    ({"rates": {"E2": 1e-300}}, "", "beyond the horizon"),
    ({"quantity": -5}, "quantity", "must be more than 0, not -5"),
    ({"quantity": True}, "quantity", "must be a number, not true"),
    ({"quantity": float("nan")}, "quantity", "nan"),
    ({"quantity": float("inf")}, "quantity", "inf"),
    ({"quantity": 1e30}, "quantity", "must be at most 1,000,000,000"),
    ({"quantity": 10**400}, "quantity", "must be"),
    ({"priority": -1}, "priority", "must be at least 0"),
    ({"due": 1e12}, "due", "must be within"),
    ({"due": "2027-02-30"}, "due", "must be a date-time"),
    ({"release": "2099-01-01"}, "release", "beyond the horizon"),
    ({"prioritty": 2}, "prioritty", "the nearest known name is priority"),
    ({"pin": {"machine": "E2", "strat": 1}}, "pin/strat", "the nearest known name is start"),
    ({"status": "closed"}, "status", "'open', 'on_hold', 'done' or 'cancelled'"),
    ({"material": "a\nb"}, "material", "printable"),
]


@pytest.mark.parametrize(("change", "field", "words"), JOB_FAULTS)
def test_a_faulty_job_is_named(change, field, words):
    problem = SHOP.example()
    problem["jobs"][3] |= change
    ((pointer, detail),) = faults_of(problem).items()
    assert pointer == f"/jobs/3/{field}".rstrip("/")
    assert "job J4" in detail
    assert words in detail


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"timezone": "America/Torronto"}, "/timezone", "America/Toronto"),
        ({"kind": "extrudion"}, "/kind", "use extrusion"),
        ({"objective": "profit"}, "/objective", "makespan"),
        ({"start": 5}, "/start", "must be a date"),
        ({"start": "2027-03-14T02:30"}, "/start", "does not exist in America/Toronto"),
        ({"jobs": {}}, "/jobs", "must be a list"),
        ({"changeover_crews": 0}, "/changeover_crews", "at least 1"),
        ({"changeovers": {"minutes": {"colour": 5}}}, "/changeovers/minutes/colour", "nearest known name is color"),
        ({"shifts": [shift("6", "14:00")]}, "/shifts/0/from", "time of day"),
        ({"shifts": [shift("06:00", "14:00", ["mo"])]}, "/shifts/0/days/0", "'mon'"),
        ({"downtime": [{"start": 5, "end": 4}]}, "/downtime/0/end", "must end after it starts"),
    ],
)
def test_a_faulty_plant_is_refused(change, pointer, words):
    ((found, detail),) = faults_of(SHOP.example() | change).items()
    assert found == pointer
    assert words in detail


def test_every_fault_is_listed_at_once():
    problem = SHOP.example() | {"timezone": "Mars/Olympus"}
    problem["machines"].append({"id": "E1"})
    problem["jobs"][0] |= {"die": "D9", "quantity": 0}
    problem["jobs"][5] |= {"id": "J1"}
    assert set(faults_of(problem)) == {"/timezone", "/machines/4/id", "/jobs/0/die", "/jobs/0/quantity", "/jobs/5/id"}


def test_a_flood_of_faults_is_cut_short():
    unknown = {f"field{number}": 1 for number in range(60_000)}
    assert "60,000 faults" in faults_of(plant(job("a", **unknown)))["/jobs/0"]
    assert len(faults_of(plant(*(job(f"J{number}", -1) for number in range(3_000))))) == MAX_FAULTS + 1


@pytest.mark.parametrize(
    ("options", "pointer", "words"),
    [
        ({"method": "anealing"}, "/method", "did you mean annealing?"),
        ({"method": ["auto"]}, "/method", "must be text"),
        ({"method": "tabu", "parameters": {"neighbourhood": "N1"}}, "/parameters/neighbourhood", "neighborhood"),
        ({"method": "tabu", "parameters": {"candidates": 10**6}}, "/parameters/candidates", "must be at most"),
        ({"parameters": {"speed": 1}}, "/parameters/speed", "it takes none"),
        ({"time_limit_seconds": 1e6}, "/time_limit_seconds", "at most 3,600"),
        ({"threads": 0}, "/threads", "at least 1"),
    ],
)
def test_faulty_options_are_refused(options, pointer, words):
    with pytest.raises(InvalidInput) as caught:
        read_options(SHOP, options)
    (fault,) = caught.value.faults
    assert fault.pointer == pointer
    assert words in fault.detail


def test_exact_refuses_more_jobs_than_it_takes():
    week = read_problem(plant(*(job(f"J{number}") for number in range(201))))
    with pytest.raises(InvalidInput, match="exact takes at most 200 jobs, not 201; use auto"):
        read_options(SHOP, {"method": "exact"}, week)


def test_a_stored_record_takes_no_hours_after_a_start():
    with pytest.raises(InvalidInput, match="job a: due is the number 8"):
        read_records({"kind": "extrusion"}, "jobs", [job("a", due=8)], {"machines": [{"id": "A"}]})


def test_lines_may_be_stored_before_the_first_die_but_may_not_name_a_wrong_one_later():
    lines = [{"id": "A", "mounted": {"die": "D"}}]
    assert read_records({"kind": "extrusion"}, "machines", lines, {}) == lines
    with pytest.raises(InvalidInput, match="machine A needs die D"):
        read_records({"kind": "extrusion"}, "machines", lines, {"dies": [{"id": "E"}]})


@pytest.mark.parametrize("problem", [{"kind": "extrusion"}, plant(job("a", status="done"), job("b", status="on_hold"))])
def test_a_plant_with_no_open_jobs_gets_an_empty_plan(problem):
    schedule = planned(problem).schedule
    assert (schedule.operations, schedule.objective.value, schedule.objective.optimal) == ([], 0, True)


@pytest.mark.parametrize("method", SHOP.methods)
@pytest.mark.parametrize(
    ("jobs", "value"),
    [
        ([job("a", 3)], 0),
        ([job(name, 100, due=1) for name in "ab"], 99 + 199),
        ([job(name, due=0, priority=0) for name in "ab"], 0),
        ([job("a", 1e-9, due=0, priority=3600)], 1),
        ([job("a", 100_000, due=-1_000_000, priority=1e6), job("b", due="9999-12-31", on="B")], 1.1e12),
    ],
    ids=["no due date", "overloaded", "priority 0", "tiny", "huge"],
)
def test_odd_weeks_get_a_plan(method, jobs, value):
    assert planned(plant(*jobs), method, max_evaluations=2_000).value == value


def test_work_beyond_the_horizon_is_refused_at_submission():
    faults = faults_of(plant(job("a", 100_000), job("b", 100_000)))
    assert "horizon of 20 years" in "".join(faults.values())


def test_ids_and_meta_come_back_as_they_went_in():
    result = planned(plant(job("WH/MO/00012 é", meta={"customer": ["<b>", 1.5]}), job(7)))
    assert {row.id: row.meta for row in result.schedule.jobs} == {
        "WH/MO/00012 é": {"customer": ["<b>", 1.5]},
        "7": None,
    }


def test_labels_that_differ_only_in_case_get_a_warning():
    (warning,) = planned(plant(job("a", material="PVC"), job("b", material="pvc"))).schedule.warnings
    assert "'PVC' and 'pvc'" in warning
