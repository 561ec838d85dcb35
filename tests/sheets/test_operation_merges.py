"""One morning's export of operations, merged with what the earlier ones have stored."""

import pytest

from plantsched.app.engine.merging import changes, merge_upload
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import read_records
from plantsched.app.settings import Settings
from plantsched.app.sheets.faults import InvalidFile
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.understood import Hints

SHOP, SETTINGS = SHOPS["jobshop"], Settings()
PLANT = {"machines": [{"id": "Saw"}, {"id": "Mill"}], "products": [{"id": "P"}]}
ROUTED = "Order,Qty,Op No,Work Center,Run (min/pc)\nB,100,10,Saw,6\nB,100,20,Mill,6"
ODOO = "ID,Manufacturing Order,Work Order,Work Center,Original Production Quantity,Expected Duration\n"
SAP = "Order;Activity;Work center;Operation Quantity (MEINH);Processing time (BEAZE);Unit;System Status\n"
CARDS = (
    "ID,Work Order,Operation,Workstation,Qty To Manufacture,Expected Time Required (In Mins),"
    "Total Completed Qty,Status,Sequence Id\n"
)
LINES = "Prod. Order No.,Routing Reference No.,Operation No.,No.,Run Time,Run Time Unit of Meas. Code,Input Quantity\n"


def merged(*sheets, products=()):
    """The orders by their ids, and the last sheet's warnings."""
    stored, plant = {}, PLANT | {"products": list(products) or PLANT["products"]}
    for sheet in sheets:
        known = {"machines": ["Saw", "Mill"], "products": [product["id"] for product in products]}
        reading = read_collection(sheet.encode(), "csv", SHOP, "jobs", known, Hints(), SETTINGS, None, bool(stored))
        reading.keep_ids("jobs", stored)
        reading.complete("jobs", list(products), stored)
        sent = merge_upload(SHOP, reading.document["jobs"], stored, reading.columns(), ())
        with reading.judged("jobs"):
            stored |= {job["id"]: job for job in read_records({"kind": "jobshop"}, "jobs", sent, plant)}
    return stored, "\n".join(reading.warnings)


@pytest.mark.parametrize(
    "sheet",
    [
        "Order,Op No,Qty Done\nB,10,100",
        "Order,Step,Qty Done\nB,10,100",
        "Order,Operation,Status\nB,10,Done",
        "Order,Op No,Qty Complete,Status\nB,10,100,Complete",
    ],
)
def test_one_steps_progress_leaves_the_order_open(sheet):
    order = merged(ROUTED, sheet)[0]["B"]
    assert (order.get("status", "open"), order.get("quantity_done", 0)) == ("open", 0)
    made = [step.get("status") == "done" or step.get("quantity_done") == 100 for step in order["steps"]]
    assert made == [True, False]


def test_a_step_keeps_the_id_of_its_key():
    rest = "2,A,Cut,Saw,10,60\n3,A,Mill,Mill,10,30\n"
    orders, _ = merged(f"{ODOO}1,A,Mill,Mill,10,60\n{rest}", ODOO + rest)
    assert [step["id"] for step in orders["A"]["steps"]] == ["Cut", "Mill (2)"]


@pytest.mark.parametrize(("code", "status"), [("REL LKD", "on_hold"), ("TECO", "done")])
def test_steps_leave_the_orders_own_status(code, status):
    free, held = (f"{SAP}1;0010;Saw;100;10;H;{codes}" for codes in ("REL", "REL LKD"))
    header = f"Order;Material;Order quantity (GMEIN);System Status\n1;P;100;{code}"
    assert merged(free, header, free, held, free)[0]["1"]["status"] == status
    assert merged(free, held)[0]["1"]["status"] == "on_hold"
    assert merged(held, free)[0]["1"].get("status", "open") == "open"


def test_job_cards_are_parts_of_their_order():
    done = f"{CARDS}J1,V,Cut,Saw,60,60,60,Completed,1\n"
    whole = f"{done}J2,V,Cut,Saw,40,40,0,Open,1\nJ3,V,Mill,Mill,60,120,0,Open,2"
    order = merged(whole)[0]["V"]
    assert (order["quantity"], [step["id"] for step in order["steps"]]) == (100, ["Cut", "Mill"])
    orders, warnings = merged(whole, done)
    (cut,) = orders["V"]["steps"]
    assert (orders["V"]["quantity"], cut["quantity_done"], cut.get("status", "open")) == (100, 60, "open")
    assert cut["hours"]["Saw"] == pytest.approx(100 / 60)
    assert "V (60 of 100)" in warnings


def test_a_line_keeps_its_id_when_it_is_alone():
    first, second = "101,10000,10,Saw,6,MINUTES,100\n", "101,20000,10,Mill,6,MINUTES,50\n"
    assert list(merged(LINES + first + second, LINES + second)[0]) == ["101/10000", "101/20000"]


FIRST, SECOND = "101,10000,10,Saw,6,MINUTES,100\n", "101,20000,10,Mill,6,MINUTES,50\n"


@pytest.mark.parametrize("later", [FIRST + SECOND, SECOND + FIRST, SECOND])
def test_the_line_that_came_alone_keeps_the_orders_number(later):
    orders, warnings = merged(LINES + FIRST, LINES + later, LINES + later)
    assert {name: order["quantity"] for name, order in orders.items()} == {"101": 100, "101/20000": 50}
    assert "does not decide" not in warnings


def test_a_replaced_line_is_named():
    assert "under a new id: 101" in merged(LINES + FIRST, LINES + SECOND)[1]


@pytest.mark.parametrize("numbers", [("", "", ""), (",Line No.", ",10000", ",20000")])
def test_a_line_is_known_by_its_item_if_no_number_is_stored(numbers):
    products = [{"id": name, "steps": [{"id": "10", "hours": {"Saw": 1}}]} for name in "PQ"]
    header = "Prod. Order No.,Item No.,Quantity"
    both = "{}{}\n101,Q,5{}\n101,P,100{}".format(header, *numbers)
    orders, warnings = merged(f"{header}\n101,P,100", both, products=products)
    assert orders["101"]["product"] == "P"
    assert len(orders) == 2
    assert "does not decide" not in warnings


def test_a_list_without_lines_names_the_stored_ones():
    header = "No.,Source No.,Quantity,Status\n101,P,100,Finished"
    assert "says nothing of these lines: 101/20000" in merged(LINES + FIRST, LINES + FIRST + SECOND, header)[1]


def test_one_number_under_two_statuses_is_refused():
    with pytest.raises(InvalidFile, match="'Released' and 'Firm Planned', which are different orders"):
        merged(f"Status,{LINES}Released,{FIRST}Firm Planned,101,10000,20,Mill,6,MINUTES,50")


def test_a_step_for_no_pieces_is_named():
    assert "open step for a quantity of 0" in merged(f"{LINES}{FIRST}101,10000,20,Mill,6,MINUTES,0")[1]


def waits(has_times=True, **hours):
    header = "".join(f",{name} Time,{name} Time Unit of Meas. Code" for name in hours)
    start = (LINES.strip(), FIRST.strip()) if has_times else ("Prod. Order No.,Operation No.,Routing Status", "101,10,")
    return f"{start[0]}{header}\n{start[1]}" + "".join(f",{figure},HOURS" for figure in hours.values())


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize(
    ("later", "hours"),
    [
        ([{"Wait": 10}], 10.5),
        ([{"Move": 2}], 26),
        ([{}, {"Wait": 0}], 0.5),
        ([{"Move": 2}, {"Wait": 1}, {"Wait": 1}], 3),
        ([{"Wait": 1, "Move": 0}, {"Wait": 3}], 3),
    ],
)
def test_a_wait_keeps_the_part_that_has_no_column(has_times, later, hours):
    orders, _ = merged(waits(Wait=24, Move=0.5), *(waits(has_times, **one) for one in later))
    assert orders["101"]["steps"][0]["wait_hours"] == hours


@pytest.mark.parametrize(("only", "made"), [("Delivered", "10,80"), ("Confirmed", "80,10")])
def test_a_count_keeps_the_part_that_has_no_column(only, made):
    header, routed = "Order,Material,Order quantity (GMEIN)", f"{SAP}1;0010;Saw;100;10;H;REL"
    both = f"{header},Delivered quantity,Confirmed quantity\n1,P,100,{made}"
    orders, warnings = merged(routed, both, f"{header},{only} quantity\n1,P,100,20")
    assert orders["1"]["quantity_done"] == 80
    assert "keep their larger count: 1" in warnings
    assert merged(routed, both, both.replace("80", "30"))[0]["1"]["quantity_done"] == 30


def test_run_times_that_lose_their_lot_size_are_named():
    with_lots = f"Lot Size,{LINES}100,{FIRST}"
    assert "has no column 'Lot Size'" in merged(with_lots, LINES + FIRST)[1]
    assert "Lot Size" not in merged(LINES + FIRST, LINES + FIRST)[1]


def test_open_steps_that_a_merge_drops_are_named():
    assert "no longer planned: 20 of B" in merged(ROUTED, ROUTED.rpartition("\n")[0])[1]


def hours_left(order):
    whole = order["quantity"]
    return [
        (max(step["hours"].values()) if "hours" in step else max(step["minutes_each"].values()) * whole / 60)
        * (0 if step.get("status") == "done" else 1 - step.get("quantity_done", 0) / whole)
        for step in order["steps"]
    ]


def test_a_hold_lasts_until_each_held_step_is_released():
    held = "Order,Qty,Op No,Work Center,Run (min/pc),Op Status\nB,100,10,Saw,6,On Hold\nB,100,20,Mill,6,On Hold"
    first, second = (f"Order,Op No,Op Status\nB,{step},Open" for step in (10, 20))
    for sheet in (first, second, "Order,Qty,Status\nB,100,Released"):
        assert merged(held, sheet)[0]["B"]["status"] == "on_hold"
    assert merged(held, second, first)[0]["B"].get("status", "open") == "open"


@pytest.mark.parametrize(
    ("rest", "left"),
    [
        ("Routing Status\n101,10,100,In Progress", [1, 5]),
        ("Input Quantity,Routing Status\n101,10,55,110,In Progress", [5.5, 5]),
        ("Input Quantity,Routing Status\n101,10,110,110,Finished", [0, 5]),
        ("Input Quantity,Routing Status\n101,10,20,220,In Progress\n101,20,0,200,Planned", [20, 10]),
    ],
)
def test_a_step_keeps_its_own_quantity(rest, left):
    timed = f"{LINES}101,1,10,Saw,6,MINUTES,110\n101,1,20,Mill,3,MINUTES,100"
    progress = f"Prod. Order No.,Operation No.,Posted Output Quantity,{rest}"
    assert hours_left(merged(timed, progress, progress)[0]["101"]) == pytest.approx(left)


def test_finished_job_cards_may_leave_the_export():
    timed = f"{CARDS}J1,V,Cut,Saw,60,120,60,Completed,1\nJ2,V,Cut,Saw,40,80,10,Open,1\nJ3,V,Mill,Mill,100,60,0,Open,2"
    head = "ID,Work Order,Operation,Qty To Manufacture,Total Completed Qty,Status\n"
    done, going = "J1,V,Cut,60,60,Completed\n", "J2,V,Cut,40,20,Work In Progress\n"
    for rows in (going, f"{going}J3,V,Mill,100,0,Open", f"{done}{going}J3,V,Mill,100,0,Open"):
        assert hours_left(merged(timed, head + rows, head + rows)[0]["V"]) == pytest.approx([2 / 3, 1])
    assert merged(timed, f"{head}J2,V,Cut,40,40,Completed")[0]["V"]["steps"][0]["status"] == "done"
    with pytest.raises(InvalidFile, match="all job cards of this order"):
        merged(timed, head + done)


def test_progress_needs_no_product():
    products = [{"id": "P", "steps": [{"id": "10", "hours": {"Saw": 1}}, {"id": "20", "hours": {"Mill": 2}}]}]
    orders, _ = merged("Order,Product,Qty\nB,P,100", "Order,Op No,Op Status\nB,10,Complete", products=products)
    assert hours_left(orders["B"]) == [0, 2]


def test_a_finish_with_no_count_makes_nothing_short():
    finish = "Order,Op No,Op Status\nB,10,Complete"
    assert not merged(ROUTED, "Order,Op No,Qty Done\nB,10,40", finish)[0]["B"]["steps"][0].get("quantity_done")
    short = "Order,Op No,Qty Done,Op Status\nB,10,90,Complete"
    assert merged(ROUTED, short, finish)[0]["B"]["steps"][0]["quantity_done"] == 90


def test_a_status_that_may_be_a_steps_closes_no_order():
    named = "Order,Qty,Operation,Work Center,Run (min/pc)\nB,100,Cut,Saw,6\nB,100,Face,Mill,6"
    with pytest.raises(InvalidFile, match="only of its step Cut"):
        merged(named, "Order,Qty,Operation,Status\nB,100,Cut,Done")
    assert merged(named, "Order,Qty,Operation,Op Status\nB,100,Cut,Done")[0]["B"].get("status", "open") == "open"


@pytest.mark.parametrize("time", ["Hours", "Run Time", "Run Hrs", "Run (min/pc)", "Pcs/h"])
def test_a_part_is_the_product_beside_any_time_unless_an_order_has_several(time):
    sheet = f"Order,Part,Qty,Op No,Work Center,{time}\nA,X,10,10,Saw,6\n"
    order = merged(sheet)[0]["A"]
    assert (order["product"], order["meta"]) == ("X", {"Part": "X"})
    order = merged(sheet + "A,Y,10,20,Mill,6")[0]["A"]
    assert (order.get("product"), order["meta"]) == (None, {"Part": "X | Y"})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Setup (min)", "5"),
        ("pin:machine", "Mill"),
        ("step_pins", '"[{""step"": ""20"", ""machine"": ""Mill""}]"'),
    ],
)
def test_a_step_that_goes_outside_leaves_what_it_had_on_its_machine(header, cells):
    columns = "Order,Op No,Work Center,Hours"
    inside = f"{columns},{header}\nA,10,Saw,1,\nA,20,Mill,1,{cells}"
    order = merged(inside, f"{columns},Outside (days)\nA,10,Saw,1,\nA,20,Mill,,2")[0]["A"]
    assert order == {"id": "A", "steps": [{"id": "10", "hours": {"Saw": 1}}, {"id": "20", "outside_hours": 48}]}


@pytest.mark.parametrize("first_day", [0, 1, 2])
def test_a_job_card_that_is_issued_again_has_its_operations_name(first_day):
    def cards(number):
        cancelled = [f"J{earlier},A,Cut,Saw,10,60,0,Cancelled,1\n" for earlier in range(number)]
        return "".join([CARDS, *cancelled, f"J{number},A,Cut,Saw,10,60,0,Open,1\n"])

    steps = merged(*map(cards, range(first_day, 3)))[0]["A"]["steps"]
    assert [(step["id"], step["key"]) for step in steps if step["status"] == "open"] == [("Cut", "J2")]


def test_a_job_cards_delivery_date_is_its_orders_due_date():
    sheet = f"Expected Delivery Date,Expected End Date,{CARDS}2027-01-08,2027-01-05,J1,A,Cut,Saw,10,60,0,Open,1"
    assert merged(sheet)[0]["A"]["due"] == "2027-01-08"


@pytest.mark.parametrize("header", ["Remaining Hours", "Run Time (ms)", "Run (min/pair)"])
def test_a_new_order_whose_times_cannot_be_read_is_refused_at_their_column(header):
    with pytest.raises(InvalidFile) as refusal:
        merged(ROUTED, f"Order,Qty,Op No,Work Center,{header}\nA,100,10,Saw,2")
    assert refusal.value.placed[0].column == header


def test_a_step_with_no_line_is_of_the_only_one():
    blank = "101,,20,Mill,6,MINUTES,100\n"
    assert [step["id"] for step in merged(LINES + FIRST + blank)[0]["101"]["steps"]] == ["10", "20"]
    with pytest.raises(InvalidFile, match="several lines, and this step names none"):
        merged(LINES + FIRST + SECOND + blank)


def lines(*pieces, first=1):
    return LINES + "".join(f"101,10000,{10 * at},Saw,6,MINUTES,{one}\n" for at, one in enumerate(pieces, first))


def listed(quantity):
    return f"No.,Source No.,Quantity\n101,P,{quantity}"


COUNTED = "Prod. Order No.,Operation No.,Posted Output Quantity,Input Quantity,Routing Status\n"


@pytest.mark.parametrize(
    ("sheets", "quantity", "left"),
    [
        ([lines(100, 5)], 100, [10, 0.5]),
        ([lines(110, 100, 5, 5)], 100, [11, 10, 0.5, 0.5]),
        ([lines(7, 2, 2)], 2, [0.7, 0.2, 0.2]),
        ([lines(110, 110), listed(100), lines(110, 110), listed(100), lines(110, 110)], 100, [11, 11]),
        ([lines(110, 110), listed(100), lines(100, 100), lines(110, 110)], 110, [11, 11]),
        ([lines(110, 100), LINES.replace(",Input Quantity", "") + "101,10000,10,Saw,6,MINUTES"], 100, [11]),
        ([lines(100), lines(100, 5), listed(100)], 100, [10, 0.5]),
        ([lines(100), lines(100, 70)], 100, [10, 7]),
        ([lines(100), lines(110, 5)], 100, [11, 0.5]),
        ([lines(100), lines(5, first=2)], 100, [0.5]),
        ([lines(100, 5), lines(5, first=2)], 100, [0.5]),
        ([lines(100, 100), lines(40, 40)], 40, [4, 4]),
        ([lines(100, 100), lines(100, 80)], 80, [10, 8]),
        ([lines(100, 100), lines(300, 100)], 100, [30, 10]),
        ([lines(100, 5), listed(200)], 200, [20, 0.5]),
        ([lines(100, 70), listed(100)], 100, [10, 7]),
        ([lines(110, 100), listed(200)], 200, [22, 20]),
        ([lines(5, 5), lines(100, 5), listed(100)], 100, [10, 0.5]),
        ([lines(100, 70), f"{COUNTED}101,10,40,100,In Progress", listed(100)], 100, [6, 7]),
        ([lines(100, 5), f"{COUNTED}101,10,40,100,In Progress\n101,20,0,5,Planned"], 100, [6, 0.5]),
        ([lines(100, 5), f"{COUNTED}101,20,0,10,Planned"], 100, [10, 1]),
        (["Quantity," + lines(100, 70).replace("\n101", "\n100,101")], 100, [10, 7]),
    ],
)
def test_rework_at_the_end_sets_no_quantity_and_a_new_quantity_inflates_no_time(sheets, quantity, left):
    orders, warnings = merged(*sheets)
    assert (orders["101"]["quantity"], hours_left(orders["101"])) == (quantity, pytest.approx(left))
    assert "Lot Size" not in warnings


@pytest.mark.parametrize(
    ("kind", "collection", "sheet"),
    [("extrusion", "jobs", "id,hours:Saw,Machine speed\nA,1,5"), ("jobshop", "machines", "id,Hourly rate\nA,1")],
)
def test_a_remark_on_time_is_no_fault_in_records_that_have_no_routing(kind, collection, sheet):
    reading = read_collection(sheet.encode(), "csv", SHOPS[kind], collection, {}, Hints(), Settings())
    reading.complete(collection, [], {})
    assert reading.placed([]) == []


def test_an_order_that_grows_by_what_may_be_an_allowance_for_scrap_is_named():
    orders, warnings = merged(lines(100, 100), listed(100), lines(110, 110))

    assert (orders["101"]["quantity"], "101 (110, was 100)" in warnings) == (110, True)


def test_a_sheet_with_a_steps_whole_wait_keeps_the_part_that_is_its_move():
    head = "Prod. Order No.,Operation No.,No.,Run Time,Run Time Unit of Meas. Code,Input Quantity,"
    head, row = f"{head}Wait Time,Wait Time Unit of Meas. Code", "101,10,Saw,6,MINUTES,10,2,HOURS"
    both = f"{head},Move Time,Move Time Unit of Meas. Code\n{row},3,HOURS"
    orders, _ = merged(both, "id,step,machine,minutes_each,wait_hours\n101,10,Saw,6,5", f"{head}\n{row}")

    assert orders["101"]["steps"][0]["wait_hours"] == 5


POSTED = "Prod. Order No.,Operation No.,Posted Output Quantity,Routing Status\n"


def with_an_allowance(first, second):
    rows = [f"10,Saw,3,MINUTES,110,{first}", f"20,Mill,6,MINUTES,110,{second}", "30,Mill,6,MINUTES,100,0,Planned"]
    return LINES.replace("\n", ",Posted Output Quantity,Routing Status\n") + "\n".join(f"101,1,{row}" for row in rows)


@pytest.mark.parametrize("has_quantities", [False, True])
@pytest.mark.parametrize("before", ["0,Planned", "80,Finished", "105,Finished"])
@pytest.mark.parametrize(
    ("first", "minutes"), [("80,Finished", 6), ("103,Finished", 6.18), ("110,Finished", 6.6), ("60,In Progress", 6.6)]
)
def test_an_allowance_for_scrap_is_followed_alike_with_and_without_times(has_quantities, before, first, minutes):
    stored, second = with_an_allowance(before, "20,In Progress"), "55,In Progress"
    progress = f"{POSTED}101,10,{first}\n101,20,{second}\n101,30,0,Planned"
    if has_quantities:
        header = POSTED.replace("\n", ",Input Quantity\n")
        progress = f"{header}101,10,{first},110\n101,20,{second},110\n101,30,0,Planned,100"
    orders, warnings = merged(stored, progress)
    timed = merged(stored, with_an_allowance(first, second))[0]["101"]

    assert orders["101"]["steps"][1]["minutes_each"] == pytest.approx({"Mill": minutes})
    counts = [[step.get("quantity_done", 0) for step in order["steps"]] for order in (orders["101"], timed)]
    assert counts[0] == pytest.approx(counts[1])
    assert "is now for" not in warnings


def test_a_warning_names_a_line_by_its_stored_id():
    alone = f"{LINES}101,10000,10,Saw,3,MINUTES,110\n101,10000,20,Mill,6,MINUTES,100\n"
    orders, warnings = merged(alone, f"{alone}101,20000,10,Saw,3,MINUTES,50")

    assert set(orders) == {"101", "101/20000"}
    assert "steps for different quantities" in warnings
    assert "101/10000" not in warnings


def test_a_line_number_and_a_move_time_are_used_and_only_the_number_is_kept():
    head = LINES.replace("\n", ",Move Time,Move Time Unit of Meas. Code\n")
    orders, warnings = merged(f"{head}101,10000,10,Saw,6,MINUTES,10,3,HOURS")

    assert "not fields" not in warnings
    assert orders["101"]["meta"].keys() == {"Routing Reference No.", "step move hours"}


@pytest.mark.parametrize(("header", "cells", "wait"), [("Move (min)", "30", 0.5), ("Wait (h),Move (min)", "2,30", 2.5)])
def test_a_plain_sheets_move_adds_to_the_wait(header, cells, wait):
    orders, warnings = merged(f"Order,Qty,Op No,Work Center,Run (min/pc),{header}\nB,100,10,Saw,6,{cells}")

    assert (orders["B"]["steps"][0]["wait_hours"], "Move" in f"{warnings}{orders['B'].get('meta')}") == (wait, False)


@pytest.mark.parametrize("number", ["0010", "10.0"])
def test_a_step_number_with_further_zeros_is_the_stored_step(number):
    orders, _ = merged(ROUTED, ROUTED.replace(",10,", f",{number},").replace(",20,", ",0030,"))

    assert [step["id"] for step in orders["B"]["steps"]] == ["10", "0030"]


def test_an_order_that_is_in_process_is_open():
    orders, _ = merged(ROUTED, "Order,Status\nB,On Hold", "Order,Qty,Status\nB,100,In Process")

    assert orders["B"].get("status", "open") == "open"


@pytest.mark.parametrize(("last", "finished"), [("Complete", ["B"]), ("Open", [])])
def test_an_order_whose_steps_are_all_complete_is_among_the_finished(last, finished):
    before, _ = merged(ROUTED)
    after, _ = merged(ROUTED, f"Order,Op No,Op Status\nB,10,Complete\nB,20,{last}")

    assert changes(SHOP, "jobs", before, list(after.values()), ()).finished == finished


TWICE = (
    "Order,Order Qty,Operation,Sequence,Work Center,Run (min/pc),Op Status\n"
    "W,100,Check,1,Saw,1,Complete\nW,100,Bend,2,Mill,1,Complete\nW,100,Check,3,Saw,2,Open"
)


@pytest.mark.parametrize("finished", ["", "W,Check,Complete,100\nW,Bend,Complete,100\n"])
def test_a_count_reaches_the_open_one_of_two_steps_with_one_name(finished):
    orders, warnings = merged(TWICE, f"Order,Operation,Op Status,Op Qty Complete\n{finished}W,Check,In Process,50")

    first, _, second = orders["W"]["steps"]
    assert (first["status"], second["id"], second["quantity_done"]) == ("done", "Check (2)", 50)
    assert ("taken to be Check (2) of W" in warnings) == (not finished)


def test_one_step_number_with_and_without_zeros_is_not_two_steps():
    with pytest.raises(InvalidFile, match="has another"):
        merged("Order,Order Qty,Op No,Work Center,Run (min/pc)\n1,60,10,Saw,1\n1,60,010,Mill,1")


def test_an_open_card_that_leaves_the_export_has_made_its_pieces():
    both = f"{CARDS}J1,W,Cut,Saw,60,360,0,Open,1\nJ2,W,Cut,Saw,40,240,0,Open,1"
    orders, warnings = merged(both, f"{CARDS}J2,W,Cut,Saw,40,240,10,Work In Progress,1")

    (cut,) = orders["W"]["steps"]
    assert (cut["quantity_done"], cut["hours"]["Saw"]) == (70, pytest.approx(10))
    assert "job cards are for less" in warnings


@pytest.mark.parametrize("again", ["J2,W,Cut,Saw,40,240,40,Completed,1", "J1,W,Cut,Saw,60,360,60,Completed,1"])
def test_a_step_whose_cards_are_all_finished_stays_done_as_they_leave_the_export(again):
    pack = "J3,W,Pack,Mill,100,60,0,Open,2"
    first = f"{CARDS}J1,W,Cut,Saw,60,360,60,Completed,1\nJ2,W,Cut,Saw,40,240,10,Work In Progress,1\n{pack}"
    orders, _ = merged(first, f"{CARDS}J2,W,Cut,Saw,40,240,40,Completed,1\n{pack}", *[f"{CARDS}{again}\n{pack}"] * 2)

    cut = orders["W"]["steps"][0]
    assert (cut["status"], cut["quantity_done"]) == ("done", 100)


@pytest.mark.parametrize(
    ("header", "cell", "wait"), [("Wait (h)", 3, 5), ("Wait (h)", "", 2), ("Move (h)", 4, 5), ("wait_hours", 4, 4)]
)
def test_a_plain_sheet_with_a_wait_or_a_move_keeps_the_other(header, cell, wait):
    head = "Order,Qty,Op No,Work Center,Run (min/pc)"
    orders, _ = merged(f"{head},Wait (h),Move (h)\nB,9,10,Saw,6,1,2", *[f"{head},{header}\nB,9,10,Saw,6,{cell}"] * 2)

    assert orders["B"]["steps"][0]["wait_hours"] == wait


@pytest.mark.parametrize(("step", "is_doubtful"), [("10", False), ("20", True)])
def test_a_lone_later_steps_release_that_holds_its_whole_order_is_warned_of(step, is_doubtful):
    _, warnings = merged(ROUTED, f"Order,Op No,Release Date,Op Status\nB,{step},2027-05-20,Open")

    assert ("holds up its earlier steps" in warnings) == is_doubtful


@pytest.mark.parametrize(
    "headers",
    [
        *("Op No,Op ID", "Op No,Operation ID", "Op Seq,Op ID", "Op No,Operation Code", "Op No,Operation"),
        *("Seq,Op ID", "Sequence,Operation ID", "Step No,Step ID", "Operation,Operation ID", "Oper Seq,Operation"),
    ],
)
def test_steps_follow_their_numbers_and_not_their_ids(headers):
    rows = "A,30,502,Saw,3\nA,10,501,Saw,1\nA,20,977,Mill,2"
    steps = merged(f"Order,{headers},Work Center,Hours\n{rows}")[0]["A"]["steps"]
    assert [step["hours"] for step in steps] == [{"Saw": 1}, {"Mill": 2}, {"Saw": 3}]


def test_a_step_that_leaves_the_export_takes_its_pin():
    pins = '"[{""step"": ""10"", ""machine"": ""Saw""}, {""step"": ""20"", ""machine"": ""Mill""}]"'
    columns = "Order,Op No,Work Center,Hours"
    orders, _ = merged(f"{columns},step_pins\nA,10,Saw,1,\nA,20,Mill,1,{pins}", f"{columns}\nA,20,Mill,1")
    assert orders["A"]["step_pins"] == [{"step": "20", "machine": "Mill"}]


def test_a_merge_that_brings_a_step_inside_says_so():
    columns = "Order,Op No,Work Center,Hours"
    _, warnings = merged(f"{columns},Outside (days)\nA,10,Saw,1,\nA,20,Mill,0,3", f"{columns}\nA,10,Saw,1\nA,20,Mill,0")
    assert "a step that was done outside, and now has only the file's run time: A" in warnings


@pytest.mark.parametrize(("header", "cell"), [("Status", "Open"), ("Qty Done", "0")])
def test_sub_rows_are_read_before_any_step_has_begun(header, cell):
    sheet = f"Order,Qty,Op No,Work Center,Run (min/pc),{header}\nA,100,10,Saw,3,{cell}\n,,20,Mill,5,{cell}"
    assert [step["id"] for step in merged(sheet)[0]["A"]["steps"]] == ["10", "20"]


@pytest.mark.parametrize(
    ("mill", "reading"),
    [
        ("90 min", "is read in each cell's own unit for the whole order, but"),
        ("1.5", "is read as hours for the whole order unless a cell says otherwise, but"),
    ],
)
def test_a_warning_claims_no_unit_for_cells_that_have_their_own(mill, reading):
    orders, warnings = merged(f"Order,Qty,Op No,Work Center,Run Time\nA,200,10,Saw,36 s\nA,200,20,Mill,{mill}")
    assert [step["hours"] for step in orders["A"]["steps"]] == [{"Saw": 0.01}, {"Mill": 1.5}]
    assert reading in warnings


def test_a_steps_own_quantity_is_not_called_unread():
    orders, warnings = merged("Order,Order Qty,Op No,Work Center,Op Qty,Run (min/pc),Note\nA,50,10,Saw,200,1,x")
    assert orders["A"]["steps"][0]["minutes_each"] == {"Saw": 4}
    assert "kept in meta: 'Note'" in warnings
    assert "Op Qty" not in warnings


@pytest.mark.parametrize("word", ["Done", "Complete"])
def test_a_status_in_an_orders_first_row_may_be_any_word_for_finished(word):
    orders, warnings = merged(f"Order,Qty,Op No,Work Center,Run (min/pc),Status\nA,9,10,Saw,3,{word}\nA,,20,Mill,3,")
    assert orders["A"]["status"] == "done"
    assert "is read as the whole order's" in warnings


@pytest.mark.parametrize(("good", "scrap", "is_named"), [(0, 100, True), (1, 99, False), (0, "0,000", False)])
def test_a_step_that_is_finished_with_only_scrap_is_named(good, scrap, is_named):
    header = SAP.replace("\n", ";Confirmed yield (MEINH);Confirmed scrap (MEINH)\n")
    _, warnings = merged(f"{header}1;0010;Saw;100;10;H;CNF REL;{good};{scrap}\n1;0020;Mill;100;10;H;REL;0;0")
    assert ("planned as made in full: 0010 of 1; if all was scrapped, cancel or hold" in warnings) == is_named


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (["20,10,In Process", "30,0,Open"], "10 of A"),
        (["30,0,Open"], "10 of A and 20 of A"),
        (["20,60,Complete", "30,0,Open"], None),
        (["10,5,In Process"], None),
    ],
)
def test_open_steps_that_a_sheet_with_no_times_passes_over_are_named(rows, named):
    def sheet(rows):
        return "Order,Part,Order Qty,Op No,Qty Complete,Op Status\n" + "\n".join(f"A,P,60,{row}" for row in rows)

    steps = [{"id": name, "minutes_each": {"Saw": 1}} for name in ("10", "20", "30")]
    first = sheet(["10,0,Open", "20,0,Open", "30,0,Open"])
    _, warnings = merged(first, sheet(rows), products=[{"id": "P", "steps": steps}])
    assert f"are still planned: {named};" in warnings if named else "still planned" not in warnings
