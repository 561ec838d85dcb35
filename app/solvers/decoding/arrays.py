"""The records in which compiled code sees a backlog. Times are seconds, and costs are in the objective's unit.

Tasks use a resource in turn. It is a machine, a tool, or a pool: the crews that have machines in common. Nodes are the
tasks, then a head for each resource, which stands for what the frozen work left there, and last the null node, which
stands for no task and no resource.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.hours import OpenHours
from plantsched.app.search.kernels import Indices
from plantsched.app.search.records import NONE, Index, Int32, Record, Table

MACHINE, TOOL, CREW = 0, 1, 2  # the kinds of resource
EARLIER, LATER = 0, 1  # the two sides of a task
ALWAYS = -1  # the number of a calendar that never closes
NOT_PLANNED = NONE - 1  # in place of the machine that the previous schedule had a task on

LABELS = 6  # the fields of the model's `Labels`
DIE, MATERIAL, COLOR, SHAPE, SECONDARY, PRODUCT = range(LABELS)


class Node(Record):
    """A task, the head of a resource, or the null node."""

    job: Index = 0
    family: Int32 = 0
    first_mode: Int32 = 0
    mode_count: Int32 = 0
    is_final: bool = False
    wait: int = 0  # until what follows it may start
    lot_of: Int32 = NONE  # a number that the lots of a split step share. A machine's head has that of its last run
    first_feed: Int32 = NONE  # if anything comes to it in transfer lots, it has a feed for each task that it follows
    packing: Int32 = NONE  # the number of a given load that it is part of
    pin_start: int = NONE
    tool: Index = 0  # the head of its tool, or the null node
    # Most tasks are in a line, with at most one neighbour on each side. Those are quicker to find here than in `arcs`.
    is_in_line: bool = False
    previous: Index = 0
    next: Index = 0
    partner: Int32 = NONE  # on two machines, each of the two tasks names the other
    is_second: bool = False
    bulk: float = 0
    most_seconds: Int32 = 0  # that its load may last
    was_machine: Int32 = NOT_PLANNED
    was_start: Int32 = 0
    was_end: Int32 = 0
    was_turn: Int32 = 0  # this and the next two are set only for a steady replan; see `search/disturbance.py`
    move_price: float = 0
    start_price: float = 0  # of each open second until it starts
    # Of a head:
    members: Int32 = 0  # the copies of a tool, or the people of a pool
    move_seconds: Int32 = 0  # the least that it takes to bring a copy from another machine


class Mode(Record):
    machine: Index
    seconds: int
    setup: int  # added to its changeover, unless it follows another lot of its step
    not_before: int
    calendar: Int32  # in which it may start
    working: Int32  # in which it can go on
    label: Int32  # its family's row and column in its machine's table
    pauses: bool
    is_trip: bool  # it is outside for some of the plant's days, and ends only at a time at which it could start
    is_turned_alone: bool  # as the first piece in a chamber


class Feed(Record):
    """What a task gets from one that it follows. The pieces are those of the model's `Transfer`."""

    feeder: int
    lag: int
    is_whole: bool = False  # it all comes at once
    first_lot: int = 0
    last_lot: int = 0
    lot: float = 0
    made: float = 0
    to_make: float = 0
    taken: float = 0
    to_take: float = 0


class Machine(Record):
    head: Index
    pool: Index  # the head of its crews' pool, or the null node
    calendar: Int32 = ALWAYS
    first_service: Int32 = 0
    service_count: Int32 = 0
    price: float = 0  # of a second
    move_seconds: Int32 = 0  # to bring a tool here
    shares_runs: bool = False  # its tasks may have others in their run: it runs loads, or some task has a partner there
    has_changeovers: bool = False
    heats_up: bool = False
    # Changeovers by family:
    first_change: Int32 = 0
    table_width: Int32 = 0  # 0 without a table
    changes_between_alike: bool = False
    # Changeovers by labels:
    first_label_table: Int32 = NONE
    second_die_seconds: Int32 = 0  # to change its die as a task's second machine
    # Loads:
    capacity: float = 0  # 0 if it runs none
    is_chamber: bool = False
    length: float = 0
    width: float = 0
    height: float = 0
    gap: float = 0
    stacks: bool = False
    max_weight: int = 0


class Job(Record):
    first_task: Int32
    task_count: Int32
    final_count: Int32
    due: int
    lost_from: int  # from when lateness costs no more
    deadline: int
    frozen_end: int
    second_price: float
    late_price: float
    moved_price: float
    # Its `Haste`, in a steady replan:
    open_price: float = 0
    risk_price: float = 0
    risk_from: int = 0
    # Twins are jobs with one routing. The column `twin` lists all jobs, with twins side by side.
    first_twin: Int32 = 0
    twin_count: Int32 = 0
    twin: Int32 = 0


class Service(Record):
    """A crew's work on one machine."""

    crew: Int32
    first_member: Int32  # in its pool
    members: Int32
    calendar: Int32


class Change(Record):
    """An entry in a table of changeovers."""

    seconds: int
    price: float = 0


class LabelTable(Record):
    """The changes of one label. Values from `width` on are not named in it, and share the row and the column 0."""

    first_change: Int32
    width: Int32


class Piece(Record):
    """The units of a task that goes into a chamber, in the measures of the model's `Piece`."""

    units: int = 0
    length: float = 0
    width: float = 0
    height: float = 0
    weight: int = 0
    is_turnable: bool = False


class Packing(Record):
    """A given load, which is known to fit as a whole."""

    machine: Int32
    tasks: Int32


class Plant(Record):
    clock: Int32  # the commonest calendar
    dilation: float  # the seconds that pass for each one in which the clock is open
    has_shared_runs: bool
    has_partners: bool
    has_pools: bool  # tools or crews
    has_moves: bool
    is_replan: bool
    setup_price: float
    makespan_price: float
    usual_seconds: float  # of a task
    usual_cost: float  # of holding an order up for so long
    weighs_moves: bool = False
    opens: int = 0  # from when the nearness of a moved task is counted


class ShopArrays(NamedTuple):
    tasks: Table[Node]
    modes: Table[Mode]
    machines: Table[Machine]  # the last one stands for outside
    jobs: Table[Job]
    services: Table[Service]
    changes: Table[Change]  # all tables of changeovers, end to end
    label_tables: Table[LabelTable]
    labels: NDArray[np.int32]  # by node and label: the value that it leaves on its machine
    pieces: Table[Piece]  # by task, if there are chambers
    packings: Table[Packing]
    feeds: Table[Feed]
    arcs_from: Indices  # by side and task: where its neighbours in the routing begin in `arcs`
    arcs: Indices
    hours: OpenHours
    plant: Table[Plant]  # one record
