"""Each rule on a week that can be worked out by hand."""

import pytest

from tests.shops.furnace.foundries import WEEKDAYS, at, casting, foundry, furnace, holds_in_plain_floats, plan, starts

METHODS = pytest.mark.parametrize("method", ["auto", "exact", "swb", "genetic"])
SLAB = (100, 100, 50)


def loads(document, method="auto"):
    return len(plan(document, method).batches)


@METHODS
def test_a_load_holds_one_family_and_lasts_its_hours(method):
    schedule = plan(foundry(casting("A"), casting("B", family="G"), casting("C")), method)
    assert {(*sorted(batch.jobs), batch.end_hours - batch.start_hours) for batch in schedule.batches} == {
        ("A", "C", 10),
        ("B", 4),
    }


@METHODS
def test_a_load_waits_for_its_last_release(method):
    assert starts(plan(foundry(casting("A"), casting("B", release=3)), method)) == {"A": 3, "B": 3}


@METHODS
@pytest.mark.parametrize(("kg", "expected"), [(400, 1), (400.001, 2)])
def test_a_load_keeps_to_the_weight_limit(method, kg, expected):
    assert loads(foundry(casting("A", kg=600), casting("B", kg=kg)), method) == expected


@METHODS
@pytest.mark.parametrize(("stacking", "expected"), [(True, 1), (False, 2)])
def test_without_stacking_only_the_floor_is_used(method, stacking, expected):
    assert loads(foundry(casting("A", SLAB), casting("B", SLAB), stacking=stacking), method) == expected


@METHODS
@pytest.mark.parametrize(("gap", "expected"), [(10, 1), (10.01, 2)])
def test_the_gap_is_kept_between_castings_and_not_to_the_walls(method, gap, expected):
    assert loads(foundry(casting("A", (45, 100, 100)), casting("B", (45, 100, 100)), gap_mm=gap), method) == expected


@pytest.mark.parametrize(("share", "expected"), [(0.5, 1), (0.51, 2)])
def test_a_stacked_casting_has_its_share_of_support(share, expected):
    assert loads(foundry(casting("A", (100, 50, 50)), casting("B", (50, 100, 50)), min_support=share)) == expected


@pytest.mark.parametrize(("turnable", "expected"), [(True, 1), (False, 2)])
def test_turning_makes_room(turnable, expected):
    assert loads(foundry(casting("A", (100, 50, 100)), casting("B", (50, 100, 100), turnable=turnable))) == expected


@METHODS
def test_a_casting_that_fits_only_when_turned_is_turned(method):
    document = foundry(casting("A", (50, 150, 10), turnable=True), machines=[furnace(sides=(200, 100, 100))])
    assert plan(document, method).operations[0].turned


def test_auto_finds_a_pinwheel_that_shelves_cannot():
    blades = [casting(f"J{number}", (60, 40, 100) if number % 2 else (40, 60, 100)) for number in range(4)]
    document = foundry(*blades, casting("hub", (20, 20, 100)))
    assert (loads(document), loads(document, "genetic")) == (1, 2)


@METHODS
@pytest.mark.parametrize(("parts", "whole"), [((0.1, 0.2), 0.3), ((1.1, 2.2), 3.3), ((2000 / 3,) * 3, 2000)])
def test_fractions_that_add_up_to_the_limit_share_a_load(method, parts, whole):
    jobs = [casting(f"J{number}", (part, 1, 1), part) for number, part in enumerate(parts)]
    document = foundry(*jobs, machines=[furnace(sides=(whole, 1, 1), kg=whole)])
    schedule = plan(document, method)
    assert [(batch.weight_fill, batch.volume_fill) for batch in schedule.batches] == [(1, 1)]
    assert holds_in_plain_floats(document, schedule)


@METHODS
def test_a_millionth_too_much_takes_another_load(method):
    jobs = casting("A", (0.1, 1, 1)), casting("B", (0.200001, 1, 1))
    assert loads(foundry(*jobs, machines=[furnace(sides=(0.3, 1, 1))]), method) == 2


@METHODS
def test_each_casting_goes_to_a_furnace_that_takes_it(method):
    machines = [furnace("long", (300, 50, 50), 100), furnace("strong", (50, 50, 50), 900)]
    schedule = plan(foundry(casting("rod", (250, 10, 10)), casting("block", kg=800), machines=machines), method)
    assert {op.job: op.machine for op in schedule.operations} == {"rod": "long", "block": "strong"}
    assert schedule.objective.value == 10


@METHODS
def test_a_load_starts_within_a_shift_and_runs_on_but_never_meets_downtime(method):
    shifts = [{"days": WEEKDAYS, "from": "06:00", "to": "10:00"}]
    document = foundry(casting("A", kg=600), casting("B", kg=600), shifts=shifts, downtime=[{"start": 39, "end": 40}])
    assert sorted(starts(plan(document, method)).values()) == [6, 54]


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_others_join_a_pinned_load_and_run_before_it_where_they_fit(method):
    pinned = casting("A", pin={"machine": "HT1", "start": at(5)})
    schedule = plan(foundry(pinned, casting("B", release=2), casting("C", family="G")), method)
    assert starts(schedule) == {"A": 5, "B": 5, "C": 0}


def test_tardiness_sends_an_urgent_casting_ahead_and_makespan_does_not():
    jobs = casting("A", due=10), casting("B", release=5)
    assert starts(plan(foundry(*jobs))) == {"A": 5, "B": 5}
    assert starts(plan(foundry(*jobs, objective="weighted_tardiness"))) == {"A": 0, "B": 10}


def test_among_equal_makespans_the_least_late_plan_wins():
    assert starts(plan(foundry(casting("A", due=10, priority=9), casting("B", family="G", due=4)))) == {"A": 0, "B": 10}


def test_among_equals_in_both_the_fewest_furnace_hours_win():
    jobs = [casting(name, family="G", release=release) for name, release in zip("ABC", (0, 10, 20), strict=True)]
    assert plan(foundry(*jobs, casting("Z", release=40))).kpis.furnace_hours == 14


def test_a_late_casting_is_told_what_held_it():
    schedule = plan(foundry(casting("A", kg=600, due=10, priority=5), casting("B", kg=600, due=8)))
    late = schedule.jobs[1]
    assert (late.late_hours, late.unavoidable_late_hours, late.why.machine, late.why.run) == (12, 2, 10, 10)
    assert late.why.behind == ["A"]


def test_a_plant_with_no_castings_gets_an_empty_plan():
    schedule = plan(foundry(machines=[], families=[]))
    assert (schedule.batches, schedule.objective.value) == ([], 0)


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness"])
def test_the_largest_and_smallest_figures_can_be_planned(objective):
    jobs = [casting(f"J{at}", (side,) * 3, kg, due=1) for at, (side, kg) in enumerate([(1e6, 1e6), (1e-3, 1e-30)] * 2)]
    document = foundry(*jobs, machines=[furnace(sides=(1e6,) * 3, kg=1e9)], objective=objective)
    assert [loads(document, method) for method in ("auto", "exact", "swb")] == [3, 3, 3]
