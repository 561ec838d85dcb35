"""What a merge does with stored choices that no longer fit, and with progress whose cells are blank."""

import pytest

from plantsched.app.api import editing, uploads
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.settings import Settings
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.understood import Hints
from plantsched.app.store import plants

MACHINES = [{"id": "Saw"}, {"id": "Pack"}, {"id": "M1", "group": "Mill"}, {"id": "M2", "group": "Mill"}]
STEPS = "Order,Qty,Op No,Work Center,Run (h/order)"
PIN = {"machine": "M1", "start": "2027-01-04T08:00:00"}


@pytest.fixture
def merged(database, request):
    """Merges sheets or JSON in turn. Gives the last one's orders, and its warnings."""

    def merged(*files, kind="jobshop", machines=MACHINES, skip=False):
        with database.write() as connection:
            plants.create(connection, name := f"p{id(request)}-{hash(request.node.name)}", {"kind": kind})
            plant = plants.find(connection, name)
            editing.put_records(connection, plant, "machines", machines, set_by_planner=())
            known = {"machines": [name for machine in machines for name in machine.values() if isinstance(name, str)]}
            for sent in files:
                sheet, options = None, uploads.UploadOptions(merge=True, skip=skip)
                if isinstance(sent, str):
                    raw = sent.encode()
                    sheet = read_collection(raw, "csv", SHOPS[kind], "jobs", known, Hints(), Settings(), None, True)
                    sent = sheet.document["jobs"]
                written = uploads.prepare(connection, plant, "jobs", sent, sheet, options).store(connection)
        return written.items, "\n".join([*written.warnings, *(sheet.warnings if sheet else ())])

    return merged


def order(of_the_step=None, **own):
    steps = [{"id": "10", "hours": {"Saw": 1}}, {"id": "20", "hours": {"Mill": 2}, **(of_the_step or {})}]
    return [{"id": "A", "quantity": 10, "steps": steps, **own}]


@pytest.mark.parametrize(
    "stored", [order({"pin": PIN}), order(pin=PIN | {"step": "20"}), order(step_pins=[PIN | {"step": "20"}])]
)
@pytest.mark.parametrize(
    ("cells", "stays"),
    [("Pack,2,Open", False), ("Pack,2,Done", False), ("M2,2,Open", False), ("Mill,0,Open", False), ("M1,2,Open", True)],
)
def test_a_pin_stays_only_while_its_machine_can_run_the_step(merged, stored, cells, stays):
    (job,), warnings = merged(stored, f"{STEPS},Op Status\nA,10,10,Saw,1,Open\nA,10,20,{cells}")
    assert bool(job.keys() & {"pin", "step_pins"} or "pin" in job["steps"][1]) == stays
    assert ("dropped: the pin to M1 of step 20 of A;" in warnings) != stays


def test_only_the_stale_pin_goes_and_json_is_merged_alike(merged):
    pins = [{"step": "10", "machine": "Saw"}, {"step": "20", "machine": "M1"}]
    (job,), warnings = merged(order(step_pins=pins), order({"hours": {"Pack": 2}}))
    assert job["step_pins"] == pins[:1]
    assert "dropped: the pin to M1 of step 20 of A;" in warnings


def test_the_pin_of_a_step_that_leaves_is_named(merged):
    _, warnings = merged(order(step_pins=[PIN | {"step": "20"}]), f"{STEPS}\nA,10,10,Saw,1")
    assert "the pin to M1 of step 20 of A" in warnings


@pytest.mark.parametrize(("centre", "left", "named"), [("Pack", None, "M1 and M2"), ("M2", {"M2": 20}, "M1")])
def test_a_setup_stays_for_the_machines_that_are_left(merged, centre, left, named):
    stored = order({"setup_minutes": {"M1": 10, "M2": 20}, "pin": PIN})
    (job,), warnings = merged(stored, f"{STEPS}\nA,10,10,Saw,1\nA,10,20,{centre},2")
    assert job["steps"][1].get("setup_minutes") == left
    assert f"the setup on {named} of step 20 of A and the pin to M1 of step 20 of A" in warnings


def test_what_only_suits_the_old_kind_of_machine_goes(merged):
    machines = [*MACHINES, {"id": "Kiln", "capacity": 5}]
    (job,), warnings = merged(order({"split_into": 2}), f"{STEPS}\nA,10,10,Saw,1\nA,10,20,Kiln,2", machines=machines)
    assert job["steps"][1] == {"id": "20", "hours": {"Kiln": 2}}
    assert "the split_into of step 20 of A" in warnings


@pytest.mark.parametrize(
    ("kind", "machines", "own", "sent"),
    [
        ("extrusion", [{"id": "M1"}, {"id": "M2"}], {"hours": {"M1": 1}}, "Order,Machine,Hours\nA,M2,1"),
        ("oven", [{"id": "M1", "capacity": 1}, {"id": "M2", "capacity": 9}], {"hours": 1, "size": 1}, "id,size\nA,5"),
    ],
)
def test_an_order_with_no_routing_loses_a_stale_pin_too(merged, kind, machines, own, sent):
    (job,), warnings = merged([{"id": "A", "pin": PIN, **own}], sent, kind=kind, machines=machines)
    assert "pin" not in job
    assert "dropped: the pin to M1 of A;" in warnings


@pytest.mark.parametrize(
    "sent",
    [f"{STEPS},pin:machine\nA,10,10,Saw,1,\nA,10,20,Pack,2,M1", order({"hours": {"Pack": 2}, "pin": PIN})],
)
def test_a_pin_that_the_upload_itself_gives_is_still_refused(merged, sent):
    with pytest.raises(InvalidInput, match="pinned to M1"):
        merged(order({"pin": PIN}), sent)


def test_a_skipped_order_keeps_its_pin_and_gets_no_warning(merged):
    jobs, warnings = merged(order({"pin": PIN}), f"{STEPS},Due\nA,10,10,Saw,1,soon\nA,10,20,Pack,2,", skip=True)
    assert (jobs, "the pin" in warnings) == ([], False)


@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize(
    ("before", "cells", "is_named"),
    [
        ("Done,10", ",", True),
        ("Done,9", ",9", True),
        ("Open,10", "Open,", True),
        ("Open,4", "Open,", True),
        ("Cancelled,0", ",0", True),
        ("Done,10", ",10", False),
        ("Done,10", "Done,", False),
        ("Done,10", "Open,0", False),
        ("Open,0", ",", False),
    ],
)
def test_a_step_that_blank_cells_take_back_is_named(merged, times, before, cells, is_named):
    first = f"{STEPS},Op Status,Op Qty Done\nA,10,10,Saw,1,{{}}\nA,10,20,Mill,2,Open,0"
    later = first if times else "Order,Op No,Op Status,Op Qty Done\nA,10,{}\nA,20,Open,0"
    _, warnings = merged(first.format(before), later.format(cells))
    assert ("takes back the progress of these steps: 10 of A;" in warnings) == is_named


@pytest.mark.parametrize("kind", ["jobshop", "extrusion"])
@pytest.mark.parametrize(
    ("before", "cells", "is_named"), [("done,0", ",0", True), ("open,4", "open,", True), ("open,4", ",5", False)]
)
def test_an_order_that_blank_cells_take_back_is_named(merged, kind, before, cells, is_named):
    stored = order() if kind == "jobshop" else [{"id": "A", "quantity": 10, "rates": {"Saw": 1}}]
    sheets = (f"Order,Status,Qty Done\nA,{own}" for own in (before, cells))
    _, warnings = merged(stored, *sheets, kind=kind, machines=MACHINES if kind == "jobshop" else MACHINES[:1])
    assert ("takes back the progress of these orders: A;" in warnings) == is_named


def test_an_order_that_an_upload_cancelled_is_not_said_to_be_closed_here(merged):
    cancelled = f"{STEPS},Order Status\nA,10,10,Saw,1,Cancelled"
    (job,), warnings = merged(cancelled, "Order,Op No,Op Status\nA,10,Open")
    assert job["status"] == "cancelled"
    assert "an earlier upload closed these jobs" in warnings
    assert "closed here" not in warnings


@pytest.mark.parametrize(("was", "now", "status"), [("Open", "Cancelled", "cancelled"), ("Void", "Released", "open")])
def test_a_list_of_orders_cancels_and_reopens(merged, was, now, status):
    (job,), _ = merged(f"{STEPS},Order Status\nA,10,10,Saw,1,{was}", f"Order,Qty,Order Status\nA,10,{now}")
    assert (job["status"], job["steps"][0]["hours"]) == (status, {"Saw": 1})
