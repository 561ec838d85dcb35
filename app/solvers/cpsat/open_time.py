"""Calendars as constraints: the open time before a moment is a piecewise linear function of that moment."""

from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from plantsched.app.planning.calendar import Calendar


class OpenTime:
    """Times are in steps. Each method looks from the plan's start until `latest`."""

    def __init__(self, cp: CpModel, step: int) -> None:
        self._cp, self._step = cp, step
        self._known: dict[tuple[Calendar, int], IntVar] = {}

    def ever_closes(self, calendar: Calendar, latest: int) -> bool:
        return self._open_before(calendar, latest) < latest

    def moments(self, calendar: Calendar, latest: int, *, open_before: int = 0, open_after: int = 0) -> Domain:
        """Those with so many open steps straight before and after them."""
        stretches = calendar.segments(0, latest * self._step)
        spans = [[opens // self._step + open_before, closes // self._step - open_after] for opens, closes in stretches]
        return Domain.from_intervals([span for span in spans if span[0] <= span[1]])

    def open_or_closing(self, calendar: Calendar, latest: int) -> Domain:
        """The open moments, and the very end of each stretch."""
        stretches = calendar.segments(-1, latest * self._step + 1)
        return Domain.from_intervals([[edge // self._step for edge in stretch] for stretch in stretches])

    def between(self, calendar: Calendar, start: IntVar, end: IntVar, latest: int) -> LinearExpr:
        """The open steps between two variable moments."""
        if not self.ever_closes(calendar, latest):
            return end - start
        for moment in (start, end):
            if (calendar, moment.index) not in self._known:
                self._known[calendar, moment.index] = self._piecewise(calendar, moment, latest)
        return self._known[calendar, end.index] - self._known[calendar, start.index]

    def _open_before(self, calendar: Calendar, moment: int) -> int:
        return calendar.open_between(0, moment * self._step) // self._step

    def _piecewise(self, calendar: Calendar, moment: IntVar, latest: int) -> IntVar:
        cp, stretches = self._cp, calendar.segments(0, latest * self._step)
        worked = cp.new_int_var(0, self._open_before(calendar, latest), "")
        edges = sorted({0, latest + 1, *(edge // self._step for stretch in stretches for edge in stretch)})
        passed = [cp.new_bool_var("") for _ in edges]
        for edge, is_past in zip(edges, passed, strict=True):
            cp.add(moment >= edge).only_enforce_if(is_past)
            cp.add(moment < edge).only_enforce_if(~is_past)
            cp.add(worked >= self._open_before(calendar, edge)).only_enforce_if(is_past)
            cp.add(worked <= self._open_before(calendar, edge)).only_enforce_if(~is_past)
        for edge, (is_past, is_past_next) in zip(edges, pairwise(passed), strict=False):
            if calendar.is_open(edge * self._step):
                closed = edge - self._open_before(calendar, edge)
                cp.add(worked >= moment - closed).only_enforce_if(~is_past_next)
                cp.add(worked <= moment - closed).only_enforce_if(is_past)
        return worked
