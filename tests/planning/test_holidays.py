"""Which days a country's holidays close, and which weekend days they open."""

from datetime import date

import pytest

from plantsched.app.planning.public_holidays import Holidays
from plantsched.app.planning.shifts import Shift, holiday_warnings
from tests.support.extrusion import faults_of, job, planned, plant, shift

EARLY = shift("06:00", "14:00")
SHORT_FRIDAY = [shift("06:00", "14:00", ["mon", "tue", "wed", "thu"]), shift("06:00", "10:00", ["fri"])]


def end_of(hours, start, shifts=(EARLY,), **holidays):
    return planned(plant(job("a", hours), start=start, shifts=list(shifts), holidays=holidays)).row("a").end[:16]


@pytest.mark.parametrize(
    ("eve", "monday"), [("2027-06-25", "2027-06-28"), ("2027-12-24", "2027-12-27")], ids=["Midsummer", "Christmas"]
)
def test_sweden_closes_on_its_eves_unless_the_plant_says_otherwise(eve, monday):
    assert end_of(1, f"{eve}T00:00", country="SE") == f"{monday}T07:00"
    assert end_of(1, f"{eve}T00:00", country="SE", categories=["Public"]) == f"{eve}T07:00"


def test_a_swedish_sunday_is_no_holiday():
    assert end_of(1, "2027-01-10T00:00", [shift("06:00", "14:00", ["sun"])], country="SE") == "2027-01-10T07:00"


def test_a_plant_may_close_on_further_categories():
    assert end_of(1, "2027-12-24T00:00", country="DK") == "2027-12-24T07:00"
    assert end_of(1, "2027-12-24T00:00", country="DK", categories=["public", "optional"]) == "2027-12-27T07:00"
    faults = faults_of(plant(job("a"), holidays={"country": "DK", "categories": ["bank"]}))
    assert "use public or optional" in faults["/holidays"]


def test_a_make_up_saturday_has_the_shifts_of_the_day_off():
    assert end_of(1, "2026-10-10T00:00", country="CN") == "2026-10-10T07:00"
    assert end_of(1, "2026-10-10T00:00", country="CN", make_up_days=False) == "2026-10-12T07:00"
    # In Hungary, Saturday 17 May 2025 stood for Friday 2 May.
    assert end_of(5, "2025-05-17T00:00", SHORT_FRIDAY, country="HU") == "2025-05-19T07:00"


def test_a_country_whose_parts_have_more_holidays_asks_for_the_part():
    def warnings(**holidays):
        return planned(plant(job("a"), holidays=holidays)).schedule.warnings

    (warning,) = warnings(country="GB")
    assert "works on Easter Monday" in warning
    assert "ENG, NIR, SCT or WLS" in warning
    assert warnings(country="GB", subdivision="ENG") == warnings(country="SE") == warnings(country="FR") == []


def test_only_a_holiday_that_would_be_worked_is_named():
    def warnings(first, last, *rosters):
        return holiday_warnings(Holidays(country="DE"), rosters, date.fromisoformat(first), date.fromisoformat(last))

    weekdays, sundays = ([Shift.model_validate(one)] for one in (EARLY, shift("06:00", "14:00", ["sun"])))
    assert warnings("2027-05-03", "2028-05-01", weekdays) == []  # 31 October 2027 is a Sunday
    assert warnings("2027-11-01", "2027-12-31", sundays) == []
    for other in (sundays, []):
        assert "Reformation Day (2027-10-31)" in warnings("2027-05-03", "2028-05-01", weekdays, other)[0]
    assert "Reformation Day (2028-10-31)" in warnings("2027-12-01", "2028-11-29", weekdays)[0]
