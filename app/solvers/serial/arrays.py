"""The records of the serial decoder. Times are seconds, and attention is in millionths of a person.

Nodes are numbered as in the general search's arrays: the tasks, then a head for each machine, and last the null node.
"""

from typing import NamedTuple

from plantsched.app.search.hours import OpenHours
from plantsched.app.search.kernels import Indices, IntArray
from plantsched.app.search.records import NONE, Index, Record, Table
from plantsched.app.solvers.decoding.state import Place, Space

PERSON = 1_000_000  # as in `planning.attendance`, which would bring all of the vocabulary into the kernels' hash
AWAY = 1 << 60  # taken off a crew's spare attention while none of it is in
CREW_BITS = 62  # crews beyond so many share one bit of `Segment.at_hand`, which is always set


class Wants(Record):
    """What a task adds to its node."""

    first_way: int = 0
    way_count: int = 0
    first_draw: int = 0
    draw_count: int = 0
    tool: int = NONE
    leader: int = NONE  # of its load, if that is given
    rides: bool = False  # in such a load, which another task leads
    tail: int = 0  # the least time from its end to its order's
    head: int = 0  # and from its order's start to its own
    # In a replan, how the previous schedule had it, as far as the rules still allow that:
    was_way: int = NONE
    was_setter: int = NONE
    was_set_up: int = 0
    first_stint: int = 0  # in `Supplies.earlier_stints`
    stint_count: int = 0


class Way(Record):
    """A mode of a task, together with one of its partner if it needs a second machine."""

    mode: int
    machine: int
    second_mode: int = NONE
    seconds: int
    setup: int  # added to its changeover, unless it follows another lot of its step
    not_before: int
    starting: int  # the calendar in which it may start
    working: int  # and that in which it can go on
    pauses: bool
    is_trip: bool  # it is outside for some of the plant's days, and ends only at a time at which it could start
    attention: int  # 0 if it runs alone
    first_runner: int
    runner_count: int
    runner_bits: int
    first_setter: int
    setter_count: int  # at least one, though that may be nobody


class Setter(Record):
    """A crew's work on the changeovers of one machine, or of one pair."""

    crew: int  # NONE if they need nobody
    alone: int  # the calendar of the part on the task's own machine
    together: int  # and of that on its second
    taken: int  # the calendar in which a member is taken
    fits_dies: bool  # it begins to fit one only when that is free


class Draw(Record):
    first_period: int
    period_count: int
    bought_from: int
    amount: int


class Stint(Record):
    """A crew's work on a run or a changeover."""

    crew: Index
    segment: Index  # one that starts no later
    task: int  # NONE for a changeover
    attention: int
    start: int
    end: int


class Supplies(NamedTuple):
    """What the threads of a search share, besides the general search's arrays."""

    wants: Table[Wants]  # by task
    ways: Table[Way]
    runners: IntArray  # lists of crews, end to end, each with the fewest skills first
    setters: Table[Setter]
    draws: Table[Draw]
    earlier_stints: Table[Stint]
    hours: OpenHours


class Segment(Record):
    """A span in which no crew's spare attention changes."""

    start: int
    end: int
    at_hand: int  # a bit for each crew that has some to spare
    next: Index
    split_from: Index
    spell: Index  # its row in `Profile.present`


class ProfileSize(Record):
    segments: int
    stints: int
    until: int  # nothing is planned beyond this
    cell_bits: int  # a segment starts at each multiple of 2 to this power


class Profile(NamedTuple):
    """Who is free when. Segments and stints are added at the end of their tables, and taken back from there."""

    segments: Table[Segment]
    spare: IntArray  # by segment and crew
    present: IntArray  # by spell and crew: how many are in
    cells: Indices  # the segment that starts each cell of time
    stints: Table[Stint]
    size: Table[ProfileSize]  # one record


class Tool(Record):
    copies: int
    first_use: int
    use_count: int
    least_move: int  # the seconds in which a copy could be taken to another machine


class Use(Record):
    """Some copies are held from `start` to `end`, and have to be free from `claim` on, to be moved or fitted."""

    claim: int
    start: int
    end: int
    machine: int = NONE
    copies: int = 1
    others: int = 0  # the copies of the uses that start no later and end after its claim


class Period(Record):
    """From one arrival of a material to the next."""

    start: int
    left: int  # at its end


class Run(Record):
    """Where a task is. The runs on a machine are linked in a ring through its head, in order of time."""

    way: int = NONE  # NONE if there was no time for it
    start: int = 0
    end: int = 0
    previous: int = 0
    next: int = 0
    leader: int = NONE  # the task that opened its load, or itself. Only leaders and partners are in the rings
    next_in_load: int = NONE
    # Its changeover, as it was laid out. Work that is put in before it may shorten that.
    setter: int = NONE
    opens: int = 0
    set_up: int = 0
    own_seconds: int = 0
    fitting: int = 0
    second_seconds: int = 0
    claim: int = 0  # of its tool
    second_claim: int = 0
    # While it is an offer:
    score: int = 0
    stints: int = 0
    cost: float = 0


class Totals(Record):
    """Of the tasks before a position in the list."""

    cost: float = 0  # but for the makespan
    slowness: float = 0  # the sum of their run times, each times its end
    broken: int = 0  # the seconds by which hard dates are missed
    makespan: int = 0  # at least
    signature: int = 0  # a sum that tells two ways of placing them apart
    # What it takes to go back to here:
    task: int = NONE  # at this position
    segments: int = 0
    stints: int = 0
    job_end: int = 0  # of that task's order


class JobSoFar(Record):
    end: int  # at least
    moved_tasks: int


class Placed(NamedTuple):
    """It stands in for the general search's `State`, of which its changeovers and loads read only these fields."""

    order: Indices  # scratch, for the tasks of one load
    places: Table[Place]  # by node
    spaces: Table[Space]


class Board(NamedTuple):
    """A plan while it is decoded."""

    runs: Table[Run]  # by node
    offers: Table[Run]  # the best so far for the task in hand, and the one that is being worked out
    placed: Placed
    profile: Profile
    tools: Table[Tool]
    uses: Table[Use]
    periods: Table[Period]
    jobs: Table[JobSoFar]
    totals: Table[Totals]  # by position, and one more


class Choice(Record):
    """What the search has decided for a task, besides its position."""

    position: int = 0
    way: int = NONE  # NONE leaves it to the decoder
    thrift: int = 0  # the seconds of delay that it accepts to save one of changeover, or of a further load
    first_runner: int = 0  # how many of its crews are asked last
    mate: int = NONE  # it waits for this task to arrive, so that the two can share a load
    stays: bool = False  # in a replan: it waits for its earlier time
