"""The rule on setters: each changeover has a member of a pool that serves its machine, who does nothing else then.

A changeover lies where its operation has it. If the plan leaves its time or its crew open, it goes as late as somebody
is free, and if that leaves a clash, `sharing_out` looks for another way.
"""

from collections.abc import Iterator, Sequence

from plantsched.app.model.checker.changeovers import Changeover
from plantsched.app.model.checker.sharing_out import Request, at_given_times, share_out
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.rota import headcounts
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.crews import crowded
from plantsched.app.planning.faults import listing
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.schedule import Operation, Setup

_Ways = list[Changeover]  # one changeover, as done by each pool that could do it in time


def staffed(
    model: Model, changeovers: Sequence[Changeover], operations: Sequence[Operation] = ()
) -> tuple[list[Setup], list[Violation]]:
    """Each changeover with its times and its crew, and what is wrong with those.

    Those who staff the `operations` are not free for a changeover.
    """
    ways = [ways_to_do(model, one) for one in changeovers]
    violations = [found for pair in zip(changeovers, ways, strict=True) for found in _has_a_crew(model, *pair)]
    if not model.pools:
        return [one.setup(one.window[1]) for one in changeovers], violations
    begun = [(pool, setup) for setup in model.begun_setups if (pool := model.pool_named(setup.crew, setup.machine))]
    setups = _as_late_as_can_be(headcounts(model, operations), changeovers, ways, begun)
    clashes = list(_clashes(model, setups, begun))
    if clashes and any(own and (len(own) > 1 or not own[0].op.setup) for own in ways):
        able = [index for index, own in enumerate(ways) if own]
        requests = [*(_request(ways[index]) for index in able), *(at_given_times({p: one.span}) for p, one in begun)]
        if shared := share_out(requests):
            for index, (pool, (_, end)) in zip(able, shared, strict=False):
                setups[index] = changeovers[index].by(pool).setup(end)
            return setups, violations
    return setups, violations + clashes


def ways_to_do(model: Model, changeover: Changeover) -> list[Changeover]:
    return [way for way in map(changeover.by, _pools_for(model, changeover)) if way.fits]


def _pools_for(model: Model, changeover: Changeover) -> Sequence[Pool]:
    """The one that the plan names, or else all that serve the machine."""
    serving, named = model.machines[changeover.run.machine].setters, changeover.op.named_crew
    return [pool for pool in serving if pool.id == named] if named else serving


def _has_a_crew(model: Model, changeover: Changeover, ways: _Ways) -> Iterator[Violation]:
    op, pools = changeover.op, _pools_for(model, changeover)
    name_counts = op.named_crew and (model.pools or model.names.crew_without_crews)
    if not changeover.has_room or not (pools or name_counts):
        return
    what = f"the changeover for {model.tasks[op.key].name} on {op.machine}"
    able = listing((pool.id for pool in pools if pool.id), last="or")
    if not pools:
        yield violation("crew", f"{what} names crew {op.named_crew}, which does not serve that machine", op.job)
    elif able and op.frozen and not op.named_crew:
        yield violation("crew", f"{what} has no crew; it needs {able}", op.job)
    elif not ways:
        yield violation(
            model.names.crew_is_away, f"{what} does not fit into the hours in which crew {able} is in", op.job
        )


def _as_late_as_can_be(
    booked: dict[Pool, Headcount],
    changeovers: Sequence[Changeover],
    ways: Sequence[_Ways],
    begun: Sequence[tuple[Pool, Setup]],
) -> list[Setup]:
    """Those with the least choice go first. One for which nobody is free stays at the end of its time."""
    for pool, setup in begun:
        booked[pool].add(pool.taken(setup.stretches), 1)

    def turn(index: int) -> tuple[bool, bool, int]:
        op = changeovers[index].op
        return op.named_crew is None, not op.setup, -op.starts

    setups: dict[int, Setup] = {}
    for index in sorted(range(len(changeovers)), key=turn):
        first = next(iter(ways[index]), changeovers[index])
        is_given = first.op.setup and len(ways[index]) == 1 and (first.op.named_crew or None in first.model.pools)
        offers = [] if is_given else [offer for way in ways[index] if (offer := _last_free_end(way, booked))]
        end, way = max(offers, key=lambda offer: offer[0], default=(first.window[1], first))
        setups[index] = way.setup(end)
        if way.pool:
            booked[way.pool].add(way.pool.taken(setups[index].stretches), 1)
    return [setups[index] for index in range(len(changeovers))]


def _last_free_end(way: Changeover, booked: dict[Pool, Headcount]) -> tuple[int, Changeover] | None:
    assert way.pool is not None
    soonest, end = way.earliest(way.window[0])[1], way.window[1]
    while end >= soonest:
        if (full_from := booked[way.pool].full_from(way.pool.taken(way.stretches(end)))) is None:
            return end, way
        end = full_from
    return None


def _clashes(model: Model, setups: Sequence[Setup], begun: Sequence[tuple[Pool, Setup]]) -> Iterator[Violation]:
    for pool in model.pools.values():
        facts = [(setup.job, pool.taken(setup.stretches)) for its, setup in begun if its is pool]
        own = (setup for setup in setups if setup.crew == pool.id and not model.machines[setup.machine].heats_up)
        planned = [(setup.job, pool.taken(setup.stretches)) for setup in own]
        counted = f"the plant has {pool.size} changeover crew{'s' * (pool.size != 1)}"
        for at, jobs in crowded(pool.size, facts, planned):
            fact = f"jobs {listing(jobs)} all need a changeover on {model.week.clock.text(at)}"
            limit = f"crew {pool.id} has {pool.size}" if pool.id else counted
            yield violation("crew" if pool.id else "crews", f"{fact}, but {limit}", *jobs)


def _request(ways: _Ways) -> Request:
    by_pool, op = {way.pool: way for way in ways if way.pool}, ways[0].op
    if op.setup:
        return at_given_times({pool: way.setup(way.window[1]).span for pool, way in by_pool.items()})
    return Request(
        min(way.earliest()[0] for way in ways), op.starts, {pool: way.earliest for pool, way in by_pool.items()}
    )
