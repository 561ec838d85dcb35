"""Places the changeovers that a plan leaves open so that no crew fits a die that is in use, if it finds a way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import is_

from plantsched.app.model.checker.changeovers import Changeover, Fittings, fittings
from plantsched.app.model.checker.crews import staffed, ways_to_do
from plantsched.app.model.checker.tools import follow_tools
from plantsched.app.model.model import Model
from plantsched.app.model.tool_copies import ToolUse
from plantsched.app.planning.audit import Violation
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.schedule import Operation, Setup, TaskKey

_MOST_PLACINGS = 8  # one settles the dies that have one copy; more accept more plans with spare copies, but slowly


def staffed_when_dies_are_free(
    model: Model, changeovers: Sequence[Changeover], operations: Sequence[Operation]
) -> tuple[list[Setup], list[Violation]]:
    """As `staffed`. Of the placings that it tries, it gives the first that breaks the rule on dies least often."""
    setups, violations = staffed(model, changeovers, operations)
    is_open = not all(one.op.setup and one.op.named_crew for one in changeovers)
    if violations or not (is_open and model.tools and any(model.pools)):
        return setups, violations
    best, fewest = setups, NEVER
    for placing in chain([setups], _placings_that_wait(model, changeovers, operations, setups)):
        if (count := len(follow_tools(model, operations, fittings=fittings(changeovers, placing))[1])) < fewest:
            best, fewest = placing, count
        if not count:
            break
    return best, violations


def _placings_that_wait(
    model: Model, changeovers: Sequence[Changeover], operations: Sequence[Operation], setups: list[Setup]
) -> Iterator[list[Setup]]:
    """Other placings without a clash, in which changeovers wait for their dies.

    Any of a die's copies may do, so at first a changeover waits for one only once it has fitted it too soon. The last
    try gives each the copy that it would get if it were as late as can be.
    """
    waiting = changeovers
    for _ in range(_MOST_PLACINGS):
        fitted = fittings(changeovers, setups)
        dies_free = {
            key: use.first_free.free
            for key, use in _fitted_uses(model, operations, fitted)
            if len(use.tool.copies) == 1 or use.last.free > fitted[key]
        }
        before, waiting = waiting, [_waiting(model, one, dies_free) for one in waiting]
        if all(map(is_, before, waiting)):
            break
        setups, clashes = staffed(model, waiting, operations)
        if clashes:
            break
        yield setups
    latest = Fittings()
    for way in (way for one in changeovers for way in ways_to_do(model, one)):
        found = fittings([way], [way.setup(way.window[1])])
        latest |= {key: max(time, latest.get(key, time)) for key, time in found.items()}
    dies_free = {key: use.last.free for key, use in _fitted_uses(model, operations, latest)}
    setups, clashes = staffed(model, [_waiting(model, one, dies_free) for one in changeovers], operations)
    if not clashes:
        yield setups


def _fitted_uses(
    model: Model, operations: Sequence[Operation], fitted: Fittings
) -> Iterator[tuple[tuple[TaskKey, bool], ToolUse]]:
    for op, use in follow_tools(model, operations, fittings=fitted)[0]:
        if (key := (op.key, use.machine != op.machine)) in fitted:
            yield key, use


def _waiting(model: Model, changeover: Changeover, dies_free: Fittings) -> Changeover:
    """The same changeover if it waits for its dies already, or if no crew could wait and still be in time."""
    own, second = (
        max(changeover.dies_free[is_co], dies_free.get((changeover.op.key, is_co), 0)) for is_co in (False, True)
    )
    waiting = replace(changeover, dies_free=(own, second))
    return waiting if waiting.dies_free != changeover.dies_free and ways_to_do(model, waiting) else changeover
