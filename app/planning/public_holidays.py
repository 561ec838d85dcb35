"""A country's holidays, from the `holidays` package. That is loaded only for a plant that names a country."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.fields import Input, Text

if TYPE_CHECKING:
    from holidays import HolidayBase

# `de_facto` days are no holidays in law, but work stops as if they were: Sweden's Midsummer Eve and Christmas Eve.
_USUALLY_CLOSED = ("public", "de_facto")
_LANGUAGE = "en_US"
_MADE_UP_ON = re.compile(r"substituted from (\d\d)/(\d\d)/(\d{4})")  # in the name of the day off, in that language
_MONDAY = 0


@cache
def _country(code: str) -> "HolidayBase | None":
    """None for a country that the package does not know."""
    import holidays

    if not (code.isascii() and code.isalpha() and len(code) in (2, 3)):
        return None
    try:
        return holidays.country_holidays(code)
    except NotImplementedError:
        return None


def _calendar(country: str, subdivision: str | None, categories: tuple[str, ...], years: range) -> "HolidayBase":
    import holidays

    return holidays.country_holidays(
        country, subdiv=subdivision, years=years, categories=categories, language=_LANGUAGE, expand=False
    )


_remembered_calendar = lru_cache(maxsize=32)(_calendar)


@lru_cache(maxsize=32)
def _in_most_subdivisions(country: str, subdivisions: tuple[str, ...], year: int) -> list[tuple[date, str]]:
    """The public holidays that most parts of a country have, and the country as a whole has not."""
    national, *parts = (_calendar(country, part, ("public",), range(year, year + 1)) for part in (None, *subdivisions))
    found = Counter((day, name) for part in parts for day, name in part.items() if day not in national)
    return [holiday for holiday, count in sorted(found.items()) if 2 * count > len(parts)]


class Holidays(Input):
    """No shift begins on a holiday, and a plant without shifts closes that day."""

    country: Text = Field(description="An ISO 3166 code.", examples=["CA"])
    subdivision: Text | None = Field(None, description="A state or province.", examples=["ON"])
    categories: list[Text] = Field(
        [], max_length=20, description="The kinds of holiday on which the plant closes. None: those on which most do."
    )
    make_up_days: bool = Field(True, description="Work the weekend days that the country swaps for days off.")

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if len(self.country) > 3 or _country(self.country.upper()) is None:
            raise ValueError(f"names the unknown country {shown(self.country)}; use its ISO code, such as CA or DE")
        if self.subdivision and self._subdivision is None:
            known = self.subdivisions
            way_out = f"use {listing(known, most=60, last='or')}" if known else "leave it out"
            raise ValueError(f"names {shown(self.subdivision)}, which is no subdivision of {self.country}; {way_out}")
        for name in self.categories:
            if _as_category(name) not in self.all_categories:
                way_out = f"use {listing(self.all_categories, most=20, last='or')}"
                raise ValueError(f"names {shown(name)}, which is no category of holidays in {self.country}; {way_out}")
        return self

    @property
    def _national(self) -> "HolidayBase":
        found = _country(self.country.upper())
        assert found is not None
        return found

    @property
    def subdivisions(self) -> tuple[str, ...]:
        return tuple(self._national.subdivisions)

    @property
    def _subdivision(self) -> str | None:
        return next(
            (name for name in self.subdivisions if name.casefold() == (self.subdivision or "").casefold()), None
        )

    @property
    def all_categories(self) -> list[str]:
        return sorted(self._national.supported_categories, key=lambda name: (name != "public", name))

    @property
    def closed_categories(self) -> list[str]:
        chosen = [_as_category(name) for name in self.categories] or _USUALLY_CLOSED
        return [name for name in self.all_categories if name in chosen]

    def _years(self, categories: list[str], first: int, last: int) -> "HolidayBase":
        return _remembered_calendar(self.country.upper(), self._subdivision, (*categories,), range(first, last + 1))

    def days(self, first_year: int, last_year: int, category: str | None = None) -> dict[date, str]:
        """Each holiday of these years with its name. A day off in lieu of one on a weekend counts too."""
        return dict(self._years([category] if category else self.closed_categories, first_year, last_year))

    def working_weekends(self, first_year: int, last_year: int) -> dict[date, int]:
        """Each weekend day that makes up for a day off, with that day's weekday, counted from Monday as 0."""
        if not self.make_up_days:
            return {}
        # A day off at the turn of the year may be made up for in the other year.
        calendar = self._years(self.closed_categories, first_year - 1, last_year + 1)
        weekdays = {
            date(int(year), int(month), int(day)): day_off.weekday()
            for day_off, name in calendar.items()
            for month, day, year in _MADE_UP_ON.findall(name)
        }
        return {
            day: weekdays.get(day, _MONDAY)
            for day in calendar.weekend_workdays
            if first_year <= day.year <= last_year and day not in calendar
        }

    def warnings(self, first: date, last: date, is_worked: Callable[[date], bool]) -> list[str]:
        """Names the days from `first` to `last` that the plant works only because it names no subdivision."""
        if self.subdivision:
            return []
        closed = self.days(first.year, last.year)
        names = [
            f"{name} ({day})"
            for year in range(first.year, last.year + 1)
            for day, name in _in_most_subdivisions(self.country.upper(), self.subdivisions, year)
            if first <= day <= last and day not in closed and is_worked(day)
        ]
        if not names:
            return []
        fact = f"the holidays name no subdivision, so the plant works on {listing(names)}"
        way_out = f"name the plant's: {listing(self.subdivisions, most=60, last='or')}"
        return [f"{fact}, when most parts of {self.country} close; {way_out}"]


def _as_category(name: str) -> str:
    return name.casefold().replace(" ", "_")
