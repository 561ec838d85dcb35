"""A merge that leaves out job cards or columns gives what that day's full export would."""

import random

import pytest

from plantsched.app.engine.merging import changes
from plantsched.app.sheets.faults import InvalidFile
from tests.sheets.test_operation_merges import CARDS, SHOP
from tests.sheets.test_operation_merges import merged as merged_into

ALL = range(9)
UNTIMED, COUNTS_ONLY = (0, 1, 2, 4, 6, 7), (0, 1, 2, 6, 7)
LIST = "ID,Status,Item To Manufacture,Qty To Manufacture,Expected Delivery Date\nW,In Process,P,100,2027-03-05"


def merged(*sheets):
    """In a plant whose product has a routing, so that the list of orders may come first."""
    return merged_into(*sheets, products=[{"id": "P", "steps": [{"id": "Make", "minutes_each": {"Saw": 1}}]}])


def export(cards, columns=ALL):
    return "\n".join(",".join(str(row[at]) for at in columns) for row in [CARDS.strip().split(","), *cards])


def work(order):
    """Of each step that is open or short: its count, its keys and its hours left."""
    found = {}
    for step in (step for step in order["steps"] if step.get("status") != "cancelled"):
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


def issue_cards(pick, cards, were_open, rests):
    """New cards: for what a finished one has left unmade, and in place of one that is cancelled."""
    new = []
    for card in (card for card in cards if card[0] not in rests and pick.random() < 0.5):
        if card in were_open and card[7] == "Open":
            card[7] = "Cancelled"
        if card[7] in ("Completed", "Cancelled") and (rest := card[4] - card[6]):
            rests[card[0]] = rest
            new.append([f"J{len(cards) + len(new)}", *card[1:4], rest, rest * pick.choice([3, 6]), 0, "Open", card[8]])
    return new


@pytest.mark.parametrize("seed", range(60))
def test_some_cards_or_columns_give_what_the_full_export_would(seed):
    pick, cards = random.Random(seed), []
    for sequence, name in enumerate(["Cut", "Mill", "Pack"][: pick.randint(1, 3)], 1):
        cuts = [0, *sorted(pick.sample(range(10, 100, 10), pick.randint(0, 3))), 100]
        for size in map(int.__sub__, cuts[1:], cuts):
            machine, minutes = pick.choice(["Saw", "Mill"]), size * pick.choice([3, 6])
            cards.append([f"J{len(cards)}", "W", name, machine, size, minutes, 0, "Open", sequence])
    sheets, rests = [LIST, export(cards)], {}
    for _ in range(5):
        were_open = [card for card in cards if card[7] not in ("Completed", "Cancelled")]
        for card in (card for card in were_open if pick.random() < 0.6):
            card[6] = pick.choice([card[4], pick.randint(max(1, card[6]), card[4])])
            card[7] = pick.choice(["Completed", "Work In Progress"])
        new = issue_cards(pick, cards, were_open, rests) if seed % 3 else []
        cards += new
        if listed := [card for card in cards if card in were_open + new or pick.random() < 0.3]:
            sheets.append(export(listed, ALL if new else pick.choice([ALL, UNTIMED, COUNTS_ONLY])))
            found, story = work(merged(*sheets)[0]["W"]), "\n\n".join(sheets)
            assert found == work(merged(LIST, export(cards))[0]["W"]), story
            assert found[0] == 100, story
            for name, (_, *left) in found[1].items():
                still_open = [card for card in cards if card[2] == name and card[7] in ("Open", "Work In Progress")]
                hours = sum(card[5] / 60 * (1 - card[6] / card[4]) for card in still_open)
                assert not hours or max(left[1].values()) == pytest.approx(hours, abs=1e-5), story


SHORT = [
    ("J1", "W", "Cut", "Saw", 100, 200, 100, "Completed", 1),
    ("J2", "W", "Mill", "Mill", 100, 300, 40, "Completed", 2),
    ("J3", "W", "Pack", "Saw", 100, 60, 0, "Draft", 3),
]
REST = ("J4", "W", "Mill", "Mill", 60, 180, 0, "Open", 2)


@pytest.mark.parametrize(
    "sheets",
    [
        [export([*SHORT, REST])],
        [export([*SHORT[:2], REST, SHORT[2]], range(8))],
        [export(SHORT), LIST, export([*SHORT, REST])],
        [export(SHORT), export([*SHORT, REST]), LIST],
        [export(SHORT), export([SHORT[2], REST])],
        [export(SHORT), export([*SHORT, REST], (*UNTIMED, 8))],
    ],
)
def test_a_card_for_the_rest_adds_no_pieces(sheets):
    assert work(merged(*sheets)[0]["W"]) == (100, {"Mill": (40, "J4", {"Mill": 3}), "Pack": (0, "J3", {"Saw": 1})})


@pytest.mark.parametrize("turn", [1, -1])
def test_an_orders_own_quantity_wins_over_a_card_too_many(turn):
    cards = export([SHORT[0], ("J2", "W", "Mill", "Mill", 100, 300, 100, "Completed", 2), REST])
    quantity, steps = work(merged(*[LIST, cards][::turn])[0]["W"])
    assert (quantity, steps["Mill"]) == (100, (40, "J4", {"Mill": 3}))
    assert "Cut" not in steps


def test_a_rise_by_cards_is_named():
    orders, warnings = merged(LIST, f"{CARDS}J1,W,Cut,Saw,150,300,0,Open,1")
    assert orders["W"]["quantity"] == 150
    assert "W (150, was 100)" in warnings


@pytest.mark.parametrize("header", ["Operation Quantity", "Op Qty", "Op. Qty"])
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_plain_sheets_step_has_its_own_quantity(header, is_stored):
    name, cell = ("", "") if is_stored else ("Order Qty,", "100,")
    rows = f"W,{cell}10,Saw,200,1.5,100\nW,{cell}20,Mill,100,1.5,0"
    sheet = f"Order,{name}Op No,Work Center,{header},Run (min/pc),Op Qty Complete\n{rows}"
    order = merged(*[LIST] * is_stored, sheet)[0]["W"]
    left = [(100 - step.get("quantity_done", 0)) * max(step["minutes_each"].values()) for step in order["steps"]]
    assert (order["quantity"], left) == (100, [150, 150])


def test_a_cycle_time_that_is_read_as_the_orders_says_what_that_means():
    assert "usually for each piece" in merged("Order,Qty,Op No,Work Center,Cycle Time\nW,100,10,Saw,0:01:30")[1]


def test_a_blank_run_time_beside_a_setup_is_told_to_be_0():
    with pytest.raises(InvalidFile, match="write 0"):
        merged("Order,Qty,Op No,Work Center,Setup (min),Run (min/pc)\nW,100,10,Saw,30,\nW,100,20,Mill,30,2")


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


@pytest.mark.parametrize("header", ["Open Qty", "Quantity Remaining", "Op Qty"])
def test_a_refusal_for_no_quantity_names_the_column_that_looks_like_one(header):
    with pytest.raises(InvalidFile, match=f"quantity is not read from '{header}'"):
        merged(f"Order,{header},Op No,Work Center,Run (min/pc)\nA,60,10,Saw,1")


@pytest.mark.parametrize("between", [ALL, UNTIMED, COUNTS_ONLY])
def test_a_finished_step_that_leaves_the_export_and_returns_in_part_stays_finished(between):
    cut = [("J1", "W", "Cut", "Saw", 70, 70, 70, "Completed", 1), ("J2", "W", "Cut", "Saw", 30, 30, 30, "Completed", 1)]
    mill = ("J3", "W", "Mill", "Mill", 100, 300, 0, "Open", 2)
    sheets = [LIST, export([*cut, mill]), export([mill]), export([cut[1], mill], between), export([cut[1], mill])]
    assert work(merged(*sheets)[0]["W"]) == (100, {"Mill": (0, "J3", {"Mill": 5})})


@pytest.mark.parametrize("days", [1, 2])
def test_a_step_whose_last_open_card_leaves_the_export_stays_short(days):
    cut = [("J1", "W", "Cut", "Saw", 60, 360, 30, "Completed", 1), ("J2", "W", "Cut", "Saw", 40, 240, 0, "Open", 1)]
    mill = ("J3", "W", "Mill", "Mill", 100, 600, 0, "Open", 2)
    full = export([cut[0], ("J2", "W", "Cut", "Saw", 40, 240, 40, "Completed", 1), mill])
    orders, warnings = merged(export([*cut, mill]), *[export([mill])] * days)
    assert work(orders["W"]) == (100, {"Cut": (70, "done"), "Mill": (0, "J3", {"Mill": 10})})
    assert orders["W"]["steps"] == merged(export([*cut, mill]), full)[0]["W"]["steps"]
    assert ("count as made: J2" in warnings) == (days == 1)
    assert "no longer planned" not in warnings
