"""The parts that both kinds' CP-SAT models have: changeovers, moved jobs and a sum of money.

Times count in grains. A grain is a model's time step: the most seconds that divide every duration and moment which can
decide a start.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.shops.loads.changeovers import Changeovers
from plantsched.app.shops.loads.prices import Prices
from plantsched.app.shops.loads.timing import first_start, start_windows
from plantsched.app.shops.loads.units import first_ends, last_ends, ready_times, units_to_plan

_FINE_COST = 2**48  # units in the highest cost


class Term(NamedTuple):
    """A part of an objective: a price, times an amount from 0 to `most`."""

    price: float
    amount: Any
    most: int = 1


class PossibleLoad(NamedTuple):
    job: str  # that leads it
    runs: cp_model.IntVar
    start: cp_model.IntVar
    grains: int


class Unit(NamedTuple):
    job: str
    machine: Any  # its number
    start: Any
    end: Any


def priced_moments(week: AnyWeek) -> list[int]:
    """The earlier starts and ends that a best plan may have to wait for, since moving a job has a price."""
    earlier = week.inherited.earlier if week.inherited and week.derived(Prices).moved_job else []
    return [max(0, moment) for op in earlier for moment in op.span]


def last_end(week: AnyWeek, longest: int) -> int:
    """Some best plan has ended by now: here each unit is a load, and gets the latest start that any load could."""
    changeovers = week.derived(Changeovers)
    setup = int(changeovers.changes["seconds"][:, :, changeovers.in_use].max())
    waits = [*ready_times(week).values(), *week.derived(first_ends).values(), *priced_moments(week)]
    end = max([*waits, *map(week.free_from, week.machine)]) + longest
    for _ in range(sum(week.derived(units_to_plan).values())):
        latest = end
        for machine in week.machine:
            start = first_start(week, machine, end + setup, longest, setup)
            # Where the longest fits no more, a shorter one may, until the machine closes for good.
            latest = max(latest, start if start < HORIZON else max(week.calendar(machine).closes, default=0))
        end = latest + longest
    return min(end, HORIZON)


def start_domain(week: AnyWeek, machine: str, seconds: int, until: int, grain: int, setup: int = 0) -> cp_model.Domain:
    steps = [[-(-first // grain), last // grain] for first, last in start_windows(week, machine, seconds, until, setup)]
    return cp_model.Domain.from_intervals([step for step in steps if step[0] <= step[1]])


def machine_terms(
    model: cp_model.CpModel, week: AnyWeek, machine: str, loads: Sequence[PossibleLoad], grain: int, until: int
) -> list[Term]:
    """Put the changeovers between a machine's loads, by a circuit through them. Returns what the machine costs."""
    changeovers, prices = week.derived(Changeovers), week.derived(Prices)
    second = float(prices.run_second[list(week.machine).index(machine)])
    terms = [Term(second * grain * load.grains, load.runs) for load in loads]
    changes = prices.changes[changeovers.table_of[machine]]
    if not loads or not (changes["seconds"].any() or changes["cost"].any()):
        return terms
    programmes = [changeovers.holds[machine], *(changeovers.programme(load.job) for load in loads)]
    ends = [-(-week.free_from(machine) // grain), *(load.start + load.grains for load in loads)]
    arcs: list[Any] = [(node, node, ~load.runs) for node, load in enumerate(loads, start=1)]
    arcs.append((0, 0, is_idle := model.new_bool_var("")))
    model.add_bool_and([~load.runs for load in loads]).only_enforce_if(is_idle)
    leading_to = defaultdict(list)  # by load and length of changeover
    for before, after in permutations(range(len(programmes)), 2):
        arcs.append((before, after, follows := model.new_bool_var("")))
        if after:
            seconds, cost = changes[programmes[before], programmes[after]].tolist()
            model.add(loads[after - 1].start >= ends[before] + seconds // grain).only_enforce_if(follows)
            leading_to[after - 1, seconds].append(follows)
            terms.append(Term(cost, follows))
    model.add_circuit(arcs)
    for (number, seconds), arcs_in in leading_to.items() if not week.uptime(machine).always_open else ():
        load, has_it = loads[number], model.new_bool_var("")
        model.add(sum(arcs_in) == has_it)
        starts = start_domain(week, machine, load.grains * grain, until, grain, seconds)
        model.add_linear_expression_in_domain(load.start, starts).only_enforce_if(has_it)
    return terms


def limit_ends(model: cp_model.CpModel, week: AnyWeek, units: Sequence[Unit], grain: int) -> None:
    """Hold the last unit of each job, which the model must end last, to its deadline and its `max_early_hours`."""
    for job, unit in {unit.job: unit for unit in units}.items():
        if job in week.derived(last_ends):
            model.add(unit.end <= week.derived(last_ends)[job] // grain)
        if job in week.derived(first_ends):
            model.add(unit.end >= -(-week.derived(first_ends)[job] // grain))


def moved_terms(model: cp_model.CpModel, week: AnyWeek, units: Sequence[Unit], grain: int) -> Iterator[Term]:
    """A job stays if each of its units is in one of its earlier places, and each of those has a unit."""
    price, number = week.derived(Prices).moved_job, {name: index for index, name in enumerate(week.machine)}
    for job, earlier in by_job(week.inherited.earlier).items() if week.inherited and price else ():
        if not (own := [unit for unit in units if unit.job == job]):
            continue
        places = sorted({(number[op.machine], op.starts // grain, op.ends // grain) for op in earlier})
        is_at, moved = [[model.new_bool_var("") for _ in places] for _ in own], model.new_bool_var("")
        for unit, row in zip(own, is_at, strict=True):
            model.add_bool_or([moved, *row])
            for place, is_there in zip(places, row, strict=True):
                for now, before in zip(unit[1:], place, strict=True):
                    model.add(now == before).only_enforce_if(is_there)
        for column in zip(*is_at, strict=True):
            model.add_bool_or([moved, *column])
        yield Term(price, moved)


def minimize(model: cp_model.CpModel, terms: Sequence[Term]) -> float:
    """Prices are rounded down, so that a bound stays true. Returns the objective's units in one of money."""
    scale = _FINE_COST / (math.fsum(term.price * term.most for term in terms) or 1)
    weights = [int(term.price * scale) for term in terms]
    common = math.gcd(*weights) or 1
    model.minimize(sum(weight // common * term.amount for weight, term in zip(weights, terms, strict=True) if weight))
    return scale / common


def no_room(week: AnyWeek, left_out: Sequence[str]) -> Infeasible:
    """Word the refusal of a week that is proved to have no plan. The best try could not place `left_out`."""
    jobs = list(week.derived(units_to_plan))
    dates, way = (" by their deadlines", "move a deadline, ") if week.derived(last_ends) else ("", "")
    fact = f"jobs {listing(jobs)} do not all fit into the time that the machines are open and free{dates}"
    return Infeasible(f"{fact}; {way}open more time, drop a pin, or put {listing(left_out or jobs)} on hold", jobs)
