"""Columns that compete for a field, and headers that have to mean the same in every layout."""

import pytest

from plantsched.app.sheets.faults import InvalidFile
from tests.sheets.test_material import read as read_materials
from tests.sheets.test_operations import read

STEP = "Order,Part,Order Qty,Op No,Work Center,{}\nA,P,100,10,Saw,{}\n"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("winner", "loser", "cells", "time"),
    [
        ("Run (min/pc)", "Rate", ("6", "85"), {"minutes_each": {"Saw": 6}}),
        ("Run (min/pc)", "Duration", ("6", "3"), {"minutes_each": {"Saw": 6}}),
        ("Run (min/pc)", "Machine Hours", ("6", "3"), {"minutes_each": {"Saw": 6}}),
        ("Cycle time (s)", "Rate", ("90", "85"), {"minutes_each": {"Saw": 1.5}}),
        ("Run (h/order)", "Run Time", ("10", "600"), {"hours": {"Saw": 10}}),
        ("Run (h/order)", "Duration", ("10", ""), {"hours": {"Saw": 10}}),
        ("Hours", "Rate", ("10", "85"), {"hours": {"Saw": 10}}),
        ("Pcs/h", "Rate", ("10", "85"), {"rates": {"Saw": 10}}),
        ("Rate", "Run (min/pc)", ("10", "6"), {"rates": {"Saw": 10}}),  # they agree
    ],
)
def test_a_time_with_a_unit_wins_and_the_other_is_named(winner, loser, cells, time, order):
    (job,), warnings = read(STEP.format(",".join((winner, loser)[::order]), ",".join(cells[::order])))
    assert job["steps"] == [{"id": "10", **time}]
    assert f"read from column '{winner}', not '{loser}'" in warnings


@pytest.mark.parametrize("cost", ["Rate ($/h)", "Rate per hour", "Hourly Rate"])
def test_a_cost_is_no_rate(cost):
    (job,), _ = read(STEP.format(f"{cost},Run (min/pc)", "85,6"))
    assert job["steps"] == [{"id": "10", "minutes_each": {"Saw": 6}}]


def test_a_setup_and_a_wait_with_a_unit_win_too():
    (job,), _ = read(STEP.format("hours,Setup Time,Setup (min),Wait,Wait (min)", "1,2,30,5,120"))
    assert job["steps"] == [{"id": "10", "hours": {"Saw": 1}, "setup_minutes": 30, "wait_hours": 2}]


def test_a_mapping_has_the_last_word_on_a_rate():
    (job,), _ = read(STEP.format("Run (min/pc),Rate", "6,85"), columns={"rates": "Rate"})
    assert job["steps"] == [{"id": "10", "rates": {"Saw": 85}}]


@pytest.mark.parametrize("header", ["Order Status", "Job Status", "WO Status", "Production Order Status"])
def test_a_list_of_orders_reads_the_orders_status(header):
    jobs, _ = read(f"Order,Part,Qty,{header}\nA,P1,5,Cancelled\nB,P1,5,Closed\nC,P1,5,On Hold\nD,P1,5,Released\n")
    assert [job["status"] for job in jobs] == ["cancelled", "done", "on_hold", "open"]
    assert jobs[0]["meta"] == {header: "Cancelled"}


def test_a_status_that_is_not_read_is_named():
    assert "unknown words: 'Firm'" in read("Order,Part,Qty,Order Status\nA,P1,5,Firm\n")[1]
    (job,), warnings = read("Order,Part,Qty,Order Status,Status\nA,P1,5,Cancelled,Open\n")
    assert job["status"] == "open"
    assert "status is read from column 'Status', not 'Order Status'" in warnings


@pytest.mark.parametrize("headers", ["Job Qty,Qty Complete", "Qty Ordered,Order Qty Complete", "WO Qty,Good Qty"])
def test_a_list_of_orders_reads_the_quantities_that_a_sheet_of_operations_does(headers):
    (job,), _ = read(f"Order,Part,{headers}\nA,P1,100,40\n")
    assert (job["quantity"], job["quantity_done"]) == (100, 40)


def test_beside_the_orders_count_a_plain_one_is_the_steps():
    (job,), _ = read(STEP.format("Run (min/pc),Qty Complete,Order Qty Complete", "1,60,20"))
    assert (job["quantity_done"], job["steps"][0]["quantity_done"]) == (20, 60)


@pytest.mark.parametrize("header", ["Run (min/cycle)", "Run (min/kg)"])
def test_a_time_in_an_unknown_measure_is_refused_at_its_column(header):
    with pytest.raises(InvalidFile) as refused:
        read(STEP.format(header, "1.2"))
    assert refused.value.placed[0].column == header
    assert f"if they are in column '{header}', rename it" in refused.value.placed[0].detail


@pytest.mark.parametrize("header", ["Run (min/pc)", "Run (s/pc)", "Run (h/pc)"])
def test_hours_minutes_and_seconds_are_read_under_any_unit(header):
    (job,), warnings = read(STEP.format(f"{header},Setup (min)", "0:00:36,0:30:00"))
    assert job["steps"] == [{"id": "10", "minutes_each": {"Saw": 0.6}, "setup_minutes": 30}]
    assert "minutes and seconds" not in warnings


def test_a_time_that_a_spreadsheet_may_have_made_hours_is_named():
    assert "3:20:00, which is read as hours, minutes and seconds" in read(STEP.format("Run (min/pc)", "3:20:00"))[1]


@pytest.mark.parametrize("cell", ["", "n/a", "-"])
def test_a_row_with_no_stock_is_named(cell):
    (material,), warnings = read_materials(f"Material,Warehouse,Stock\nPVC,A,10\nPVC,B,{cell}\n")
    assert material["stock"] == 10
    assert "these rows give no stock, and count as 0: 3 (PVC)" in warnings
    _, warnings = read_materials(f"Material,Stock,PO,Delivery Date,Open Qty\nPVC,{cell},P1,2027-01-06,5\n")
    assert "no row gives the stock of these materials, so they have none: PVC" in warnings


def test_a_cost_for_an_hour_never_stands_in_for_run_times():
    with pytest.raises(InvalidFile, match="no column is known as the run times of A"):
        read(STEP.format("Rate ($/h)", "85"))
