import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from tests.shops.oven.plants import job, pin, plant

DOCUMENT = plant(
    job("A", 4, 6, due=2, due_latest=10),
    job("B", 2, 4),
    job("C", 3, 5, release=1),
    job("D", 1, 1, family="x", pin=pin(oven="OV2")),
    capacities=[10, 5],
    shifts=[{"days": ["mon"], "from": "00:00", "to": "20:00"}],
    downtime=[{"start": 12, "end": 13}],
)
SOUND = {"A": ("OV1", "1", 0, 4), "B": ("OV1", "1", 0, 4), "C": ("OV1", "2", 4, 7), "D": ("OV2", "1", 0, 1)}


def report(*more, **changes):
    rows = [(name, *place) for name, place in (SOUND | changes).items() if place] + list(more)
    fields = ("job", "machine", "batch", "start_hours", "end_hours")
    return check_operations(read_problem(DOCUMENT), [dict(zip(fields, row, strict=True)) for row in rows])


def test_a_sound_plan_passes_and_is_priced_even_if_its_ovens_number_their_loads_alike():
    found = report()
    assert (found.violations, found.objective.value, found.kpis["loads"]) == ([], 0.25, 3)


def test_a_job_may_not_stay_in_longer_than_its_max_hours():
    week = read_problem(plant(job("A", 4, max_hours=4), job("B", 2, max_hours=3.5)))
    load = [{"job": name, "machine": "OV1", "batch": "1", "start_hours": 0, "end_hours": 4} for name in "AB"]
    assert [(found.rule, found.jobs) for found in check_operations(week, load).violations] == [("max_hours", ["B"])]


def test_a_load_may_run_past_the_end_of_its_shift():
    assert report(C=("OV1", "2", 19, 22)).violations == []


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("missing", {"C": None}),
        ("capacity", {"A": ("OV2", "2", 1, 5), "B": ("OV1", "1", 0, 2)}),
        ("capacity", {"A": ("OV1", "1", 1, 5), "B": ("OV1", "1", 1, 5), "C": ("OV1", "1", 1, 5)}),
        ("family", {"B": ("OV2", "1", 0, 2), "D": ("OV2", "1", 0, 2)}),
        ("batch_times", {"B": ("OV1", "1", 0, 2)}),
        ("duration", {"C": ("OV1", "2", 4, 6)}),
        ("duration", {"C": ("OV1", "2", 4, 8)}),
        ("overlap", {"C": ("OV1", "2", 3, 6)}),
        ("overlap", {"B": ("OV1", "3", 0, 2)}),
        ("release", {"C": ("OV2", "2", 0, 3), "D": ("OV2", "1", 3, 4)}),
        ("closed", {"C": ("OV1", "2", 10, 13)}),
        ("closed", {"C": ("OV1", "2", 20, 23)}),
        ("pin", {"D": ("OV1", "3", 7, 8)}),
    ],
)
def test_each_broken_rule_is_named(rule, changes):
    assert {found.rule for found in report(**changes).violations} == {rule}


def test_a_job_in_two_loads_is_repeated():
    assert [found.rule for found in report(("B", "OV2", "2", 1, 3)).violations] == ["repeated"]
