"""The optimum of a tiny mill, from every order of its pieces and every way to cut them into lots."""

import math
from bisect import bisect_left
from functools import cache
from itertools import product

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.crews import Crews


def optimum(week):
    """In hours, or infinite if there is no plan. It takes no frozen work, and no crews."""
    problem, jobs = week.problem, week.problem.jobs
    articles = {article.id: article for article in problem.articles}

    @cache
    def cheapest(number, left, held, time, holds, in_lot):
        if not any(left):
            return 0
        if number == len(problem.machines):
            return math.inf
        loom, calendar = problem.machines[number], week.calendar(problem.machines[number].id)
        under_way = [at for at, job in enumerate(jobs) if job.id in week.pin_start and 0 < left[at] < job.pieces]
        best = math.inf if under_way else on_loom(number + 1, left, held)
        for index in under_way or range(len(jobs)):
            job, article = jobs[index], articles[jobs[index].article]
            if not left[index] or article.misfit(loom) or week.pin_machine.get(job.id, loom.id) != loom.id:
                continue
            piece, pin = article.piece_seconds(loom), week.pin_start.get(job.id)
            ways = [(problem.setup_hours.seconds(holds, article.id), 1)]
            ways += [(0, in_lot + 1)] if holds == article.id and 0 < in_lot < article.max_lot else []
            for (setup, filled), waits in product(ways, _may_wait(job, held, left[index])):
                start, end = _piece(week, loom, job, piece, calendar.finish(time, setup), waits)
                if end <= week.deadline.get(job.id, NEVER - 1) and (pin in (None, start) or under_way):
                    cost = setup + piece + problem.tardiness_penalty * job.priority * week.lateness(job.id, end)
                    rest = (*left[:index], left[index] - 1, *left[index + 1 :])
                    still = held - {job.id} if waits else held
                    best = min(best, cost + cheapest(number, rest, still, end, article.id, filled))
        return best

    def on_loom(number, left, held):
        mounted = problem.machines[number].mounted if problem.machines[number:] else None
        return cheapest(number, left, held, 0, mounted, 0)

    return on_loom(0, tuple(job.pieces for job in jobs), frozenset(week.end_from)) / 3600


def _may_wait(job, held, left):
    """Whether a piece is the one that waits for `max_early_hours`. Any may be, and one must."""
    return [False] if job.id not in held else [True] if left == 1 else [False, True]


def _piece(week, loom, job, seconds, ready, waits):
    """The start and end of one piece. One that waits takes the first start, by bisection, that ends it late enough."""
    calendar = week.calendar(loom.id)

    def timed(time):
        start = calendar.next_open(time) if week.may_pause(job.id) else calendar.first_fit(time, seconds)
        return start, calendar.finish(start, seconds)

    ready, end_from = max(ready, week.release[job.id], week.pin_start.get(job.id, 0)), week.end_from.get(job.id, 0)
    later = bisect_left(range(ready, end_from), end_from, key=lambda time: timed(time)[1]) if waits else 0
    return timed(ready + later)


def optimum_with_crews(week):
    """The same for all orders in which the looms can take turns, with each setup at its first free moment."""
    problem, jobs, crews = week.problem, week.problem.jobs, Crews(week)
    articles = {article.id: article for article in problem.articles}

    def setups(loom, ready, seconds, booked):
        """Each crew's first slot, as its end and its stretches."""
        if not seconds or not crews.serving[loom.id]:
            yield week.calendar(loom.id).finish(ready, seconds), frozenset()
        for crew in crews.serving[loom.id] if seconds else ():
            calendar, taken = crews.calendar(crew, loom.id), [part[2:] for part in booked if part[0] == crew]
            for start in sorted({ready, *(end for _, end in taken if end > ready)}):
                parts = calendar.segments(start, calendar.finish(start, seconds))
                moments = [at for a, b in parts for at in (a, *(begins for begins, _ in taken if a < begins < b))]
                if all(sum(a <= at < b for a, b in taken) < crews.crew[crew].size for at in moments):
                    yield parts[-1][1], frozenset((crew, loom.id, *part) for part in parts)
                    break

    @cache
    def cheapest(left, held, states, booked):
        best = math.inf if any(left) else 0
        for (number, loom), (index, job) in product(enumerate(problem.machines), enumerate(jobs)):
            (time, holds, in_lot, bound_to), article = states[number], articles[job.article]
            if not left[index] or article.misfit(loom) or week.pin_machine.get(job.id, loom.id) != loom.id:
                continue
            piece, pin = article.piece_seconds(loom), week.pin_start.get(job.id)
            ways = [(problem.setup_hours.seconds(holds, article.id), 1)] * (bound_to in (None, index))
            ways += [(0, in_lot + 1)] if ways and holds == article.id and 0 < in_lot < article.max_lot else []
            for (setup, filled), waits in product(ways, _may_wait(job, held, left[index])):
                for ready, parts in setups(loom, time, setup, booked):
                    start, end = _piece(week, loom, job, piece, ready, waits)
                    if end <= week.deadline.get(job.id, NEVER - 1) and (pin in (None, start) or bound_to is not None):
                        cost = setup + piece + problem.tardiness_penalty * job.priority * week.lateness(job.id, end)
                        rest = (*left[:index], left[index] - 1, *left[index + 1 :])
                        state = end, article.id, filled, index if pin is not None and rest[index] else None
                        after = (*states[:number], state, *states[number + 1 :])
                        best = min(
                            best, cost + cheapest(rest, held - {job.id} if waits else held, after, booked | parts)
                        )
        return best

    states = tuple((0, loom.mounted, 0, None) for loom in problem.machines)
    return cheapest(tuple(job.pieces for job in jobs), frozenset(week.end_from), states, frozenset()) / 3600
