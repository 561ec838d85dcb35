"""The weaving checker. It shares no code with the searches."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from plantsched.app.planning.audit import MISSING, Audit, Violation, violation
from plantsched.app.planning.calendar import Stretch, length
from plantsched.app.planning.clock import HOUR, duration_text, to_hours
from plantsched.app.planning.rules import by_job, by_machine, lasts, makespan
from plantsched.app.planning.schedule import Setup, Task
from plantsched.app.shops.weaving.problem import Article, Loom
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.state import Held, Records, held_at_start


@dataclass
class Findings:
    violations: list[Violation] = field(default_factory=list)
    setups: list[Setup] = field(default_factory=list)
    lots: list[list[WeavingOperation]] = field(default_factory=list)


def audit(week: WeavingWeek, operations: Sequence[WeavingOperation]) -> Audit:
    records, held, found = week.derived(Records), held_at_start(week), Findings()
    whole = week.pin_start.keys() - {op.job for op in week.frozen}
    for loom, runs in by_machine(operations).items():
        _replay(week, records.looms[loom], held[loom], runs, found)
        found.violations += _pinned_jobs_stay_whole(whole, runs)
    found.violations += _every_piece_once(week, operations)

    late_pieces, processing, late_seconds, penalty = Counter[str](), 0, 0.0, 0.0
    for op in operations:
        stretches = week.stretches(op)
        count, seconds = _lateness(stretches or [op.span], op.pieces, week.due.get(op.job))
        processing += length(stretches)
        late_pieces[op.job] += count
        late_seconds += seconds
        penalty += week.problem.tardiness_penalty * week.job[op.job].priority * seconds
    setups = [*found.setups, *(week.inherited.begun_setups if week.inherited else [])]
    setting_up = sum(round(60 * task.minutes) for setup in setups for task in setup.tasks)
    return Audit(
        violations=found.violations,
        value=(processing + setting_up + penalty) / HOUR,
        ties=(len(operations), makespan(operations)),
        setups=found.setups,
        kpis={
            "lots": len(found.lots),
            "pieces": sum(op.pieces for op in operations),
            "late_pieces": late_pieces.total(),
            "processing_hours": to_hours(processing),
            "late_piece_hours": to_hours(late_seconds),
        },
        job_fields={job.id: {"pieces": job.pieces, "late_pieces": late_pieces[job.id]} for job in week.problem.jobs},
        evidence=found.lots,
    )


def _replay(week: WeavingWeek, loom: Loom, held: Held, runs: list[WeavingOperation], found: Findings) -> None:
    records = week.derived(Records)
    last: WeavingOperation | None = None  # the run that ends last
    for index, op in enumerate(runs):
        if not index or op.lot != runs[index - 1].lot:
            found.lots.append([])
        found.lots[-1].append(op)
        if not op.begun:
            article = records.article_of(op.job)
            found.violations += _right_loom(week, op, article, loom)
            found.violations += _right_lot(op, article, held)
            setup = _setup(week, op, held.article, article.id) if op.lot != held.lot else None
            found.violations += _loom_is_ready(week, op, setup, last)
            found.setups += [setup] if setup else []
            held = held.after(article.id, op.lot, op.pieces)
        if last is None or op.ends > last.ends:
            last = op


def _right_loom(week: WeavingWeek, op: WeavingOperation, article: Article, loom: Loom) -> Iterator[Violation]:
    if misfit := article.misfit(loom):
        yield violation("eligibility", f"job {op.job} cannot run on {loom.id}: {misfit}", op.job)
    yield from lasts(week, op, op.pieces * article.piece_seconds(loom))
    # The shared rules let go of a pin once its job has begun, but here some pieces may still be to plan.
    pin = week.job[op.job].pin
    if pin and op.job not in week.pin_machine and pin.machine != loom.id:
        yield violation("pin", f"job {op.job} is pinned to {pin.machine}, not {loom.id}", op.job)


def _right_lot(op: WeavingOperation, article: Article, held: Held) -> Iterator[Violation]:
    pieces = held.after(article.id, op.lot, op.pieces).pieces
    if op.lot == held.lot and held.article != article.id:
        fact = f"job {op.job} is of article {article.id}, but its lot {op.lot} on {op.machine} is of {held.article}"
        yield violation("lot_article", fact, op.job)
    elif pieces > article.max_lot:
        fact = f"job {op.job} brings lot {op.lot} on {op.machine} to {pieces:,} pieces"
        yield violation("lot_size", f"{fact}, but a lot of {article.id} holds {article.max_lot:,}", op.job)


def _setup(week: WeavingWeek, op: WeavingOperation, before: str | None, article: str) -> Setup | None:
    """Where the operation has it, or else as late as can be. It starts before the plan if there is no room."""
    if not (seconds := week.problem.setup_hours.seconds(before, article)):
        return None
    calendar = week.calendar(op.machine)
    start = calendar.latest_start(min(op.setup[1], op.starts) if op.setup else op.starts, seconds)
    span = (start, calendar.finish(start, seconds)) if start >= 0 else (-1, 0)
    task = Task(what="new_lot" if before == article else "new_article", minutes=seconds / 60)
    return Setup.at(*span, job=op.job, machine=op.machine, tasks=[task])


def _loom_is_ready(
    week: WeavingWeek, op: WeavingOperation, setup: Setup | None, last: WeavingOperation | None
) -> Iterator[Violation]:
    if last and last.ends > op.starts:
        detail = f"jobs {op.job} and {last.job} both need machine {op.machine} on {week.clock.text(op.starts)}"
        yield violation("overlap", detail, op.job, last.job)
    elif setup and setup.starts < max(0, last.ends if last else 0, op.setup[0] if op.setup else 0):
        needs = f"job {op.job} needs a setup of {duration_text(60 * setup.tasks[0].minutes)} for lot {op.lot}"
        after = f"job {last.job}" if last else "the plan's start"
        detail = f"{needs}, but machine {op.machine} has no room for it after {after}"
        yield violation("changeover", detail, op.job, *([last.job] if last else []))


def _pinned_jobs_stay_whole(pinned: set[str], runs: list[WeavingOperation]) -> Iterator[Violation]:
    started = set()
    for index, op in enumerate(runs):
        if op.job in started and (other := runs[index - 1].job) != op.job:
            fact = f"job {op.job} has a pinned start, so it is woven in one go, but job {other} comes in between"
            yield violation("pin", fact, op.job, other)
        if op.job in pinned:
            started.add(op.job)


def _every_piece_once(week: WeavingWeek, operations: Sequence[WeavingOperation]) -> Iterator[Violation]:
    work = by_job(operations)
    for job in week.problem.jobs:
        runs = work.get(job.id, [])
        woven = sum(op.pieces for op in runs)
        # An order that was cut, or is part made, may have fewer pieces left than are already being woven.
        if woven < job.pieces or (woven > job.pieces and not all(op.started for op in runs)):
            rule = MISSING if woven < job.pieces else "repeated"
            yield violation(rule, f"job {job.id} has {job.pieces:,} pieces, but {woven:,} are planned", job.id)


def _lateness(stretches: list[Stretch], pieces: int, due: int | None) -> tuple[int, float]:
    """How many of a run's pieces end late, and by how many seconds in all."""
    work = length(stretches)
    if due is None or work <= 0 or stretches[-1][1] <= due:
        return 0, 0.0
    each, worked, count, seconds = work / pieces, 0, 0, 0.0
    for start, end in stretches:
        # Piece number k ends at `origin + k * each`, if it ends in this stretch.
        origin = start - worked
        first = max(worked * pieces // work, math.floor((due - origin) / each)) + 1
        worked += end - start
        last = worked * pieces // work
        if last >= first:
            count += last - first + 1
            seconds += (last - first + 1) * (origin - due + each * (first + last) / 2)
    return count, seconds
