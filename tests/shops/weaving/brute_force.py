"""The optimum of a tiny mill, from every order of its pieces and every way to cut them into lots."""

import math
from functools import cache

from plantsched.app.planning.calendar import NEVER


def optimum(week):
    """In hours. It takes no frozen work."""
    problem, jobs = week.problem, week.problem.jobs
    articles = {article.id: article for article in problem.articles}

    @cache
    def cheapest(number, left, time, holds, in_lot):
        if not any(left):
            return 0
        if number == len(problem.machines):
            return math.inf
        loom, calendar = problem.machines[number], week.calendar(problem.machines[number].id)
        under_way = [at for at, job in enumerate(jobs) if job.id in week.pin_start and 0 < left[at] < job.pieces]
        best = math.inf if under_way else on_loom(number + 1, left)
        for index in under_way or range(len(jobs)):
            job, article = jobs[index], articles[jobs[index].article]
            if not left[index] or article.misfit(loom) or week.pin_machine.get(job.id, loom.id) != loom.id:
                continue
            piece, pin = article.piece_seconds(loom), week.pin_start.get(job.id)
            ways = [(problem.setup_hours.seconds(holds, article.id), 1)]
            ways += [(0, in_lot + 1)] if holds == article.id and 0 < in_lot < article.max_lot else []
            for setup, filled in ways:
                ready = max(calendar.finish(time, setup), week.release[job.id], pin or 0)
                start = calendar.next_open(ready) if week.may_pause(job.id) else calendar.first_fit(ready, piece)
                if start < NEVER and (pin in (None, start) or under_way):
                    end = calendar.finish(start, piece)
                    cost = setup + piece + problem.tardiness_penalty * job.priority * week.lateness(job.id, end)
                    rest = (*left[:index], left[index] - 1, *left[index + 1 :])
                    best = min(best, cost + cheapest(number, rest, end, article.id, filled))
        return best

    def on_loom(number, left):
        return cheapest(number, left, 0, problem.machines[number].mounted if problem.machines[number:] else None, 0)

    return on_loom(0, tuple(job.pieces for job in jobs)) / 3600
