"""Downtime that is entered, shortened or removed after a plan was made. Hours in a replan count from its start."""

import pytest

from tests.planning.test_replanning import at, stop
from tests.support.extrusion import job, planned, plant


def with_a_tool(kind, now, away):
    if kind == "extrusion":
        return plant(job("a", 4, die="D"), dies={"D": away}, start=at(now), objective="makespan")
    jobs = [{"id": "a", "steps": [{"id": "1", "hours": {"A": 4}, "tool": "D"}]}]
    records = {"machines": [{"id": "A"}], "tools": [{"id": "D", **away}], "jobs": jobs}
    return {"kind": kind, "start": at(now), "objective": "makespan", **records}


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize(
    ("now", "away", "worked"),
    [
        (1, {}, [(-1, 3)]),
        (3, {}, [(-3, 1)]),
        (3, stop(2, 3), [(-3, -1), (0, 2)]),
        (1, stop(2, 14), [(-1, 1), (13, 15)]),
    ],
)
def test_a_pause_for_a_tool_lasts_only_while_it_is_away(kind, now, away, worked):
    before = planned(with_a_tool(kind, 0, stop(2, 14)))
    assert before.segments("a") == [(0, 2), (14, 16)]
    assert planned(with_a_tool(kind, now, away), previous=before).segments("a") == worked


def changing_over(kind, now=0, down=None, name="x", **more):
    """One job, which has a changeover of 2 h and then runs for 4 h in one piece."""
    machine = {"id": "A", "mounted": "a", **(down or {})}
    fields = {"start": at(now), "objective": "makespan"}
    if kind == "extrusion":
        machines = {"A": machine | {"mounted": {"material": "a"}}}
        return plant(job(name, 4, material="b"), machines=machines, minutes={"material": 120}, **fields, **more)
    fields |= {"kind": kind, "changeovers": {"by_family": {"a": {"b": 120}}}}
    if kind == "furnace":
        size = dict.fromkeys(("length_mm", "width_mm", "height_mm"), 9)
        fields["families"] = [{"id": family, "hours": 4} for family in "ab"]
        work, machine = {"family": "b", "weight_kg": 1, **size}, machine | {"max_weight_kg": 9, **size}
    else:
        step = {"id": "1", "family": "b", "hours": {"A": 4}}
        work = {"family": "b", "hours": 4, "size": 1} if kind == "oven" else {"steps": [step]}
        machine["capacity"] = 1
    return fields | {"machines": [machine], "jobs": [{"id": name, **work}]}


@pytest.fixture(scope="module", params=["oven", "furnace", "jobshop", "extrusion"])
def first(request):
    result = planned(changing_over(request.param, pausable=False))
    assert (result.setups(), result.hours("x")) == ([(0, 2)], (2, 6))
    return result


@pytest.mark.parametrize("name", ["x", "in place of x"])
@pytest.mark.parametrize("now", [1.75, 3, 7])
def test_a_changeover_that_a_breakdown_stopped_leaves_nothing(first, now, name):
    result = planned(changing_over(first.week.kind, now, stop(0.5, 12), name, pausable=False), previous=first)
    assert (result.setups(), result.hours(name)) == ([(12 - now, 14 - now)], (14 - now, 18 - now))


@pytest.mark.parametrize("name", ["x", "in place of x"])
@pytest.mark.parametrize("replans", [[2], [3], [2, 3, 4]])
def test_a_breakdown_that_is_dated_back_undoes_a_changeover_that_was_counted(first, replans, name):
    kind, previous = first.week.kind, first
    for now in replans:
        previous = planned(changing_over(kind, now, pausable=False), previous=previous)
    for now in (5, 6):
        previous = planned(changing_over(kind, now, stop(0.5, 12), name, pausable=False), previous=previous)
        assert (previous.setups(), previous.hours(name)) == ([(12 - now, 14 - now)], (14 - now, 18 - now))


def test_a_counted_changeover_is_undone_behind_work_that_a_breakdown_has_held_up():
    def two_jobs(now, down):
        jobs = job("a", 2, material="a", due=at(2)), job("b", 4, material="b")
        machines = {"A": {"mounted": {"material": "a"}, **down}}
        return plant(*jobs, machines=machines, minutes={"material": 120}, start=at(now))

    counted = planned(two_jobs(5, {}), previous=planned(two_jobs(0, {})))
    result = planned(two_jobs(6, stop(1, 12)), previous=counted)
    assert (result.setups(), result.hours("b")) == ([(7, 9)], (9, 13))


@pytest.mark.parametrize(("down", "starts"), [(stop(2, 12), 9), (stop(0.5, 1.5), 0)])
def test_a_changeover_that_was_finished_stays_done(first, down, starts):
    result = planned(changing_over(first.week.kind, 3, down, pausable=False), previous=first)
    assert (result.setups(), result.hours("x")) == ([], (starts, starts + 4))


def test_a_paused_changeover_leaves_nothing_in_a_later_replan():
    paused = planned(changing_over("extrusion", 3, stop(0.5, 12)), previous=planned(changing_over("extrusion")))
    assert paused.hours("x") == (10.5, 14.5)
    assert planned(changing_over("extrusion", 4, stop(0.5, 12), "y"), previous=paused).setups() == [(8, 10)]


def test_a_new_holiday_stops_assumed_work_from_the_start_on():
    def new_year(start, **fields):
        return plant(job("a", 6), start=f"2027-01-01T{start}", **fields)

    result = planned(new_year("10:00", holidays={"country": "DE"}), previous=planned(new_year("06:00")))
    assert result.segments("a") == [(-4, 0), (14, 16)]
