"""Proofs, bounds and refusals against brute force."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.shops.paint.bound import least_inventory
from plantsched.app.shops.paint.shop import SHOP
from plantsched.app.shops.paint.timing.arrays import PaintArrays
from plantsched.app.shops.paint.timing.backlog import Backlog
from tests.shops.paint.brute_force import exact_front, least_lateness
from tests.shops.paint.weeks import job, line, plan, random_line

PAPERS_FRONT = [(4, 10860), (5, 9563), (6, 7448), (7, 6097), (8, 3784), (9, 2433), (10, 1634)]


def accepted(seeds, coats):
    """The draws that are not refused at submission, as documents and weeks."""
    for seed in range(seeds):
        try:
            yield (document := random_line(seed, coats)), read_problem(document)
        except InvalidInput:
            continue


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_papers_example_gives_its_seven_points_proved(method):
    result = plan(SHOP.example(), method, effort=10**8)
    assert result.front == PAPERS_FRONT
    assert all(schedule.objective.optimal for schedule in result.schedules)


@pytest.mark.parametrize(
    ("method", "parameters", "seeds"), [("auto", {}, 60), ("exact", {}, 60), ("exact", {"cp_sat_only": True}, 30)]
)
def test_a_proved_front_is_the_one_that_brute_force_finds(method, parameters, seeds):
    compared = 0
    for document, week in accepted(seeds, coats=6):
        if front := exact_front(week):
            result = plan(document, method, effort=10**7, **parameters)
            assert (result.front, result.schedule.objective.optimal) == (front, True), document
            compared += 1
    assert compared > seeds / 3


def rivals(*quantities):
    """Jobs that all want the line's last hours. Their odd seconds make CP-SAT count time in seconds."""
    coats = [("red" if number % 2 else "blue", 1 + (1 + number) / 3600) for number in range(len(quantities))]
    return line(*(job(f"J{at}", 100_000, coat, quantity=quantities[at]) for at, coat in enumerate(coats)))


@pytest.mark.parametrize(
    ("quantities", "is_proved"),
    [
        ((1e9, 5e8, 2.5e8), True),
        ((1e-12, 3e-12, 2e-12), True),
        ((1 / 3, 10.1 - 3.3, 1.2345), True),
        ((1e9, 1e9 - 1, 1), False),
        ((1e9, 1e-12, 2e-12), False),
        ((1e9, 5e-324, 1), False),
    ],
)
def test_cp_sat_takes_any_quantities_and_proves_nothing_from_rounded_ones(quantities, is_proved):
    document = rivals(*quantities)
    result, true = plan(document, "exact", effort=10**7, cp_sat_only=True), plan(document, "exact", effort=10**7)
    assert true.schedule.objective.optimal
    assert result.schedule.objective.optimal == is_proved
    assert (result.schedules[-1].objective.lower_bound or 0) <= true.front[-1][1]
    assert result.front == true.front or not is_proved


def test_the_jobs_named_as_in_conflict_are_so_and_none_can_be_left_out():
    def possible(document, names):
        return exact_front(read_problem(document | {"jobs": [job for job in document["jobs"] if job["id"] in names]}))

    sizes = set()
    for document, week in accepted(150, coats=6):
        if not exact_front(week):
            with pytest.raises(Infeasible) as refusal:
                plan(document)
            names = set(refusal.value.jobs)
            assert not possible(document, names), document
            assert all(possible(document, names - {name}) for name in names), document
            sizes.add(len(names))
    assert sizes >= {1, 2}


def test_allow_late_gives_the_least_late_plan():
    compared = 0
    for document, week in accepted(60, coats=6):
        if not exact_front(week) and (least := least_lateness(week)) is not None:
            for schedule in plan(document | {"allow_late": True}).schedules:
                assert sum(row.priority * row.late_hours for row in schedule.jobs) == least, document
                assert not schedule.objective.optimal
            compared += 1
    assert compared > 5


def test_the_bound_is_never_above_the_least_inventory():
    bounds = []
    for document, week in accepted(100, coats=6):
        if front := exact_front(week):
            bounds.append(least_inventory(PaintArrays(Backlog(week), week.due)))
            assert bounds[-1] <= front[-1][1] + 1e-9, document
    assert any(bounds)
