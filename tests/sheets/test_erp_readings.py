"""What an ERP's export leaves open: the order of its steps, whose quantity it has, and what a short sheet is."""

import pytest

from tests.sheets.test_operation_merges import merged

WORK = (
    "ID,Work Order,Manufacturing Order,Work Center,Original Production Quantity,Quantity Done,Expected Duration,Status"
)
CARDS = "ID,Operation,Work Order,Workstation,Qty To Manufacture,Total Completed Qty,time_required,Status"
LIST = "Reference,Product,Quantity To Produce,State\nA,P,100,Confirmed"
CUT, DEBURR, TURN = (1, "Cut"), (9, "Deburr"), (2, "Turn")


def export(*steps, header=WORK, quantity=100, made=None, sequence=None):
    rows = [f"{key},{name},A,Saw,{quantity},{(made or {}).get(name, 0)},60,Open" for key, name in steps]
    if sequence:
        header, rows = f"{header},Sequence{' Id' * (header == CARDS)}", map("{},{}".format, rows, sequence)
    return "\n".join([header, *rows])


def ids(orders):
    return [step["id"] for step in orders["A"]["steps"]]


@pytest.mark.parametrize("header", [WORK, CARDS])
@pytest.mark.parametrize("sequence", [None, (1, 1, 1), (1, 2, 2)])
def test_rows_or_ids_decide_with_a_warning(header, sequence):
    orders, warnings = merged(export(CUT, DEBURR, TURN, header=header, sequence=sequence))
    is_newest_first = sequence == (1, 2, 2)
    assert ids(orders) == (["Cut", "Turn", "Deburr"] if is_newest_first else ["Cut", "Deburr", "Turn"])
    assert ("order of their IDs" if is_newest_first else "their IDs suggest another") in warnings


@pytest.mark.parametrize("header", [WORK, CARDS])
def test_only_a_sequence_reorders_a_stored_routing(header):
    first = export(CUT, DEBURR, TURN, header=header, sequence=(1, 2, 3))
    orders, warnings = merged(first, export(CUT, TURN, (10, "Wash"), DEBURR, header=header))
    assert ids(orders) == ["Cut", "Deburr", "Turn", "Wash"]
    assert "the stored order is kept: A" in warnings
    assert "IDs" not in warnings
    assert ids(merged(first, export(CUT, TURN, DEBURR, header=header, sequence=(1, 2, 3)))[0])[1] == "Turn"


def test_progress_that_contradicts_the_order_is_named():
    assert "before it: Deburr of A" in merged(export(CUT, TURN, DEBURR, made={"Cut": 100, "Deburr": 70}))[1]
    assert "further on" not in merged(export(CUT, TURN, made={"Cut": 100, "Turn": 70}))[1]


@pytest.mark.parametrize(
    "sheet",
    [
        "Reference,Quantity To Produce,Work Orders/Work Order,Work Orders/Work Center,Work Orders/Expected Duration\n"
        "A,120,Cut,Saw,60\n,,Turn,Mill,60",
        "Manufacturing Order,Manufacturing Order/Quantity To Produce,Original Production Quantity,Work Order,"
        "Work Center,Expected Duration\nA,120,120,Cut,Saw,60",
        "Order;Activity;Work center;Order quantity (GMEIN);Processing time (BEAZE);Unit\nA;0010;Saw;120;10;H",
    ],
)
def test_the_orders_own_quantity_wins(sheet):
    products = [{"id": "P", "steps": [{"id": "Cut", "minutes_each": {"Saw": 1}}]}]
    order = merged(LIST, sheet, products=products)[0]["A"]
    assert order["quantity"] == 120
    assert "step pieces for each" not in order.get("meta", {})


@pytest.mark.parametrize(
    "sheet",
    [
        "ID,Work Order,Manufacturing Order,Quantity Done,Status\n1,Cut,A,100,Finished\n2,Turn,A,25,In Progress",
        "ID,Work Order,Manufacturing Order,Quantity Done,Status\n1,Cut,A,100,Finished",
        "Work Order,Manufacturing Order,Work Center,Status\nCut,A,Saw,Finished",
        "ID,Work Order,Operation,Status\n1,A,Cut,Completed",
        "Order,Activity,System Status\nA,Cut,CNF REL",
    ],
)
def test_a_short_sheet_is_the_steps_progress(sheet):
    orders, _ = merged(export(CUT, TURN), sheet)
    assert list(orders) == ["A"]
    assert [part.get("status", "open") for part in (orders["A"], *orders["A"]["steps"])] == ["open", "done", "open"]


def test_a_list_shows_an_allowance_in_steps_with_hours():
    steps = export(CUT, TURN, quantity=110)
    for sheets in ([steps, LIST, steps], [steps, LIST, steps, LIST, steps]):
        assert merged(*sheets)[0]["A"]["quantity"] == 100


def test_a_renamed_step_has_the_new_name():
    first, renamed = export(CUT, TURN), export(CUT, (2, "Grind"), (3, "Turn"))
    orders, warnings = merged(first, renamed)
    names = [(step["id"], step.get("name")) for step in orders["A"]["steps"]]
    assert names == [("Cut", None), ("Turn", "Grind"), ("Turn (2)", None)]
    assert "Turn of A (now Grind)" in warnings
    assert "another name" not in merged(first, renamed, renamed)[1]
    assert merged(first, renamed, LIST, first)[0]["A"]["steps"][1]["name"] == "Turn"


def test_a_remaining_quantity_has_its_own_warning():
    sheet = export(CUT, header=WORK.replace("Quantity Done", "Quantity Remaining"))
    assert "part-made work is planned in full" in merged(sheet)[1]
