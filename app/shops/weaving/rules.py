"""The weaving checker. It shares no code with the searches."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from plantsched.app.planning.audit import MISSING, Audit, Violation, violation
from plantsched.app.planning.calendar import Stretch, length
from plantsched.app.planning.clock import HOUR, duration_text, to_hours
from plantsched.app.planning.crews import Crews, crew_violations
from plantsched.app.planning.roster import Roster, Slot
from plantsched.app.planning.rules import by_job, by_machine, lasts, makespan
from plantsched.app.planning.schedule import Setup, Span, Task
from plantsched.app.shops.weaving.problem import Article, Loom
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.state import Held, Records, held_at_start


class Need(NamedTuple):
    """A setup that a run needs, and the run that has the loom before it."""

    op: WeavingOperation
    task: Task
    last: WeavingOperation | None

    @property
    def window(self) -> Stretch:
        """The time that the plan leaves for it."""
        opens, closes = self.op.setup or (0, self.op.starts)
        return max(0, opens, self.last.ends if self.last else 0), min(closes, self.op.starts)


@dataclass
class Findings:
    violations: list[Violation] = field(default_factory=list)
    needs: list[Need] = field(default_factory=list)
    placed: list[Setup] = field(default_factory=list)
    unplaced: list[Setup] = field(default_factory=list)  # the setups for which there is no room
    lots: list[list[WeavingOperation]] = field(default_factory=list)


def audit(week: WeavingWeek, operations: Sequence[WeavingOperation]) -> Audit:
    records, held, found = week.derived(Records), held_at_start(week), Findings()
    whole = week.pin_start.keys() - {op.job for op in week.frozen}
    for loom, runs in by_machine(operations).items():
        _replay(week, records.looms[loom], held[loom], runs, found)
        found.violations += _pinned_jobs_stay_whole(whole, runs)
    _place_setups(week, found)
    found.violations += crew_violations(week, found.placed) if week.problem.crews else ()
    found.violations += _every_piece_once(week, operations)

    late_pieces, processing, late_seconds, penalty = Counter[str](), 0, 0.0, 0.0
    for op in operations:
        stretches = week.stretches(op)
        count, seconds = _lateness(stretches or [op.span], op.pieces, week.due.get(op.job))
        processing += length(stretches)
        late_pieces[op.job] += count
        late_seconds += seconds
        penalty += week.problem.tardiness_penalty * week.job[op.job].priority * seconds
    setups = [*found.placed, *found.unplaced, *(week.inherited.begun_setups if week.inherited else [])]
    setting_up = sum(round(60 * task.minutes) for setup in setups for task in setup.tasks)
    return Audit(
        violations=found.violations,
        value=(processing + setting_up + penalty) / HOUR,
        ties=(len(operations), makespan(operations)),
        setups=found.placed + found.unplaced,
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
        if not index or op.whole_lot != runs[index - 1].whole_lot:
            found.lots.append([])
        found.lots[-1].append(op)
        if not op.begun:
            article = records.article_of(op.job)
            found.violations += _right_loom(week, op, article, loom)
            found.violations += _right_lot(op, article, held)
            found.violations += _loom_is_free(week, op, last)
            if op.whole_lot != held.lot and (seconds := week.problem.setup_hours.seconds(held.article, article.id)):
                task = Task(what="new_lot" if held.article == article.id else "new_article", minutes=seconds / 60)
                found.needs.append(Need(op, task, last))
            held = held.after(article.id, op.whole_lot, op.pieces)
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
    pieces = held.after(article.id, op.whole_lot, op.pieces).pieces
    if op.whole_lot == held.lot and held.article != article.id:
        fact = (
            f"job {op.job} is of article {article.id}, but its lot {op.whole_lot} on {op.machine} is of {held.article}"
        )
        yield violation("lot_article", fact, op.job)
    elif pieces > article.max_lot:
        fact = f"job {op.job} brings lot {op.whole_lot} on {op.machine} to {pieces:,} pieces"
        yield violation("lot_size", f"{fact}, but a lot of {article.id} holds {article.max_lot:,}", op.job)


def _loom_is_free(week: WeavingWeek, op: WeavingOperation, last: WeavingOperation | None) -> Iterator[Violation]:
    if last and last.ends > op.starts:
        detail = f"jobs {op.job} and {last.job} both need machine {op.machine} on {week.clock.text(op.starts)}"
        yield violation("overlap", detail, op.job, last.job)


def _place_setups(week: WeavingWeek, found: Findings) -> None:
    """Those of frozen work get their crews first, then those that the plan has timed, then the rest by their runs."""
    roster = Roster(week)
    for need in sorted(found.needs, key=lambda need: (not need.op.frozen, not need.op.setup, need.op.starts)):
        op, last, slot = need.op, need.last, _slot(week, roster, need)
        fields: dict[str, Any] = {"job": op.job, "machine": op.machine, "tasks": [need.task]}
        if slot.start >= need.window[0]:
            worked = roster.stretches(op.machine, roster.book(op.machine, slot)) if slot.crew else []
            is_named = op.setup and op.setup_crew and week.problem.crews
            crew, segments = op.setup_crew if is_named else slot.crew, [Span.at(*part) for part in worked]
            found.placed.append(Setup.at(slot.start, slot.end, crew=crew, segments=segments, **fields))
            continue
        start, end = slot[:2] if slot.start >= 0 else (-1, 0)
        found.unplaced.append(Setup.at(start, end, **fields))
        if not (last and last.ends > op.starts):
            needs = f"job {op.job} needs a setup of {duration_text(60 * need.task.minutes)} for lot {op.whole_lot}"
            after = (f"job {last.job}" if last else "the plan's start") + " while its crew is in" * bool(slot.crew)
            detail = f"{needs}, but machine {op.machine} has no room for it after {after}"
            found.violations.append(violation("changeover", detail, op.job, *([last.job] if last else [])))


def _slot(week: WeavingWeek, roster: Roster, need: Need) -> Slot:
    """As late as can be; but one that needs a crew and has no times takes the first member that is free.

    If there is no room, it starts before its window, or with a crew that has no member free.
    """
    op, seconds, (opens, closes) = need.op, round(60 * need.task.minutes), need.window
    serving = week.derived(Crews).serving[op.machine]
    crews = [op.setup_crew] if op.setup and op.setup_crew and op.setup_crew in serving else serving
    if not crews:
        return roster.latest(op.machine, closes, seconds, None)
    latest = max((roster.latest(op.machine, closes, seconds, crew) for crew in crews), key=lambda slot: slot.start)
    if op.setup and latest.start >= opens and roster.is_free(op.machine, latest):
        return latest
    earliest = roster.earliest(op.machine, opens, seconds, crews)
    return earliest if earliest.end <= closes else latest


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
