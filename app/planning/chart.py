"""A schedule as lanes and bars. The printed Gantt chart and the planner's page both draw this, for every kind."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field

from plantsched.app.planning.calendar import Calendar, Stretch, subtract
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.duties import Duties
from plantsched.app.planning.going_on import GOES_ON, going_on, with_real_downtime
from plantsched.app.planning.output import Output
from plantsched.app.planning.problem import ChangeoverCrew
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Schedule, Setup, Span, lot_of
from plantsched.app.planning.svg import colors_for

LaneType = Literal["machine", "crew", "outside"]

_DAYS_AFTER = 7  # closed time is given this far past the last bar, where a planner may still drag a job


class Closed(Span):
    type: Literal["off_shift", "downtime", "short_handed"] = Field(
        description="While a crew is `short_handed`, some of its members are away and the others work on."
    )
    reason: str | None = None


class Lane(Output):
    machine: str = Field(description="Its name, which its bars have too. A crew's lane is named after the crew.")
    closed: list[Closed]
    type: LaneType = "machine"
    group: str | None = Field(None, description="A machine's work centre.")
    crew: str | None = Field(None, description="The crew whose lane it is.")
    rows: int = Field(1, description="How many of its bars can be under way at once.")


class Bar(Span):
    type: Literal["run", "co_run", "setup", "wait", "staffing"] = Field(
        description="`co_run` is a second machine's part in a run. A `wait`, such as drying, does not take the "
        "machine. `staffing` is a crew's part in a run, or the moment at which it starts one that runs alone."
    )
    machine: str
    label: str
    jobs: list[str] = Field(description="Empty for the running work of an order that is left out.")
    row: int = Field(0, description="Within a crew's lane.")
    works_on: str | None = Field(None, description="In a crew's lane: the machine.")
    step: str | None = Field(None, description="Of a job with a routing.")
    lot: str | None = Field(None, description="Of a step or job that is split.")
    segments: list[Span] = Field([], description="The worked stretches, if it pauses.")
    details: list[str] = Field([], description="Lines for a tooltip or a run list.")
    color: str | None = Field(None, description="A label, such as a material: bars that share it share a colour.")
    late: bool = False
    pinned: bool = False
    frozen: bool = False
    reported: bool = False
    needs_setter: bool = Field(False, description="A `wait` in which there is work to do, such as mounting a die.")
    drawing: str | None = Field(None, description="One of the schedule's `drawings`.")


class Chart(Span):
    """It spans the whole schedule, which begins before `plan_start` if work was under way by then."""

    title: str
    summary: str
    timezone: str
    plan_start: str
    color_means: str | None = Field(description="What the bars' colours stand for.")
    colors: dict[str, str] = Field(description="The fill, as `#rrggbb`, for each `color` of the bars.")
    lanes: list[Lane]
    bars: list[Bar]


def pauses(work: Operation | Setup) -> list[Span]:
    return work.segments if len(work.segments) > 1 else []


def run_bar(op: Operation, late: bool, color: str | None = None) -> Bar:
    """An operation's bar, for a shop to adjust."""
    lot = lot_of(op.key)
    return Bar(
        **op.model_dump(
            include={"start", "end", "start_hours", "end_hours", "machine", "pinned", "frozen", "reported"}
        ),
        type="run",
        label=op.job if lot is None else f"{op.job}/{lot}",
        lot=lot,
        jobs=[op.job],
        segments=pauses(op),
        details=op.notes,
        color=color,
        late=late,
    )


def setup_bar(setup: Setup) -> Bar:
    return Bar(
        **setup.model_dump(include={"start", "end", "start_hours", "end_hours", "machine", "frozen"}),
        type="setup",
        label="",
        jobs=[setup.job],
        segments=pauses(setup),
        details=[f"{task.what.replace('_', ' ')}: {task.minutes:g} min" for task in setup.tasks]
        + [f"by {setup.crew}"] * bool(setup.crew),
    )


def late_jobs(schedule: Schedule) -> set[str]:
    return {row.id for row in schedule.jobs if row.late_hours > 0}


def make_chart(week: AnyWeek, schedule: Schedule, title: str, color_means: str | None, bars: Iterable[Bar]) -> Chart:
    outside, left_out = _unlike("Outside", week.machine), going_on(week)
    week = with_real_downtime(week)
    crews, duties = _crew_lanes(week, outside), Duties(schedule)
    drawn = [bar if bar.machine else bar.model_copy(update={"machine": outside}) for bar in bars]
    rests = {(op.job, op.machine, op.starts) for op in schedule.operations if week.is_a_rest(op)}
    for bar in drawn:
        if bar.type == "run" and len(bar.jobs) == 1 and (bar.jobs[0], bar.machine, bar.starts) in rests:
            bar.label += " (rest)"
    of_crews = [*_setters_bars(schedule.setups, crews), *_operators_bars(duties, drawn, crews, late_jobs(schedule))]
    _name_the_people(drawn, schedule, duties)
    for bar in _left_out_bars(week, left_out, crews):
        (of_crews if bar.type == "staffing" else drawn).append(bar)
    drawn = sorted([*drawn, *_in_rows(of_crews)], key=lambda bar: bar.start_hours)
    first, last = min([0, *(bar.starts for bar in drawn)]), max([0, *(bar.ends for bar in drawn)])
    span = max(first, week.since), last + _DAYS_AFTER * DAY
    lanes = [
        Lane(
            machine=name,
            group=getattr(machine, "group", None),
            closed=list(_closed(week, week.calendar(name), week.downtime(name), *span)),
        )
        for name, machine in week.machine.items()
    ]
    lanes += [Lane(machine=outside, closed=[], type="outside")] * any(bar.machine == outside for bar in drawn)
    for crew in week.problem.all_crews:
        closed = list(_away(week, crew, *span))
        rows = 1 + max((bar.row for bar in of_crews if bar.machine == crews[crew.id]), default=0)
        lanes.append(Lane(machine=crews[crew.id], closed=closed, type="crew", crew=crew.id, rows=rows))
    objective, kpis = schedule.objective, schedule.kpis
    summary = [
        f"{objective.name.replace('_', ' ')} {objective.value:,.2f}{' (optimal)' * objective.optimal}",
        f"{kpis.late_jobs:,} of {len(schedule.jobs):,} jobs late",
        *([f"{kpis.setup_hours:,.2f} h of changeovers"] if kpis.setup_hours else []),
    ]
    return Chart.on(
        week.clock,
        first,
        last,
        title=title,
        summary=" · ".join(summary),
        timezone=schedule.timezone,
        plan_start=schedule.start,
        color_means=color_means,
        colors=colors_for(bar.color for bar in drawn),
        lanes=lanes,
        bars=drawn,
    )


def _unlike(name: str, taken: Collection[str]) -> str:
    return _unlike(f"{name}'", taken) if name in taken else name


def _crew_lanes(week: AnyWeek, outside: str) -> dict[str, str]:
    """Their names, by crew. One person who runs machines goes by name alone, unless a machine does too."""
    names, taken = {}, {*week.machine, outside}
    for crew in week.problem.all_crews:
        is_a_person = crew.runs and crew.size == 1 and crew.id not in taken
        names[crew.id] = _unlike(crew.id if is_a_person else f"Crew {crew.id}", taken)
        taken.add(names[crew.id])
    return names


def _setters_bars(setups: Sequence[Setup], lanes: Mapping[str, str]) -> Iterator[Bar]:
    """Each changeover again in its crew's lane, labelled with its machine."""
    for setup in setups:
        if setup.crew and setup.crew in lanes and setup.ends > setup.starts:
            bar = setup_bar(setup)
            where = {"machine": lanes[setup.crew], "label": setup.machine, "works_on": setup.machine}
            yield bar.model_copy(update={**where, "details": bar.details[:-1]})


def _left_out_bars(week: AnyWeek, work: Sequence[Operation], lanes: Mapping[str, str]) -> Iterator[Bar]:
    """The running work of orders that are left out. It has no `jobs`, as the schedule has no rows for them."""
    fields: dict[str, Any] = {"jobs": [], "frozen": True, "details": [GOES_ON]}
    for op in {(op.machine, op.starts): op for op in work if op.machines}.values():
        label = op.group or op.job
        segments = [Span.on(week.clock, *one) for one in op.stretches] if len(op.stretches) > 1 else []
        for machine in op.machines:
            kind = "run" if machine == op.machine else "co_run"
            yield Bar.on(week.clock, *op.span, type=kind, machine=machine, label=label, segments=segments, **fields)
        for row in (row for row in op.staffing if row.crew in lanes):
            where = fields | {"machine": lanes[row.crew], "works_on": op.machine, "label": f"{op.machine} · {label}"}
            yield Bar.on(week.clock, row.starts, row.ends, type="staffing", **where)


def _runs(bars: Sequence[Bar]) -> dict[tuple[str, int], Bar]:
    """By machine and start. A booking point may share those with a run, and is left out."""
    return {(bar.machine, bar.starts): bar for bar in bars if bar.type == "run" and bar.ends > bar.starts}


def _operators_bars(duties: Duties, bars: Sequence[Bar], lanes: Mapping[str, str], late: set[str]) -> Iterator[Bar]:
    """Each in the colour of the run that it belongs to."""
    colors = {place: bar.color for place, bar in _runs(bars).items()}
    for duty in (duty for duty in duties if duty.row.crew in lanes):
        row, op = duty.row, duty.work[0]
        yield Bar(
            **row.model_dump(include=set(Span.model_fields)),
            type="staffing",
            machine=lanes[row.crew],
            works_on=row.machine,
            label=f"{row.machine} · {op.group or op.job}",
            jobs=duty.jobs,
            step=row.step,
            details=duty.details,
            color=colors.get((op.machine, op.starts)),
            late=not late.isdisjoint(duty.jobs),
        )


def _name_the_people(bars: Sequence[Bar], schedule: Schedule, duties: Duties) -> None:
    runs = _runs(bars)
    for op in schedule.operations if schedule.staffing else ():
        if op.machines and (bar := runs.pop((op.machine, op.starts), None)):
            bar.details = [*bar.details, *duties.people_of(op)]


def _in_rows(bars: Iterable[Bar]) -> Iterator[Bar]:
    """Each on the first row of its lane that is free. A start takes no time, and so no row."""
    free_from: dict[str, list[int]] = defaultdict(list)
    for bar in sorted(bars, key=lambda bar: bar.start_hours):
        if bar.ends > bar.starts:
            rows = free_from[bar.machine]
            bar.row = next((row for row, free in enumerate(rows) if free <= bar.starts), len(rows))
            rows[bar.row : bar.row + 1] = [bar.ends]
        yield bar


def some_away(away: int, size: int, reason: str | None) -> str:
    return ": ".join(filter(None, [f"{away} of {size} away", reason]))


def _away(week: AnyWeek, crew: ChangeoverCrew, first: int, last: int) -> Iterator[Closed]:
    """A spell that takes only some of a crew leaves its lane open."""
    spells = [(spell, getattr(spell, "count", None) or crew.size) for spell in crew.downtime]
    for_all = week.resolved([*week.problem.downtime, *(spell for spell, away in spells if away >= crew.size)])
    yield from _closed(week, week.attendance.at_work[crew.id], for_all, first, last)
    for spell, away in spells:
        (((start, end), reason),) = week.resolved([spell])
        if away < crew.size and start < last and end > first:
            words = some_away(away, crew.size, reason)
            yield Closed.on(week.clock, max(start, first), min(end, last), type="short_handed", reason=words)


def _closed(
    week: AnyWeek, calendar: Calendar, downtime: Sequence[tuple[Stretch, str | None]], first: int, last: int
) -> Iterator[Closed]:
    for (start, end), reason in downtime:
        # A plan starts on the minute, so work that was finished within that minute holds its machine for seconds.
        is_last_seconds = start == 0 and end <= 60
        if start < last and end > first and not is_last_seconds:
            yield Closed.on(week.clock, max(start, first), min(end, last), type="downtime", reason=reason)
    for start, end in subtract(calendar.closed(first, last), [stretch for stretch, _ in downtime]):
        yield Closed.on(week.clock, start, end, type="off_shift")
