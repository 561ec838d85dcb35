"""A week and a plan as record arrays for the kernels.

Each unit of a job is a casting of its own. Castings are numbered job by job, and furnaces in the model's order. A job
of several castings is priced as a whole, by a row of `orders_of`. A plan is a list of loads, each with a linked list of
its castings, and a box for each casting. Times are seconds after the plan's start; sizes and weights are in
`measures.UNITS`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.chambers.measures import Measures, units_down
from plantsched.app.model.chambers.stack import piece_of
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import by_job
from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray
from plantsched.app.search.records import NONE, record
from plantsched.app.solvers.batching.changeovers import Changeovers
from plantsched.app.solvers.batching.choices import choices_of
from plantsched.app.solvers.batching.jobs import jobs_of
from plantsched.app.solvers.batching.places import earlier_places
from plantsched.app.solvers.batching.prices import Prices

Table = NDArray[Any]  # of one of the record types below
Row = Any

MOST_CASTINGS = 1_000  # that a search puts into one load, which bounds the time that one packing takes
MOST_SPACES = 160  # the empty spaces that the packer keeps track of; beyond that it forgets the smallest

_USUAL_VOLUME_FILL = 0.8  # boxes of random shapes fill a chamber to about this, and its weight limit to the full


# The gap is added to the length and width of castings and chambers alike, which keeps it between castings only.
# Without stacking, a `volume` is a floor area. A casting's `size` is about the share of a load that it uses up.
# Its `order` is NONE if it is priced alone. Only a job's first casting has the job's `pinned_start`, and only its
# last has a `release` that keeps the job from ending too early. `choice` is of furnaces, as `batching.choices` has it.
CASTING = record(
    "length width height weight family seconds release due choice pinned_start earlier_furnace earlier_start "
    "job order programme deadline",
    "volume size priority fee log_length log_width log_height",
    turnable=np.bool_,
)
# `job` is its place among the jobs to plan, and `places` counts its loads in the previous schedule.
ORDER = record("job castings due places", "priority fee")
FURNACE = record("length width height weight", "volume")
BOX = record("x y z x_end y_end z_end")
# `next` chains the castings of a load, each after those that carry it.
SPOT = record("next", box=BOX)
# `hold` keeps a load from starting before it did in the previous schedule. `late`, `fees`, `moved` and `missed` are as
# of `priced_at`. Only the ejection search uses `deadline` and `setup`.
LOAD = record(
    "furnace start first count weight deadline priced_at missed",
    "volume size late fees",
    # Every move copies the list of loads, so the fields that can be are half as wide.
    **dict.fromkeys(("family", "programme", "seconds", "setup", "pinned_start", "hold", "ready", "moved"), np.int32),
)


class FurnaceArrays(NamedTuple):
    """The castings that are to be planned, and the furnaces in the model's order."""

    castings: Table
    furnaces: Table
    allowed: BoolArray
    gap: int
    min_support: float
    stacking: bool
    # If not, castings are packed as if they could float, and let down when the plan is written out.
    checks_support: bool


class Plan(NamedTuple):
    """Which castings are in which load, where they stand, and the order of the loads."""

    spots: Table  # by casting
    loads: Table  # each furnace runs its loads in this order
    load_count: IntArray  # one number

    def copy(self) -> "Plan":
        return Plan(self.spots.copy(), self.loads.copy(), self.load_count.copy())

    @property
    def used(self) -> Table:
        return self.loads[: self.load_count[0]]


class Packing(NamedTuple):
    """The castings of one load while it is being packed, and the scratch that the packer needs."""

    castings: IntArray
    boxes: Table  # where each of `castings` went; `x` is NONE for one that was left out
    keys: FloatArray
    smallest: Table  # at each place in `castings`: the least sides from there on, as `x`, `y` and `z`
    spaces: Table


def empty_plan(arrays: FurnaceArrays) -> Plan:
    castings = len(arrays.castings)
    return Plan(np.zeros(castings, SPOT), np.zeros(castings + 4, LOAD), np.zeros(1, np.int64))


def new_packing(arrays: FurnaceArrays) -> Packing:
    most = len(arrays.castings) + 8
    return Packing(
        castings=np.zeros(most, np.int64),
        boxes=np.zeros(most, BOX),
        keys=np.zeros(most),
        smallest=np.zeros(most, BOX),
        spaces=np.zeros(8 * MOST_SPACES, BOX),
    )


def chambers_of(model: Model) -> list[Chamber]:
    return [machine.loads for machine in model.machines.values() if isinstance(machine.loads, Chamber)]


def arrays_of(model: Model) -> FurnaceArrays:
    """Get them with `model.derived(arrays_of)`. The rules for packing are the plant's, and so those of any chamber."""
    chambers = chambers_of(model)
    plant, gap = chambers[0].interior, units_down(chambers[0].interior.gap_mm)
    castings, furnaces = _castings(model), np.zeros(len(chambers), FURNACE)
    for field in Measures._fields:
        furnaces[field] = [getattr(chamber.measures, field) for chamber in chambers]
    for table in (castings, furnaces):
        table["length"] += gap
        table["width"] += gap
        table["volume"] = table["length"].astype(float) * table["width"] * (table["height"] if plant.stacking else 1)
    for side in ("length", "width", "height"):
        castings[f"log_{side}"] = np.log(castings[side]) * (plant.stacking or side != "height")
    castings["size"] = _sizes(castings, furnaces)
    checks_support = plant.stacking and (gap > 0 or plant.min_support > 0)
    allowed = model.derived(choices_of).allowed
    return FurnaceArrays(castings, furnaces, allowed, gap, float(plant.min_support), plant.stacking, checks_support)


def _castings(model: Model) -> Table:
    jobs, changeovers, prices = model.derived(jobs_of), model.derived(Changeovers), model.derived(Prices)
    pieces, furnace = [piece_of(job.task) for job in jobs], {name: index for index, name in enumerate(model.machines)}
    family = {name: index for index, name in enumerate(dict.fromkeys(job.task.family for job in jobs))}
    measures = np.array([piece.measures for piece in pieces], dtype=np.int64).reshape(-1, 4)
    columns = dict(zip(Measures._fields, measures.T, strict=True)) | {
        "job": np.arange(len(jobs)),
        "family": [family[job.task.family] for job in jobs],
        "seconds": [job.seconds for job in jobs],
        "release": [job.ready for job in jobs],
        "due": [job.due if job.due < NEVER else 4 * NEVER for job in jobs],
        "priority": [job.order.priority for job in jobs],
        "turnable": [piece.turnable and piece.length_mm != piece.width_mm for piece in pieces],
        "choice": model.derived(choices_of).of_jobs,
        "programme": [changeovers.programme(job.task.family) for job in jobs],
        "deadline": [job.deadline for job in jobs],
        "fee": [prices.fee(job.order) for job in jobs],
    }
    rows = np.zeros(len(jobs), CASTING)
    for field, column in columns.items():
        rows[field] = column
    castings = np.repeat(rows, [job.units for job in jobs])
    castings[["order", "pinned_start", "earlier_furnace", "earlier_start"]] = NONE

    earlier, first = by_job(model.week.earlier), 0
    for job in jobs:
        castings["pinned_start"][first] = job.pin_start
        for number, op in enumerate(earlier.get(job.task.job, [])[: job.units], start=first):
            start = op.starts if op.ends - op.starts == job.seconds else NONE  # else it moves in any plan
            castings["earlier_furnace"][number], castings["earlier_start"][number] = furnace[op.machine], start
        first += job.units
        castings["release"][first - 1] = max(job.ready, job.end_from - job.seconds)
    is_order = _is_order(model, castings)
    castings["order"] = np.where(is_order, is_order.cumsum() - 1, NONE)[castings["job"]]
    return castings


def _is_order(model: Model, castings: Table) -> BoolArray:
    """Say which jobs have several castings, or had several loads, and so cannot be priced by one casting."""
    return np.asarray((np.bincount(castings["job"]) > 1) | (model.derived(earlier_places).counts > 1))


def orders_of(model: Model) -> Table:
    """Make the rows that the castings' `order` points to. Get them with `model.derived(orders_of)`."""
    castings = model.derived(arrays_of).castings
    counts, is_order = np.bincount(castings["job"]), _is_order(model, castings)
    orders, lasts = np.zeros(is_order.sum(), ORDER), castings[counts.cumsum()[is_order] - 1]
    for field in ("job", "due", "priority", "fee"):
        orders[field] = lasts[field]
    orders["castings"], orders["places"] = counts[is_order], model.derived(earlier_places).counts[is_order]
    return orders


def _sizes(castings: Table, furnaces: Table) -> FloatArray:
    """Blend each casting's shares of volume and weight, leaning to whichever its family runs out of first."""
    shares = np.array(
        [
            castings["volume"] / (_USUAL_VOLUME_FILL * furnaces["volume"].max()),
            castings["weight"] / max(1, furnaces["weight"].max()),
        ]
    )
    scarcity = np.array([np.bincount(castings["family"], share) for share in shares]) ** 3
    return np.asarray((shares * (scarcity / scarcity.sum(axis=0))[:, castings["family"]]).sum(axis=0))
