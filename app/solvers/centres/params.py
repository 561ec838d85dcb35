"""The tuned numbers of the whole plant's search."""

from typing import NamedTuple

from plantsched.app.solvers.centres.dates import Queueing


class Rounds(NamedTuple):
    """One round for each centre."""

    share: float  # of what is left of the budget
    specialist_share: float  # of that. Annealing the whole plant has the rest
    queueing: Queueing
    is_warm: bool = False  # the specialist starts from the best plan


class CentreParams(NamedTuple):
    first_share: float = 0.08  # of the budget, for the whole plant's search on its own
    latest_trial: float = 0.3  # if a first plan takes more of the budget than this, there is no time for rounds
    trial: Rounds = Rounds(0.13, 0.65, Queueing(0.3, 0.15))
    # The first search was brief, so a trial wins clearly only with at most this share of its cost above the bound.
    clear_win: float = 0.7
    second_share: float = 0.55  # of what is left, for the whole plant's search after a trial that has won narrowly
    leading: tuple[Rounds, ...] = (Rounds(0.55, 0.8, Queueing(0.2, 0.15)), Rounds(1, 0.7, Queueing(0.4, 0.3), True))
