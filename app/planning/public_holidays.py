"""A country's public holidays, from the `holidays` package. That is loaded only for a plant that names a country."""

from datetime import date
from functools import cache, lru_cache
from typing import Self

from pydantic import Field, model_validator

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.fields import Input, Text


@cache
def _subdivisions(country: str) -> tuple[str, ...] | None:
    """None for a country that the package does not know."""
    import holidays

    if not (country.isascii() and country.isalpha() and len(country) in (2, 3)):
        return None
    try:
        return tuple(holidays.country_holidays(country).subdivisions)
    except NotImplementedError:
        return None


@lru_cache(maxsize=32)
def _days(country: str, subdivision: str | None, first_year: int, last_year: int) -> dict[date, str]:
    import holidays

    years = range(first_year, last_year + 1)
    return dict(holidays.country_holidays(country, subdiv=subdivision, years=years, language="en_US"))


class Holidays(Input):
    """No shift begins on a public holiday, and a plant without shifts closes that day."""

    country: Text = Field(description="An ISO 3166 code.", examples=["CA"])
    subdivision: Text | None = Field(None, description="A state or province.", examples=["ON"])

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if len(self.country) > 3 or (known := _subdivisions(self.country.upper())) is None:
            raise ValueError(f"names the unknown country {shown(self.country)}; use its ISO code, such as CA or DE")
        if self.subdivision and self._subdivision is None:
            way_out = f"use {listing(known, most=60, last='or')}" if known else "leave it out"
            raise ValueError(f"names {shown(self.subdivision)}, which is no subdivision of {self.country}; {way_out}")
        return self

    @property
    def _subdivision(self) -> str | None:
        known = _subdivisions(self.country.upper()) or ()
        return next((name for name in known if name.casefold() == (self.subdivision or "").casefold()), None)

    def days(self, first_year: int, last_year: int) -> dict[date, str]:
        """Each holiday of these years with its name. A day off in lieu of one on a weekend counts too."""
        return _days(self.country.upper(), self._subdivision, first_year, last_year)
