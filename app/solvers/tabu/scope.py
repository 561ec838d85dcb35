"""The models that the disjunctive graph holds. This module loads no compiler."""

import math

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.solvers.decoding.backlog import Backlog

_FEATURES = {Feature.ONE_AT_A_TIME, Feature.NO_CHANGEOVERS, Feature.ROUTINGS, Feature.OUTSIDE_WORK}
_FEATURES |= {Feature.HOURS_IN_THE_SHOP}
# Setters have nothing to do where there are no changeovers, and tools that are not scarce hold nothing up.
_IDLE_FEATURES = {Feature.SETTERS, Feature.FIXTURES}
_LONGEST = 1 << 30  # path, in time steps, that the graph's integers hold


def accepts(model: Model) -> bool:
    """A calendar does no harm if all work keeps to the same one, and pauses with it."""
    if model.objective != "makespan" or not model.derived(features_of) <= _FEATURES | _IDLE_FEATURES:
        return False
    backlog = model.derived(Backlog)
    if not backlog.tasks:
        return False
    calendars = {mode.calendar for mode in backlog.modes}
    is_open = all(calendar.always_open for calendar in calendars)
    if not is_open and (len(calendars) > 1 or not all(mode.pauses for mode in backlog.modes)):
        return False
    if not is_open and any(task.wait for task in backlog.tasks):
        return False
    total = max(*(task.source.ready for task in backlog.tasks), *backlog.free, 0)
    total += sum(task.wait for task in backlog.tasks) + sum(mode.seconds for mode in backlog.modes)
    return total // time_step(backlog) < _LONGEST


def open_time(backlog: Backlog, moment: int) -> int:
    return backlog.modes[0].calendar.open_between(0, moment)


def time_step(backlog: Backlog) -> int:
    """The most seconds that divide every time."""
    moments = {*(task.source.ready for task in backlog.tasks), *backlog.free}
    lengths = {*(task.wait for task in backlog.tasks), *(mode.seconds for mode in backlog.modes)}
    return math.gcd(*lengths, *(open_time(backlog, moment) for moment in moments))
