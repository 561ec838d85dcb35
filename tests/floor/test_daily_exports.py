"""An ERP's operations are merged each morning, and the week is planned again from the day before's plan."""

import pytest

from tests.support.floor import at, report, steps_of, to_come
from tests.support.service import ok

MONDAY = 4
SHIFTS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "14:00"}]
STEPS = "Order,Order Qty,Op No,Work Center,Run (min/pc),Wait (h),Qty Complete,Op Status,Outside (days)"
CARDS = "ID,Work Order,Operation,Workstation,Qty To Manufacture,Expected Time Required (In Mins),Total Completed Qty"
PACK = "30,Pack,1.2,0,0,Open"


def sheet(*rows):
    return "\n".join([STEPS, *(row if row.startswith("B,") else f"A,100,{row}" for row in rows)])


class Mornings:
    def __init__(self, floor):
        self.floor, self.day = floor, MONDAY

    def next(self, text):
        """The hours, after this morning's 06:00, of the work that is to come."""
        floor, start = self.floor, at("06:00", self.day)
        ok(floor.client.put(f"{floor.path}/jobs", params={"merge": True}, files={"file": ("x.csv", text.encode())}))
        if self.day > MONDAY:
            floor.get("outlook", at=start)
        self.schedule = floor.replan(start) if self.day > MONDAY else floor.plan(start)
        self.warnings = " ".join(self.schedule["warnings"])
        floor.publish()
        self.day += 1
        return to_come(self.schedule)

    def operation(self, step):
        return next(op for op in self.schedule["operations"] if op["step"] == step)


@pytest.fixture(params=["assumed", "reported"])
def days(floor_of, request):
    machines = [{"id": name} for name in ("Saw", "Mill", "Pack")]
    plant = {"kind": "jobshop", "start": at("06:00"), "shifts": SHIFTS, "machines": machines, "jobs": []}
    return Mornings(floor_of(plant | {"progress": request.param}))


@pytest.mark.parametrize("through", ["100,In Process", "100,Complete"])
@pytest.mark.parametrize("between", [[], ["20,Mill,1,0,0,Cancelled"]])
def test_a_step_that_is_through_keeps_its_wait(days, through, between):
    days.next(sheet("10,Saw,1.2,48,0,Open", *between, PACK))

    for start in (26, 2):
        assert days.next(sheet(f"10,Saw,1.2,48,{through}", *between, PACK)) == {"A/30": [(start, start + 2)]}


@pytest.mark.parametrize("days", ["reported"], indirect=True)
@pytest.mark.parametrize("wait", [0, 10])
def test_a_wait_that_grows_after_its_step_has_left_the_plan_is_kept(days, wait):
    days.next(sheet(f"10,Saw,1.2,{wait},0,Open", PACK))
    assert days.next(sheet(f"10,Saw,1.2,{wait},100,Complete", PACK)) == {"A/30": [(0, 2)]}
    longer = sheet("10,Saw,1.2,42,100,Complete", PACK)

    assert days.next(longer) == {"A/30": [(26, 28)]}
    assert "last open moment before this plan: step 10 of job A" in days.warnings
    assert days.next(longer) == {"A/30": [(2, 4)]}


def test_a_complete_count_ends_a_step_that_the_floor_has_only_started(days):
    days.next(sheet("10,Saw,1.2,48,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))

    assert days.next(sheet("10,Saw,1.2,48,100,In Process", PACK)) == {"A/30": [(26, 28)]}


def test_a_started_step_that_is_through_early_keeps_the_end_that_it_was_first_given(days):
    days.next(sheet("10,Saw,12,72,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))

    for start in (72, 48, 24):  # it ended on Monday at 14:00, so its wait is over when Thursday's shift is
        assert days.next(sheet("10,Saw,12,72,100,Complete", PACK)) == {"A/30": [(start, start + 2)]}


def test_a_started_step_that_was_behind_ended_when_the_last_plan_had_it_end(days):
    days.next(sheet("10,Saw,3,24,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))

    assert days.next(sheet("10,Saw,3,24,20,In Process", PACK))["A/30"] == [(24.5, 26.5)]
    assert days.next(sheet("10,Saw,3,24,100,Complete", PACK)) == {"A/30": [(0.5, 2.5)]}


def test_a_started_step_ended_when_the_floors_last_count_made_it_due(days):
    days.next(sheet("10,Saw,3,24,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))
    days.floor.report(report("progress", "A", "09:00", step="10", quantity_done=20))

    assert days.next(sheet("10,Saw,3,24,100,Complete", PACK)) == {"A/30": [(7, 25)]}


@pytest.mark.parametrize(("was_replanned", "pack"), [(True, (3, 5)), (False, (24, 26))])
def test_a_paused_step_did_not_end_at_its_pause(days, was_replanned, pack):
    days.next(sheet("10,Saw,3,24,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))
    days.floor.report(report("pause", "A", "08:00", step="10", quantity_done=40))
    if was_replanned:
        days.next(sheet("10,Saw,3,24,40,In Process", PACK))

    assert days.next(sheet("10,Saw,3,24,100,Complete", PACK)) == {"A/30": [pack]}


@pytest.mark.parametrize("planned", [["20,Mill,1.2,42,0,Open"], ["20,Saw,1.2,42,0,Open"], []])
def test_a_step_that_is_finished_out_of_turn_waits_from_its_machines_last_open_moment(days, planned):
    days.next(sheet("10,Saw,6,0,0,Open", *planned, PACK))
    done = sheet("10,Saw,6,0,100,Complete", "20,Mill,1.2,42,100,Complete", PACK)

    assert days.next(done) == {"A/30": [(26, 28)]}
    assert "last open moment before this plan: step 20 of job A" in days.warnings
    assert days.operation("20")["machine"] == "Mill"
    assert [days.next(done), days.next(sheet("20,Mill,1.2,42,100,Complete", "30,Pack,1.2,0,50,Open"))] == [
        {"A/30": [(2, 4)]},
        {"A/30": [(0, 1)]},
    ]


@pytest.mark.parametrize("days", ["assumed"], indirect=True)
def test_a_finish_out_of_turn_leaves_the_other_work_on_its_machine_alone(days):
    other = "B,100,10,Mill,6,0,0,Open"
    days.next(sheet("10,Saw,6,0,0,Open", "20,Mill,1.2,42,0,Open", PACK, other))

    done = sheet("10,Saw,6,0,100,Complete", "20,Mill,1.2,42,100,Complete", PACK, other)
    assert days.next(done) == {"B/10": [(0, 2)], "A/30": [(26, 28)]}


def test_with_no_earlier_plan_a_wait_is_taken_to_be_over_and_stays_so(days):
    done = sheet("10,Saw,1.2,48,100,Complete", PACK)

    assert days.next(done) == {"A/30": [(0, 2)]}
    assert "waits are taken to be over: step 10 of job A" in days.warnings
    assert days.next(done.replace("0,0,Open", "0,50,Open")) == {"A/30": [(0, 1)]}


def test_a_step_that_is_finished_early_has_run_in_open_time_only(days):
    days.next(sheet("10,Saw,7.2,20,0,Open", PACK))

    assert days.next(sheet("10,Saw,7.2,20,100,Complete", PACK)) == {"A/30": [(4, 6)]}
    assert [(one["start_hours"], one["end_hours"]) for one in days.operation("10")["segments"]] == [(-24, -16)]


def test_an_assembly_waits_on_for_a_part_that_its_record_has_finished(days):
    top = "B,100,10,Pack,1.2,0,0,Open"
    days.next(sheet("10,Saw,1.2,48,0,Open", top.replace("Open", "On Hold")))
    ok(days.floor.client.patch(f"{days.floor.path}/jobs/B", json={"after": ["A"]}))

    for start in (26, 2):
        assert days.next(sheet("10,Saw,1.2,48,100,Complete", top)) == {"B/10": [(start, start + 2)]}


@pytest.mark.parametrize("minutes_before", [1.2, 7.2])
@pytest.mark.parametrize(("made", "left"), [(30, 3.5), (0, 5)])
def test_a_step_that_has_moved_is_planned_on_its_new_work_centre(days, minutes_before, made, left):
    days.next(sheet(f"10,Saw,{minutes_before},0,0,Open", PACK))

    found = days.next(sheet(f"10,Mill,3,0,{made},In Process", PACK))
    assert (found, days.operation("10")["machine"]) == ({"A/10": [(0, left)], "A/30": [(left, left + 2)]}, "Mill")


@pytest.mark.parametrize("saw_minutes", [1.2, 3])
def test_a_step_behind_an_inserted_one_is_planned_in_full(days, saw_minutes):
    days.next(sheet(f"10,Saw,{saw_minutes},0,0,Open", "20,Mill,3,0,0,Open"))
    rows = f"10,Saw,{saw_minutes},0,100,Complete", "15,Pack,1.2,0,0,Open", "20,Mill,3,0,0,Open"

    assert days.next(sheet(*rows)) == {"A/15": [(0, 2)], "A/20": [(2, 7)]}


def test_a_step_behind_a_reopened_one_is_planned_in_full(days):
    days.next(sheet("10,Saw,3,0,100,Complete", PACK))

    assert days.next(sheet("10,Saw,3,0,60,In Process", PACK)) == {"A/10": [(0, 2)], "A/30": [(2, 4)]}


def test_a_count_that_is_taken_back_is_made_again(days):
    days.next(sheet("10,Saw,3,0,40,In Process"))

    assert days.next(sheet("10,Saw,3,0,0,Open")) == {"A/10": [(0, 5)]}


@pytest.mark.parametrize("finished", ["", "J1,W,Cut,Saw,60,480,60,Completed,1\n"])
def test_a_finished_job_card_says_the_same_by_leaving_the_export(days, finished):
    head, rest = f"{CARDS},Status,Sequence Id\n", "J2,W,Cut,Saw,40,300,0,Open,1\nJ3,W,Mill,Mill,100,120,0,Open,2"
    days.next(f"{head}J1,W,Cut,Saw,60,480,0,Open,1\n{rest}")

    assert days.next(head + finished + rest) == {"W/Cut": [(0, 5)], "W/Mill": [(5, 7)]}


def test_the_counts_of_an_order_on_hold_are_not_said_to_be_lost(days):
    days.next(sheet("10,Saw,3,0,0,Open", "20,Mill,3,0,0,Open"))
    days.next(sheet("10,Saw,3,0,100,Complete", "20,Mill,3,0,30,On Hold"))

    assert "for nothing" not in days.warnings
    assert days.next(sheet("10,Saw,3,0,100,Complete", "20,Mill,3,0,30,In Process")) == {"A/20": [(0, 3.5)]}


@pytest.mark.parametrize("is_timed", [True, False])
def test_an_outside_step_that_is_in_process_keeps_its_start(days, is_timed):
    days.next(sheet("10,Saw,1.2,0,0,Open", "20,,,0,0,Open,2", PACK))
    away = sheet("10,Saw,1.2,0,100,In Process", "20,,,0,0,In Process,2", PACK)
    away = away if is_timed else "Order,Op No,Op Status\nA,10,Complete\nA,20,In Process"

    for back in (26, 2):
        assert days.next(away) == {"A/20": [(0, back)], "A/30": [(back, back + 2)]}
        assert days.warnings == ""
    assert days.next(away)["A/20"] == [(0, 4.8)]
    assert "step 20 of job A should have ended" in days.warnings
    # It goes out again in full, at once. Packing waits for Monday.
    again = days.next(sheet("10,Saw,1.2,0,100,Complete", "20,,,0,0,Open,2", PACK))
    assert again == {"A/20": [(0, 48)], "A/30": [(72, 74)]}


@pytest.mark.parametrize(
    ("rows", "begins"),
    [
        (["10,Saw,1.2,0,100,Complete", "20,,,0,0,In Process,5"], 26),
        (["10,Saw,1.2,120,100,Complete"], 26),
        (["10,Saw,1.2,1,100,Complete"], 0),
    ],
)
@pytest.mark.parametrize("first_status", ["Open", "On Hold"])
def test_waits_and_shipments_run_on_through_a_hold(days, rows, begins, first_status):
    days.floor.change_settings(shifts=[])
    days.next(sheet(*(row.replace("100,Complete", "0,Open").replace("In Process", "Open") for row in rows), PACK))
    for status in (first_status, "On Hold", "On Hold"):
        days.next(sheet(*rows, PACK.replace("Open", status)))
        assert "step 20" not in days.warnings

    assert days.next(sheet(*rows, PACK))["A/30"] == [(begins, begins + 2)]


def test_a_wait_that_begins_during_a_hold_is_dated_then(days):
    days.next(sheet("10,Saw,1.2,48,0,Open", PACK.replace("Open", "On Hold")))
    days.next(sheet("10,Saw,1.2,48,100,Complete", PACK.replace("Open", "On Hold")))

    assert days.next(sheet("10,Saw,1.2,48,100,Complete", PACK)) == {"A/30": [(24, 26)]}


def test_an_outside_step_that_is_in_process_still_waits_for_units_that_are_to_come(days):
    days.next(sheet("10,Saw,1.2,0,0,Open", "20,,,0,0,Open,2"))

    found = days.next(sheet("10,Saw,1.2,0,50,In Process", "20,,,0,0,In Process,2"))
    assert found == {"A/10": [(0, 1)], "A/20": [(1, 49)]}


@pytest.mark.parametrize(("minutes", "left"), [(6, 3), (15, 25)])
def test_a_corrected_time_is_for_the_pieces_that_were_left(days, minutes, left):
    days.next(sheet("10,Saw,12,0,0,Open"))
    days.next(sheet("10,Saw,12,0,60,In Process"))
    floor, text = days.floor, sheet(f"10,Saw,{minutes},0,60,In Process")
    ok(floor.client.put(f"{floor.path}/jobs", params={"merge": True}, files={"file": ("x.csv", text.encode())}))

    unreported = ok(floor.client.get(floor.path))["progress"] == "reported"  # so the first hour has made nothing
    assert to_come(floor.replan(at("07:00", MONDAY + 1))) == {"A/10": [(0, left + unreported)]}


def test_what_a_finished_card_made_still_counts_when_it_leaves_an_export_with_times(days):
    def cards(*rows):
        return "\n".join([f"{CARDS},Status,Sequence Id", *rows, "J4,A,Pack,Pack,100,60,0,Open,2"])

    days.next(cards("J2,A,Cut,Saw,60,180,60,Completed,1", "J3,A,Cut,Saw,40,120,10,Work In Progress,1"))
    assert days.next(cards("J3,A,Cut,Saw,40,120,20,Work In Progress,1")) == {"A/Cut": [(0, 1)], "A/Pack": [(1, 2)]}
    assert steps_of(days.floor, "A")["Cut"][2] == 80
    assert days.next(cards("J3,A,Cut,Saw,40,120,40,Completed,1")).keys() <= {"A/Pack"}


def test_the_rest_of_split_cards_gains_no_second_by_rounding(days):
    head, pack = f"{CARDS},Status,Sequence Id", "J4,A,Pack,Pack,100,60,0,Open,2"
    days.next("\n".join([head, "J1,A,Cut,Saw,60,360,60,Completed,1", "J2,A,Cut,Saw,40,240,10,Open,1", pack]))
    days.next("\n".join([head, "J2,A,Cut,Saw,40,240,30,Open,1", pack]))

    assert days.operation("Cut")["end"].startswith(at("07:00:00", MONDAY + 1))


def test_a_cancelled_card_beside_its_replacement_is_not_said_to_be_planned(days):
    rows = f"{CARDS},Status,Sequence Id", "J3,A,Cut,Saw,100,200,0,Cancelled,1", "J4,A,Cut,Saw,100,300,0,Open,1"
    floor, text = days.floor, "\n".join(rows)
    answer = ok(floor.client.put(f"{floor.path}/jobs", files={"file": ("x.csv", text.encode())}))

    assert not any("more than once" in warning for warning in answer["warnings"])
    assert list(days.next(text).values()) == [[(0, 5)]]


def test_a_new_count_shortens_a_step_of_which_only_the_setup_was_due(days):
    head = "Order,Order Qty,Op No,Work Center,Setup (min),Run (min/pc),Qty Complete,Op Status"
    days.next("\n".join([head, "A,100,10,Saw,0,4.8,0,Open", "A,100,20,Mill,30,6,0,Open"]))
    text = "\n".join([head, "A,100,10,Saw,0,4.8,100,Complete", "A,100,20,Mill,30,6,90,In Process"])

    assert [end - start for start, end in days.next(text)["A/20"]] == [1]


def test_an_outside_step_keeps_its_start_through_its_own_hold(days):
    for status in ("In Process", "On Hold"):
        days.next(sheet("10,Saw,1.2,0,100,Complete", f"20,,,0,0,{status},3", PACK))

    assert days.next(sheet("10,Saw,1.2,0,100,Complete", "20,,,0,0,In Process,3", PACK))["A/20"] == [(0, 24)]


@pytest.mark.parametrize(("cut", "checked", "saw"), [("5;PCNF", "5;5;CNF", 9.5), ("100;CNF", "10;8;CNF", 0)])
def test_a_step_for_a_few_pieces_says_nothing_of_the_others(days, cut, checked, saw):
    days.floor.change_settings(shifts=[])
    head = "Order;Activity;Work center;Operation Quantity (MEINH);Confirmed yield;System Status;"
    head += "Processing time (BEAZE);Unit"
    planned = days.next(f"{head}\nA;10;Saw;100;{cut};10;H\nA;15;Pack;{checked};1;H\nA;20;Mill;100;0;REL;5;H")

    assert (planned.get("A/10", [(0, 0)]), planned["A/20"]) == ([(0, saw)], [(saw, saw + 5)])


def test_an_open_card_keeps_its_time_when_the_next_step_has_counted_a_card_that_has_left(days):
    head = f"{CARDS},Status,Sequence Id\n"
    days.next(f"{head}J1,W,Cut,Saw,60,900,0,Open,1\nJ2,W,Cut,Saw,40,240,0,Open,1\nJ3,W,Mill,Mill,100,600,0,Open,2")

    assert days.next(f"{head}J2,W,Cut,Saw,40,240,10,Open,1\nJ3,W,Mill,Mill,100,600,60,Open,2")["W/Cut"] == [(0, 3)]


def test_nothing_is_assumed_under_a_card_that_has_been_closed(days):
    head, rest = f"{CARDS},Status,Sequence Id\n", "\nJ3,W,Mill,Mill,100,60,0,Open,2"
    days.floor.change_settings(shifts=[])
    days.next(f"{head}J1,W,Cut,Saw,100,6000,30,Work In Progress,1{rest}")

    assert days.next(f"{head}J1,W,Cut,Saw,30,1800,30,Completed,1{rest}")["W/Cut"] == [(0, 70)]


@pytest.mark.parametrize(("made", "left"), [(0, [(0, 5.5)]), (55, None)])
def test_a_step_with_an_allowance_for_scrap_is_for_the_pieces_that_a_short_one_gave_it(days, made, left):
    head = "Order;Activity;Work center;Operation Quantity (MEINH);Confirmed yield;System Status;"
    rows = f"A;10;Saw;110;55;CNF;11;H\nA;20;Mill;110;{made};REL;11;H\nA;30;Pack;100;0;REL;1;H"

    assert days.next(f"{head}Processing time (BEAZE);Unit\n{rows}").get("A/20") == left


def routing_lines(*rows):
    header = "Prod. Order No.,Operation No.,No.,Run Time,Input Quantity,Posted Output Quantity,Routing Status"
    return "\n".join([f"{header},Run Time Unit of Meas. Code", *(f"A,{row},MINUTES" for row in rows if row)])


def hours_of(work):
    return {name: round(sum(end - start for start, end in spans), 3) for name, spans in work.items()}


@pytest.mark.parametrize(
    ("sawn", "milled", "others"),
    [
        (100, "80,In Progress", {"A/20": 0.4, "A/30": 2}),
        (100, "100,Finished", {"A/30": 2}),
        (80, "0,", {"A/20": 1.6, "A/30": 1.6}),
        (80, "80,In Progress", {"A/30": 1.6}),
    ],
)
def test_open_rework_has_its_whole_time_whatever_the_others_have_made(days, sawn, milled, others):
    days.next(routing_lines("10,Saw,6,100,0,", "20,Mill,1.2,100,0,", "30,Pack,1.2,100,0,"))
    rows = f"10,Saw,6,100,{sawn},Finished", "15,Saw,6,20,0,", f"20,Mill,1.2,100,{milled}", "30,Pack,1.2,100,0,"

    assert hours_of(days.next(routing_lines(*rows))) == {"A/15": 2, **others}


@pytest.mark.parametrize(("count", "rework"), [("5,In Progress", {"A/15": 2}), ("18,Finished", {}), ("20,", {})])
def test_rework_stays_rework_when_the_step_before_it_leaves_the_export(days, count, rework):
    first = routing_lines("10,Saw,6,100,100,Finished", "15,Saw,6,20,0,", "20,Mill,1.2,100,0,")
    ok(days.floor.client.put(f"{days.floor.path}/jobs", files={"file": ("x.csv", first.encode())}))

    work = days.next(routing_lines(f"15,Saw,6,20,{count}", "20,Mill,1.2,100,50,In Progress"))
    assert hours_of(work) == {**rework, "A/20": 1}


def test_the_floors_count_of_a_sample_leaves_the_order_whole(days):
    days.next(routing_lines("10,Saw,1.2,100,100,Finished", "15,Saw,6,20,0,", "20,Mill,1.2,100,0,"))
    days.floor.report(report("finish", "A", "08:00", step="15", quantity_done=20))

    assert hours_of(to_come(days.floor.replan(at("08:00")))) == {"A/20": 2}


def test_what_is_left_is_said_in_the_steps_own_pieces(days):
    days.next(routing_lines("10,Saw,1,104,21,In Progress", "20,Mill,0,100,0,"))

    rows = days.floor.client.get(f"/v1/solves/{days.floor.solve}/schedule.csv").text.splitlines()
    assert "83 left to make" in rows[1]
    assert "07:23,2027-01-04 07:23,0," in rows[2]  # a run time of 0 is a booking point


def test_the_floor_counts_the_own_pieces_of_a_step_with_an_allowance_for_scrap(days):
    head = "Prod. Order No.,Operation No.,No.,Run Time,Run Time Unit of Meas. Code,Input Quantity\n"
    days.next(f"{head}A,10,Saw,3,MINUTES,110\nA,20,Mill,6,MINUTES,100")
    days.floor.report(
        report("start", "A", "06:00", step="10"), report("pause", "A", "08:45", step="10", quantity_done=55)
    )
    lists = days.floor.get("plan/run-lists")
    (line,) = (line for machine in lists["run_lists"] if machine["machine"] == "Saw" for line in machine["lines"])

    assert (line["quantity_done"], line["required"], line["left"]) == (55, 110, 55)
    assert to_come(days.floor.replan(at("09:00")))["A/10"] == [(0, 2.75)]


@pytest.mark.parametrize("days", ["assumed"], indirect=True)
@pytest.mark.parametrize("counts", [[0], [0, 90]])
def test_an_order_that_grows_after_assumed_work_shows_the_pieces_that_are_planned(days, counts):
    def export(quantity, count):
        return f"{STEPS}\nA,{quantity},10,Saw,3,0,{count},Open\nA,{quantity},{PACK}"

    for count in counts:
        days.next(export(100, count))

    assert days.next(export(150, counts[-1])) == {"A/10": [(0, 2.5)], "A/30": [(2.5, 3.5)]}
    assert all("50 left to make" in days.operation(step)["notes"] for step in ("10", "30"))
    assert "although the records do not say so: step 10 of job A" in days.warnings


def two_orders(first, second, minutes=(2.4, 2.4)):
    """A is planned before B on the saw."""
    rows = zip("AB", (first, second), minutes, ("2027-01-04", "2027-01-05"), strict=True)
    lines = (f"{job},100,10,Saw,{each},0,{state},,{due}" for job, state, each, due in rows)
    return "\n".join([f"{STEPS},Due Date", *lines])


@pytest.mark.parametrize(("minutes", "hours"), [(2.4, 4), (3.6, 6)])
def test_work_behind_a_step_that_is_counted_short_is_not_assumed(days, minutes, hours):
    days.next(two_orders("0,Open", "0,Open", (2.4, minutes)))
    left = days.next(two_orders("50,In Process", "0,Open", (2.4, minutes)))
    assert left == {"A/10": [(0, 2)], "B/10": [(2, 2 + hours)]}


@pytest.mark.parametrize("days", ["assumed"], indirect=True)
@pytest.mark.parametrize(
    ("second", "left"), [("100,Complete", {"A/10"}), ("75,In Process", {"A/10", "B/10"}), ("25,In Process", {"B/10"})]
)
def test_no_work_is_assumed_in_time_that_the_records_give_to_other_work(days, second, left):
    days.next(two_orders("0,Open", "0,Open", (4.8, 4.8)))
    assert days.next(two_orders("0,Open", second, (4.8, 4.8))).keys() == left
    assert ("other work in their machine's time" in days.warnings) == ("A/10" in left)


@pytest.mark.parametrize("days", ["assumed"], indirect=True)
def test_a_count_is_doubted_only_once_open_time_has_passed(days):
    ok(days.floor.client.put(f"{days.floor.path}/jobs", files={"file": ("x.csv", sheet("10,Saw,6,0,0,Open").encode())}))
    days.floor.plan(at("06:00", 8))
    days.floor.publish()
    for day, is_doubted in ((9, False), (11, False), (12, True)):
        days.day = day
        days.next(sheet("10,Saw,6,0,80,In Process"))
        assert ("although the records do not say so" in days.warnings) == is_doubted


def test_a_count_at_the_next_step_ends_a_wait(days):
    days.next(sheet("10,Saw,1.2,48,0,Open", "20,Mill,3,0,0,Open"))
    assert days.next(sheet("10,Saw,1.2,48,100,Complete", "20,Mill,3,0,60,In Process")) == {"A/20": [(0, 2)]}


def test_a_paused_step_with_no_wait_is_dated_by_its_rest_and_gives_its_order_no_end(days):
    days.next(sheet("10,Saw,3,0,0,Open", "30,Pack,12,0,0,Open"))
    days.floor.report(report("start", "A", "06:00", step="10"))
    days.floor.report(report("pause", "A", "08:00", step="10", quantity_done=40))
    days.next(sheet("10,Saw,3,0,40,In Process", "30,Pack,12,0,0,Open"))
    for _ in range(2):
        days.next(sheet("10,Saw,3,0,100,Complete", "30,Pack,12,0,10,In Process"))
        assert days.operation("10")["end"][:16] == at("09:00", MONDAY + 1)[:16]
    done = sheet("10,Saw,3,0,100,Complete", "30,Pack,12,0,100,Complete")
    ok(days.floor.client.put(f"{days.floor.path}/jobs", params={"merge": True}, content=done.encode()))

    assert days.floor.get("outlook", at=at("06:00", days.day))["jobs"] == []


def test_an_orders_own_count_casts_no_doubt_on_a_step_with_a_new_count(floor_of):
    steps = [{"id": "cut", "rates": {"A": 10}}, {"id": "mill", "rates": {"B": 10}}]
    job = {"id": "J", "quantity": 100, "steps": steps}
    floor = floor_of({"kind": "jobshop", "start": at("00:00"), "machines": [{"id": "A"}, {"id": "B"}], "jobs": [job]})
    floor.publish()
    counts = {"quantity_done": 30, "steps": [steps[0] | {"quantity_done": 90}, steps[1] | {"quantity_done": 30}]}
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=counts))

    assert not [one for one in floor.replan(at("08:00"))["warnings"] if "records do not say so" in one]


def test_the_outlook_times_a_step_that_comes_as_the_last_planned_one_is_completed(days):
    days.next(sheet("10,Saw,3,0,0,Open"))
    grown = sheet("10,Saw,3,0,100,Complete", PACK)
    ok(days.floor.client.put(f"{days.floor.path}/jobs", params={"merge": True}, content=grown.encode()))

    outlook = days.floor.get("outlook", at=at("06:00", days.day))

    assert ([job["expected_end"][:16] for job in outlook["jobs"]], outlook["unplanned"]) == ([at("08:00", 5)[:16]], [])


def test_a_count_that_is_far_behind_a_started_step_is_warned_of(days):
    days.next(sheet("10,Saw,6,0,0,Open", PACK))
    days.floor.report(report("start", "A", "06:00", step="10"))

    assert days.next(sheet("10,Saw,6,0,20,In Process", PACK))["A/10"] == [(0, 2)]
    assert "has 2 h left by the floor's last report, but its record's count of 20 leaves 8 h" in days.warnings


def test_a_step_that_ended_before_a_hold_keeps_its_pause_for_the_night(days):
    days.next(sheet("10,Saw,6,72,0,Open", PACK))
    days.day += 1
    days.next(sheet("10,Saw,6,72,100,Complete", "30,Pack,1.2,0,0,On Hold"))
    days.next(sheet("10,Saw,6,72,100,Complete", PACK))

    assert [one["end_hours"] - one["start_hours"] for one in days.operation("10")["segments"]] == [8, 2]
