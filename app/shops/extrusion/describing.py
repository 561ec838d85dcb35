"""What a schedule says of work on extrusion lines, in this kind and in a routing plant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from plantsched.app.model.changeovers import LabelRule
from plantsched.app.model.checker.auditing import Findings
from plantsched.app.model.checker.changeovers import fittings
from plantsched.app.model.model import Model
from plantsched.app.model.tool_copies import ToolUse
from plantsched.app.planning.audit import Audit
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.chart import Bar, setup_bar
from plantsched.app.planning.clock import Clock, duration_text
from plantsched.app.planning.schedule import Operation, Setup, Span, TaskKey
from plantsched.app.shops.extrusion.problem import LABELS, ExtrusionJob
from plantsched.app.shops.extrusion.schedule import DieMove
from plantsched.app.shops.shop import Document


def _moved_dies(model: Model, audit: Audit) -> Iterator[tuple[Operation, ToolUse, Stretch | None]]:
    """Each use of a die that comes from another line. If a named crew fits it: when, leaving pauses out."""
    findings: Findings = audit.evidence
    fitted_from = fittings(findings.changeovers, audit.setups)
    changeovers = {one.op.key: one for one in findings.changeovers}
    for op, use in findings.tool_uses:
        if use.is_move and isinstance(model.machines[use.machine].changeovers, LabelRule):
            is_co, fitting = use.machine != op.machine, None
            if (start := fitted_from.get((op.key, is_co))) is not None:
                change = changeovers[op.key].on_second if is_co else changeovers[op.key].own
                fitting = start, start + change.fitting_seconds
            yield op, use, fitting


def die_moves(model: Model, audit: Audit) -> Iterator[DieMove]:
    """A die is brought as a named crew begins to fit it, or else just before the production that needs it."""
    for op, use, fitting in _moved_dies(model, audit):
        route = {"from_machine": use.last.place, "to_machine": use.machine}
        seconds = model.machines[use.machine].move_seconds
        start, end = fitting or (op.starts - seconds, op.starts)
        yield DieMove.on(model.week.clock, start, min(end, start + seconds), job=op.job, die=use.tool.id, **route)


def die_notes(model: Model, audit: Audit) -> dict[TaskKey, list[str]]:
    notes: dict[TaskKey, list[str]] = defaultdict(list)
    for op, use, fitting in _moved_dies(model, audit):
        route = f"from {use.last.place} to {use.machine}"
        notes[op.key].append(
            f"die {use.tool.id} comes {route} in the changeover" if fitting else f"bring die {use.tool.id} {route}"
        )
    return notes


def line_notes(job: ExtrusionJob, op: Operation, quantity: float | None = None) -> list[str]:
    facts = [f"{name} {value}" for name in ("die", *LABELS) if (value := getattr(job, name))]
    facts += [f"quantity {quantity:.12g}"] if quantity else []
    die = f" with die {job.co_die}" if job.co_die else ""
    return [", ".join(facts)] * bool(facts) + [f"co-extruder {machine}{die}" for machine in op.machines[1:]]


def co_extruder_bars(op: Operation, bar: Bar) -> Iterator[Bar]:
    """`bar` is the operation's own."""
    for machine in op.machines[1:]:
        details = [f"co-extruder for {op.machine}", *op.notes]
        yield bar.model_copy(update={"type": "co_run", "machine": machine, "details": details})


def changeover_bars(clock: Clock, setups: Iterable[Setup], moves: Sequence[DieMove]) -> Iterator[Bar]:
    for setup in setups:
        yield (bar := setup_bar(setup))
        if shared := setup.parts()[1]:
            span = Span.on(clock, shared[0][0], shared[-1][1]).model_dump()
            segments = [Span.on(clock, *stretch) for stretch in shared] if len(shared) > 1 else []
            own = {"machine": setup.co_machine, "segments": segments, "details": bar.details[-1:]}
            yield bar.model_copy(update=span | own)
    for move in moves:
        span = move.model_dump(include=set(Span.model_fields))
        task = f"bring die {move.die} from {move.from_machine} and mount it: {duration_text(move.ends - move.starts)}"
        work: Document = {"machine": move.to_machine, "jobs": [move.job], "details": [task], "needs_setter": True}
        yield Bar(**span, type="wait", label="die move", **work)


def likely_co_machine(model: Model, job: ExtrusionJob, machine: str | None, said: Iterable[str | None]) -> str | None:
    """The co-extruder of a reported run: the first sound one that a report or a plan has `said`, or else any."""
    likely = [*said, *job.co_machines] if job.co_machines else []
    return next((name for name in likely if name in model.machines and name != machine), None)
