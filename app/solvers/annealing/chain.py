"""One thread's Markov chain. It also times any task list, since its kernel holds the only compiled decoder."""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import BoolArray
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.annealing.metropolis import Kept, anneal
from plantsched.app.solvers.annealing.moves import MOVES
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.annealing.tree import Scratch, new_scratch
from plantsched.app.solvers.decoding.arrays import ShopArrays
from plantsched.app.solvers.decoding.encoding import Encoding, scale_of
from plantsched.app.solvers.decoding.plan import Plan, Pricing, TaskList
from plantsched.app.solvers.decoding.state import State

_WHEEL = 256  # the moves are drawn from a table of this size


def has_families(shop: ShopArrays) -> bool:
    """Whether tasks gain by running together, in loads or in campaigns."""
    return bool(shop.machines["capacity"].any() or shop.machines["has_changeovers"].any())


def _move_shares(shop: ShopArrays, tasks: int, params: AnnealingParams) -> dict[str, float]:
    """How often each move is tried, by what the plant gives it to do."""
    has_choice, whole_orders = bool((shop.tasks["mode_count"] > 1).any()), min(1.0, params.usual_tasks / tasks)
    return {
        "overtake": 10,
        "nudge": 5,
        "reassign": 5 * has_choice,
        "join": 8 * has_families(shop),
        "exchange": 20 * (has_families(shop) or has_choice),
        "move_job": whole_orders,
        "swap_jobs": whole_orders * bool((shop.jobs["twin_count"] > 1).any()),
        "toggle_stay": 2 * shop.plant[0].is_replan,
    }


class AnnealingChain:
    def __init__(self, model: Model, rng: Rng, params: AnnealingParams, shop: ShopArrays | None = None) -> None:
        """`shop` stands in for the model's own arrays, with other prices."""
        encoding, scale = model.derived(Encoding), model.derived(scale_of)
        shop = shop or encoding.arrays
        shop = self._shop = shop._replace(plant=shop.plant.copy())  # its prices are its own
        self._rng, self._params, self._pricing = rng, params, model.derived(Pricing)
        self._setup_price = shop.plant[0].setup_price
        self._state, self._spare = encoding.new_state(), encoding.new_state()
        self._tasks = count = len(self._state.order)
        self._scratch, self._spare_scratch = new_scratch(count, len(shop.tasks)), new_scratch(count, len(shop.tasks))
        self._kept = Kept(self._state.order.copy(), self._state.places.copy(), np.zeros(len(shop.jobs), bool))
        self._hard_prices = [price * scale.usual_cost / scale.seconds for price in params.hard_prices]
        self._state.tally[0].hard_price = self._hard_prices[0]
        shares = np.cumsum([_move_shares(shop, count, params)[name] for name in MOVES], dtype=np.float64)
        self._wheel = np.searchsorted(shares / shares[-1], (np.arange(_WHEEL) + 0.5) / _WHEEL).astype(np.int64)

    def begin(self, plan: Plan, goal: bool) -> None:
        """With the `goal` True, the orders that a replan has not moved so far wait for their earlier times."""
        self._put(self._state, TaskList(*plan[:3]), ~self._pricing.moved(plan) if goal else False)
        self._scratch.counts[0].best_broken = 1 << 62

    def _put(self, state: State, tasks: TaskList, stays: BoolArray | bool) -> None:
        places, modes = state.places[: self._tasks], self._shop.modes[tasks.mode]
        state.order[:], state.ends["stays"] = tasks.order, stays
        places["mode"], places["machine"], places["label"] = tasks.mode, modes["machine"], modes["label"]
        places["load"], state.tally["last_load"] = tasks.load, tasks.load.max()

    def advance(self, moves: int, heat: Heat) -> bool:
        params, plant, tally = self._params, self._shop.plant[0], self._state.tally[0]
        plant.setup_price = self._setup_price + params.setup_temperatures * heat[1] / plant.usual_seconds
        has_news = self._anneal(self._state, self._scratch, moves, heat)
        hard_price = tally.hard_price * (params.hard_price_growth if tally.broken else params.hard_price_easing)
        tally.hard_price = min(max(hard_price, self._hard_prices[0]), self._hard_prices[1])
        return has_news

    def _anneal(self, state: State, scratch: Scratch, moves: int, heat: Heat) -> bool:
        hot, cold = map(float, heat)
        has_news = anneal(self._shop, state, scratch, self._kept, self._rng, self._wheel, moves, hot, cold)
        if not scratch.counts[0].is_sound:
            raise RuntimeError("the decoder was given a task list that no times can make a plan of")
        return has_news

    def best(self) -> Found[Plan]:
        places = self._kept.places[: self._tasks]
        columns = self._kept.order, places["mode"], places["load"]
        return self.timed(TaskList(*(column.astype(np.int64) for column in columns)), self._kept.stays)

    def timed(self, tasks: TaskList, stays: BoolArray | bool = False) -> Found[Plan]:
        """The plan of a task list. `stays` says, by job, which ones wait for their times in the previous schedule."""
        self._put(self._spare, tasks, stays)
        self._spare_scratch.counts[0].best_broken = -1
        self._anneal(self._spare, self._spare_scratch, 0, (1, 1))
        return self.found(self._spare)

    def found(self, state: State) -> Found[Plan]:
        """A copy of the plan that a timed state holds."""
        times, places = state.times[: self._tasks], state.places[: self._tasks]
        order, mode, load = (one.astype(np.int64) for one in (state.order, places["mode"], places["load"]))
        crew = np.append(self._shop.services["crew"], NONE)[times["service"]].astype(np.int64)
        start, end, setup, set_up, price = (times[name].copy() for name in ("start", "end", "setup", "set_up", "price"))
        return self._pricing.ranked(Plan(order, mode, load, start, end, setup, set_up, crew, price))
