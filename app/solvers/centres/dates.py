"""The dates between which a work centre has to do each of its tasks."""

from collections.abc import Iterable, Mapping, Sequence

from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.limits import HORIZON
from plantsched.app.solvers.centres.alone import Dates
from plantsched.app.solvers.decoding.backlog import Backlog, rest_after
from plantsched.app.solvers.decoding.plan import Plan


def spans_in(backlog: Backlog, plan: Plan) -> dict[Task, Stretch]:
    """From each task's first start to its last end."""
    starts, ends = plan.start.tolist(), plan.end.tolist()
    return {
        task: (min(starts[lot.number] for lot in lots), max(ends[lot.number] for lot in lots))
        for task, lots in backlog.lots.items()
    }


def last_ends(backlog: Backlog, ends_by: Mapping[Task, int], starts: Mapping[Task, int]) -> dict[Task, int]:
    """When each task has to end if nothing queues: for its own date, and for what follows it. NEVER if neither says.

    A task that has one of the `starts` is taken to stay there.
    """
    last = dict[Task, int]()
    for task, (lot, *_) in reversed(backlog.lots.items()):
        last[task] = ends_by.get(task, NEVER)
        for follower in (one for one in lot.followers if one.source in starts or last[one.source] < NEVER):
            mode, rest = min(follower.modes, key=lambda mode: mode.seconds), rest_after(lot, follower) or 0
            if follower.source in starts:
                needed = starts[follower.source] + mode.seconds - rest
            else:
                needed = mode.working.latest_start(last[follower.source], rest)
                needed = needed if needed >= 0 else min(0, last[follower.source] - rest)
            last[task] = min(last[task], needed - lot.wait)
    return last


def order_dates(model: Model, spans: Mapping[Task, Stretch]) -> dict[Task, int]:
    """For the last tasks of orders. A makespan is due a little sooner than the plan has it."""
    if model.objective == "makespan":
        makespan = max(end for _, end in spans.values())
        return {task: min(makespan * 9 // 10, model.orders[task.job].deadline) for task in spans if task.is_final}
    return {task: min((order := model.orders[task.job]).due, order.deadline) for task in spans if task.is_final}


def dates_for(
    model: Model, tasks: Iterable[Task], spans: Mapping[Task, Stretch], queues: Sequence[float]
) -> dict[Task, Dates]:
    """The dates of an empty plant, less these shares of the queueing that a plan has before and after the centre."""
    backlog, heads, due = model.derived(Backlog), model.derived(Heads), order_dates(model, spans)
    last_end = last_ends(backlog, due, {})
    kept_end = last_ends(backlog, {task: spans[task][1] for task in due if due[task] < NEVER}, {})
    before, after = queues

    def dates(task: Task) -> Dates:
        soonest = heads.ready(task)
        arrivals = (spans[link.before][1] + link.lag for link in task.follows if link.before in spans)
        queued = min(spans[task][0], max(arrivals, default=0)) - soonest
        release = min(HORIZON // 2, soonest + round(before * max(0, queued)))
        if last_end[task] == NEVER:
            return Dates(release, NEVER)
        return Dates(release, last_end[task] - round(after * max(0, kept_end[task] - spans[task][1])))

    return {task: dates(task) for task in tasks}
