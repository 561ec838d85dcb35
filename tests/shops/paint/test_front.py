"""The labels of the front's points, its plot and the chart, mostly on the paper's example."""

from xml.etree import ElementTree

import pytest

from plantsched.app.shops.paint.shop import SHOP
from tests.shops.paint.weeks import job, line, plan
from tests.support.service import refused

RATES = {"waste_kg_per_change": 12, "cost_per_change": 100, "cost_per_unit_hour": 0.1}


def labels(result):
    return {label: point.color_changes for point in result.schedule.alternatives for label in point.labels}


def texts(result):
    root = ElementTree.fromstring(SHOP.draw(result.week, result.schedule, "front"))
    return [element.text for element in root.iter() if element.text]


@pytest.fixture(scope="module")
def costed():
    return plan(SHOP.example() | RATES, effort=10**8)


def test_without_costs_the_default_is_the_percent_point():
    # Of 2 changes it saves 50%, and it adds 6 unit-hours to 100.
    fixed = job("D", 41, ("red", 1), quantity=100), job("E", 41, ("red", 1), quantity=100)
    orders = job("A", 5, ("red", 1), quantity=9), job("B", 10, ("blue", 1)), *fixed
    result = plan(line(*orders))
    assert result.front == [(1, 106), (2, 100)]
    point = result.schedule.alternatives[result.schedule.alternative]
    assert (point.waste_saved_percent, point.inventory_added_percent, point.cost) == (50, 6, None)
    assert point.labels == ["fewest_changes", "percent"]


def test_the_example_has_its_labels_and_the_cheapest_is_the_default(costed):
    assert labels(costed) == {"fewest_changes": 4, "trade_off": 7, "cheapest": 9, "percent": 10, "least_inventory": 10}
    kpis = costed.schedule.kpis
    assert (kpis.color_changes, kpis.waste_kg, kpis.cost, costed.schedule.objective.value) == (9, 108, 1143.3, 2433)


def test_percentages_against_nothing_are_null():
    result = plan(line(job("A", 5, ("red", 1)), job("B", 10, ("blue", 1)), job("C", 20, ("red", 1))))
    assert [point.inventory_added_percent for point in result.schedule.alternatives] == [None, None]
    assert labels(result)["percent"] == 2
    assert plan(line(job("A", 5, ("red", 1)))).schedule.alternatives[0].waste_saved_percent is None


def test_the_plot_shows_the_labels_the_ideal_point_kilograms_and_money(costed):
    assert {"fewest changes", "trade-off", "cheapest", "ideal point", "108 kg", "1,143"} <= set(texts(costed))


def test_a_front_of_one_point_with_no_inventory_can_be_plotted():
    assert "ideal point" in texts(plan(line()))


def test_the_chart_shows_colours_changes_and_drying():
    result = plan(line(job("A", 10, ("red", 2), ("blue", 1)), drying_hours=3))
    bars = SHOP.chart(result.week, result.schedule).bars
    assert [(bar.type, bar.color, bar.start_hours, bar.end_hours) for bar in bars] == [
        ("run", "red", 4, 6),
        ("wait", None, 6, 9),
        ("run", "blue", 9, 10),
        ("setup", None, 9, 9),
    ]


def test_the_service_serves_each_point_and_the_plot_of_a_stored_plant(embedded):
    client = embedded.client
    plant = client.store_plant(SHOP.example())
    solve = client.solve(plant=plant, start=SHOP.example()["start"], options={"time_limit_seconds": 120})
    path = f"/v1/solves/{solve['id']}"
    assert client.get(f"{path}/schedule", params={"alternative": 2}).json()["objective"]["value"] == 7448
    assert "ideal point" in client.get(f"{path}/front.svg").text
    second = client.post(f"/v1/plants/{plant}/machines", json=[{"id": "P2"}])
    assert "second paint line" in second.text
    refused(second, 422, "invalid_input")
