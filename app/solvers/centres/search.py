"""The stages of the whole plant's search: first plans, then rounds of a specialist and annealing, then annealing."""

from contextlib import suppress
from itertools import cycle
from pkgutil import resolve_name

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.faults import Infeasible, NoPlan
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.centres.alone import Alone
from plantsched.app.solvers.centres.around import lists_around
from plantsched.app.solvers.centres.dates import dates_for, spans_in
from plantsched.app.solvers.centres.params import CentreParams
from plantsched.app.solvers.centres.scope import Centre, centres_of
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.packed import with_loads_of
from plantsched.app.solvers.serial.placements import to_operations
from plantsched.app.solvers.serial.search import Search, prove

__all__ = ["prove", "solve"]

_PARAMS = CentreParams()


def solve(model: Model, run: Run[Operation]) -> None:
    params, best = _PARAMS, Search(model, run)
    best.begin(insists_on_proof=False)
    if run.hint and (packed := with_loads_of(model, run.hint)) is not model:
        as_before = Search(packed, run)
        as_before.repair()
        best = min(best, as_before, key=Search.cost)
    best.anneal(params.first, run.fraction + params.first_share)
    began = run.fraction
    ends = np.linspace(began, max(began, 1 - params.last_share), params.rounds + 1)[1:].tolist()
    for number, (centre, until) in enumerate(zip(cycle(model.derived(centres_of)), ends, strict=False)):
        if run.proved or run.stopped or run.fraction >= until:
            continue
        with suppress(Infeasible, NoPlan):  # a centre alone proves nothing about the plant
            share = params.specialist_share * (until - run.fraction)
            other = _with_specialist(
                model, run, best, centre, share, params.queues[number % len(params.queues)], number
            )
            other.anneal(params.round, until)
            best = min(best, other, key=Search.cost)
    best.anneal(params.last, 1 - best.params.last_share)
    best.finish()


def _with_specialist(
    model: Model,
    run: Run[Operation],
    search: Search,
    centre: Centre,
    share: float,
    queues: tuple[float, float],
    number: int,
) -> Search:
    """A search that starts from the best plan of another, with a centre planned anew by its specialist."""
    plan = search.incumbent.best.plan
    spans, operations = spans_in(search.model.derived(Backlog), plan.times), to_operations(search.model, plan)
    alone = Alone(model, centre.machines, dates_for(model, centre.tasks, spans, queues))
    part = run.part(share, alone.share_of(operations) if number and _PARAMS.hints else [], _PARAMS.evaluations_in_one)
    resolve_name(f"{centre.specialist.path}:solve")(alone.model, part)
    if part.offered is None:
        raise NoPlan("the specialist has found none")
    keys = {task.key for task in centre.tasks}
    operations = [*(op for op in operations if op.key not in keys), *map(alone.in_the_plant, part.offered()[0])]
    packed = with_loads_of(model, operations)
    return Search(packed, run, lists_around(packed, set(centre.tasks), operations, spans))
