"""Calendars in CP-SAT. A moment lies in one open stretch, which tells how much open time has passed by then."""

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from plantsched.app.planning.calendar import Calendar


class TooLarge(Exception):
    """The model would take longer to build than it could be of use."""


_MOST_LITERALS = 60_000


class OpenTime:
    """Times are in the model's unit, up to its horizon."""

    def __init__(self, model: CpModel, unit: int, horizon: int) -> None:
        self._model, self._unit, self._horizon, self._literals = model, unit, horizon, 0

    def spend(self, literals: int) -> None:
        self._literals += literals
        if self._literals > _MOST_LITERALS:
            raise TooLarge

    def _stretches(self, calendar: Calendar) -> list[tuple[int, int]]:
        return [
            (start // self._unit, end // self._unit) for start, end in calendar.segments(0, self._horizon * self._unit)
        ]

    def worked(self, calendar: Calendar, moment: IntVar, is_end: bool, given: list[IntVar]) -> IntVar:
        """The open time up to a moment at which work starts, or ends. It holds if all the `given` literals do."""
        model, stretches = self._model, self._stretches(calendar)
        if stretches == [(0, self._horizon)]:
            return moment
        self.spend(len(stretches))
        closed, before, chosen = [], 0, [model.new_bool_var("") for _ in stretches]
        for literal, (opens, closes) in zip(chosen, stretches, strict=True):
            model.add_linear_constraint(moment, opens + is_end, closes - 1 + is_end).only_enforce_if(literal)
            closed.append(opens - before)
            before += closes - opens
        model.add_at_most_one(chosen)
        model.add_bool_or(chosen).only_enforce_if(given)
        worked = model.new_int_var(0, self._horizon, "")
        for literal, lost in zip(chosen, closed, strict=True):
            model.add(worked == moment - lost).only_enforce_if(literal)
        return worked

    def takes(
        self, calendar: Calendar, start: IntVar, end: IntVar, work: LinearExpr | int, given: list[IntVar]
    ) -> None:
        """So much open time lies between a start and an end."""
        between = self.worked(calendar, end, True, given) - self.worked(calendar, start, False, given)
        self._model.add(between == work).only_enforce_if(given)
