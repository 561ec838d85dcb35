"""A model as arrays of integers. Times are seconds after the plan's start.

Machines and die copies are all *resources*. After the jobs' rows comes a dummy job for each resource, which ends when
the resource comes free and carries what is mounted on it, so that every job follows another. The last resource is
always free: it is what a job without a co-extruder or a die waits for.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.hours import OpenHours
from plantsched.app.search.records import Records, record
from plantsched.app.solvers.lines.timing.tables import Tables

# Costs are in the objective's unit times the seconds of an hour, so that a price for an hour is one for a second.
JOB = record(
    due=np.int64,
    priority=np.float64,  # the price of a second late
    pinned_start=np.int64,  # or NONE
    old_start=np.int64,  # in the previous schedule, or NONE
    die=np.int32,
    co_die=np.int32,
    material=np.int32,
    color=np.int32,
    shape=np.int32,
    secondary=np.int32,
    setup=np.int32,  # seconds of changeover whatever came before
    pausable=np.bool_,
    frozen=np.bool_,  # it is here only because it keeps its dies from other jobs
    empty=np.bool_,  # a machine with nothing mounted
    first_option=np.int32,
    option_count=np.int32,
    product=np.int32,
    product_code=np.int32,  # its labels' codes in the tables
    material_code=np.int32,
    color_code=np.int32,
    old_option=np.int64,
    old_end=np.int64,
    deadline=np.int64,
    late_fee=np.float64,  # for being late at all
    die_lead=np.int32,  # if it is frozen: the seconds before its start at which a crew begins to fit its die
    co_die_lead=np.int32,
    was_turn=np.int32,  # these six are set only for a steady replan; see `search/disturbance.py`
    was_line=np.int32,
    was_start=np.int64,
    open_price=np.float64,
    risk_price=np.float64,
    risk_from=np.int64,
)
OPTION = record(
    seconds=np.int64,
    release=np.int64,  # the earliest start, which also keeps the job from ending too early
    machine=np.int32,
    co_machine=np.int32,
    move=np.int32,  # seconds to bring a die to the machine
    co_move=np.int32,
    co_die=np.int32,  # seconds to mount one on the co-extruder
    calendar=np.uint32,  # of production
    line_calendar=np.uint32,  # of the line's tasks, with any of its crews
    co_calendar=np.uint32,  # of mounting the co-die, likewise
    first_way=np.int32,
    ways=np.int32,  # none if no crew can hold it up
    cost=np.float64,  # of the machines' hours
)
DIE = record(first_copy=np.int32, copies=np.int32)  # no copies: nothing competes for it
RESOURCE = record(free=np.int64, place=np.int32)


class PlantArrays(NamedTuple):
    """All that kernels know of a week. Nothing in it changes during a search."""

    jobs: Records  # JOB: the jobs to be placed, the frozen ones that need dies, then a row for each resource
    options: Records  # OPTION: each job's choices of line and co-extruder, side by side
    dies: Records  # DIE
    resources: Records  # RESOURCE: the machines, the die copies, then the one that stands for nothing
    crews: Records  # WINDOW; empty without a limit
    ways: Records  # WAY
    tables: Tables
    hours: OpenHours
    setup_price: float  # of a second of changeover
    moved_fee: float  # for each job that is not where the previous schedule had it
    job_count: int
    machine_count: int
    ever_closed: bool
    has_spare_dies: bool  # a job has a choice between copies of its die
    has_named_crews: bool  # so an option that has ways fits a die only when that is free
    has_tables: bool
    has_fees: bool  # something other than lateness by the second has a cost, or a job has a deadline
