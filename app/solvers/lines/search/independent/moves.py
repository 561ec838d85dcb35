"""Moves on independent lines: or-opt and swaps within a line, and cross-exchange between two.

Each cuts lists into pieces that shift in time as wholes. Lateness is convex in a shift, so shift × the priority of the
piece's late jobs is a lower bound that turns most moves down in constant time. A move that costs no more than `most` is
made, and returns its change of cost. Any other returns infinity.
"""

import numpy as np

from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.lines.search.independent.arrays import LineArrays, retime
from plantsched.app.solvers.lines.timing.arrays import PlantArrays

Cuts = tuple[int, int, int, int]  # where the left piece, the middle one, the right one and the rest of the line begin
Piece = tuple[int, int, int]  # a line, a first place, and the place after the last

_NO_CUTS = (0, 0, 0, 0)

# Small, near moves are accepted most often, and large, far ones leave a local optimum. These set the mix.
_BLOCK_SCALES = 5  # a block has at most 1, 2, 4, 8 or 16 jobs, each limit being as likely
_SHORT_SPAN = 6  # jobs; half of the moves within a line go no further
_NEAR_PLACES = 3  # either side of the matching place on the other line
_SWAP_ONE_IN = 4  # of the unguided moves within a line; the others move one block
_FAR_ONE_IN = 4  # of the exchanges, those that go anywhere on the other line
_ONE_WAY_ONE_IN = 3  # of the exchanges, those that take nothing back
_TAILS_ONE_IN = 12  # of the exchanges, those of all the jobs from the cuts on


@inline
def _shift(lines: LineArrays, places: Records, first: int, before: int, free: int) -> int:
    """How much later a piece runs if it follows `before`, which ends at `free`."""
    job, old = places[first].job, places[first - 1]
    return int(free + lines.changeover[before, job] - old.end - lines.changeover[old.job, job])


@inline
def _least_change(places: Records, first: int, end: int, shift: int) -> float:
    """A lower bound on what shifting a piece costs: the jobs that are late now stay late, and no other turns so."""
    return float(shift * (places[end - 1].late_priority - places[first - 1].late_priority))


@step
def _further_change(arrays: PlantArrays, places: Records, first: int, end: int, shift: int) -> float:
    """What shifting a piece costs beyond `_least_change`, through jobs that turn late or stop being so."""
    more = 0.0
    for index in range(first, end if shift else first):
        spec = arrays.jobs[places[index].job]
        late = places[index].end - spec.due
        more += spec.priority * (max(0, late + shift) - max(0, late) - shift * (late > 0))
    return more


@inline
def _block(rng: Rng) -> int:
    """Draw a piece's size: mostly a job or a few, but long runs of cheap changeovers must be able to move whole."""
    return 1 + below(rng, 1 << below(rng, _BLOCK_SCALES))


@inline
def _any_cuts(rng: Rng, last: int) -> Cuts:
    """Draw a block and the span that it jumps over, or two blocks that swap across a span."""
    size, span = _block(rng), 1 + below(rng, last if below(rng, 2) else _SHORT_SPAN)
    left, middle, right = (size, 0, span) if below(rng, 2) else (span, 0, size)
    if below(rng, _SWAP_ONE_IN) == 0:
        left, middle, right = 1 + (size >> 2), span, 1 + (_block(rng) >> 2)
    if left + middle + right >= last:
        return _NO_CUTS
    first = 1 + below(rng, last - left - middle - right)
    return first, first + left, first + left + middle, first + left + middle + right


@inline
def _cheap_place(lines: LineArrays, rng: Rng, places: Records, cut: int, last: int) -> int:
    """Where a job stands that could cheaply follow the one before a cut; 0 if the one drawn is on another line."""
    job = lines.cheap_next[places[cut - 1].job, below(rng, 1 + below(rng, lines.cheap_next.shape[1]))]
    place = lines.place_of[job]
    return int(place) if place < last and places[place].job == job else 0


@inline
def _cheap_cuts(lines: LineArrays, rng: Rng, places: Records, last: int) -> Cuts:
    """Draw two pieces side by side, such that two of the three changeovers that their swap makes are cheap."""
    one = 1 + below(rng, last)
    two = _cheap_place(lines, rng, places, one, last)
    three = _cheap_place(lines, rng, places, two, last) if two else 0
    if three == 0 or (one < two) + (two < three) + (three < one) != 2:
        return _NO_CUTS
    first, rest = min(one, two, three), max(one, two, three)
    second = one + two + three - first - rest
    return first, second, second, rest


@inline
def rearrange(arrays: PlantArrays, lines: LineArrays, rng: Rng, line: int, most: float) -> float:
    """Try to swap two pieces of a line, across a middle piece or side by side."""
    places, last = lines.places[line], lines.length[line] + 1
    guided = lines.cheap_next.shape[1] > 0 and below(rng, 2) == 0
    first, second, third, rest = _cheap_cuts(lines, rng, places, last) if guided else _any_cuts(rng, last)
    if first == 0:
        return np.inf

    right_shift = _shift(lines, places, third, places[first - 1].job, places[first - 1].end)
    ahead, ahead_shift, middle_shift = rest - 1, right_shift, 0
    if second < third:
        middle_shift = _shift(lines, places, second, places[ahead].job, places[ahead].end + ahead_shift)
        ahead, ahead_shift = third - 1, middle_shift
    left_shift = _shift(lines, places, first, places[ahead].job, places[ahead].end + ahead_shift)
    rest_shift = _shift(lines, places, rest, places[second - 1].job, places[second - 1].end + left_shift)
    pieces = (
        (first, second, left_shift),
        (second, third, middle_shift),
        (third, rest, right_shift),
        (rest, last, rest_shift),
    )
    change = 0.0
    for piece in pieces:
        change += _least_change(places, *piece)
    for piece in pieces:
        if change > most:
            return np.inf
        change += _further_change(arrays, places, *piece)
    if change > most:
        return np.inf
    filled = first
    for begin, end in ((third, rest), (second, third), (first, second)):
        for index in range(begin, end):
            lines.spare[filled], filled = places[index].job, filled + 1
    for index in range(first, rest):
        places[index].job = lines.spare[index]
    retime(arrays, lines, line, first)
    return change


@step
def _receive(arrays: PlantArrays, lines: LineArrays, gives: Piece, gets: Piece) -> tuple[float, int]:
    """A lower bound on a line's change of cost if it gives one piece and gets another, and its later jobs' shift."""
    line, first, end = gives
    places = lines.places[line]
    before, free, change = places[first - 1].job, places[first - 1].end, places[first - 1].cost - places[end - 1].cost
    for index in range(gets[1], gets[2]):
        job = lines.places[gets[0], index].job
        if lines.option[job, line] == NONE:
            return np.inf, 0
        free += lines.changeover[before, job] + arrays.options[lines.option[job, line]].seconds
        before, change = job, change + arrays.jobs[job].priority * max(0, free - arrays.jobs[job].due)
    shift = _shift(lines, places, end, before, free)
    return change + _least_change(places, end, lines.length[line] + 1, shift), shift


@step
def _splice(arrays: PlantArrays, lines: LineArrays, gives: Piece, jobs: IntArray) -> None:
    """Put these jobs in the place of a piece of a line."""
    line, first, end = gives
    places, growth = lines.places[line], len(jobs) - (end - first)
    for step_back in range(lines.length[line] + 1 - end):
        index = lines.length[line] - step_back if growth > 0 else end + step_back
        places[index + growth].job = places[index].job
    for index in range(len(jobs)):
        places[first + index].job = jobs[index]
    lines.length[line] += growth
    retime(arrays, lines, line, first)


@inline
def exchange(arrays: PlantArrays, lines: LineArrays, rng: Rng, line: int, other: int, most: float) -> float:
    """Try to exchange pieces of two lines that run at about the same time, or their tails. The second may be empty."""
    last, other_last = lines.length[line] + 1, lines.length[other] + 1
    first = 1 + below(rng, last - 1)
    if below(rng, _FAR_ONE_IN):
        near = first * other_last // last + below(rng, 2 * _NEAR_PLACES + 1) - _NEAR_PLACES
    else:
        near = 1 + below(rng, other_last)
    near = min(max(near, 1), other_last)
    ours = line, first, min(last, first + 1 + (_block(rng) >> 1))
    theirs = other, near, min(other_last, near + (below(rng, _ONE_WAY_ONE_IN) > 0) * (1 + (_block(rng) >> 1)))
    if below(rng, _TAILS_ONE_IN) == 0:
        ours, theirs = (line, first, last), (other, near, other_last)
    change, shift = _receive(arrays, lines, ours, theirs)
    other_change, other_shift = _receive(arrays, lines, theirs, ours)
    change += other_change
    if change <= most:
        change += _further_change(arrays, lines.places[line], ours[2], last, shift)
    if change <= most:
        change += _further_change(arrays, lines.places[other], theirs[2], other_last, other_shift)
    if change > most:
        return np.inf
    given, got = ours[2] - first, theirs[2] - near
    for index in range(given + got):
        lines.spare[index] = (
            lines.places[line, first + index] if index < given else lines.places[other, near + index - given]
        ).job
    _splice(arrays, lines, ours, lines.spare[given : given + got])
    _splice(arrays, lines, theirs, lines.spare[:given])
    return change
