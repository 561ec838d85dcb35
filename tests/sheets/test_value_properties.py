"""A number or date written in a usual way is read back as itself, or refused as in doubt; never as another."""

import random
from datetime import date, timedelta

import pytest

from plantsched.app.sheets.faults import BadCell
from plantsched.app.sheets.values.dates import read_date, read_week
from plantsched.app.sheets.values.numbers import read_digits

GROUPS = {"point": ["", ",", " ", "'"], "comma": ["", ".", " ", "'"]}
DATES = {
    "dmy": ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d.%m.%y", "%d %b %Y"],
    "mdy": ["%m/%d/%Y", "%B %d, %Y", "%Y-%m-%d", "%Y%m%d"],
}


def right_or_in_doubt(read, expected, parameter):
    try:
        return read() == expected
    except BadCell as doubt:
        return doubt.parameter == parameter


@pytest.mark.parametrize("seed", range(3))
def test_numbers(seed):
    pick = random.Random(seed)
    for _ in range(1_000):
        mark, places = pick.choice(list(GROUPS)), pick.randrange(5)
        value = round(pick.uniform(-1, 1) * 10 ** pick.randrange(9), places)
        signs = {ord(","): pick.choice(GROUPS[mark]), ord("."): "." if mark == "point" else ","}
        text = f"{value:,.{places}f}".translate(signs)
        assert read_digits(text, mark, is_stated=True) == value
        assert right_or_in_doubt(lambda text=text: read_digits(text, None, is_stated=False), value, "decimal"), text


@pytest.mark.parametrize("seed", range(3))
def test_dates_and_weeks(seed):
    pick = random.Random(seed)
    for _ in range(500):
        day, order = date(2001, 1, 1) + timedelta(pick.randrange(30_000)), pick.choice(list(DATES))
        time = pick.choice(["", f"{pick.randrange(24):02}:{pick.randrange(60):02}"])
        text, moment = f"{day:{pick.choice(DATES[order])}} {time}".strip(), f"{day}T{time}:00" if time else f"{day}"
        assert read_date(text, order, is_stated=True) == moment
        assert right_or_in_doubt(lambda text=text: read_date(text, None, is_stated=False), moment, "date_order"), text
        week = f"{day:{pick.choice(['%G-W%V', 'KW %V/%G'])}}"
        assert read_week(week, is_end=False) <= f"{day}" <= read_week(week, is_end=True)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_read_or_refused_but_never_crashes(seed):
    pick, refusals = random.Random(seed), 0
    for _ in range(2_000):
        text = "".join(pick.choices("0011223399.,-/: wkte+", k=pick.randrange(1, 14)))
        for read in (read_digits, read_date, lambda text, *_: read_week(text, is_end=True)):
            try:
                read(text, None, False)
            except BadCell:
                refusals += 1
    assert refusals
