"""The tuned numbers of the smoothed search. Blurs and temperatures are in usual tasks' times."""

from typing import NamedTuple


class SmoothingParams(NamedTuple):
    # The first temperature falls with the number of machines, since each then carries fewer of the paths.
    hot: float = 0.9  # over that number,
    hottest: tuple[float, float] = (0.02, 0.06)  # within these
    cooling: float = 15  # the first temperature over the last
    blurs: tuple[float, float] = (0.55, 0.08)  # at those two. More sees more paths; less is truer to the makespan

    # A float holds weights between exp(-700) and exp(700).
    most_blurs: int = 1_100  # in a makespan, which sets a least blur
    headroom: int = 100  # the logarithm by which weights begin lower, since there are very many paths

    # Sharing the budget with the tabu search.
    trial_share: float = 0.03  # at most
    trial_round: int = 500  # evaluations for each task in the trial, at most
    clear_lead: float = 0.03  # of the makespan. With less, a population does better than one long cooling
    last_share: float = 0.03  # for the tabu search, after such a cooling
    founder_round: int = 8  # evaluations for each move of a walk's patience

    tasks_in_a_move: int = 20  # that are swept for one evaluation, which is about as long as a small shop's tabu move
    moves_in_a_slice: int = 15_000
    slices_per_offer: int = 5
