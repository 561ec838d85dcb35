"""The stages of the whole plant's search. A brief trial of each shows whether the specialists should lead it."""

from contextlib import suppress
from pkgutil import resolve_name

from plantsched.app.model.model import Model
from plantsched.app.planning.faults import Infeasible, NoPlan
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.centres.alone import Alone
from plantsched.app.solvers.centres.around import fitted_around
from plantsched.app.solvers.centres.dates import dates_for, spans_of
from plantsched.app.solvers.centres.params import CentreParams, Rounds
from plantsched.app.solvers.centres.scope import Centre, centres_of, search_of_the_whole
from plantsched.app.solvers.decoding.packed import with_loads_of

_PARAMS = CentreParams()


def solve(model: Model, run: Run[Operation]) -> None:
    params = _PARAMS
    with suppress(NoPlan):
        _search_the_whole(model, run.stage(params.first_share, run.hint))
    if run.offered is None:  # the hard dates are hard to keep, and the specialists know nothing of those
        resolve_name(f"{search_of_the_whole(model).path}:solve")(model, run)
        return
    on_its_own, bound = run.best[0], run.bound or 0.0
    if run.fraction < params.latest_trial:
        _rounds(model, run, params.trial)
    has_won = run.best[0] < on_its_own
    if run.best[0] - bound > params.clear_win * (on_its_own - bound) and not _is_over(run):
        share = (params.second_share if has_won else 1) * (1 - run.fraction)
        _search_the_whole(model, run.stage(share, _best_of(run) if run.hint else []))
    for rounds in params.leading if has_won else ():
        _rounds(model, run, rounds)


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`, which has no use for the specialists."""
    resolve_name(f"{search_of_the_whole(model).path}:prove")(with_loads_of(model, run.hint), run)


def _is_over(run: Run[Operation]) -> bool:
    return run.proved or run.stopped


def _best_of(run: Run[Operation]) -> list[Operation]:
    assert run.offered is not None
    return run.offered()[0]


def _search_the_whole(model: Model, run: Run[Operation]) -> None:
    resolve_name(f"{search_of_the_whole(model).path}:solve")(with_loads_of(model, run.hint), run)


def _rounds(model: Model, run: Run[Operation], rounds: Rounds) -> None:
    centres, until = model.derived(centres_of), run.fraction + rounds.share * (1 - run.fraction)
    for number, centre in enumerate(centres):
        if not _is_over(run) and run.fraction < until:
            with suppress(Infeasible, NoPlan):  # a centre alone proves nothing about the plant
                _round(model, run, centre, rounds, (until - run.fraction) / (len(centres) - number))


def _round(model: Model, run: Run[Operation], centre: Centre, rounds: Rounds, share: float) -> None:
    """Let a centre's specialist plan it anew, and anneal the whole plant from there."""
    until, best = run.fraction + share, _best_of(run)
    spans = spans_of(model, best)
    alone = Alone(model, centre.machines, dates_for(model, centre.tasks, spans, rounds.queueing))
    aside = run.aside(rounds.specialist_share * share, alone.share_of(best) if rounds.is_warm else [])
    resolve_name(f"{centre.specialist.path}:solve")(alone.model, aside)
    if aside.offered and not run.interrupted:
        keys = {task.key for task in centre.tasks}
        mixed = [*(op for op in best if op.key not in keys), *map(alone.in_the_plant, _best_of(aside))]
        start = fitted_around(with_loads_of(model, mixed), set(centre.tasks), mixed, spans)
        _search_the_whole(model, run.stage(until - run.fraction, start))
