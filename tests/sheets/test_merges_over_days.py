"""A simulated ERP's exports, merged day after day, leave the work that is truly left, or a warning names the order."""

import random

import pytest

from plantsched.app.api import editing, uploads
from plantsched.app.engine.registry import SHOPS
from plantsched.app.ledger.progress import Order, progress_of
from plantsched.app.settings import Settings
from plantsched.app.sheets.faults import InvalidFile
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.understood import Hints
from plantsched.app.store import plants
from tests.sheets.simulated_erp import CENTRES, NAMED, NUMBERED, ROUTINGS, Erp

SHOP, SETTINGS = SHOPS["jobshop"], Settings()
PRODUCTS = {
    product: [
        {"id": str(number), "name": name, "minutes_each": {centre: minutes}} for number, name, centre, minutes in steps
    ]
    for product, steps in ROUTINGS.items()
}


def minutes_left(job):
    job = {"steps": PRODUCTS.get(job["product"])} | job
    stages = SHOP.routing(job)
    progress = progress_of(Order("", job["quantity"], job.get("quantity_done", 0), job.get("status", "open"), stages))
    left = []
    for step, made in zip(job["steps"], progress.steps, strict=True):
        ((centre, figure),) = (step.get("hours") or step["minutes_each"]).items()
        minutes = round(figure * (60 * made.share_left if "hours" in step else made.left))
        left += [(centre, minutes)] if minutes else []
    return left


@pytest.fixture
def merge(database, request):
    """Merges a sheet into a plant of the ERP's machines and products. Gives the sheet's orders, and the warnings."""
    with database.write() as connection:
        plants.create(connection, request.node.name, {"kind": "jobshop"})
        plant = plants.find(connection, request.node.name)
        products = [{"id": name, "steps": steps} for name, steps in PRODUCTS.items()]
        for collection, records in (("machines", [{"id": name} for name in CENTRES]), ("products", products)):
            editing.put_records(connection, plant, collection, records, set_by_planner=())

        def merge(text):
            known = {"machines": CENTRES, "products": list(PRODUCTS)}
            sheet = read_collection(text.encode(), "csv", SHOP, "jobs", known, Hints(), SETTINGS, None, True)
            options = uploads.UploadOptions(merge=True)
            prepared = uploads.prepare(connection, plant, "jobs", sheet.document["jobs"], sheet, options)
            written = prepared.store(connection)
            return written.items, [*written.warnings, *sheet.warnings]

        yield merge


@pytest.mark.parametrize("seed", range(48))
def test_each_days_merge_leaves_the_true_work_or_names_the_order(merge, seed):
    pick = random.Random(seed)
    # With few orders, a plain column is often the same in all of each order's rows.
    erp = Erp(pick, orders=pick.choice([1, 2, 6]))
    shapes = pick.sample(NUMBERED if seed % 4 else NAMED, pick.choice([1, 2, 3]))
    merge(NAMED[-1].export(erp.orders))
    doubted, story = set(), []
    for _ in range(12):
        shape = pick.choice(shapes)
        ways = erp.pass_a_day(shape)
        story.append(shape.export(erp.orders))
        try:
            jobs, warnings = merge(story[-1])
        except InvalidFile as refusal:
            assert all("all job cards of this order" in fault.detail for fault in refusal.faults)  # noqa: PT017
            return
        doubted |= {order.id for order in erp.orders if not shape.rows(order)}  # its finish is never told
        doubts = " ".join(text for text in warnings if "; " in text)  # the others only say what was done
        for job in jobs:
            order = next(order for order in erp.orders if order.id == job["id"])
            is_right = (minutes_left(job), job.get("status") == "on_hold") == (order.minutes_left(), order.is_held)
            if order.id in doubts:
                doubted.add(order.id)
            elif shape.is_whole:
                doubted.discard(order.id)
            must_be_right = shapes == [shape] and shape.is_whole and "Total Completed Qty" not in shape.header
            assert is_right or (order.id in doubted and not must_be_right), "\n\n".join(
                [*story[-3:], str((ways, job, warnings))]
            )


def rows(*progress, product="S", quantity=100):
    """A sheet with times, whose plain columns may be the order's or its steps'."""
    lines = (f"A,{product},{quantity},{10 * at},{CENTRES[at - 1]},6,{cells}" for at, cells in enumerate(progress, 1))
    return "\n".join(["Order,Product,Qty,Op,Work Center,Run (min/pc),Qty Done,Status", *lines])


FINISHED, BEGUN, UNTOUCHED = ("100,Complete",) * 2, ("100,Complete", "20,In Process"), ("0,Open",) * 2
LIST, STATUSES = "Order,Product,Qty,Due Date\nA,{},{},2027-03-{}", "Order,Op No,Op Status\nA,10,{}"
TIMES_ONLY = "Order,Op No,Work Center,Run (min/pc)\nA,10,Pack,3\nA,20,Saw,6\nA,30,Mill,6"


@pytest.mark.parametrize(
    ("sheets", "minutes", "warning"),
    [
        ([rows(*FINISHED), rows(*UNTOUCHED, product="T", quantity=40)], [240, 240], "their old progress"),
        ([LIST.format("S", 100, 10), rows(*FINISHED), LIST.format("S", 40, 20)], [240, 120, 60], "their old progress"),
        ([LIST.format("S", 100, 10), rows(*BEGUN), LIST.format("S", 200, 20)], [480], "keep the progress"),
        ([rows(*BEGUN), rows(*UNTOUCHED)], [600, 600], "takes back a stored status or count of A"),
        (
            [LIST.format("S", 100, 10), STATUSES.format("Done"), LIST.format("T", 100, 10)],
            [1200, 300],
            "old routing is",
        ),
        ([rows(*BEGUN), LIST.format("Label", 100, 10)], [480], "keep the old one's routing"),
        ([rows(*BEGUN), STATUSES.format("Open")], [480, 480], "open again with no count"),
        ([rows(*BEGUN), TIMES_ONLY], [480, 600], "stays with the step's id: A"),
        ([rows(*BEGUN), "Order,Op No,Op Status\nA,30,Open"], [480], "not in the routing"),
        ([rows(*BEGUN), "Order,Op No,Op Status\nA,,"], [480], ""),
    ],
)
def test_a_merge_says_what_it_has_dropped_or_doubts(merge, sheets, minutes, warning):
    (job,), warnings = [merge(sheet) for sheet in sheets][-1]
    assert [left for _, left in minutes_left(job)] == minutes
    assert warning in " ".join(warnings) if warning else not warnings


@pytest.mark.parametrize("holds", ["order step", "step order"])
@pytest.mark.parametrize("releases", ["order step", "step order"])
def test_an_orders_hold_and_its_steps_end_apart(merge, holds, releases):
    sheets = {"order": "Order,Status\nA,{}", "step": STATUSES}
    merge(rows(*UNTOUCHED))
    for whose in holds.split():
        merge(sheets[whose].format("On Hold"))
    assert [merge(sheets[whose].format("Open"))[0][0]["status"] for whose in releases.split()] == ["on_hold", "open"]
