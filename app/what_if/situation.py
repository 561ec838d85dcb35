"""What advice works from: a plant as it is at some start, and the plan that it follows by then."""

from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any, Self

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.changes import read_changed_problem
from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.clock import HOUR, Clock
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.problem import Part
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.planning.validation import values_at
from plantsched.app.planning.week import Remarks
from plantsched.app.shops.shop import Document


@dataclass(frozen=True)
class Situation:
    document: Document  # a whole problem, with its start
    previous: Previous | None
    is_followed: bool = False  # the floor works to `previous`, so the next replan will weigh what it moves
    remarks: Remarks | None = None  # on the orders that were left out before the document was written

    @classmethod
    def of_a_plan(
        cls, week: AnyWeek, schedule: Schedule, start: str | None = None, freeze_hours: float | None = None
    ) -> Self:
        """From the plan's own copy of its problem. By a later start, the plan is taken to have been followed."""
        document, elapsed = week.dump()["problem"], 0 if start is None else elapsed_until(start, week)
        # The copy has only open orders, and an assembly still names its finished parts.
        finished = dict.fromkeys(part for job in week.given.jobs for part in job.parts if part not in week.job)
        document["jobs"] = [*document.get("jobs", ()), *({"id": part, "status": "done"} for part in finished)]
        if elapsed < 0:
            fact = f"start is before that of the plan, on {week.clock.text(0)}"
            raise InvalidInput([Fault(("start",), f"{fact}; give a later one, or leave it out")])
        if elapsed:
            _date_the_moments(document, week)
            document["start"] = start
        frozen = hours_still_frozen(week, elapsed) if freeze_hours is None else freeze_hours
        return cls(document, Previous(week, schedule, frozen), elapsed > 0, week.remarks)

    def week_with(self, changes: Document | None) -> AnyWeek:
        week = read_changed_problem(self.document, changes, previous=self.previous, skip_unplannable=not self.remarks)
        week.remarks = self.remarks or week.remarks
        return week

    def dump(self) -> Document:
        """As JSON."""
        dump = {"document": self.document, "is_followed": self.is_followed, "previous": None}
        if previous := self.previous:
            plan = {"week": previous.week.dump(), "schedule": previous.schedule.model_dump(mode="json")}
            since = {"freeze_hours": previous.freeze_hours, "reused": list(previous.reused), "holds": previous.holds}
            dump["previous"] = plan | since
        return dump | {"remarks": self.remarks and self.remarks.model_dump(mode="json")}

    @classmethod
    def restored(cls, dump: Document) -> Self:
        previous = None
        if saved := dump["previous"]:
            week = restore_week(saved["week"])
            schedule = SHOPS[week.kind].schedule.model_validate(saved["schedule"])
            holds = {job: [(start, end) for start, end in spans] for job, spans in saved["holds"].items()}
            previous = Previous(week, schedule, saved["freeze_hours"], saved["reused"], holds=holds)
        remarks = dump["remarks"] and Remarks.model_validate(dump["remarks"])
        return cls(dump["document"], previous, dump["is_followed"], remarks)


def elapsed_until(start: str, week: AnyWeek) -> int:
    try:
        return week.clock.seconds(start)
    except ValueError as error:
        raise InvalidInput([Fault(("start",), f"start {error}")]) from None


def hours_still_frozen(week: AnyWeek, elapsed: int) -> float:
    """The `freeze_hours` that keep, so many seconds after a plan's start, the work that it has frozen."""
    return max([0, *(op.opens + 1 - elapsed for op in week.frozen)]) / HOUR


def _date_the_moments(document: Document, week: AnyWeek) -> None:
    """A moment that is given in hours after the start would move with the start."""
    shop = SHOPS[week.kind]
    _date_those_of(shop.plant, document, week.clock)
    for collection, model in shop.records.items():
        for record in document.get(collection, ()):
            _date_those_of(model, record, week.clock)


def _date_those_of(model: type[Part], record: Any, clock: Clock) -> None:
    for pattern in model.moments:
        for path, moment in values_at(record, pattern):
            if isinstance(moment, int | float):
                reduce(getitem, path[:-1], record)[path[-1]] = clock.iso(clock.seconds(moment))
