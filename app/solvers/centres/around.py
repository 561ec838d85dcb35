"""Lists of the whole plant, with a work centre's new plan in them and the other steps around that."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import new_rng
from plantsched.app.solvers.centres.dates import last_ends, order_dates
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.serial.chain import SerialChain
from plantsched.app.solvers.serial.construction import TaskList, as_in, listed
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams
from plantsched.app.solvers.serial.placements import to_operations

_STAGE = 4 * HORIZON  # between the keys of the steps before the centre, in it and after it


def fitted_around(
    model: Model, centre: Collection[Task], operations: Sequence[Operation], spans: Mapping[Task, Stretch]
) -> list[Operation]:
    """The best plan of some lists. The serial decoder times them, since it fills gaps and keeps given loads whole."""
    decoder = SerialChain(model, new_rng(0), SerialParams())
    best = min(map(decoder.decoded, _lists(model, centre, operations, spans)), key=lambda found: found.cost)
    if best.plan.times.end.max() > HORIZON:
        raise NoPlan("the work does not fit around the centre's plan")
    return to_operations(model, best.plan)


def _lists(
    model: Model, centre: Collection[Task], operations: Sequence[Operation], spans: Mapping[Task, Stretch]
) -> Iterator[TaskList]:
    """`operations` have the centre's new plan, and the rest as in the plan that has these `spans`.

    The steps on each side keep their order and machines, or else go by when they are needed. Those after the centre
    may also go by when they arrive.
    """
    backlog = model.derived(Backlog)
    given = as_in(backlog, model.derived(SupplyEncoding).supplies, operations, stays=False)
    places = {lot: place for lot, place in backlog.places_in(operations) if lot.source in centre}
    ends = {lot.source: place.end for lot, place in reversed(places.items())}
    needed, arrival = last_ends(backlog, order_dates(model, spans), fixed=ends), dict[Task, int]()
    for lot in backlog.tasks:
        if feeders := [one for one in lot.follows if one in places or one.source in arrival]:
            arrival[lot.source] = max(places[one].end if one in places else arrival[one.source] for one in feeders)
    as_before = {task: start for task, (start, _) in spans.items()}
    blended = {task: (arrival[task] + min(needed[task], HORIZON)) // 2 for task in arrival}
    for before, after in product((as_before, needed), (as_before, needed, arrival, blended)):
        keys, choices = np.zeros(len(backlog.tasks)), given.choices.copy()
        for lot in backlog.tasks:
            if lot in places:
                keys[lot.number] = places[lot].start
                continue
            own, stage = (after, _STAGE) if lot.source in arrival else (before, -_STAGE)
            keys[lot.number] = stage + min(own[lot.source], HORIZON)
            if own is not as_before:
                choices[lot.number].way = NONE
        yield listed(backlog, keys, choices)
