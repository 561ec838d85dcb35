"""Adaptive operator selection: how often the chain tries each kind of move, and how far the move reaches.

The statistics have a row for each kind and reach. A row is drawn more often the more its accepted moves have changed
the cost, for the work that they took. Old counts fade, so the mix follows the temperature.
"""

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import Records, record
from plantsched.app.solvers.lines.search.moves import KINDS, PUT_BACK
from plantsched.app.solvers.lines.timing.arrays import PlantArrays

MOVE_STATS = record(
    kind=np.int64,
    reach=np.int64,
    tried=np.float64,
    work=np.float64,  # in jobs timed
    gain=np.float64,  # the changes of cost that were accepted, up or down, in temperatures
)
_REACHES = (1, 3, 9, 27, 81, 729)  # in jobs along a line
_DRAWS = 512  # rows in the table; each move gets at least one, so more lets a useless move be rarer
_MEMORY = 300_000  # moves; more gives steadier weights, which follow the temperature more slowly
_PRIOR_TRIES, _PRIOR_WORK, _PRIOR_GAIN = 10, 100, 1  # what a move is credited with before it has been tried
_GREED = 0.4  # the power of a move's yield that gives its weight; below 1, rare but far-reaching moves stay in use


def new_move_stats(arrays: PlantArrays) -> Records:
    queue = np.bincount(arrays.options["machine"]).max()  # the most jobs that a line could get
    reaches = [reach for reach in _REACHES if reach < 3 * queue]
    entries = [(kind, reach, 0, 0, 0) for kind in range(KINDS) if kind != PUT_BACK for reach in reaches]
    return np.array(entries + [(PUT_BACK, 1, 0, 0, 0)] * bool((arrays.jobs["old_start"] > 0).any()), MOVE_STATS)


def draws_for(move_stats: Records) -> IntArray:
    """A table of row numbers to draw from, each as often as it deserves. The statistics fade with each call."""
    tried = move_stats["tried"] + _PRIOR_TRIES
    work = (move_stats["work"] + move_stats["tried"] + _PRIOR_WORK) / tried
    worth = ((move_stats["gain"] + _PRIOR_GAIN) / tried / work) ** _GREED
    fading = min(1.0, _MEMORY / (move_stats["tried"].sum() + 1))
    for field in ("tried", "work", "gain"):
        move_stats[field] *= fading
    return np.repeat(np.arange(len(move_stats)), np.ceil(_DRAWS * worth / worth.sum()).astype(np.int64))
