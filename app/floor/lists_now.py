"""The published run lists as they stand now: each line with what the ledger says of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Literal

from pydantic import Field

from plantsched.app.engine.orders import product_id
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.looking_ahead import published_week
from plantsched.app.floor.progress import Entry, entries
from plantsched.app.floor.publishing import Published, published
from plantsched.app.floor.since_published import EditedField, machine_changes, order_changes, plant_changes
from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.step_progress import UNDER_WAY, StepProgress, StepState
from plantsched.app.planning.actuals import PartName, Stage, share_in
from plantsched.app.planning.chart import Closed, LaneType, some_away
from plantsched.app.planning.clock import DAY, Clock, epoch_seconds, to_hours
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.going_on import going_on
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.run_lists import RunLine, customer_of
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.solves import stored
from plantsched.app.store import plants, tallies
from plantsched.app.store.database import Database
from plantsched.app.store.plant_clock import plant_now, rehearsal_start
from plantsched.app.store.tables import Document

_Parts = set[tuple[str, str | int | None]]  # each a job and one of its parts


class LineNow(RunLine):
    """Its times, `quantity` and `details` are as published. Its product, unit, customer and due date are today's."""

    state: Literal["planned", "running", "done", "withdrawn"] = Field(
        description="`withdrawn` work is on hold, cancelled, removed, or was started on another machine."
    )
    step_state: StepState = Field("waiting", description="As in the plant's `progress`.")
    name: str | None = Field(None, description="Of its step.")
    started: str | None = Field(None, description="When its changeover or its latest spell of production began.")
    first_started: str | None = Field(None, description="When its production first began.")
    changes: list[EditedField] = Field([], description="What has been edited in its order since the plan was made.")
    quantity_done: float = Field(0, description="The running total that a report on this line replaces.")
    is_total: bool = Field(False, description="Its counts are totals of its order or step, which lots or loads share.")
    scrap: float = 0
    required: float | None = Field(None, description="The total at which it is complete; at a later step, with scrap.")
    left: float | None = Field(None, description="The good units that it has still to make.")
    supply: float | None = Field(None, description="At a later step: the units that reach it, to be good or scrap.")
    ordered: float | None = Field(None, description="The whole order's quantity.")
    assumed: bool = Field(False, description="It has no report, but the outlook takes it as made by now.")
    stop: bool = Field(False, description="It is running, but its order is closed, cancelled, on hold or removed.")
    others_down: dict[str, str] = Field({}, description="Each other machine it needs that has broken down, until when.")


class MachineNow(Output):
    machine: str
    type: LaneType
    down_until: str | None = Field(description="If the floor has reported a breakdown that is not over.")
    stops: list[Closed] = Field(description="The downtime in today's calendar that is not over, without breakdowns.")
    changes: list[str] = Field(
        description="The fields of the machine and the plant, and such collections as `dies`, that have been edited "
        "since the plan was made."
    )
    lines: list[LineNow]


class FloorNow(Output):
    version: int
    timezone: str
    now: str = Field(description="The server's time or, in a rehearsal, the plant's own.")
    rehearsal: bool = Field(description="The plant has a `meta.plan_start`, so its clock follows its reports.")
    machines: list[str]
    run_lists: list[MachineNow]


def floor_now(database: Database, plant: str, machine: str | None) -> FloorNow:
    """Work that was started on another machine than the plan's is listed there too."""
    with database.snapshot() as connection:
        found, version = stored.find_plant(connection, plant), stored.published_plan(connection, plant)
        plan = published(database, version)
        now = plant_now(connection, found, plan.week.clock.epoch if plan else None)
        stops = tallies.bodies(connection, plant, "machines")
        shown = {one.machine: one for one in plan.run_lists if machine in (None, one.machine)}
        listed = {job for one in shown.values() for line in one.lines for job in _jobs_of(plan, line)}
        ledger = entries(connection, found, listed | tallies.running(connection, plant).keys())
        machines = plants.find_records(connection, plant, "machines", shown)
        crews = plants.find_records(connection, plant, "crews", [one.crew for one in shown.values() if one.crew])
        changed = plant_changes(connection, found, plan.week)
    zone = zone_of(found.body)

    def down_until(name: str) -> str | None:
        downtime = stops.get(name, {}).get("downtime", [])
        ends = [stop["end"] for stop in downtime if epoch_seconds(stop["start"], zone) < now + 60]
        return max((end for end in ends if epoch_seconds(end, zone) > now), default=None)

    lines: dict[str, list[LineNow]] = defaultdict(list)
    made = cache(lambda: _taken_as_made(database, found, plan.week, now))

    def is_assumed(op: Operation) -> bool:
        is_due = not op.reported and plan.week.clock.epoch + op.starts < now
        return is_due and found.body.get("progress") != "reported" and (op.job, op.run_name) in made()

    down = {name: until for name in stops if (until := down_until(name))}
    for place, line in _Lines(plan, ledger, is_assumed, down).every():
        line.others_down.pop(place, None)
        lines[place].append(line)

    def machine_now(name: str, lane: LaneType) -> MachineNow:
        record = machines.get(name)
        owner = record or crews.get(shown[name].crew or "") or {}
        downtime = [*found.body.get("downtime", []), *owner.get("downtime", [])] if owner else []
        own = machine_changes(plan.week, record) if record else ["machines"] * (lane == "machine")
        return MachineNow(
            machine=name,
            type=lane,
            down_until=down_until(name),
            stops=_stops_to_come(plan.week.clock, downtime, owner.get("size", 1), now),
            changes=list(dict.fromkeys([*own, *changed])),
            lines=lines[name],
        )

    return FloorNow(
        version=version.version,
        timezone=zone.key,
        now=datetime.fromtimestamp(now, zone).isoformat(),
        rehearsal=rehearsal_start(found) is not None,
        machines=[one.machine for one in plan.run_lists],
        run_lists=[machine_now(name, one.type) for name, one in shown.items()],
    )


def _taken_as_made(database: Database, plant: plants.StoredPlant, week: AnyWeek, now: int) -> _Parts:
    """The work of the published `week` that the outlook takes as made with no report.

    Every tablet asks every few seconds, so the answer is kept until the plant changes or the outlook's minute does.
    """
    kept, moment = week.derived(_kept_by_moment), (plant.revision, now // 60 * 60)
    if (parts := kept.get(moment)) is None:
        try:
            today = published_week(database, plant.id, moment[1]).week
        except InvalidInput:  # there is no outlook, so the plan has the last word
            today = week
        work = [*today.frozen, *(today.inherited.earlier if today.inherited else ())]
        parts = {(op.job, op.run_name) for op in work if op.started and not op.reported}
        parts -= {(op.job, op.run_name) for op in work if not op.started or op.ends > 0}
        kept.clear()
        kept[moment] = parts
    return parts


def _kept_by_moment(_: AnyWeek) -> dict[tuple[str, int], _Parts]:
    return {}


def _stops_to_come(clock: Clock, downtime: list[Document], size: int, now: int) -> list[Closed]:
    """`size` is that of a crew, of which only some may be away."""

    def what(stop: Document) -> Document:
        if (away := stop.get("count") or size) < size:
            return {"type": "short_handed", "reason": some_away(away, size, stop.get("reason"))}
        return {"type": "downtime", "reason": stop.get("reason")}

    spans = [(clock.seconds(stop["start"]), clock.seconds(stop["end"], is_end=True), stop) for stop in downtime]
    return [
        Closed.on(clock, start, end, **what(stop))
        for start, end, stop in sorted(spans, key=lambda span: span[:2])
        if clock.epoch + end > now
    ]


def _work_of(plan: Published, job: str) -> list[Operation]:
    """Of an order that the plan leaves out, that is its running work."""
    return plan.work_of_job.get(job) or [op for op in going_on(plan.week) if op.job == job]


def _jobs_of(plan: Published, line: RunLine) -> list[str]:
    """A load's changeover names all its jobs in one text."""
    if line.job is None or _work_of(plan, line.job):
        return [line.job] if line.job else []
    return [job for job in line.job.split(", ") if job in plan.work_of_job]


class _Lines:
    def __init__(
        self,
        plan: Published,
        ledger: Mapping[str, Entry],
        is_assumed: Callable[[Operation], bool],
        down: Mapping[str, str],
    ) -> None:
        self._is_assumed, self._down = is_assumed, down
        self._plan, self._ledger, self._shop = plan, ledger, SHOPS[plan.week.kind]
        self._field = self._shop.operation.part_field or ""
        self._outside = next((one.machine for one in plan.run_lists if one.type == "outside"), "")
        self._steps: dict[object, list[StepProgress]] = defaultdict(list)  # by job and part
        for job, entry in ledger.items():
            for step in entry.progress.runs:
                self._steps[job, step.part].append(step)
        self._listed: set[int] = set()  # the steps that have a line, by `id`

    def every(self) -> Iterator[tuple[str, LineNow]]:
        for run_list in self._plan.run_lists:
            for line in run_list.lines:
                if line.type == "downtime":
                    yield run_list.machine, LineNow(**dict(line), state="planned")
                elif (op := self._operation_of(line, line.machine or run_list.machine)) is not None:
                    yield from self._now(run_list.machine, line, op)
        for job, entry in self._ledger.items():
            for step in entry.progress.runs:
                yield from self._outside_the_plan(job, entry, step) if id(step) not in self._listed else ()

    def _operation_of(self, line: RunLine, machine: str) -> Operation | None:
        """A run's own, or the one that a changeover or a wait belongs to."""
        own = [op for job in _jobs_of(self._plan, line)[:1] for op in _work_of(self._plan, job)]
        if line.type == "run":
            return next((op for op in own if op.starts == line.starts and self._is_named(op, line)), None)
        if line.type == "staffing":
            own = [op for op in own if self._is_named(op, line) and op.starts <= line.starts][-1:]
        begins_after = [op for op in own if machine in op.machines and op.starts >= line.starts]
        here = [op for op in own if machine in op.machines and op.ends >= line.starts]
        return next(iter([*(begins_after if line.type == "setup" else ()), *here, *own[-1:]]), None)

    def _is_named(self, op: Operation, line: RunLine) -> bool:
        names = {"lot": lot_of(op.key), "batch": op.group, self._field: op.part}
        return all(names.get(field) == name for field, name in line.part.items())

    def _step_of(self, op: Operation) -> StepProgress | None:
        """A plan may give the name of a lot or load that is over, or is running, to further units."""
        named = self._steps.get((op.job, op.run_name), [])
        if op.units is None:
            return named[0] if named else None
        clock = self._plan.week.clock
        starts = [clock.seconds(one.run.running_since or one.run.end or 0) for one in named if one.run]
        if op.reported:
            return min(zip(named, starts, strict=False), key=lambda pair: abs(pair[1] - op.starts), default=[None])[0]
        if not named or (run := named[-1].run) is None:
            return None
        frozen = [one for one in _work_of(self._plan, op.job) if one.reported and one.run_name == op.run_name]
        over_at = run.paused_at if run.end is None else run.end
        was_over = over_at is not None and clock.seconds(over_at) <= 0 and not op.begun
        return None if was_over or (frozen and starts[-1] <= frozen[-1].starts) else named[-1]

    def _now(self, place: str, line: RunLine, op: Operation) -> Iterator[tuple[str, LineNow]]:
        entry, step = self._ledger.get(op.job), self._step_of(op)
        if (
            op.reported
            and op.units is not None
            and op.ends <= 0
            and step
            and step.state != "done"
            and not step.is_rework
        ):
            made = self._line(line, entry, replace(step, state="done"))  # before a pause. The rest has its own line
            yield place, made
            return
        now = self._line(line, entry, step, op.stage)
        now.assumed = now.state == "planned" and not (step and step.run) and self._is_assumed(op)
        now.others_down = self._down_among(op.machines, step)
        if entry and entry.is_stored:
            now.changes = order_changes(self._plan.week, entry.job, op.part)
        is_a_rest = self._plan.week.is_a_rest(op)
        if line.type != "run":
            is_over = line.type == "setup" and now.step_state == "running" and not is_a_rest
            now.state = "done" if is_over else "planned" if now.state == "running" else now.state
            yield place, now
            return
        if op.group:
            now.part = now.part | {"batch": op.group}
        if op.is_partial and now.state == "planned":  # it has been paused, and its rest has a line
            return
        if is_a_rest and now.state == "running":  # the step is running on its first line
            yield place, now.model_copy(update={"state": "planned", "step_state": "waiting", "stop": False})
            return
        self._listed.add(id(step))
        if now.state == "running" and step and step.run and step.run.machine not in (None, place):
            part = {name: value for name, value in now.part.items() if name in (self._field, "lot")}
            part |= {"batch": step.run.batch} if step.run.batch else {}
            yield str(step.run.machine), now.model_copy(update={"part": part})
            now = now.model_copy(update={"state": "withdrawn", "stop": False})
        yield place, now

    def _down_among(self, planned: tuple[str, ...], step: StepProgress | None) -> dict[str, str]:
        """Work that is under way needs the machines that the floor has it on."""
        run = step.run if step and step.state in UNDER_WAY else None
        needed = [run.machine, *([run.co_machine] if run.co_machine else planned[1:])] if run else [*planned]
        return {name: self._down[name] for name in needed if name and name in self._down}

    def _outside_the_plan(self, job: str, entry: Entry, step: StepProgress) -> Iterator[tuple[str, LineNow]]:
        """Work that the floor has begun, although the plan lacks it."""
        run, is_shared_out = step.run, entry.progress.order.is_shared_out or share_in(step.part)[0] == "batch"
        if run is None or run.end is not None or (run.machine is None and run.start is None):
            return
        last_heard = run.reported_at or run.running_since or run.setup_start or 0
        if entry.progress.order.status == "done" and self._plan.week.clock.seconds(last_heard) < -DAY:
            return  # its finish was missed
        part: dict[str, str | int] = {self._field: step.stage} if step.stage else {}
        part |= {"lot": run.lot} if run.lot else {}
        fields = {"type": "run", "what": "Run", "hours": 0, "details": ["not in the plan"], "job": job}
        line = RunLine.on(
            self._plan.week.clock, 0, 0, part=part | ({"batch": run.batch} if run.batch else {}), **fields
        )
        line.quantity = step.required if entry.progress.order.quantity else None
        now = self._line(line, entry, step)
        now.others_down = self._down_among((), step)
        if now.state == "running" or (now.state == "planned" and not is_shared_out):
            yield run.machine or self._outside, now

    def _line(self, line: RunLine, entry: Entry | None, step: StepProgress | None, stage: PartName = None) -> LineNow:
        if entry is None:
            return LineNow(**dict(line), state="withdrawn")
        progress, run = entry.progress, step.run if step else None
        order, now = progress.order, LineNow(**dict(line), state="planned")
        in_loads = (one for one in progress.steps if one.is_in_loads and one.part == (line.part.get("step") or stage))
        whole = next(in_loads, None)  # the step of which this is one load
        now.is_total = order.is_shared_out or whole is not None
        is_wanted = entry.is_stored and order.status == "open"
        has_the_machine = run is not None and run.end is None and run.paused_at is None
        now.step_state = step.state if step else "done" if progress.state == "done" else "waiting"
        if order.status == "cancelled" and not (run and run.end is not None):
            now.step_state = "running" if has_the_machine else "waiting"
        if run and run.machine and has_the_machine and step and _is_cut_off(progress, step):
            now.step_state = "running"
        if step is None and order.is_shared_out and progress.good >= (order.quantity or 1):
            now.step_state = "done"
        if step is None and whole and not whole.left:
            now.step_state = "done"
        if now.step_state in UNDER_WAY:
            now.state, now.stop = "running", not is_wanted
        elif now.step_state == "done":
            now.state = "done"
        elif not is_wanted or (step is None and not now.is_total):
            now.state = "withdrawn"
        if line.type == "run":
            self._name_todays_order(now, entry.job)
        now.ordered, now.first_started = order.quantity, _text(run.start) if run else None
        now.started = _text(run.running_since or run.setup_start or run.start) if run else None
        now.name, now.scrap = (step.name, step.scrap) if step else (None, 0)
        if now.is_total:
            good, most = (whole.good, whole.good + whole.left) if whole else (progress.good, order.quantity or 1)
            now.name = whole.name if whole else now.name
            to_make = step.left if step and step.state in UNDER_WAY else 0 if now.state == "done" else line.quantity
            now.quantity_done, now.required = good, min(most, good + (to_make or 0))
            now.left = max(0, now.required - good)
        elif step and order.quantity:
            each = 1 if step.state == "done" else order.stages.get(step.stage, Stage()).counted_for_each
            counts = step.good, step.required * step.yields, 0 if step.is_rework else step.left * step.yields
            now.quantity_done, now.required, now.left = (round(count * each, 6) for count in counts)
            now.supply = step.supply and round(step.supply * each, 6)
        return now

    def _name_todays_order(self, line: LineNow, job: Document) -> None:
        week, product = self._plan.week, product_id(self._shop, job)
        planned, work = week.job.get(job["id"]), self._plan.work_of_job.get(job["id"], [])
        if planned is None or product != planned.item or not line.product:
            line.product = product
        line.unit, line.customer = job.get("unit"), customer_of(job.get("meta"))
        due = None if job.get("due") is None else week.clock.seconds(job["due"], is_end=True)
        line.due = None if due is None else week.clock.iso(due)
        line.late_hours = 0 if due is None else to_hours(max([0, *(op.ends - due for op in work)]))


def _is_cut_off(progress: OrderProgress, step: StepProgress) -> bool:
    """Its order's record says done, while by the floor's word the step has more to make."""
    order = progress.order
    has_more = order.quantity is None or (progress.is_closed_early and step.good < step.required)
    return order.status == "done" and not order.has_ended and has_more


def _text(moment: str | float | None) -> str | None:
    return moment if isinstance(moment, str) else None
