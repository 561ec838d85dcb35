"""Calendars as constraints: the open seconds before a moment are a piecewise linear function of that moment."""

from itertools import pairwise

from ortools.sat.python import cp_model

from plantsched.app.planning.calendar import Calendar


class OpenTime:
    """Counts a calendar's open seconds up to a variable moment."""

    def __init__(self, model: cp_model.CpModel) -> None:
        self._model = model
        self._known: dict[tuple[Calendar, int], cp_model.IntVar] = {}

    def before(self, calendar: Calendar, moment: cp_model.IntVar, latest: int) -> cp_model.IntVar:
        """A variable for the calendar's open seconds before `moment`, which lies between 0 and `latest`."""
        if calendar.open_between(0, latest) == latest:
            return moment
        if (calendar, moment.index) not in self._known:
            self._known[calendar, moment.index] = self._piecewise(calendar, moment, latest)
        return self._known[calendar, moment.index]

    def _piecewise(self, calendar: Calendar, moment: cp_model.IntVar, latest: int) -> cp_model.IntVar:
        model = self._model
        worked = model.new_int_var(0, calendar.open_between(0, latest), "")
        edges = sorted({0, latest + 1, *(edge for stretch in calendar.segments(0, latest) for edge in stretch)})
        passed = [model.new_bool_var("") for _ in edges]
        for edge, is_past in zip(edges, passed, strict=True):
            model.add(moment >= edge).only_enforce_if(is_past)
            model.add(moment < edge).only_enforce_if(~is_past)
            model.add(worked >= calendar.open_between(0, edge)).only_enforce_if(is_past)
            model.add(worked <= calendar.open_between(0, edge)).only_enforce_if(~is_past)
        for edge, (is_past, is_past_next) in zip(edges, pairwise(passed), strict=False):
            if calendar.is_open(edge):
                closed = edge - calendar.open_between(0, edge)
                model.add(worked >= moment - closed).only_enforce_if(~is_past_next)
                model.add(worked <= moment - closed).only_enforce_if(is_past)
        return worked
