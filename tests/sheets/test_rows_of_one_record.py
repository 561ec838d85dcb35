"""Sheets in which a record takes several rows: one for each machine, or for each step."""

import pytest

from plantsched.app.engine.registry import SHOPS

ROUTING = "id,step,machine,hours\nshaft,10,{machine},1\n{second},20,{machine},2\n"


@pytest.fixture
def read_routing(read):
    machine = SHOPS["jobshop"].example()["machines"][0]["id"]
    return lambda second, more="": read(ROUTING.format(machine=machine, second=second) + more, "jobshop", "products")


def test_a_total_under_a_routing_is_no_product(read_routing):
    records, warnings = read_routing("shaft", "Total,30,,3\n")

    assert ([len(record["steps"]) for record in records], warnings) == ([2], ["row 4 holds totals, and is left out"])


@pytest.mark.parametrize("second", ["SHAFT", "shaft.", "\uff53haft"])
def test_an_id_that_is_spelled_in_two_ways_is_warned_of(read_routing, second):
    records, [warning] = read_routing(second)

    assert [record["id"] for record in records] == ["shaft", second]
    assert "'shaft'" in warning
    assert repr(second) in warning


def test_rows_agree_if_their_text_differs_only_in_spaces(read):
    sheet = "id,name,machine,rate\nP,Door seal,E1,100\nP,Door\u00a0seal,E2,90\n"

    [product], _ = read(sheet, collection="products")

    assert (product["name"], product["rates"]) == ("Door seal", {"E1": 100, "E2": 90})
