"""Turns a plan into the linked plan that a round of annealing works on, priced by that round's weights."""

from dataclasses import dataclass

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import BoolArray, IntArray, kernel
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.rng import Rng, new_rng
from plantsched.app.solvers.batching.places import are_among, earlier_places, place_key
from plantsched.app.solvers.loads.search.delta import order_cost, retime
from plantsched.app.solvers.loads.search.linked_plan import (
    LEFT_OUT,
    LINKED_LOT,
    LOAD,
    MUST_STAY,
    ORDER,
    SHIFT,
    STATE,
    LinkedPlan,
    end_move,
    head_of,
    open_load,
    transfer,
)
from plantsched.app.solvers.loads.timing.arrays import PLACE, OvenArrays, job_ends, load_keys, merged

# Rows for the lots that moves split off: so many, and so many for each lot of a divisible job. Then splits fail.
_SPARE_LOTS, _SPARE_LOTS_PER_LOT = 128, 3
_SHIFTS_PER_LOT = 4  # no move shifts a lot more often

_FROM_THE_JOB = [
    "job",
    "seconds",
    "most_seconds",
    "family",
    "programme",
    "choice",
    "release",
    "due",
    "pin_start",
    "end_from",
    "deadline",
]


@dataclass(frozen=True)
class Weights:
    """What a chain minimises: the cost of a unit of each term."""

    objective: float = 0  # unless that is the makespan
    missed: float = 0  # a deadline or a pinned start, and again for each usual job's length by which it is missed
    moved: float = 0  # a job
    tardiness: float = 0  # priority × seconds
    overrun: float = 0  # the seconds by which ovens end after the best plan does
    oven_time: float = 0  # seconds, changeovers included
    lots: float = 0  # each load that a divisible job is in, so that orders are not split without need
    holds_end: bool = False  # the aim is to keep the last end, not to beat it
    may_skip: bool = False  # jobs may be left for the end, at the most that they can cost


def linked_plan(arrays: OvenArrays, plan: Records, weights: Weights, rng: Rng) -> LinkedPlan:
    """Link a plan up. Under `may_skip`, the jobs that are already as late as matters begin left out."""
    may_skip = weights.may_skip & (arrays.jobs["pin_start"] == NONE) & np.isfinite(arrays.jobs["ceiling"])
    may_skip &= arrays.jobs["deadline"] == HORIZON
    orders = _orders(arrays, weights, may_skip)
    lost = may_skip & (orders["slope"] * (job_ends(plan) - orders["due"]) >= orders["ceiling"])
    (plan, is_last), ranked = _heads_first(arrays, plan), arrays.ranked
    lots = _lots(arrays, plan, orders, may_skip, ranked)
    lots["end_from"][: len(plan)] *= is_last
    orders["lot_count"] = np.bincount(plan["job"])
    if not (weights.objective or weights.tardiness):
        orders["due"] = NEVER  # which spares delta evaluation from pricing them whenever a load slides

    most_shifts = _SHIFTS_PER_LOT * len(lots) + 16
    loads = _unlinked_loads(arrays, weights, len(lots) + most_shifts)
    shifts, touched = np.zeros(most_shifts, dtype=SHIFT), np.zeros(2 * most_shifts, dtype=np.int64)
    state = np.zeros(1, dtype=STATE)
    state["spare"], state["lot_cost"], state["overrun_cost"] = head_of(len(arrays.ovens)), weights.lots, weights.overrun
    state["moved_cost"] = weights.moved + weights.objective * arrays.prices.moved_job
    state["setup_second_cost"], state["money_cost"] = weights.oven_time, weights.objective
    state["missed_cost"], state["missed_step"] = weights.missed / arrays.usual_seconds, arrays.usual_seconds
    state["has_changeovers"] = arrays.prices.changeovers_count
    state["has_limits"] = arrays.jobs["most_seconds"].min() < arrays.jobs["seconds"].max()
    state["spare_lot"], state["lot_count"] = len(plan) if len(lots) > len(plan) else NONE, len(plan)
    last = max(arrays.frozen_end, plan["end"].max())
    state["by_makespan"] = by_makespan = bool(weights.overrun) and not weights.holds_end
    state["least_end"], state["target"] = last * by_makespan, last
    state["has_orders"], state["trial"], state["unsaved"] = lots["divisible"].any(), 1, True
    state["is_plain"] = arrays.is_plain and not (state["has_orders"][0] or state["moved_cost"][0])

    by_job = orders, np.zeros(len(orders), dtype=np.int64), arrays.model.derived(earlier_places).places
    linked = LinkedPlan(lots, loads, state, shifts, touched, ranked, *by_job, arrays.allowed, rng, arrays.calendars)
    order = np.argsort(load_keys(plan), kind="stable")
    _link_loads(linked, plan, order[((plan["oven"] != NONE) & ~lost[plan["job"]])[order]])
    linked.state["is_plain"] &= linked.state["missed"] == 0
    return linked


def retimed(arrays: OvenArrays, plan: Records) -> Records:
    """Give first fit's loads their true times. One that starts when it did in the previous schedule waits for that."""
    if not arrays.needs_retiming:
        return plan
    linked = linked_plan(arrays, plan, Weights(moved=1), new_rng(0))
    lots = linked.lots[: linked.state[0]["lot_count"]]
    loads, timed = linked.loads[lots["load"]], np.zeros(len(lots), dtype=plan.dtype)
    timed["job"], timed["quantity"], timed["oven"] = lots["job"], lots["quantity"], loads["oven"]
    timed["start"], timed["end"] = loads["end"] - loads["seconds"], loads["end"]
    return merged(timed)


def _orders(arrays: OvenArrays, weights: Weights, may_skip: BoolArray) -> Records:
    orders = np.zeros(len(arrays.jobs), dtype=ORDER)
    orders["due"], orders["places"] = arrays.jobs["due"], arrays.model.derived(earlier_places).counts
    orders["slope"] = arrays.jobs["slope"] * weights.objective
    orders["tardy"] = arrays.priority * weights.tardiness + arrays.jobs["rate"] * weights.objective
    orders["ceiling"] = arrays.jobs["ceiling"] * weights.objective if weights.objective else 0
    orders["skip_cost"] = np.where(may_skip, orders["ceiling"], 0)
    return orders


def _heads_first(arrays: OvenArrays, plan: Records) -> tuple[Records, BoolArray]:
    """Put each job's first lot into the row of that job's number, and say which rows are last lots.

    A pinned first unit, and a last one that may not end too early, become lots of their own.
    """
    plan = _unit_split_off(plan, arrays.jobs["pin_start"] != NONE)
    plan = _unit_split_off(plan[::-1], arrays.jobs["end_from"] > 0)[::-1]
    order = np.argsort(np.diff(plan["job"], prepend=NONE) == 0, kind="stable")
    return plan[order], (np.diff(plan["job"], append=NONE) != 0)[order]


def _unit_split_off(lots: Records, of_jobs: BoolArray) -> Records:
    """Leave one unit in the first row of each of these jobs, and put the rest of that lot after it."""
    is_split = (np.diff(lots["job"], prepend=NONE) != 0) & of_jobs[lots["job"]] & (lots["quantity"] > 1)
    rows = (np.cumsum(1 + is_split) - 2)[is_split]
    lots = np.repeat(lots, 1 + is_split)
    lots["quantity"][rows] = 1
    lots["quantity"][rows + 1] -= 1
    return lots


def _lots(arrays: OvenArrays, plan: Records, orders: Records, may_skip: BoolArray, ranked: IntArray) -> Records:
    """Make a row for each lot of the plan, all still left out, and a list of spare rows after them."""
    job, jobs = plan["job"], arrays.jobs[plan["job"]]
    divisible = (jobs["units"] > 1) | (orders["places"][job] > 1)
    spare = _SPARE_LOTS + _SPARE_LOTS_PER_LOT * divisible.sum() if divisible.any() else 0
    rows = np.zeros(len(plan) + spare, dtype=LINKED_LOT)
    lots = rows[: len(plan)]
    for field in _FROM_THE_JOB:
        lots[field] = jobs[field]
    lots["pin_start"][len(orders) :] = NONE
    lots["quantity"], lots["unit_size"], lots["size"] = plan["quantity"], jobs["size"], plan["quantity"] * jobs["size"]
    lots["divisible"], lots["rank"], lots["load"] = divisible, np.argsort(ranked)[job], LEFT_OUT
    for field in ("slope", "ceiling", "tardy"):
        lots[field] = np.where(divisible, 0, orders[field][job])
    lots["skip_cost"] = np.where(may_skip[job], lots["ceiling"], MUST_STAY)
    lots["earlier_oven"], lots["earlier_start"], lots["earlier_end"] = _earlier_places(arrays, plan)

    rows["sibling"] = np.append(np.arange(1, len(rows)), NONE)
    by_job = np.argsort(job, kind="stable")
    rows["sibling"][by_job] = np.where(np.diff(job[by_job], append=NONE) == 0, np.roll(by_job, -1), NONE)
    return rows


def _earlier_places(arrays: OvenArrays, plan: Records) -> list[IntArray]:
    """Give each lot an oven, start and end to go back to: its own if its job was there, else one of the job's."""
    places, counts = arrays.model.derived(earlier_places)
    job, earlier = plan["job"], np.full(len(plan), NONE, dtype=plan.dtype)
    had = np.flatnonzero(counts[job])
    earlier[had] = arrays.earlier[np.searchsorted(arrays.earlier["job"], job[had]) + had % counts[job[had]]]
    stays = are_among(places, place_key(job, plan["oven"], plan["start"]), plan["end"]) & (plan["oven"] != NONE)
    return [np.where(stays, plan[field], earlier[field]) for field in PLACE]


def _unlinked_loads(arrays: OvenArrays, weights: Weights, spare: int) -> Records:
    """Make the row for what is left out, a head for each oven, and a list of spare loads."""
    heads = np.arange(len(arrays.ovens)) + 1
    loads = np.zeros(1 + len(heads) + spare, dtype=LOAD)
    loads["next"], loads["oven"][LEFT_OUT] = np.arange(len(loads)) + 1, NONE
    for field, value in {"next": NONE, "previous": NONE, "holds": NONE, "first": heads, "oven": heads - 1}.items():
        loads[field][heads] = value
    loads["room"][heads], loads["end"][heads] = arrays.rooms, arrays.calendars.free_from
    loads["programme"][heads] = arrays.calendars.lanes["holds"]
    loads["second_cost"][heads] = weights.oven_time + weights.objective * arrays.calendars.lanes["price"]
    return loads


@kernel
def _link_loads(linked: LinkedPlan, plan: Records, order: IntArray) -> None:
    """Link, time and price the loads of a plan. `order` has the lots that take part, by the start of their load."""
    loads = linked.loads
    for number in order:
        place = plan[number]
        head = loads[head_of(place.oven)]
        if head.holds != place.start:  # until the chain is whole, a head notes its last load and that load's start
            head.first, head.holds = open_load(linked, head.first), place.start
        if linked.state[0].moved_cost and linked.lots[number].earlier_start == place.start:
            loads[head.first].holds = place.start
        transfer(linked.lots, loads, number, head.first)
    for oven in range(len(linked.calendars.free_from)):
        if loads[head_of(oven)].next != NONE:
            retime(linked, loads[head_of(oven)].next)
    end_move(linked)
    for job in range(len(linked.orders)):
        if linked.lots[job].divisible:
            row = linked.orders[job]
            row.cost = order_cost(linked.lots, loads, linked.earlier, linked.state[0], row, job)
