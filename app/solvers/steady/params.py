"""The tuned numbers of a steady replan."""

from typing import NamedTuple

Heat = tuple[float, float]  # a first and a last temperature, in usual costs


class SteadyParams(NamedTuple):
    # Shares of the budget, at most. The last cooling has the rest.
    repair_share: float = 0.1  # for each plan to start from
    afresh_share: float = 0.25  # for the model's own solver
    share_for_loads: float = 0.6  # the same, if that is far better at them than the annealing that stands in for it
    share_without_a_plan: float = 0.85  # the same, while no plan keeps the hard dates

    days_kept: tuple[int, ...] = (1, 2)  # in the plans to start from whose rest is dispatched by rule
    tasks_by_rule: int = 2_000  # up to which those are made, since the rule is plain Python
    staffed_tasks_by_rule: int = 300  # the same with operators

    # Moves for each task.
    repair_moves: int = 200
    moves_after_a_proof: int = 2_000  # in the last cooling, so that a small week does not take the whole time limit

    repair_heat: Heat = (0.1, 0.01)
    heat: Heat = (0.5, 0.02)  # hotter reorders the later days more freely, and needs more moves to settle the next
