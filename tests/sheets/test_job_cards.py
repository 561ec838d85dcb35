"""A merge that leaves out job cards or columns gives what that day's full export would."""

import random

import pytest

from plantsched.app.engine.merging import changes
from plantsched.app.sheets.faults import InvalidFile
from tests.sheets.test_operation_merges import CARDS, SHOP, merged

ALL = range(9)
UNTIMED, COUNTS_ONLY = (0, 1, 2, 4, 6, 7), (0, 1, 2, 6, 7)


def export(cards, columns=ALL):
    return "\n".join(",".join(str(row[at]) for at in columns) for row in [CARDS.strip().split(","), *cards])


def work(order):
    """Of each step that is open or short: its count, its keys and its hours left."""
    found = {}
    for step in order["steps"]:
        made = step.get("quantity_done", 0)
        if step.get("status") != "done":
            left = {name: round(hours * (1 - made / order["quantity"]), 6) for name, hours in step["hours"].items()}
            found[step["id"]] = made, step.get("key"), left
        elif made < order["quantity"]:
            found[step["id"]] = made, "done"
    return order["quantity"], found


@pytest.mark.parametrize(
    ("made", "status", "mill"), [(30, "Work In Progress", (75, "J3", {"Mill": 1})), (40, "Completed", (85, "done"))]
)
@pytest.mark.parametrize("columns", [ALL, UNTIMED, COUNTS_ONLY])
@pytest.mark.parametrize("first", [0, 1])
def test_a_card_that_finished_short_stays_short(made, status, mill, columns, first):
    def cards(made, status):
        return [
            ("J2", "W", "Mill", "Mill", 60, 360, 45, "Completed", 1),
            ("J3", "W", "Mill", "Mill", 40, 240, made, status, 1),
            ("J4", "W", "Pack", "Saw", 100, 100, 0, "Open", 2),
        ]

    orders, _ = merged(export(cards(10, "Open")), export(cards(made, status)[first:], columns))
    assert work(orders["W"])[1]["Mill"] == mill


@pytest.mark.parametrize("seed", range(60))
def test_some_cards_or_columns_give_what_the_full_export_would(seed):
    pick, cards = random.Random(seed), []
    for sequence, name in enumerate(["Cut", "Mill", "Pack"][: pick.randint(1, 3)], 1):
        cuts = [0, *sorted(pick.sample(range(10, 100, 10), pick.randint(0, 3))), 100]
        for size in map(int.__sub__, cuts[1:], cuts):
            machine, minutes = pick.choice(["Saw", "Mill"]), size * pick.choice([3, 6])
            cards.append([f"J{len(cards)}", "W", name, machine, size, minutes, 0, "Open", sequence])
    sheets = [export(cards)]
    for _ in range(5):
        were_open = [card for card in cards if card[7] != "Completed"]
        for card in (card for card in were_open if pick.random() < 0.6):
            card[6] = pick.choice([card[4], pick.randint(max(1, card[6]), card[4])])
            card[7] = pick.choice(["Completed", "Work In Progress"])
        if listed := [card for card in cards if card in were_open or pick.random() < 0.3]:
            sheets.append(export(listed, pick.choice([ALL, UNTIMED, COUNTS_ONLY])))
            assert work(merged(*sheets)[0]["W"]) == work(merged(export(cards))[0]["W"]), "\n\n".join(sheets)


def test_a_cancelled_card_alone_does_not_cancel_its_step():
    first = f"{CARDS}J1,W,Cut,Saw,60,360,0,Open,1\nJ2,W,Cut,Saw,40,240,0,Open,1"
    with pytest.raises(InvalidFile, match="all job cards of this order"):
        merged(first, f"{CARDS}J2,W,Cut,Saw,40,240,0,Cancelled,1")


def test_an_order_has_not_changed_because_a_plain_column_is_now_the_steps():
    def sheet(progress):
        rows = f"A,9,10,Saw,6,{progress}\nA,9,20,Mill,6,0,Open\nB,9,10,Saw,6,0,Open\nB,9,20,Mill,6,0,Open"
        return f"Order,Qty,Op No,Work Center,Run (min/pc),Qty Done,Status\n{rows}"

    before, after = merged(sheet("0,Open"))[0], merged(sheet("0,Open"), sheet("9,Complete"))[0]
    assert changes(SHOP, "jobs", before, list(after.values()), []).changed == ["A"]


@pytest.mark.parametrize("header", ["Open Qty", "Quantity Remaining"])
def test_a_refusal_for_no_quantity_names_the_column_that_looks_like_one(header):
    with pytest.raises(InvalidFile, match=f"quantity is not read from '{header}'"):
        merged(f"Order,{header},Op No,Work Center,Run (min/pc)\nA,60,10,Saw,1")
