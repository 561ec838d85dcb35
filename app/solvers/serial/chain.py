"""One thread's Markov chain. It also decodes any list, since its kernel holds the only compiled decoder."""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.records import NONE, new_table
from plantsched.app.search.rng import Rng, new_rng
from plantsched.app.solvers.decoding.arrays import EARLIER, ShopArrays
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.encoding import scale_of
from plantsched.app.solvers.decoding.plan import Plan, Pricing
from plantsched.app.solvers.serial.arrays import Choice, Totals
from plantsched.app.solvers.serial.construction import TaskList, by_orders
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.first_profile import FirstProfile
from plantsched.app.solvers.serial.metropolis import Kept, anneal, changeovers_of
from plantsched.app.solvers.serial.moves import MOVES, Held, Lists, Walk
from plantsched.app.solvers.serial.params import SerialParams, Stage
from plantsched.app.solvers.serial.placements import StaffedPlan

_WHEEL = 256  # the moves are drawn from a table of this size
_FIRST_ROOM = 180 * DAY
_SPARE_ROOM = 3  # times what a first plan takes. The search cannot reach a plan that is longer, or has more stints


def _is_reversible(model: Model, profile: FirstProfile) -> bool:
    """Whether a plan that is read backward is a plan too, of the same cost, once the routings are turned round."""
    encoding, week = model.derived(SupplyEncoding), model.week
    shop, ways = encoding.shop, encoding.supplies.ways
    if model.objective != "makespan" or week.frozen or week.earlier or encoding.has_own_first_uses:
        return False
    one_way = (
        *(ways["setup"], ways["not_before"], ways["second_mode"] != NONE, shop.tasks["wait"]),
        *(shop.tasks["pin_start"] != NONE, shop.jobs["deadline"] <= HORIZON, encoding.supplies.wants["draw_count"]),
        *(shop.tasks["first_feed"] != NONE, ways["is_trip"]),
        *(shop.machines["has_changeovers"], shop.machines["capacity"], shop.machines["move_seconds"]),
    )
    is_always_open = all(calendar.always_open for calendar in encoding.calendars)
    return is_always_open and profile.never_changes and not any(one.any() for one in one_way)


def _roomy_profile(model: Model) -> FirstProfile:
    """One that has room to spare for a first plan, and for the previous one."""
    backlog = model.derived(Backlog)
    tasks, earlier = next(by_orders(backlog, model.derived(SupplyEncoding).supplies)), model.week.earlier
    until, stints = max([_FIRST_ROOM, *(_SPARE_ROOM * op.ends for op in earlier)]), 4 * _SPARE_ROOM * len(backlog.tasks)
    while True:
        profile = FirstProfile(model, min(until, HORIZON), stints)
        chain = SerialChain(model, new_rng(0), SerialParams(), profile)
        last, booked = int(chain.decoded(tasks).plan.times.end.max()), chain.booked
        if _SPARE_ROOM * booked <= stints and min(_SPARE_ROOM * last, HORIZON) <= until:
            return profile
        stints = max(stints, 2 * _SPARE_ROOM * booked)
        until = max(until, _SPARE_ROOM * last) if last <= HORIZON else min(4 * until, HORIZON)


class SerialChain:
    def __init__(
        self,
        model: Model,
        rng: Rng,
        params: SerialParams,
        profile: FirstProfile | None = None,
        shop: ShopArrays | None = None,
    ) -> None:
        """`shop` stands in for the model's own arrays, with other prices."""
        profile = profile or model.derived(_roomy_profile)
        encoding, self._scale = model.derived(SupplyEncoding), model.derived(scale_of)
        self._shop, self._supplies = shop or encoding.shop, encoding.supplies
        self._board = encoding.new_board(profile.copy())
        self._rng, self._params, self._pricing = rng, params, model.derived(Pricing)
        self._is_reversible, self._count = _is_reversible(model, profile), len(encoding.listed)
        self._lists, self._spare = self._new_lists(), self._new_lists()
        self._kept = Kept(self._lists.order.copy(), self._lists.choices.copy())
        self._hard_prices = [price * self._scale.usual_cost / self._scale.seconds for price in params.hard_prices]
        self._lists.walk[0].hard_price = self._hard_prices[0]
        self._wheel, self._depth = np.zeros(1, np.int64), 0

    @property
    def booked(self) -> int:
        """The stints on its board."""
        return int(self._board.profile.size[0].stints)

    def _new_lists(self) -> Lists:
        tasks, order = len(self._supplies.wants), np.zeros(self._count, np.int64)
        choices, totals = new_table(Choice, tasks), new_table(Totals, self._count + 1)
        keys, held = np.zeros(tasks, np.int64), new_table(Held, tasks)
        return Lists(order, choices, keys, order.copy(), choices.copy(), held, totals, new_table(Walk, 1))

    def begin(self, plan: StaffedPlan, goal: Stage) -> None:
        self._put(self._lists, plan.tasks)
        walk, (seconds, usual_cost) = self._lists.walk[0], self._scale
        walk.slowness_price, walk.doubt = goal.slowness * usual_cost / seconds**2, goal.doubt * usual_cost
        walk.reach, walk.job_reach = min(goal.reach, self._count), max(2, goal.job_reach * self._count)
        walk.stride = self._count / self._params.moves_in_a_sweep * 0.987  # so that no two sweeps meet the same tasks
        walk.keeps_ways, walk.moves_to_a_sort = goal.keeps_ways, goal.moves_to_a_sort
        walk.is_reversible, walk.best_broken = self._is_reversible, 1 << 62
        shares = np.cumsum([self._move_shares(goal)[name] for name in MOVES], dtype=np.float64)
        self._wheel = np.searchsorted(shares / shares[-1], (np.arange(_WHEEL) + 0.5) / _WHEEL).astype(np.int64)

    def _move_shares(self, stage: Stage) -> dict[str, float]:
        """How often each move is tried, by what the plant gives it to do."""
        machines, ways = self._shop.machines, self._supplies.ways
        has_loads = bool(machines["capacity"].any())
        has_families = has_loads or bool(machines["has_changeovers"].any())
        return {
            "overtake": 0.35,
            "nudge": 0.25,
            "join": 0.2 * has_families,
            "move_job": 0.7 * stage.job_moves,
            "swap_jobs": 0.3 * stage.job_moves,
            "reassign": 0.2 * bool((self._supplies.wants["way_count"] > 1).any()),
            "vary": 0.1 * (has_families or bool((ways["runner_count"] > 1).any())),
            "mate": 0.1 * has_loads,
            "toggle_stay": 0.2 * self._shop.plant[0].is_replan,
        }

    def _put(self, lists: Lists, tasks: TaskList) -> None:
        lists.order[:] = tasks.order
        np.copyto(np.asarray(lists.choices), np.asarray(tasks.choices))
        lists.choices["position"][tasks.order] = np.arange(self._count)
        lists.keys[:], lists.walk[0].side, lists.walk[0].is_new = 2 * lists.choices["position"], EARLIER, True

    def advance(self, moves: int, heat: Heat) -> bool:
        params, walk = self._params, self._lists.walk[0]
        has_news = self._anneal(self._lists, moves, heat)
        factor = params.hard_price_growth if self._lists.held_totals[-1].broken else params.hard_price_easing
        walk.hard_price = min(max(walk.hard_price * factor, self._hard_prices[0]), self._hard_prices[1])
        return has_news

    def _anneal(self, lists: Lists, moves: int, heat: Heat) -> bool:
        lists.walk[0].depth, (hot, cold) = self._depth, map(float, heat)
        plant = self._shop, self._supplies, self._board
        has_news = anneal(*plant, lists, self._kept, self._rng, self._wheel, moves, hot, cold)
        self._depth = lists.walk[0].depth
        return has_news

    def best(self) -> Found[StaffedPlan]:
        return self.decoded(TaskList(self._kept.order.copy(), self._kept.choices.copy()))

    def decoded(self, tasks: TaskList) -> Found[StaffedPlan]:
        self._put(self._spare, tasks)
        self._spare.walk[0].best_broken, self._lists.walk[0].in_step = -1, 0
        self._anneal(self._spare, 0, (1, 1))
        stints, times = self._board.profile.stints[: self.booked], self._times()
        return Found(self._pricing.ranked(times).cost, StaffedPlan(tasks, times, stints[stints["task"] != NONE]))

    def _times(self) -> Plan:
        """The board as the general search has a plan: each partner after its task, and each load side by side."""
        tasks, main = len(self._supplies.wants), self._pricing.main
        runs, position = self._board.runs[:tasks][main], self._spare.choices["position"][main]
        ways, is_second = self._supplies.ways[runs["way"]], main != np.arange(tasks)
        leads = (runs["leader"] == np.arange(tasks)) & (runs["way"] != NONE)
        setup, price = np.zeros(tasks, np.int64), np.zeros(tasks)
        changeovers_of(self._shop, self._board, np.flatnonzero(leads), setup, price)
        lot_of = self._shop.tasks["lot_of"]
        shares_setup = (lot_of[:tasks] != NONE) & (lot_of[:tasks] == lot_of[runs["previous"]])
        setup += np.where(is_second, runs["second_seconds"], ways["setup"] * (leads & ~shares_setup))
        has_a_setter = leads & (runs["setter"] != NONE) & (setup + runs["second_seconds"] > 0)
        return Plan(
            order=np.lexsort((position, position[runs["leader"]])),
            mode=np.where(is_second, ways["second_mode"], ways["mode"]),
            load=runs["leader"],
            start=runs["start"],
            end=runs["end"],
            setup=setup,
            setup_end=runs["set_up"],
            crew=np.where(has_a_setter, self._supplies.setters["crew"][runs["setter"]], NONE),
            price=price,
        )
