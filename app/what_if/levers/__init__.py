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


_TELLING_SHARE = 0.1  # of the plan's weighted lateness: a wait that explains more puts its levers first


def candidates(week: AnyWeek, schedule: Schedule, most: int) -> list[Lever]:
    """The likeliest of each sort in turn, so that a short list still tries many.

    First come the sorts that end a wait which explains much of the lateness, and then the largest.
    """
    survey = Survey(week, schedule)
    sorts = [
        (None, extra_time.for_the_plant(survey, "second_shift")),
        (None, extra_time.for_the_plant(survey, "weekend")),
        (None, extra_time.for_work_centres(survey)),
        (None, orders.pins(survey)),
        (None, resources.downtime(survey)),
        ("material", resources.receipts(survey)),
        ("die", resources.tools(survey)),
        ("crew", chain(resources.crews(survey), resources.operators(survey))),
        ("crew", resources.training(survey)),
        (None, extra_time.shifts(survey)),
        (None, orders.splits(survey)),
        (None, orders.due_dates(survey)),
    ]
    lateness = sum(row.priority * row.late_hours for row in survey.late.values())

    def explained(cause: str | None) -> float:
        if cause == "die" and survey.has_a_bottleneck_tool:
            return lateness
        waited = survey.waited(set(survey.late), cause) if cause else 0
        return waited if waited > _TELLING_SHARE * lateness else 0

    sorts.sort(key=lambda sort: -explained(sort[0]))
    ranked = [sorted((one for one in levers if one.score > 0), key=lambda one: -one.score) for _, levers in sorts]
    return [lever for lever in chain(*zip_longest(*ranked)) if lever][:most]
