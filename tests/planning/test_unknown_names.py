import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import InvalidInput
from tests.shops.jobshop.plants import order, plant, step


def refusal_of(field):
    with pytest.raises(InvalidInput) as caught:
        read_problem(plant(order("J", step(1, **{field: 1}))))
    return caught.value.faults[0].detail


@pytest.mark.parametrize(("typed", "meant"), [("rate", "rates"), ("Famly", "family"), ("setup", "setup_minutes")])
def test_a_slip_gets_the_name_that_was_meant(typed, meant):
    assert refusal_of(typed).endswith(f"the nearest known name is {meant}")


@pytest.mark.parametrize("typed", ["notes", "duration", "xyz"])
def test_a_name_that_is_near_none_gets_them_all_and_no_hint(typed):
    assert "nearest" not in refusal_of(typed)
    assert "it takes id, name, key, hours" in refusal_of(typed)
