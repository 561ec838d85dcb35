"""The constraints on the people who run machines, and on changeovers whose people have other work in between.

A run may be handed over at any moment, so nobody is assigned to it. By Hall's theorem it is enough that, for each set
of crews, the work that only they can do never takes more people than they have in. Names are matched afterwards.

That lets too much pass where a share of a person could be split between crews, or where a run waits because a crew has
left that may not have been its own. Such a formulation is `lenient`: its bounds are true, but a solution may lack
people. The other way gives each run a team for each period in which nobody comes or goes, which is a restriction.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar

from plantsched.app.model.checker.manning import with_staffing
from plantsched.app.model.demands import Pool
from plantsched.app.model.rota import headcounts
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import Stretch, union
from plantsched.app.solvers.cpsat.outline import TimedMode
from plantsched.app.solvers.cpsat.setters import fixed_changeovers
from plantsched.app.solvers.cpsat.spells import after_a_wait, bridged, spells_in, steady_periods
from plantsched.app.solvers.cpsat.variables import Spell, StaffedSpell, Team, Unit, Variables

_MOST_SETS = 64  # of crews, each with a constraint of its own; more make bounds tighter, and the model larger

_Crews = frozenset[Pool]


class _Booking(NamedTuple):
    interval: IntervalVar
    able: _Crews
    amount: int | IntVar  # in grains: the most attention that divides every need


def operators_suffice(variables: Variables) -> None:
    """A run advances only while it is staffed, and nobody does two things at once."""
    model = variables.model
    modes = [mode for own in variables.outline.modes.values() for mode in own if mode.crews]
    running = {frozenset(machine.runners) for machine in model.machines.values() if machine.runners}
    for crews in _connected([*running, *(frozenset([crew]) for crew in variables.lending)]):
        _Workforce(variables, crews, [mode for mode in modes if mode.crews[0] in crews]).suffices()


def _connected(sets: Iterable[_Crews]) -> list[_Crews]:
    """The unions of those sets that overlap, directly or through others, in an order that is always the same."""
    found: list[_Crews] = []
    for own in sets:
        found = [*(one for one in found if not one & own), own.union(*(one for one in found if one & own))]
    return sorted(found, key=_names)


def _names(crews: _Crews) -> list[str]:
    return sorted(str(crew.id) for crew in crews)


def _unions(sets: set[_Crews]) -> set[_Crews] | None:
    """Those of sets that overlap, which are all that Hall's condition needs. None if there are too many."""
    found, new = set(sets), sets
    while new := {one | other for one in new for other in sets if one & other} - found:
        if len(found := found | new) > _MOST_SETS:
            return None
    return found


class _Workforce:
    """Crews that can stand in for each other, and for no others, with the modes that need them."""

    def __init__(self, variables: Variables, crews: _Crews, modes: Sequence[TimedMode]) -> None:
        model, self._variables, self._crews = variables.model, variables, crews
        self._attendance, self._bookings = model.week.attendance, list[_Booking]()
        self._anybody_in = union(self._attendance.at_work[name] for name in _names(crews))
        frozen = with_staffing(model, model.week.frozen)
        self._guesses_staffing = any(one is not op for one, op in zip(frozen, model.week.frozen, strict=True))
        self._booked = headcounts(model, frozen)
        amounts = [mode.attention for mode in modes] + [one.attention for op in frozen for one in model.stints_of(op)]
        self._grain = math.gcd(PERSON, *amounts)
        choosing = [mode for mode in modes if len(mode.crews) > 1]
        is_loose = bool(choosing) and (self._grain < PERSON or any(mode.may_wait for mode in choosing))
        is_loose |= _unions({frozenset(mode.crews) for mode in modes}) is None
        self._has_teams = is_loose and not variables.lenient
        variables.may_be_unsound |= is_loose and variables.lenient
        variables.is_restricted |= self._has_teams

    def suffices(self) -> None:
        for unit in self._variables.units:
            alike = defaultdict(list)
            for mode in (mode for mode in unit.modes if self._crews.intersection(mode.crews)):
                alike[mode.working, mode.may_pause, mode.crews, mode.attention].append(mode)
            for modes in alike.values():
                self._book_run(unit, modes)
            for crew in filter(self._crews.__contains__, unit.setters):
                self._book_changeover(unit, crew)
        if not self._bookings:
            return
        self._variables.is_restricted |= self._guesses_staffing  # other people might run that frozen work
        for crew, taken in fixed_changeovers(self._variables).items():
            self._booked[crew].add(taken, 1)
        able = {booking.able for booking in self._bookings}
        for crews in sorted(_unions(able) or {*able, self._crews}, key=_names):
            self._limit(crews)

    def _book_run(self, unit: Unit, modes: list[TimedMode]) -> None:
        """The modes differ only in their machines and their run times."""
        variables, mode, is_taken = self._variables, modes[0], self._variables.flag()
        cp, step = variables.cp, variables.step
        cp.add(is_taken == sum(unit.modes[one] for one in modes))
        periods = mode.working.segments(min(one.start for one in modes) // step * step, unit.latest * step)
        if mode.may_wait or (self._has_teams and len(mode.crews) > 1):
            periods = list(steady_periods(self._attendance, mode.crews, periods))
        else:
            periods = bridged(periods, self._anybody_in) if mode.may_pause else periods[:1]
        spells = spells_in(variables, Spell(unit.start, unit.length, unit.end), periods, unit.latest)
        teams = [self._team(mode, opens) for opens, _ in periods]
        if mode.may_wait:
            spells = list(self._with_waits(unit, mode, spells, periods, teams))
            steps = sum(one.seconds // step * unit.modes[one] for one in modes)
            cp.add(sum(spell.length for spell in spells) == steps).only_enforce_if(is_taken)
        for spell, team in zip(spells, teams, strict=True):
            unit.spells.append(StaffedSpell(spell, is_taken, team, self._grain))
            interval = cp.new_optional_interval_var(*spell, is_taken, "")
            self._bookings += [_Booking(interval, frozenset([crew]), amount) for crew, amount in team.items()]
            if not team:
                self._bookings.append(_Booking(interval, frozenset(mode.crews), mode.attention // self._grain))

    def _team(self, mode: TimedMode, at: int) -> Team:
        """Whole people may come from several crews, and a share of one comes from one crew."""
        variables, grain = self._variables, self._grain
        if len(mode.crews) == 1:
            return {mode.crews[0]: mode.attention // grain}
        if not self._has_teams:
            return {}
        (people, share), team, minders = divmod(mode.attention, PERSON), Team(), []
        for crew in mode.crews:
            if present := self._attendance.present(str(crew.id), at):
                team[crew] = variables.up_to(min(mode.attention, present * PERSON) // grain)
                minders.append(variables.up_to(int(share > 0)))
                variables.cp.add(team[crew] == PERSON // grain * variables.up_to(people) + share // grain * minders[-1])
        variables.cp.add(sum(minders) == int(share > 0))
        variables.cp.add(sum(team.values()) == mode.attention // grain)
        return team

    def _with_waits(
        self, unit: Unit, mode: TimedMode, spells: list[Spell], periods: list[Stretch], teams: list[Team]
    ) -> Iterator[Spell]:
        """A run may begin to wait only as one of its crews has fewer in than when it last ran."""
        present, was_skipped = self._attendance.present, list[IntVar]()
        yield from spells[:1]
        for spell, period, (before, _), team in zip(spells[1:], periods[1:], periods, teams, strict=False):
            left = [crew for crew in mode.crews if present(str(crew.id), period[0]) < present(str(crew.id), before)]
            if not (left or was_skipped):
                yield spell
                continue
            rest, waits, is_skipped = after_a_wait(self._variables, unit, spell, period)
            self._variables.cp.add(waits <= sum(was_skipped) + sum(team.get(crew, 1) for crew in left))
            was_skipped = [is_skipped]
            yield rest

    def _book_changeover(self, unit: Unit, crew: Pool) -> None:
        variables, does_it = self._variables, unit.setters[crew]
        assert unit.changeover is not None
        span = Spell(unit.changeover.begins, variables.up_to(unit.latest), unit.changeover.done)
        variables.cp.add(span.end == span.start + span.length)
        variables.cp.add(span.length >= unit.changeover_steps)
        by_calendar = defaultdict(list)
        for machine in (machine for machine in unit.on if crew in variables.outline.setters(machine)):
            own = variables.model.changeover_calendar(crew, machine)
            by_calendar[self._attendance.at_work[str(crew.id)] if crew.stays_through_pauses else own].append(machine)
        for calendar, machines in by_calendar.items():
            is_taken = variables.flag()
            variables.cp.add_min_equality(is_taken, [does_it, sum(unit.on[machine] for machine in machines)])
            periods = bridged(calendar.segments(0, unit.latest * variables.step), self._anybody_in)
            for spell in spells_in(variables, span, periods, unit.latest):
                interval = variables.cp.new_optional_interval_var(*spell, is_taken, "")
                self._bookings.append(_Booking(interval, frozenset([crew]), PERSON // self._grain))

    def _limit(self, crews: _Crews) -> None:
        """Those who are away, or taken by frozen work, count as booked. While nobody at all is in, nothing advances."""
        variables, step = self._variables, self._variables.step
        own = [(booking.interval, booking.amount) for booking in self._bookings if booking.able <= crews]
        size, at_work = sum(crew.size for crew in crews) * PERSON, self._attendance.at_work
        for at, closes in self._anybody_in.segments(0, max(variables.latest.values()) * step):
            variables.stop_if_asked()
            while at < closes:
                parts = [(at_work[str(crew.id)], self._booked[crew]) for crew in crews]
                until = min(closes, *(min(hours.next_edge(at), booked.next_step(at)) for hours, booked in parts))
                if lacking := size - sum(booked.spare(at) for hours, booked in parts if hours.is_open(at)):
                    spell = variables.cp.new_fixed_size_interval_var(at // step, until // step - at // step, "")
                    own.append((spell, lacking // self._grain))
                at = until
        variables.cp.add_cumulative([spell for spell, _ in own], [amount for _, amount in own], size // self._grain)
