"""The changes that might help a plan, chosen by where its late jobs wait and by the lower bound's prices.

Only a solve can tell whether one does help.
"""

from itertools import chain, zip_longest

from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.what_if.levers import extra_time, orders, resources
from plantsched.app.what_if.levers.lever import Lever
from plantsched.app.what_if.levers.survey import Survey

__all__ = ["Lever", "candidates"]


def candidates(week: AnyWeek, schedule: Schedule, most: int) -> list[Lever]:
    """The likeliest of each sort in turn, so that a short list still tries many. The largest sorts come first."""
    survey = Survey(week, schedule)
    found = (
        extra_time.for_the_plant(survey, "second_shift"),
        extra_time.for_the_plant(survey, "weekend"),
        extra_time.for_work_centres(survey),
        orders.pins(survey),
        resources.downtime(survey),
        resources.receipts(survey),
        resources.tools(survey),
        chain(resources.crews(survey), resources.operators(survey)),
        resources.training(survey),
        extra_time.shifts(survey),
        orders.splits(survey),
        orders.due_dates(survey),
    )
    ranked = [sorted((one for one in levers if one.score > 0), key=lambda one: -one.score) for levers in found]
    return [lever for lever in chain(*zip_longest(*ranked)) if lever][:most]
