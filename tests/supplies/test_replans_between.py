"""A replan that is published in between changes nothing of what has happened. Plans start on Monday at 06:00."""

import pytest

from tests.supplies.days import away, crew, edited, ends, hour, look, plan, plant_of, slips, warned
from tests.supplies.test_drawn import stored
from tests.supplies.test_replanning import EARLY, LATE, draws, reported, resin
from tests.support.extrusion import planned

pytestmark = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
IDA, LEO = crew("Ida", shifts=EARLY), crew("Leo", shifts=LATE)
STARTED = {"machine": "A", "start": 0}


def ends_of_replans(problem, published, *hours):
    """The ends after each of several replans in turn, in hours from the first plan's start."""
    found = []
    for at in hours:
        published = stored(plan(problem, at, published))
        found.append({job: round(end + at, 4) for job, end in ends(published).items()})
        assert slips(look(problem, at, published)) == {}
    return found


@pytest.mark.parametrize("runs", [{}, {"J": STARTED}], ids=["assumed", "reported"])
@pytest.mark.parametrize(
    ("before", "after", "operators", "end"),
    [
        ([IDA, LEO], [IDA], (1, 1), 30),
        ([IDA], [IDA, LEO], (1, 1), 34),
        ([], [IDA], (1, 1), 30),
        ([IDA], [], (1, 1), 26),
        ([IDA], [IDA], (0, 1), 30),
        ([IDA], [IDA], (1, 0), 26),
    ],
    ids=["one leaves", "one comes", "the first comes", "the last leaves", "needs one", "needs nobody"],
)
def test_a_change_of_people_never_reaches_into_the_past(kind, runs, before, after, operators, end):
    then, now = (
        plant_of(kind, ("J", 20, "A", {"operators": needed}), crews=crews)
        for crews, needed in zip((before, after), operators, strict=True)
    )

    found = ends_of_replans(reported(now, **runs), plan(then), 14, 14, 15, 17)

    assert found == [{"J": end}] * 4


def test_a_crew_that_shrinks_has_still_run_two_machines(kind):
    problem = plant_of(kind, ("J", 12, "A", {}), ("K", 12, "B", {}), crews=[crew("Team", size=2)])
    smaller = edited(reported(problem, J=STARTED, K={"machine": "B", "start": 0}), "crews", Team={"size": 1})

    found = ends_of_replans(smaller, plan(problem), 4, 4, 5, 6)

    assert [sorted(one.values()) for one in found] == [[12, 20]] * 4


@pytest.mark.parametrize(
    ("other", "end"),
    [({"K": {"machine": "B", "start": 2, "end": 4}}, 8), ({}, 6)],
    ids=["finished early", "taken back"],
)
def test_a_run_stops_waiting_for_somebody_who_is_free_again(kind, other, end):
    problem = plant_of(kind, ("J", 6, "A", {}), ("K", 6, "B", {}), crews=[IDA])
    published = plan(reported(problem, J=STARTED, K={"machine": "B", "start": 2}), 3, plan(problem))
    assert ends(published)["J"] == 25

    assert ends(plan(reported(problem, J=STARTED, **other), 4, published))["J"] == end - 4


def test_a_run_stops_waiting_for_an_order_that_is_cancelled(kind):
    problem = plant_of(kind, ("J", 6, "A", {}), ("K", 6, "B", {}), crews=[IDA])
    both = reported(problem, J=STARTED, K={"machine": "B", "start": 2})
    first, cancelled = plan(problem), edited(both, "jobs", K={"status": "cancelled"})

    direct, indirect = (ends(plan(cancelled, 4, one)) for one in (first, plan(both, 3, first)))

    assert direct == indirect == {"J": pytest.approx(2, abs=0.001)}


@pytest.mark.parametrize("between", [(1,), (1, 1.5)])
@pytest.mark.parametrize("fate", ["not begun", "machine was down", "assumed"])
def test_a_start_that_is_taken_back_has_drawn_only_if_it_is_assumed(kind, between, fate):
    progress = "reported" if fate == "not begun" else "assumed"
    problem = plant_of(kind, ("J", 6, "A", {"needs": {"resin": 60}}), materials=resin(100), progress=progress)
    published = plan(problem)
    for at in between:
        published = stored(plan(reported(problem, J=STARTED), at, published))
    if fate == "machine was down":
        problem = edited(problem, "machines", A={"downtime": away(0, 6)})

    result = plan(problem, 2, published)

    assert look(problem, 2, published).left_out == []
    assert result.week.inherited.stale_stocks == ({"resin": 60} if fate == "assumed" else {})
    assert draws(result) == ([] if fate == "assumed" else [("J", 60)])
    assert warned(result, "twice") == (fate == "assumed")


@pytest.mark.parametrize(("stock", "drawn"), [(0, []), (20, [("J", 20)])], ids=["issued", "not issued"])
def test_added_units_that_were_issued_are_not_drawn_again_after_a_pause(kind, stock, drawn):
    problem = plant_of(kind, ("J", 6, "A", {"needs": {"resin": 1}, "quantity": 60}), materials=resin(80))
    grown = edited(reported(problem, J=STARTED), "jobs", J={"quantity": 80}) | {"materials": resin(20)}
    asked = plan(grown, 2, plan(problem))
    assert warned(asked, "issue it")
    sent = grown | {"materials": resin(stock)}
    published = plan(sent, 2.5, asked)

    result = plan(reported(sent, J=STARTED | {"paused_at": 3, "reported_at": 3, "quantity_done": 30}), 3, published)

    assert warned(published, "issue it") == bool(drawn)
    assert (draws(result), result.schedule.unplanned) == (drawn, [])


@pytest.mark.parametrize(
    "crews",
    [[crew("Team")], [crew("Team", "A", size=2), crew("Leo", "B")], [crew("Leo")]],
    ids=["shrinks", "loses a skill", "is replaced"],
)
def test_a_run_that_started_early_had_the_people_of_that_time(kind, crews):
    jobs = ("J", 3, "A", {}), ("K", 6, "B", {"release": hour(2.25)})
    problem = plant_of(kind, *jobs, crews=[crew("Team", size=2)])
    early = reported(problem, J=STARTED | {"end": 3}, K={"machine": "B", "start": 1}) | {"crews": crews}

    assert [one["K"] for one in ends_of_replans(early, plan(problem), 4, 4, 5)] == [7] * 3


@pytest.mark.parametrize("slip", ["none", "breakdown", "receipt", "release", "no report"])
def test_a_run_stops_waiting_for_somebody_whose_other_work_has_slipped(kind, slip):
    """Ann leaves J after 2 h. Bob comes an hour later, and has K to do before he goes on with J."""
    crews = [crew("Ann", "A", downtime=away(2, 99)), crew("Bob", downtime=away(0, 3))]
    jobs = ("K", 4, "B", {"needs": {"resin": 1}, "due": hour(7), "priority": 9}), ("J", 6, "A", {"due": hour(8)})
    problem = plant_of(kind, *jobs, crews=crews, materials=resin(0, (1, 1)), progress="reported")
    published, problem = planned(problem, "exact"), reported(problem, J=STARTED)
    assert ends(published) == {"K": 7, "J": 11}
    changed = {
        "breakdown": edited(problem, "machines", B={"downtime": away(1, 20)}),
        "receipt": problem | {"materials": resin(0, (20, 1))},
        "release": edited(problem, "jobs", K={"release": hour(20)}),
    }.get(slip, problem)

    (found,) = ends_of_replans(changed, published, 4 if slip == "no report" else 2)

    assert found == {"none": {"K": 7, "J": 11}, "no report": {"J": 8, "K": 12}}.get(slip, {"J": 7, "K": 24})


def test_an_absence_from_now_on_takes_nobody_from_work_that_has_run(kind):
    """Ida has run J while Sam began K's changeover. She cannot have done that in his place."""
    crews = [crew("Ida", does=("setup", "run")), crew("Sam", "B", does=("setup", "run"))]
    jobs = ("J", 4, "A", {}), ("K", 2, "B", {"setup_minutes": 180})
    problem = plant_of(kind, *jobs, crews=crews)
    published = plan(problem)
    assert [setup.crew for setup in published.schedule.setups if setup.job == "K"] == ["Sam"]

    result = plan(edited(problem, "crews", Sam={"downtime": away(2, 8)}), 2, published)

    assert (ends(result)["J"], result.op("J").start_hours) == (2, -2)
