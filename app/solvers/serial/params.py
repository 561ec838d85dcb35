"""The tuned numbers of the serial search."""

from typing import NamedTuple

Heat = tuple[float, float]  # a first and a last temperature


class Stage(NamedTuple):
    """How a cooling moves. Costs are in usual ones: that of holding one order up for the time of one task."""

    heat: Heat
    job_moves: float  # how often whole orders move, if the moves of single tasks come to about 1
    keeps_ways: bool  # a task that is not moved keeps its machine, which disturbs less but adapts less
    moves_to_a_sort: int  # of the list by start; 0 for never
    doubt: float  # by which a move may look too dear before it is given up
    slowness: float  # the cost of any usual task's ending later by its own length, which favours tight plans
    reach: float = 30  # positions by which a task moves, at most
    job_reach: float = 1.0  # the same for an order, as a share of the list


class SerialParams(NamedTuple):
    # Shares of the budget, at most.
    building_share: float = 0.1  # for the lists to start from
    first_share: float = 0.1  # for the round before CP-SAT's turn, or for the repair of an earlier plan
    proof_share: float = 0.4  # of what is then left
    order_share: float = 0.6  # of what is then left, for the moves of whole orders
    single_order_share: float = 0.2  # the same, if an order is one task that runs alone
    last_share: float = 0.02  # for the tie-breakers

    few_tasks: int = 40  # up to which `auto` tries for a proof
    some_tasks: int = 400  # up to which it lets CP-SAT look for a first plan that keeps every hard date
    tasks_by_rule: int = 300  # up to which a dispatch rule gives one of the first lists; with operators, it is slow
    first_round: int = 100  # moves for each task
    tasks_in_a_slice: int = 100_000  # times its moves
    moves_in_a_sweep: int = 200  # of the cursor along the list

    # `orders` and then `tasks`; or only `packing`, for a makespan with neither loads nor tables of changeovers.
    orders: Stage = Stage((1.0, 0.05), job_moves=4, keeps_ways=False, moves_to_a_sort=0, doubt=5, slowness=0)
    tasks: Stage = Stage((0.6, 0.02), job_moves=0.3, keeps_ways=True, moves_to_a_sort=500, doubt=4, slowness=0)
    packing: Stage = Stage((0.35, 0.07), job_moves=0.05, keeps_ways=True, moves_to_a_sort=10, doubt=0.2, slowness=0.03)
    descent: Stage = Stage((1e-7, 1e-7), job_moves=0.3, keeps_ways=True, moves_to_a_sort=0, doubt=1, slowness=0)

    # The price of a missed deadline or pin rises for as long as one is missed.
    hard_prices: tuple[float, float] = (2.0, 1e6)  # the least and the most, in usual costs for each usual task's time
    hard_price_growth: float = 1.5  # after a slice that ends with a miss
    hard_price_easing: float = 0.9  # after any other
