"""Orders to start a search from. All of them run forward."""

import heapq
from collections.abc import Sequence

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import IntArray, copy_into, inline, kernel
from plantsched.app.search.run import Run
from plantsched.app.shops.paint.decoder import Booth, Line, closed_order, differ, end_of, time_order
from plantsched.app.shops.paint.moves import Draft, new_draft, shift
from plantsched.app.shops.paint.schedule import PaintOperation

_COATS_TIMED_IN_A_CALL = 10_000_000


def latest_ends(booth: Booth) -> list[int]:
    """By coat number, when it must end for its job to be on time, even with the line to itself and free to pause."""
    coats, calendar = booth.forward.coats, booth.backlog.calendar
    latest, lags, seconds = (coats[field].tolist() for field in ("deadline", "lag", "seconds"))
    for number, previous in reversed(list(enumerate(coats["previous"].tolist()))):
        if previous:
            start = min(
                latest[number] - seconds[number], max(0, calendar.latest_start(latest[number], seconds[number]))
            )
            latest[previous] = min(latest[previous], start - lags[number])
    return list(latest)


def by_urgency(booth: Booth, urgency: Sequence[float]) -> IntArray:
    """Whenever the line is free, it takes the most urgent coat that is released and dry, and clears the next pin."""
    backlog, coats, lasts = booth.backlog, booth.coats, set(booth.lasts.tolist())
    firsts = sorted((coats[number - 1].ready, number) for number in booth.firsts.tolist())
    pins = [number for _, number in reversed(firsts) if coats[number - 1].pinned]
    waiting = [(ready, number) for ready, number in firsts if not coats[number - 1].pinned]
    able: list[tuple[float, int, int]] = []
    order, color, free = [], backlog.color, backlog.free
    while waiting or able or pins:
        now = free if able or not waiting else max(free, waiting[0][0])
        while waiting and waiting[0][0] <= now:
            dry, number = heapq.heappop(waiting)
            heapq.heappush(able, (urgency[number], number, dry))
        start = backlog.first_start(coats[able[0][1] - 1], color, free, able[0][2]) if able else NEVER
        coat, pin = coats[able[0][1] - 1] if able else None, coats[pins[-1] - 1] if pins else None
        if pin and (not coat or backlog.first_start(pin, coat.color, start + coat.seconds) > pin.ready):
            number, start = pins.pop(), pin.ready
        else:
            number = heapq.heappop(able)[1]
        order.append(number)
        color, free = coats[number - 1].color, start + coats[number - 1].seconds
        if number not in lasts:
            heapq.heappush(waiting, (free + coats[number - 1].drying, number + 1))
    return closed_order(order)


def by_due_date(booth: Booth) -> IntArray:
    """The paper's first solution (section 4.3)."""
    return by_urgency(booth, [0, *(booth.dates[coat.job] for coat in booth.coats)])


def by_priority(booth: Booth) -> IntArray:
    """The least work for its priority first, which is best once every job is late."""
    backlog = booth.backlog
    ratio = {job: backlog.job[job].priority / sum(coat.seconds for coat in backlog.coats[job]) for job in booth.dates}
    return by_urgency(booth, [0, *(-ratio[coat.job] for coat in booth.coats)])


def as_hinted(booth: Booth, hint: Sequence[PaintOperation]) -> IntArray:
    """The order of an earlier schedule. A coat that it lacks goes where it would be just in time."""
    was, latest = {(op.job, op.coat): op.starts for op in hint}, latest_ends(booth)
    times = [0]
    for number, (coat, previous) in enumerate(zip(booth.coats, booth.forward.coats["previous"][1:], strict=False), 1):
        time = min(was.get((coat.job, coat.number), NEVER), latest[number] - coat.seconds)
        times.append(max(coat.ready if coat.pinned else time, coat.ready, times[previous]))
    return closed_order(np.argsort(times[1:], kind="stable") + 1)


@inline
def _holds(line: Line, order: IntArray, ends: IntArray, first: int) -> bool:
    """Time the order from a position on, as far as it meets its dates."""
    coats = line.coats
    for position in range(first, len(order)):
        coat, before = coats[order[position]], order[position - 1]
        end = end_of(line, coat, differ(coats[before].color, coat.color), ends[before], ends[coat.previous] + coat.lag)
        ends[order[position]] = end
        if end > coat.deadline:
            return False
    return True


@kernel
def _gather(
    line: Line, draft: Draft, ends: IntArray, kept: IntArray, reach: int, at: int, most: int
) -> tuple[int, int]:
    """Lengthen each run of a colour from `at` on, until `most` moves have been tried. Gives the next position."""
    coats, order, size, tried = line.coats, draft.order, len(draft.order) - 1, 0
    time_order(line, order, kept)
    copy_into(ends, kept, size + 1)
    while at < size and tried < most:
        color, refused = coats[order[at - 1]].color, 0
        for position in range(at + 1, min(size, at + reach + 1) if differ(color, coats[order[at]].color) else 0):
            if tried >= most and not refused:
                return at, tried
            coat = coats[order[position]]
            if coat.color != color or draft.place[coat.previous] >= at or refused > 8:
                continue
            tried += 1
            shift(draft, position, 1, at)
            if _holds(line, order, ends, at):
                copy_into(kept, ends, size + 1)
                at += 1
            else:
                shift(draft, at, 1, position + 1)
                copy_into(ends, kept, size + 1)
                refused += 1
        at += 1
    return at, tried


def gathered(run: Run[PaintOperation], line: Line, order: IntArray, reach: int) -> IntArray:
    """Before each change, bring forward the coats of the same colour within `reach` places, dates allowing."""
    draft, ends, kept, at = new_draft(order), np.empty_like(order), np.empty_like(order), 1
    while at < len(order) - 1 and not run.stopped:
        at, tried = _gather(line, draft, ends, kept, reach, at, _COATS_TIMED_IN_A_CALL // len(order))
        run.count(tried)
    return draft.order
