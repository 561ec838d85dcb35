"""Cuts work into the spells in which it takes people: the parts of its span that lie in given periods.

Periods are in seconds. A spell that lies outside its work's span has no length, and so takes nobody.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar

from plantsched.app.model.demands import Pool
from plantsched.app.planning.attendance import Attendance
from plantsched.app.planning.calendar import Calendar, Stretch
from plantsched.app.solvers.cpsat.variables import Spell, Unit, Variables


def steady_periods(attendance: Attendance, crews: Sequence[Pool], stretches: list[Stretch]) -> Iterator[Stretch]:
    """The same stretches, cut wherever some of these crews come or go."""
    for at, closes in stretches:
        while at < closes:
            until = min(closes, *(attendance.next_change(str(crew.id), at) for crew in crews))
            yield at, until
            at = until


def bridged(stretches: list[Stretch], anybody_in: Calendar) -> list[Stretch]:
    """Join stretches across the gaps in which nobody is in: those who are kept then are not missed."""
    found = stretches[:1]
    for (_, closed), (opens, closes) in pairwise(stretches):
        found.append((opens if anybody_in.open_between(closed, opens) else found.pop()[0], closes))
    return found


def spells_in(variables: Variables, span: Spell, periods: Sequence[Stretch], latest: int) -> list[Spell]:
    """The span begins and ends within them, so it is its own spell if there is just one."""
    cp, spells = variables.cp, []
    if len(periods) == 1:
        return [span]
    for opens, closes in periods:
        variables.stop_if_asked()
        opens, closes = opens // variables.step, closes // variables.step
        spell = Spell(variables.up_to(latest), variables.up_to(closes - opens), variables.up_to(latest))
        cp.add_max_equality(spell.start, [span.start, opens])
        cp.add_min_equality(until := variables.up_to(closes), [span.end, closes])
        cp.add_max_equality(spell.length, [0, until - spell.start])
        cp.add(spell.end == spell.start + spell.length)
        spells.append(spell)
    return spells


def after_a_wait(variables: Variables, unit: Unit, spell: Spell, period: Stretch) -> tuple[Spell, IntVar, IntVar]:
    """What is left of a spell once its run has its people again, whether it waits, and whether it does so throughout.

    A run neither starts nor ends by waiting.
    """
    cp, (opens, closes) = variables.cp, (edge // variables.step for edge in period)
    rest = Spell(variables.up_to(unit.latest), variables.up_to(closes - opens), spell.end)
    waits, is_skipped = variables.flag(), variables.flag()
    cp.add(rest.end == rest.start + rest.length)
    cp.add(rest.length == spell.length).only_enforce_if(~waits)
    cp.add(rest.length < spell.length).only_enforce_if(waits)
    cp.add(unit.start < opens).only_enforce_if(waits)
    cp.add_implication(is_skipped, waits)
    cp.add(rest.length >= 1).only_enforce_if(waits, ~is_skipped)
    cp.add(rest.length == 0).only_enforce_if(is_skipped)
    cp.add(unit.end > closes).only_enforce_if(is_skipped)
    return rest, waits, is_skipped
