"""The outlook's chances and firm ends: by hand, against the scalar calendar, and on an independent floor."""

import random
from statistics import fmean

import numpy as np
import pytest

from benchmarks.chances.calibration import Trial
from plantsched.app.engine.chances import estimate
from plantsched.app.engine.chances.calendars import SampledCalendar
from plantsched.app.engine.chances.people import Team
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.faults import InvalidInput
from tests.flow.rough_plants import rough_plant
from tests.shops.jobshop.plants import order, plant, step
from tests.supplies.days import START, away, crew, dated_plant, edited, hour, look, plan, plant_of, week_at
from tests.supplies.plants import KINDS
from tests.support.extrusion import shift

SPREAD = {"run_time_spread": 0.2}
both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])


def foreseen(problem, hours=0, published=None):
    """By order: its chance, and its firm end in hours after the plan's start."""
    problem = problem | SPREAD | {"start": START}
    published = published or plan(problem)
    found = look(problem, hours, published)
    assert found.no_chances is None
    return {job.id: (job.on_time_chance, published.week.clock.seconds(job.firm_end) / 3600) for job in found.jobs}


def why_none(problem):
    found = look(problem, 0, plan(problem))
    assert {(job.on_time_chance, job.firm_end) for job in found.jobs} == {(None, None)}
    return found.no_chances


def near(hours, within=0.02):
    return pytest.approx(hours, abs=within)


@both_kinds
def test_a_run_of_ten_hours_takes_eight_to_twelve(kind):
    problem = plant_of(kind, ("J", 10, "A", {"due": hour(11)}), ("K", 10, "B", {"due": None}))

    assert foreseen(problem) == {"J": (0.75, near(11.6)), "K": (None, near(11.6))}


def test_noise_adds_up_along_a_machine_and_is_the_same_each_time():
    problem = plant_of("extrusion", ("J", 10, "A", {}), ("K", 10, "A", {"due": hour(20)}))

    assert foreseen(problem)["K"] == (near(0.5, 0.06), near(24 - 3.2**0.5, 0.3))
    assert foreseen(problem) == foreseen(problem)


@both_kinds
@pytest.mark.parametrize("whose", ["plant", "operator"])
def test_a_run_that_just_fits_its_shift_may_end_the_next_morning(kind, whose):
    shifts = [shift("06:00", "16:00")]
    fields = {"shifts": shifts} if whose == "plant" else {"crews": [crew("Ann", "A", shifts=shifts)]}

    assert foreseen(plant_of(kind, ("J", 10, "A", {"due": hour(20)}), **fields)) == {"J": (0.5, near(25.6))}


@pytest.mark.parametrize(("kind", "tool"), [("extrusion", "die"), ("jobshop", "tool")])
def test_a_short_run_inherits_the_noise_of_the_one_that_has_its_tool(kind, tool):
    if kind == "extrusion":
        problem = plant_of(kind, ("J", 10, "A", {tool: "T"}), ("K", 0.01, "B", {tool: "T", "release": hour(1)}))
    else:
        problem = plant(order("J", step(1, 10, tool="T")), order("K", step(1, 0.01, "B", tool="T"), release=hour(1)))
        problem["jobs"][0]["pin"] = {"machine": "A", "start": hour(0)}

    assert foreseen(problem)["K"][1] == near(11.6, 0.05)


@both_kinds
def test_work_waits_for_its_receipt_however_quick_the_work_ahead(kind):
    resin = {"id": "resin", "receipts": [{"id": "PO1", "at": hour(9.5), "quantity": 1}]}
    jobs = ("J", 10, "A", {}), ("K", 0.1, "A", {"needs": {"resin": 1}, "due": hour(9.55)})

    assert foreseen(plant_of(kind, *jobs, materials=[resin]))["K"][0] == 0


def test_a_wait_and_outside_work_keep_their_time():
    job = order("J", step(1, 10, wait_hours=2), {"id": 2, "outside_hours": 50}, due=hour(61))

    assert foreseen(plant(job)) == {"J": (0.25, near(63.6))}


def test_a_step_on_transfer_lots_ends_just_after_its_feeder():
    job = order("J", step(1, 10, transfer_quantity=1), step(2, 1, "B"), quantity=100)

    assert foreseen(plant(job))["J"][1] == near(11.61)


def test_a_load_waits_for_the_last_of_its_orders():
    baked = step(2, 0.01, "O", family="f", size=1)
    jobs = [order(name, step(1, 10, on), baked, due=hour(10.01)) for name, on in ("JA", "KB")]
    problem = plant(*jobs, machines={"O": {"capacity": 2}}) | {"start": START}
    published = plan(problem)
    assert len({op.group for op in published.schedule.operations if op.group}) == 1

    assert [chance for chance, _ in foreseen(problem, 0, published).values()] == [near(0.25, 0.06)] * 2


@pytest.mark.parametrize(
    ("told", "firm_end"),
    [({}, 9 + 0.9 * 3), ({"reported_at": hour(9), "remaining_hours": 1}, 9 + 1.16)],
)
def test_a_running_job_is_as_uncertain_as_the_floors_last_word_on_it(told, firm_end):
    problem = plant_of("extrusion", ("J", 10, "A", {}))
    running = edited(problem, "jobs", J={"actuals": {"machine": "A", "start": hour(0)} | told})

    assert foreseen(running, 9, plan(problem))["J"][1] == near(firm_end)


def test_each_lack_of_chances_has_its_reason(monkeypatch):
    jobs = ("J", 4, "A", {"die": "T"}), ("K", 4, "B", {"die": "T"})
    problem = plant_of("extrusion", *jobs) | SPREAD
    in_repair = edited(problem, "dies", T={"copies": 2, "downtime": away(1, 2, count=1)})

    assert "no run_time_spread" in why_none(problem | {"run_time_spread": None})
    assert "wait for Ann" in why_none(problem | {"crews": [crew("Ann", "AB")]})
    assert "copies of die T" in why_none(in_repair)
    assert "paint plant" in why_none(SHOPS["paint"].example() | SPREAD)
    monkeypatch.setattr(estimate, "MOST_OPERATIONS", 1)
    assert why_none(problem) == "2 operations are to come, and at most 1 are simulated"


@pytest.mark.parametrize("spread", [0, -0.1, 20, True])
def test_a_spread_is_a_share(spread):
    with pytest.raises(InvalidInput, match="run_time_spread"):
        week_at(plant_of("extrusion", ("J", 1, "A", {}), run_time_spread=spread))


@pytest.mark.parametrize("kind", [*KINDS, "rough"])
def test_the_sample_without_noise_is_the_outlook(kind):
    simulated = 0
    for seed in range(11, 19):
        problem = (rough_plant(seed) if kind == "rough" else dated_plant(seed, kind)) | SPREAD
        published = plan(problem)
        for found in (look(problem, hours, published) for hours in (0, 3)):
            assert "cannot follow" not in (found.no_chances or ""), seed
            simulated += all(job.firm_end for job in found.jobs)

    assert simulated >= 6


def test_a_sampled_calendar_answers_as_the_calendar_does():
    rng, moments = random.Random(0), np.arange(60)
    for _ in range(30):
        calendar = Calendar(np.reshape(sorted(rng.sample(range(50), 8)), (-1, 2)))
        sampled, work = SampledCalendar(calendar), rng.randrange(12)
        questions = {"next_open": (), "next_open_or_closing": (), "finish": (work,), "latest_start": (work,)}
        for name, more in (questions | {"first_fit": (work,)}).items():
            found = np.minimum(getattr(sampled, name)(moments, *more), NEVER)
            assert found.tolist() == [getattr(calendar, name)(at, *more) for at in range(60)], name


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_changeover_takes_the_first_gap_with_a_setter_free(size):
    rng, samples = np.random.default_rng(size), 8
    team, busy = Team(size, samples), np.zeros((samples, 1_000), int)
    for _ in range(70):
        since, seconds = rng.integers(0, 100, samples), int(rng.integers(1, 9))
        starts, ends = team.first_free(lambda at, _, seconds=seconds: (at.copy(), at + seconds), since)
        team.book(starts, ends)
        for own, first, start in zip(busy, since, starts, strict=True):
            assert start == next(at for at in range(first, 1_000) if own[at : at + seconds].max() < size)
            own[start : start + seconds] += 1


@pytest.mark.parametrize("name", ["routings", "extrusion"])
def test_firm_ends_hold_nine_times_in_ten_on_a_floor_that_times_the_work_itself(name):
    trial = Trial(name, jobs=40, seed=0)
    outlook = trial.outlook()
    outcomes = [one for seed in range(60) for one in trial.outcomes(outlook, trial.floor(seed).run())]

    assert 0.85 <= fmean(one.keeps_firm_end for one in outcomes) <= 0.95
    assert fmean(one.chance - one.is_on_time for one in outcomes) == near(0, 0.03)
