"""Pins for several steps or coats of one order, also once it has begun."""

import random
from contextlib import suppress

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.merging import dropped_decisions
from plantsched.app.engine.outlook import outlook
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Infeasible, InvalidInput
from tests.shops.jobshop.plants import moment, order, plant, solved, step, times
from tests.shops.paint.brute_force import exact_front
from tests.shops.paint.weeks import DAY_SHIFT, at, job, line, pin, plan, random_line


def coat_pins(**hours):
    """From `coat2=7`."""
    return [{"step": int(name[-1]), **pin(start)} for name, start in hours.items()]


def step_pin(name, machine, start):
    return {"step": name, "machine": machine, "start": moment(start)}


ROUTED = order("J", step(10, 1, "AB"), step(20, 2, "AB"), step(30, 1, "AB"), due=9)
THREE_COATS = job("A", 40, ("red", 2, 3), ("blue", 1), ("red", 1))


def test_two_steps_of_one_order_keep_their_pins():
    result = solved(plant(ROUTED | {"step_pins": [step_pin(10, "B", 2), step_pin(30, "A", 8)]}))
    assert (times(result)["J/10"], times(result)["J/30"]) == (("B", 2, 3), ("A", 8, 9))
    assert [op.step for op in result.schedule.operations if op.pinned] == ["10", "30"]
    assert [(run.step, run.end / 3600) for run in SHOPS["jobshop"].pinned_runs(result.week)] == [("10", 3), ("30", 9)]


def test_a_later_step_of_a_begun_order_can_be_pinned():
    first = solved(plant(ROUTED))
    later = plant(ROUTED | {"step_pins": [step_pin(30, "B", 7.5)]}) | {"start": moment(0.5)}
    assert times(solved(later, previous=Previous(first.week, first.schedule, 24)))["J/30"] == ("B", 7, 8)


def test_the_reason_names_the_pin_that_made_a_routing_late():
    pins = [step_pin(20, "A", 12)]
    (row,) = solved(plant(ROUTED | {"step_pins": pins})).schedule.jobs
    assert (
        row.why.sentence
        == f"J is 6 h late: step 20 is pinned to start {read_problem(plant(ROUTED)).clock.text(43200)}."
    )
    assert (row.why.step, row.why.release, row.why.machine) == ("20", 11, 0)


def test_the_reason_says_that_the_order_ahead_is_pinned():
    ahead = order("P", step(1, 5), step_pins=[step_pin(1, "A", 0)])
    rows = {row.id: row for row in solved(plant(ahead, order("X", step(1, 2), due=3))).schedule.jobs}
    assert "waits 5 h for A behind pinned P" in rows["X"].why.sentence


@pytest.mark.parametrize("method", SHOPS["paint"].methods)
def test_later_coats_keep_their_pins_in_every_point_of_the_front(method):
    result = plan(line(THREE_COATS | {"step_pins": coat_pins(coat2=9, coat3=20)}, job("B", 10, ("red", 2))), method)
    for schedule in result.schedules:
        own = [(op.start_hours, op.pinned) for op in schedule.operations if op.job == "A"]
        assert own[1:] == [(9, True), (20, True)]
        assert not own[0][1]


def test_a_later_coat_of_a_begun_order_can_be_pinned_and_its_pin_lapses_if_missed():
    document = line(THREE_COATS | {"pin": pin(0)})
    jobs = [document["jobs"][0] | {"step_pins": coat_pins(coat2=9)}]
    first = plan(document)
    assert first.replan(1, jobs=jobs).starts["A", 2] == 8
    assert "the pinned start of coat 2 of job A has passed; it is planned again" in (
        first.replan(12, jobs=jobs).schedule.warnings
    )


def test_the_outlook_warns_of_a_step_whose_pinned_start_has_passed():
    document = plant(ROUTED | {"step_pins": [step_pin(10, "B", 2)]}, progress="reported")
    first = solved(document)
    published = Previous(first.week, first.schedule, 0)
    week = read_problem(document | {"start": moment(2.5)}, previous=published)
    assert "the pinned start of step 10 of job J has passed; it keeps its machine" in (
        outlook(week, published, 1, {}).warnings
    )


def test_the_checker_holds_a_coat_to_its_pin():
    operations = [op.model_dump(mode="json") for op in plan(line(THREE_COATS)).schedule.operations]
    report = check_operations(read_problem(line(THREE_COATS | {"step_pins": coat_pins(coat2=9)})), operations)
    assert [(found.rule, "coat 2 of job A" in found.detail) for found in report.violations] == [("pin", True)]


def test_fronts_with_pinned_coats_are_those_that_brute_force_finds():
    compared = 0
    for seed in range(60):
        rng, document = random.Random(seed), random_line(seed, coats=6)
        with suppress(InvalidInput, Infeasible):
            operations = plan(document, effort=10**6).schedule.operations
            jobs = {one["id"]: one for one in document["jobs"]}
            for op in (op for op in operations if op.coat > 1 and rng.random() < 0.6):
                start = op.start_hours - rng.choice([0, 0, 1, 2])
                jobs[op.job].setdefault("step_pins", []).append({"step": op.coat, **pin(start)})
        try:
            week = read_problem(document)
        except InvalidInput:
            continue
        if any(one.step_pins for one in week.problem.jobs) and (front := exact_front(week)):
            assert plan(document, effort=10**7).front == front, document
            compared += 1
    assert compared > 12


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (plant(ROUTED | {"step_pins": [step_pin(40, "A", 1)]}), "step_pins/0/step", "name 10, 20 or 30"),
        (plant(ROUTED | {"step_pins": [step_pin(10, "A", 1)] * 2}), "step_pins", "step 10 more than once"),
        (plant(ROUTED | {"step_pins": [step_pin(10, "Z", 1)]}), "step_pins/0/machine", "Z"),
        (plant(ROUTED | {"step_pins": [step_pin(30, "A", 1)]}), "step_pins/0/start", "what it follows"),
        (
            plant(ROUTED | {"step_pins": [step_pin(10, "A", 1)], "pin": step_pin(10, "B", 1)}),
            "step_pins/0/step",
            "in pin and in step_pins",
        ),
        (line(THREE_COATS | {"step_pins": coat_pins(coat4=9)}), "step_pins/0/step", "a number from 1 to 3"),
        (line(THREE_COATS | {"step_pins": coat_pins(coat2=4)}), "step_pins/0/start", "dry only Mon 2027-01-04 05:00"),
        (line(THREE_COATS | {"step_pins": coat_pins(coat3=20)}, shifts=DAY_SHIFT), "step_pins/0/start", "P1 closes"),
        (
            line(job("B", 40, ("red", 2), pin=pin(8)), THREE_COATS | {"step_pins": coat_pins(coat2=9)}),
            "step_pins/0/start",
            "both need machine P1",
        ),
    ],
)
def test_a_step_pin_that_cannot_hold_is_refused_where_it_stands(problem, pointer, words):
    with pytest.raises(InvalidInput) as refused:
        read_problem(problem)
    (fault,) = refused.value.faults
    assert fault.pointer.endswith(pointer)
    assert words in fault.detail


def test_a_write_that_drops_one_of_two_step_pins_says_so():
    before = THREE_COATS | {"step_pins": [{"step": "2", **pin(9)}, {"step": "3", "machine": "P1", "start": at(20)}]}
    after = before | {"step_pins": before["step_pins"][:1]}
    (warning,) = dropped_decisions(SHOPS["paint"], {"A": before}, [after], [])
    assert "drops the pins of A" in warning
