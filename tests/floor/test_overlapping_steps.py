"""When a step ends that was started before the one that feeds it was through."""

import io

import openpyxl
import pytest

from tests.floor.test_ledger_steps import hundred, plant
from tests.support.floor import at, report, to_come
from tests.support.service import ok


@pytest.fixture
def line_of(floor_of):
    """A hundred units through steps 10, 20 and so on, at these rates, with step 10 started at midnight."""

    def started(*rates, first=None, **fields):
        steps = [
            {"id": f"{number + 1}0", "rates": {"ABC"[number]: rate}}
            | ({"setup_minutes": 60} if number else first or {})
            for number, rate in enumerate(rates)
        ]
        floor = floor_of(plant(hundred(*steps), **fields))
        floor.publish()
        floor.report(report("start", "J", "00:00", step="10"))
        return floor

    return started


def count(step, clock, good, event="progress"):
    return report(event, "J", clock, step=step, quantity_done=good)


def start(step, clock):
    return report("start", "J", clock, step=step)


@pytest.mark.parametrize(
    ("own", "later", "left"),
    [
        ([count("10", "01:00", 10)], 40, 5),
        ([count("10", "01:00", 10)], 70, 2),
        ([count("10", "01:00", 10)], 20, 5),  # the saw has made at least 20, and by its own count 40
        ([], 70, 2),
    ],
)
def test_a_later_steps_count_is_a_least_figure_from_when_it_was_reported(line_of, own, later, left):
    floor = line_of(10, 50)
    floor.report(*own, start("20", "01:00"), count("20", "04:00", later))

    assert to_come(floor.replan(at("05:00")))["J/10"] == [(0, left)]


def test_the_units_at_hand_are_timed_from_the_later_count_too(line_of):
    floor = line_of(20, 10, 50)
    floor.report(count("10", "02:00", 60, "pause"), start("20", "02:00"), count("20", "04:00", 20))
    floor.report(start("30", "04:00"), count("30", "05:00", 35))

    assert to_come(floor.replan(at("05:00")))["J/20"][0] == (0, 2.5)


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("counts", [[], [count("10", "03:00", 60)]])
def test_a_step_that_is_kept_supplied_runs_through_with_no_second_changeover(line_of, progress, counts):
    floor = line_of(20, 10, 5, progress=progress)
    floor.report(*counts, start("20", "03:00"), start("30", "04:00"))
    schedule = floor.replan(at("04:00"))
    floor.publish()

    assert to_come(schedule) == {"J/10": [(0, 1)], "J/20": [(0, 9)], "J/30": [(0, 20)]}
    assert schedule["setups"] == []
    floor.report(report("finish", "J", "05:00", step="10"))
    assert to_come(floor.replan(at("05:00"))) == {"J/20": [(0, 8)], "J/30": [(0, 19)]}


@pytest.mark.parametrize(
    "finish", [[], [count("10", "05:00", 100, "finish")], [report("finish", "J", "08:30", step="10")]]
)
def test_a_step_has_not_made_the_units_that_a_slow_feeder_still_lacked(line_of, finish):
    floor = line_of(20, 10)
    floor.report(start("20", "01:00"), count("10", "04:00", 10), *finish)

    assert floor.get("outlook", at=at("08:30"))["jobs"][0]["expected_end"][11:16] == "13:00"


def test_a_step_is_split_where_it_would_stand_idle_through_its_feeders_breakdown(line_of):
    floor = line_of(50, 10)
    floor.report(count("10", "00:30", 25), start("20", "00:30"))
    floor.report({"event": "down", "machine": "A", "at": at("00:30"), "until": at("05:00")})

    assert to_come(floor.replan(at("01:00"))) == {"J/10": [(0, 5.5)], "J/20": [(0, 2), (5.5, 13)]}
    picture, workbook = (
        floor.client.get(f"/v1/solves/{floor.solve}/{name}") for name in ("gantt.svg", "schedule.xlsx")
    )
    assert picture.text.count(">J (rest)<") == 1
    rows = openpyxl.load_workbook(io.BytesIO(workbook.content))["B"].iter_rows(min_row=5, values_only=True)
    first, rest = (row[5] for row in rows if row[3] == "Run, step 20")
    assert "begun early; its rest follows" in first
    assert "the rest of what was begun early" in rest


@pytest.mark.parametrize(("wait_hours", "spans"), [(2, [(0, 10)]), (7, [(0, 7.1), (9, 13)])])
def test_units_reach_the_next_step_only_after_their_wait(line_of, wait_hours, spans):
    floor = line_of(20, 10, first={"wait_hours": wait_hours})
    floor.report(count("10", "03:00", 60), start("20", "03:00"))

    assert to_come(floor.replan(at("03:00")))["J/20"] == spans


@pytest.mark.parametrize(("wait_hours", "ends"), [(0, 2), (1, 2), (2, 2.03)])
def test_the_units_of_a_paused_step_have_their_wait_too(line_of, wait_hours, ends):
    floor = line_of(20, 30, first={"wait_hours": wait_hours})
    floor.report(count("10", "03:00", 60, "pause"), start("20", "03:00"))

    assert to_come(floor.replan(at("03:00")))["J/20"][0] == (0, ends)


def test_units_that_were_all_counted_do_not_wait_for_the_finish(line_of):
    floor = line_of(20, 25)
    floor.report(count("10", "01:00", 20), count("10", "05:00", 100), start("20", "05:00"))
    floor.report(count("10", "08:00", 100, "finish"))

    assert to_come(floor.replan(at("08:00"))) == {"J/20": [(0, 1)]}


@pytest.mark.parametrize("finishes", [[{}], [{"quantity_done": 40}], [{}, {"id": "doubled"}]])
def test_the_finish_of_a_load_that_held_some_of_the_units_leaves_the_others_to_plan(floor_of, finishes):
    steps = {"id": "10", "rates": {"A": 20}}, {"id": "20", "hours": {"B": 6}}, {"id": "30", "rates": {"C": 50}}
    floor = floor_of(plant(hundred(*steps), machines=[{"id": "A"}, {"id": "B", "capacity": 2}, {"id": "C"}]))
    floor.publish()
    floor.report(start("10", "00:00"), count("10", "02:00", 40), start("20", "02:00"))
    floor.report(
        count("10", "05:00", 100, "finish"), *(report("finish", "J", "08:00", step="20", **one) for one in finishes)
    )

    assert to_come(floor.replan(at("08:00"))) == {"J/20": [(0, 6)], "J/30": [(6, 8)]}
    floor.report(start("20", "08:00"), report("finish", "J", "14:00", step="20"))
    assert to_come(floor.replan(at("14:00"))) == {"J/30": [(0, 2)]}


@pytest.mark.parametrize(("step", "clock", "left"), [("20", "11:00", 4), ("20", "07:00", 4), ("10", "11:00", 8)])
def test_scrap_with_no_count_has_had_its_machine_time_since_the_last_count(floor_of, step, clock, left):
    floor = floor_of(plant(hundred({"id": "10", "rates": {"A": 10}}, {"id": "20", "rates": {"B": 10}})))
    floor.publish()
    floor.report(
        *[count("10", "05:00", 100, "finish")] * (step == "20"), start(step, "05:00"), count(step, "07:00", 20)
    )
    floor.report(report("progress", "J", clock, step=step, scrap=40))

    assert to_come(floor.replan(at(clock)))[f"J/{step}"] == [(0, left)]


def test_hours_that_were_said_of_one_machine_are_converted_for_another(floor_of):
    floor = floor_of(plant(hundred({"id": "10", "rates": {"A": 20, "B": 5}})))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10", machine="A"))
    floor.report(report("pause", "J", "02:00", step="10", quantity_done=40, remaining_hours=3))
    floor.report(report("start", "J", "03:00", step="10", machine="B"))
    assert to_come(floor.replan(at("03:00"))) == {"J/10": [(0, 12)]}

    floor.report(report("start", "J", "07:00", step="10", machine="A"))
    assert to_come(floor.replan(at("07:00"))) == {"J/10": [(0, 2)]}


@pytest.mark.parametrize("progress", ["assumed", "reported"])
def test_a_count_before_the_planned_start_shows_that_the_next_step_on_a_free_machine_has_begun(line_of, progress):
    floor = line_of(20, 10, progress=progress)
    floor.report(count("10", "01:00", 100, "finish"), count("20", "04:00", 30))
    schedule = floor.replan(at("08:00"))

    assert (to_come(schedule), schedule["setups"]) == ({"J/20": [(0, 3)]}, [])


def test_a_count_on_a_machine_that_has_other_work_leaves_the_rest_to_plan(floor_of):
    other = {"id": "K", "due": at("01:00"), "priority": 9, "steps": [{"id": "10", "hours": {"A": 5}}]}
    floor = floor_of(plant(hundred({"id": "10", "rates": {"A": 10}}), other))
    floor.publish()
    floor.report(count("10", "02:00", 30))
    schedule = floor.replan(at("06:00"))

    assert to_come(schedule) == {"J/10": [(0, 7)]}
    assert any("has a count, but no start or machine" in text for text in schedule["warnings"])


def test_a_step_whose_finish_was_missed_took_its_usual_time(line_of):
    floor = line_of(20, 10, 50)
    floor.report(start("20", "05:00"), count("20", "15:00", 100, "finish"))
    first = floor.replan(at("15:00"))["operations"][0]

    assert (first["step"], first["start_hours"], first["end_hours"]) == ("10", -15, -10)


def test_a_step_has_waited_for_rework_that_is_finished_since(line_of):
    floor = line_of(20, 25)
    floor.report(count("10", "05:00", 100, "finish"), start("20", "05:00"), count("20", "06:00", 25))
    floor.report(report("start", "J", "06:00", step="10", remaining_hours=2), count("10", "08:00", 100, "finish"))

    assert to_come(floor.replan(at("08:00"))) == {"J/20": [(0, 3)]}


def test_work_on_a_machine_that_is_still_down_gets_a_warning(line_of):
    floor = line_of(20)
    floor.report({"event": "down", "machine": "A", "at": at("02:00"), "until": at("20:00")}, count("10", "05:00", 60))

    assert any("report that it is up" in text for text in floor.replan(at("05:00"))["warnings"])


def test_a_step_that_only_the_orders_finish_has_ended_gives_no_rate(floor_of):
    steps = [{"id": "10", "rates": {"A": 20}}, {"id": "20", "rates": {"B": 10}}]
    floor = floor_of(plant({"id": "J", "product": "P", "quantity": 100}, products=[{"id": "P", "steps": steps}]))
    floor.publish()
    floor.report(start("10", "00:00"), start("20", "05:00"), report("finish", "J", "15:00"))
    rates = floor.get("adherence", **{"from": at("00:00"), "to": at("23:00")})["rates"]

    assert [(rate["step"], rate["observed"]) for rate in rates] == [("20", 10)]


@pytest.mark.parametrize("last", ["progress", "pause"])
def test_work_is_not_assumed_on_a_machine_that_was_counting_other_work(floor_of, last):
    other = {"id": "K", "due": at("01:00"), "priority": 9, "steps": [{"id": "10", "hours": {"A": 4}}]}
    floor = floor_of(plant(hundred({"id": "10", "rates": {"A": 10}}), other))
    floor.publish()
    floor.report(count("10", "01:00", 10), count("10", "05:00", 50, last))

    assert [end - start for start, end in to_come(floor.replan(at("05:00")))["K/10"]] == [4]


def test_assumed_work_that_is_planned_again_keeps_nothing_of_its_earlier_units(floor_of):
    floor = floor_of(plant(hundred({"id": "10", "rates": {"A": 50}}, {"id": "20", "rates": {"B": 10}})))
    floor.publish()
    floor.report(count("10", "02:00", 50, "finish") | {"id": "short"})
    floor.replan(at("13:00"))
    floor.publish()
    floor.client.delete(f"{floor.path}/reports/short")
    floor.report(count("10", "13:00", 50, "pause"))

    assert to_come(floor.replan(at("13:00"))) == {"J/10": [(0, 1)], "J/20": [(1, 11)]}


def test_an_order_that_is_begun_outside_the_plan_delays_no_planned_work_with_its_rest(line_of):
    floor = line_of(50, 10, 50)
    ok(floor.client.post(f"{floor.path}/jobs", json=[floor.get("jobs/J") | {"id": "K", "actuals": None}]))
    floor.report(count("10", "02:00", 100, "finish"), report("start", "K", "02:00", step="10", machine="A"))

    assert [job["slip_hours"] for job in floor.get("outlook", at=at("02:00"))["jobs"] if job["id"] == "J"] == [0]


def test_the_finish_of_a_part_load_is_answered_with_what_it_held(floor_of):
    steps = {"id": "10", "rates": {"A": 20}}, {"id": "20", "hours": {"B": 5}}
    floor = floor_of(plant(hundred(*steps)) | {"machines": [{"id": "A"}, {"id": "B", "capacity": 2}]})
    floor.publish()
    floor.report(start("10", "00:00"), count("10", "01:30", 30), start("20", "01:30"))
    floor.report(report("finish", "J", "05:00", step="10"))

    assert floor.warnings_of(report("finish", "J", "06:30", step="20")) == [
        "step 20 of job J is through with only 30 of 100; it is run once more"
    ]
