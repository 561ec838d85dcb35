"""The chart, its drawing and the run lists, against the schedule's own account of who works where."""

from collections import Counter
from itertools import combinations
from xml.etree import ElementTree

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import first_result
from plantsched.app.planning.calendar import joined
from plantsched.app.planning.gantt import draw_gantt
from plantsched.app.planning.run_lists import run_lists
from tests.supplies.plants import KINDS, supplied_plant
from tests.support.extrusion import EVERY_DAY, shift


def drawn(problem):
    week = read_problem(problem)
    schedule = first_result(week).schedule
    chart = SHOPS[week.kind].chart(week, schedule)
    return schedule, chart, {one.machine: one.lines for one in run_lists(week, schedule, chart)}


@pytest.mark.parametrize("kind", KINDS)
def test_each_crews_lane_and_list_have_just_its_work_and_a_run_is_drawn_while_it_is_staffed(kind):
    seen = 0
    for seed in range(15):
        schedule, chart, lists = drawn(supplied_plant(seed, kind))
        for lane in (lane for lane in chart.lanes if lane.crew):
            bars = [bar for bar in chart.bars if bar.machine == lane.machine]
            given = [*schedule.staffing, *(one for one in schedule.setups if one.ends > one.starts)]
            wanted = {(one.machine, one.job, one.span) for one in given if one.crew == lane.crew}
            lines = [line for line in lists[lane.machine] if line.type != "downtime"]
            assert {(bar.works_on, job, bar.span) for bar in bars for job in bar.jobs} == wanted, seed
            assert {(line.machine, job, line.span) for line in lines for job in line.job.split(", ")} == wanted, seed
            for one, other in combinations((bar for bar in bars if bar.ends > bar.starts), 2):
                assert one.row != other.row or one.ends <= other.starts or other.ends <= one.starts, seed
            seen += len(wanted)
        runs = {(bar.machine, bar.starts): bar for bar in chart.bars if bar.type == "run"}
        for op in (op for op in schedule.operations if op.staffing):
            bar = runs[op.machine, op.starts]
            staffed = joined(sorted(row.span for row in op.staffing))
            assert [part.span for part in bar.segments or [bar]] == list(staffed), seed
        draws = Counter(one.job for row in schedule.stocks for one in row.changes if one.type == "draw")
        listed = (line.job for own in lists.values() for line in own for text in line.details if "draws " in text)
        assert Counter(listed) == draws, seed
        ElementTree.fromstring(draw_gantt(chart))
    assert seen > 20


def test_a_list_names_the_handover_and_an_absence_of_one_leaves_a_crews_lane_open():
    away = {"start": "2027-01-04T15:00", "end": "2027-01-04T17:00", "count": 1, "reason": "course"}
    crews = [
        {"id": "Early", "does": ["run"], "shifts": [shift("06:00", "14:00", EVERY_DAY)]},
        {"id": "Late", "does": ["run"], "size": 2, "shifts": [shift("14:00", "22:00", EVERY_DAY)], "downtime": [away]},
    ]
    _, chart, lists = drawn(
        {
            "kind": "extrusion",
            "start": "2027-01-04T06:00",
            "machines": [{"id": "A"}],
            "changeovers": {"minutes": {"first": 0}},
            "crews": crews,
            "materials": [{"id": "resin", "unit": "kg", "stock": 1_500}],
            "jobs": [{"id": "J", "hours": {"A": 12}, "needs": {"resin": 1_200}}],
        }
    )
    said = {name: [(line.what, line.span, line.details) for line in lines] for name, lines in lists.items()}

    assert said["Early"] == [("Run A", (0, 8 * 3_600), ["hands over to Late"])]
    assert said["Crew Late"] == [
        ("Run A", (8 * 3_600, 12 * 3_600), ["takes over from Early"]),
        ("Away", (9 * 3_600, 11 * 3_600), ["1 of 2 away: course"]),
    ]
    assert lists["A"][0].details[-2:] == ["run by Early, Late", "draws 1,200 kg of resin"]
    assert {closed.type for closed in chart.lanes[-1].closed} == {"off_shift", "short_handed"}
