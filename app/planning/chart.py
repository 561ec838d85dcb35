"""A schedule as lanes and bars. The printed Gantt chart and the planner's page both draw this, for every kind."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Literal

from pydantic import Field

from plantsched.app.planning.calendar import Calendar, Stretch, subtract
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Schedule, Setup, Span
from plantsched.app.planning.svg import colors_for

LaneType = Literal["machine", "crew", "outside"]

_DAYS_AFTER = 7  # closed time is given this far past the last bar, where a planner may still drag a job


class Closed(Span):
    type: Literal["off_shift", "downtime"]
    reason: str | None = None


class Lane(Output):
    machine: str = Field(description="Its name, which its bars have too. A crew's lane is named after the crew.")
    closed: list[Closed]
    type: LaneType = "machine"
    group: str | None = Field(None, description="A machine's work centre.")
    rows: int = Field(1, description="How many of its bars can be under way at once.")


class Bar(Span):
    type: Literal["run", "co_run", "setup", "wait"] = Field(
        description="`co_run` is a second machine's part in a run. A `wait`, such as drying, does not take the machine."
    )
    machine: str
    label: str
    jobs: list[str]
    row: int = Field(0, description="Within a crew's lane.")
    step: str | None = Field(None, description="Of a job with a routing.")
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
    return Bar(
        **op.model_dump(
            include={"start", "end", "start_hours", "end_hours", "machine", "pinned", "frozen", "reported"}
        ),
        type="run",
        label=op.job,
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
    outside = _unlike("Outside", week.machine)
    crews = {crew.id: _unlike(f"Crew {crew.id}", week.machine) for crew in week.problem.all_crews}
    drawn = [bar if bar.machine else bar.model_copy(update={"machine": outside}) for bar in bars]
    rests = {(op.job, op.machine, op.starts) for op in schedule.operations if week.is_a_rest(op)}
    for bar in drawn:
        if bar.type == "run" and len(bar.jobs) == 1 and (bar.jobs[0], bar.machine, bar.starts) in rests:
            bar.label += " (rest)"
    drawn = sorted([*drawn, *_crew_bars(schedule.setups, crews)], key=lambda bar: bar.start_hours)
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
        closed = _closed(
            week, week.attendance.at_work[crew.id], week.resolved([*week.problem.downtime, *crew.downtime]), *span
        )
        rows = 1 + max((bar.row for bar in drawn if bar.machine == crews[crew.id]), default=0)
        lanes.append(Lane(machine=crews[crew.id], closed=list(closed), type="crew", rows=rows))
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


def _crew_bars(setups: Sequence[Setup], lanes: Mapping[str, str]) -> Iterator[Bar]:
    """Each changeover again in its crew's lane, labelled with its machine, on the first row that is free."""
    free_from: dict[str, list[int]] = {crew: [] for crew in lanes}
    for setup in setups:
        if setup.crew and setup.crew in lanes and setup.ends > setup.starts:
            rows = free_from[setup.crew]
            row = next((row for row, free in enumerate(rows) if free <= setup.starts), len(rows))
            rows[row : row + 1] = [setup.ends]
            bar = setup_bar(setup)
            yield bar.model_copy(
                update={"machine": lanes[setup.crew], "label": setup.machine, "row": row, "details": bar.details[:-1]}
            )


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
