"""The days that a plant's `holidays` stand for."""

import calendar
import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from plantsched.app.api.context import Service
from plantsched.app.api.shapes import PlantId
from plantsched.app.engine.records import zone_of
from plantsched.app.planning.public_holidays import Holidays
from plantsched.app.planning.shifts import Shift, holiday_warnings
from plantsched.app.solves.stored import find_plant

router = APIRouter(prefix="/v1/plants", tags=["plants"])


class Holiday(BaseModel):
    date: datetime.date
    name: str
    worked: bool = Field(description="True for a weekend day that makes up for a day off.")


class HolidayCategory(BaseModel):
    name: str
    closed: bool = Field(description="Whether the plant closes on its days.")
    days: list[str] = Field(description="The names of its days, but for those that are public holidays too.")


class HolidayYear(BaseModel):
    """Its lists are empty for a plant that names no country."""

    year: int
    days: list[Holiday]
    categories: list[HolidayCategory] = Field(description="All that the country has.")
    warnings: list[str]


@router.get("/{plant}/holidays")
def get_holidays(
    service: Service,
    plant: PlantId,
    year: Annotated[int | None, Query(ge=1971, le=2998, description="By default, this year.")] = None,
) -> HolidayYear:
    """The days of one year on which the plant closes, and the weekend days that it works to make up for some."""
    with service.database.read() as connection:
        body = find_plant(connection, plant).body
    year = year or datetime.datetime.now(zone_of(body)).year
    if not body.get("holidays"):
        return HolidayYear(year=year, days=[], categories=[], warnings=[])
    holidays = Holidays.model_validate(body["holidays"])
    days = [Holiday(date=day, name=name, worked=False) for day, name in holidays.days(year, year).items()]
    days += [
        Holiday(date=day, name=f"Worked as a {calendar.day_name[weekday]}", worked=True)
        for day, weekday in holidays.working_weekends(year, year).items()
    ]
    shifts = [Shift.model_validate(shift) for shift in body.get("shifts") or ()]
    return HolidayYear(
        year=year,
        days=sorted(days, key=lambda day: day.date),
        categories=[_category(holidays, name, year) for name in holidays.all_categories],
        warnings=holiday_warnings(holidays, [shifts], datetime.date(year, 1, 1), datetime.date(year, 12, 31)),
    )


def _category(holidays: Holidays, name: str, year: int) -> HolidayCategory:
    public = {} if name == "public" else holidays.days(year, year, "public")
    names = [title for day, title in sorted(holidays.days(year, year, name).items()) if day not in public]
    return HolidayCategory(name=name, closed=name in holidays.closed_categories, days=list(dict.fromkeys(names)))
