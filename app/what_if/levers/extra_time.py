"""Levers that open more time: one shift on a machine, a weekend, or a further shift for a week."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, time, timedelta

from plantsched.app.engine.changes import PLANT
from plantsched.app.planning.attendance import PERSON, heads
from plantsched.app.planning.calendar import Calendar, Stretch, length, subtract, union
from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import ChangeoverCrew, Overtime, Resource
from plantsched.app.planning.shifts import working_days
from plantsched.app.shops.shop import Document
from plantsched.app.what_if.levers.lever import Effort, Lever, LeverName
from plantsched.app.what_if.levers.survey import SHIFT, WAIT_WEIGHT, WEEK, Survey

_SHORTEST_SHIFT = HOUR
_SHORTEST_NIGHT = 4 * HOUR  # closed time that is shorter is a break, and takes no further shift
_GAPS_LOOKED_AT = 60  # of each machine's closed time, from the plan's start
_SHIFTS_PER_MACHINE = 2
_MOST_DAYS_OFF = 2  # that are worked as one weekend
_WEEKS_LOOKED_AT = 3  # for the one in which a weekend or a further shift counts most
_DISCOUNT = 0.8  # of the score, for each week further off

Spans = dict[str, list[Stretch]]  # by machine, or by crew


def for_the_plant(survey: Survey, name: LeverName) -> Iterator[Lever]:
    return _for_machines(survey, name, None, list(survey.week.machine))


def for_work_centres(survey: Survey) -> Iterator[Lever]:
    for centre, machines in survey.centres.items() if len(survey.centres) > 1 else ():
        for name in ("second_shift", "weekend"):
            yield from _for_machines(survey, name, centre, machines)


def _for_machines(survey: Survey, name: LeverName, centre: str | None, machines: list[str]) -> Iterator[Lever]:
    """In the one of the next weeks in which it would count most. The machines' people work it too."""
    people, found = survey.week.attendance, []
    usual = {machine: _staffed(survey, machine) for machine in machines}
    serving = dict.fromkeys(crew for one in machines for crew in (*people.runners[one], *people.setters[one]))
    for later in range(_WEEKS_LOOKED_AT) if any(machine in survey.lanes for machine in machines) else ():
        if name == "weekend":
            days = _days_off(survey, union(usual.values()), later * WEEK)
            on_machines = {one: _as_on_a_working_day(survey, usual[one], days) for one in machines}
            of_crews = {crew: _as_on_a_working_day(survey, people.at_work[crew], days) for crew in serving}
        else:
            on_machines = {one: _after_each_day(usual[one], later * WEEK) for one in machines}
            every = sorted({span for spans in on_machines.values() for span in spans})
            of_crews = {crew: [one for one in every if people.at_work[crew].is_open(one[0] - 1)] for crew in serving}
        effort = _effort(survey, on_machines, of_crews)
        if spans := sorted(span for own in effort.machines.values() for span in own):
            score = _worth_of_all(survey, effort.machines) * _DISCOUNT**later
            found.append(
                Lever(
                    name,
                    _subject(survey, name, centre, spans),
                    _changes(survey, on_machines, of_crews, centre),
                    score,
                    effort,
                )
            )
    yield from sorted(found, key=lambda lever: -lever.score)[:1]


def _staffed(survey: Survey, machine: str) -> Calendar:
    """When a machine is within a shift and its people are in."""
    calendar, needed = survey.week.shift_time(machine), _people_needed(survey, machine)
    return survey.week.with_people(calendar, machine, needed * PERSON) if needed else calendar


def _midnight(survey: Survey, day: date) -> int:
    return survey.week.clock.seconds(day.isoformat())


def _days_off(survey: Survey, calendar: Calendar, since: int) -> list[date]:
    """The first days in a row on which nobody works, if they begin within a week from then."""
    clock, worked = survey.week.clock, working_days(calendar, survey.week.clock)
    for start, end in worked.closed(0, since + 2 * WEEK):
        if since <= start < since + WEEK:
            days = (clock.local(start).date() + timedelta(days=count) for count in range(_MOST_DAYS_OFF))
            return [day for day in days if _midnight(survey, day) < end]
    return []


def _as_on_a_working_day(survey: Survey, calendar: Calendar, days: Sequence[date]) -> list[Stretch]:
    """Those days with the hours of the fullest day in the week that follows."""
    clock, one_day = survey.week.clock, timedelta(days=1)
    following = [days[-1] + count * one_day for count in range(1, 8)] if days else []
    hours = {day: calendar.segments(_midnight(survey, day), _midnight(survey, day + one_day)) for day in following}
    usual = max(hours, key=lambda day: length(hours[day]), default=None)

    def on(day: date, moment: int) -> int:
        return max(0, int((clock.local(moment) + (day - (usual or day))).timestamp()) - clock.epoch)

    spans = [(on(day, start), on(day, end)) for day in days if usual for start, end in hours[usual]]
    return [span for span in spans if span[1] - span[0] >= _SHORTEST_SHIFT]


def _after_each_day(calendar: Calendar, since: int) -> list[Stretch]:
    """One more shift after each working day that ends within a week from then."""
    nights = (gap for gap in calendar.closed(0, since + WEEK + SHIFT) if since < gap[0] <= since + WEEK)
    return [(start, min(end, start + SHIFT)) for start, end in nights if end - start >= _SHORTEST_NIGHT]


def _effort(survey: Survey, on_machines: Spans, of_crews: Spans) -> Effort:
    """It counts only the time that is new, and that no downtime takes."""
    week, people = survey.week, survey.week.attendance
    machines = {
        name: subtract(
            (part for span in spans for part in _staffed(survey, name).closed(*span)),
            (stop for stop, _ in week.downtime(name)),
        )
        for name, spans in on_machines.items()
    }
    crews = {
        (name, people.crew[name].size): [part for span in spans for part in people.at_work[name].closed(*span)]
        for name, spans in of_crews.items()
    }
    return Effort((), {name: spans for name, spans in machines.items() if spans}, crews)


def _changes(survey: Survey, on_machines: Spans, of_crews: Spans, centre: str | None) -> Document:
    """Where the whole plant works the same extra hours, they are the plant's own overtime."""
    week, every = survey.week, [*on_machines.values(), *of_crews.values()]
    is_everybody = centre is None and len(of_crews) == len(week.attendance.crew)
    if is_everybody and all(spans == every[0] for spans in every):
        return {PLANT: _with_overtime(survey, week.problem.overtime, every[0])}
    closed = {name: [one for one in spans if week.shift_time(name).closed(*one)] for name, spans in on_machines.items()}
    parts: list[tuple[str, Mapping[str, Resource], Spans]] = [
        ("machines", week.machine, closed),
        ("crews", week.attendance.crew, of_crews),
    ]
    return {
        collection: patches
        for collection, records, extra in parts
        if (
            patches := {
                name: _with_overtime(survey, records[name].overtime, spans) for name, spans in extra.items() if spans
            }
        )
    }


def _with_overtime(survey: Survey, overtime: Sequence[Overtime], more: Sequence[Stretch]) -> Document:
    added = ({"start": survey.moment(start), "end": survey.moment(end)} for start, end in more)
    return {"overtime": [*(one.model_dump(exclude_unset=True) for one in overtime), *added]}


def _worth_of_all(survey: Survey, extra: Mapping[str, Sequence[Stretch]]) -> float:
    """What the jobs that queue at those machines would gain, times the share of their time that they are busy."""
    first, last = min(spans[0][0] for spans in extra.values()), max(spans[-1][1] for spans in extra.values())
    queued = {job for name in extra for job in survey.behind(name, first) if survey.week.release[job] < last}
    busy = sum(survey.schedule.kpis.utilization.get(name, 0) for name in extra) / len(extra)
    return busy * survey.relief(queued, max(map(length, extra.values())))


def _subject(survey: Survey, name: LeverName, centre: str | None, spans: Sequence[Stretch]) -> str:
    first, last = (survey.week.clock.local(span[0]) for span in (spans[0], spans[-1]))
    days = dict.fromkeys(f"{day:%a} {day.day} {day:%b}" for day in (first, last))
    where = f"on {centre}" if centre else "in the whole plant"
    if name == "weekend":
        return f"Working {' and '.join(days)} {where}"
    return f"One more shift {where} after each working day from {' to '.join(days)}"


def shifts(survey: Survey) -> Iterator[Lever]:
    week = survey.week
    for name, lane in survey.lanes.items():
        ready = min(week.release[op.job] for op in lane)
        closed = _staffed(survey, name).closed(ready, max(op.ends for op in lane))[:_GAPS_LOOKED_AT]
        extra = [
            shift
            for gap in subtract(closed, [stop for stop, _ in week.downtime(name)])
            for shift in _shift_in(survey, gap)
        ]
        scored = [
            (_worth(survey, name, shift), shift) for shift in extra if _called_in(survey, name, shift) is not None
        ]
        scored.sort(key=lambda pair: (-pair[0], not _is_by_day(survey, pair[1]), pair[1]))
        for place, (score, (start, end)) in enumerate(scored[:_SHIFTS_PER_MACHINE]):
            crews = _called_in(survey, name, (start, end)) or []
            extra_time = {name: [(start, end)]}, {crew.id: [(start, end)] for crew in crews}
            where = f"on {name}" + (f" for {listing(crew.id for crew in crews)}" if crews else "")
            subject = f"An extra shift {where} from {survey.words(start)} to {week.clock.local(end):%H:%M}"
            yield Lever(
                "overtime",
                subject,
                _changes(survey, *extra_time, name),
                score / (1 + place),
                _effort(survey, *extra_time),
            )


def _people_needed(survey: Survey, machine: str) -> int:
    """The most that any of a machine's work needs in. 0 if no crew runs it."""
    needs = (survey.week.attention(op.job, op.part, op.machine) for op in survey.lanes.get(machine, ()))
    has_runners = survey.week.attendance.runners[machine]
    return max((heads(one) for one in needs if one is not None), default=1) if has_runners else 0


def _called_in(survey: Survey, machine: str, shift: Stretch) -> list[ChangeoverCrew] | None:
    """The crews that have to work an extra shift on a machine too. None if too few of them could."""
    week, people, lacking = survey.week, survey.week.attendance, _people_needed(survey, machine)
    if not lacking or not people.enough_for(machine, lacking * PERSON).closed(*shift):
        return []
    usual, called = {row.crew for op in survey.lanes[machine] for row in op.staffing}, []
    for name in sorted(people.runners[machine], key=lambda name: name not in usual):
        crew = people.crew[name]
        is_away = subtract([shift], (span for span, _ in week.resolved(crew.downtime))) != [shift]
        if lacking > 0 and not is_away:
            called += [crew] if people.at_work[name].closed(*shift) else []
            lacking -= crew.size
    return called if lacking <= 0 else None


def _worth(survey: Survey, machine: str, shift: Stretch) -> float:
    """The score of an extra shift: nothing, unless some work behind it is released by then."""
    (start, end), jobs = shift, survey.behind(machine, shift[0])
    if not any(survey.week.release[job] < end for job in jobs):
        return 0.0
    price = survey.prices.of_an_hour(machine, start) * (end - start) / HOUR
    return survey.relief(jobs, end - start) + WAIT_WEIGHT * price


def _is_by_day(survey: Survey, shift: Stretch) -> bool:
    return time(5) <= survey.week.clock.local(shift[0]).time() <= time(16)


def _shift_in(survey: Survey, gap: Stretch) -> Sequence[Stretch]:
    """One shift in a stretch of closed time. In a closed day it begins when the machine usually opens."""
    start, end = gap
    if end - start > DAY:
        start = end - (end - start) // DAY * DAY
    start = -(-(start + survey.week.clock.epoch) // 60) * 60 - survey.week.clock.epoch
    return [(start, min(end, start + SHIFT))] if end - start >= _SHORTEST_SHIFT else []
