"""The operator's sheet for a load, and the chart's bars."""

from xml.etree import ElementTree

from plantsched.app.engine.intake import read_problem
from plantsched.app.shops.furnace.shop import SHOP
from tests.shops.furnace.foundries import casting, foundry, random_foundry, solve_week

SVG = "{http://www.w3.org/2000/svg}"


def sheet(document, name="batches/B1"):
    week = read_problem(document)
    return ElementTree.fromstring(SHOP.draw(week, solve_week(week), name))


def texts(drawing):
    return [element.text for element in drawing.iter(f"{SVG}text")]


def test_the_sheet_gives_weight_fill_and_the_order_from_the_floor_up():
    shown = texts(
        sheet(foundry(casting("lid", (50, 50, 50), 100), casting("base", (100, 100, 50), 300), min_support=1))
    )
    assert {"Weight: 400 of 1000 kg", "40% full", "62% full", "floor", "1 (100% of base)"} <= set(shown)
    assert shown.index("base") < shown.index("lid")


def test_the_corner_view_paints_a_carrier_before_what_it_carries():
    drawing = sheet(foundry(casting("lid", (50, 50, 50)), casting("base", (100, 100, 50)), min_support=1))
    assert [group.findtext(f"{SVG}title") for group in drawing.iter(f"{SVG}g")] == ["1: base", "2: lid"]


def test_a_name_stays_text():
    assert "<script>&" in texts(sheet(foundry(casting("<script>&"))))


def test_each_load_has_one_bar_and_a_drawing_that_lists_its_castings():
    week = read_problem(random_foundry(1, 30))
    schedule = solve_week(week, evaluations=2_000)
    assert sorted(bar.drawing for bar in SHOP.chart(week, schedule).bars) == sorted(schedule.drawings)
    for batch in schedule.batches:
        shown = texts(ElementTree.fromstring(SHOP.draw(week, schedule, f"batches/{batch.id}")))
        assert [text for text in shown if text in week.job] == batch.loading_order
    assert SHOP.draw(week, schedule, "batches/none") is None
