"""The general and the serial search as walkers. They lay tasks out in the same records."""

from collections import Counter
from collections.abc import Iterator, Sequence

from plantsched.app.model.model import Model
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.disturbance import Turn
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Slicing
from plantsched.app.search.disturbance import as_turns
from plantsched.app.search.incumbent import Found
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, new_rng
from plantsched.app.solvers.annealing.chain import AnnealingChain
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.decoding import placements
from plantsched.app.solvers.decoding.arrays import ShopArrays
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.construction import as_before
from plantsched.app.solvers.decoding.encoding import Encoding, scale_of
from plantsched.app.solvers.decoding.plan import Plan, Pricing
from plantsched.app.solvers.serial import placements as staffed
from plantsched.app.solvers.serial.chain import SerialChain
from plantsched.app.solvers.serial.construction import as_in
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams
from plantsched.app.solvers.steady.walker import Walker, with_haste


def _with_prices(model: Model, shop: ShopArrays, steadiness: Steadiness) -> ShopArrays:
    """A copy with the prices of a steady replan. The lots of a task that were in one load share its price."""
    backlog = model.derived(Backlog)
    places = backlog.places_in(model.week.starting_work)
    was = {task: place for task, place in places if task.was and not task.is_second and place.machine != NONE}
    lots, numbers = Counter((task.source, place) for task, place in was.items()), [task.number for task in was]
    tasks, plant = shop.tasks.copy(), shop.plant.copy()
    tasks["was_turn"][numbers] = as_turns([place.start for place in was.values()])
    tasks["move_price"][numbers] = [steadiness.move_price / lots[task.source, place] for task, place in was.items()]
    prices = [0 if task.is_second else steadiness.step_prices.get(task.source.key, 0) for task in backlog.tasks]
    tasks["start_price"][: len(prices)] = prices
    plant["weighs_moves"], plant["opens"] = True, steadiness.previous.opens
    return shop._replace(tasks=tasks, plant=plant, jobs=with_haste(shop.jobs, model.orders, steadiness))


def _turns(model: Model, plan: Plan) -> Iterator[Turn]:
    backlog, machines = model.derived(Backlog), model.derived(Pricing).machine[plan.mode].tolist()
    for task, start, machine in zip(backlog.tasks, plan.start.tolist(), machines, strict=True):
        if machine != NONE and not task.is_second:
            yield Turn(task.source.key, start, backlog.machines[machine].id)


def _ends(model: Model, plan: Plan) -> dict[str, int]:
    return dict(zip(model.orders, model.derived(Pricing).job_ends(plan).tolist(), strict=True))


class GeneralWalker(Walker[Plan]):
    """Work waits for its earlier time only if the plant pays for a job whose times change."""

    def __init__(self, model: Model, steadiness: Steadiness) -> None:
        super().__init__(model, steadiness)
        self._shop, self._params = _with_prices(model, model.derived(Encoding).arrays, steadiness), AnnealingParams()
        self.goal = bool(model.prices.moved_job)
        self._shop.plant["is_replan"] &= self.goal
        self.slicing = Slicing(self._params.moves_in_a_slice, slices_per_offer=3)
        self.usual_cost = model.derived(scale_of).usual_cost

    def chain(self, rng: Rng) -> AnnealingChain:
        return AnnealingChain(self.model, rng, self._params, self._shop)

    def as_in(self, operations: Sequence[Operation]) -> list[Found[Plan]]:
        tasks, stays = as_before(self.model, operations)
        return [self.chain(new_rng(0)).timed(tasks, stays & self.goal)]

    def turns(self, plan: Plan) -> Iterator[Turn]:
        return _turns(self.model, plan)

    def ends(self, plan: Plan) -> dict[str, int]:
        return _ends(self.model, plan)

    def operations(self, plan: Plan) -> list[Operation]:
        return placements.to_operations(self.model, plan)


class SerialWalker(Walker[staffed.StaffedPlan]):
    """Its decoder fills gaps, so a task may have to wait for its earlier time in order not to pass others."""

    def __init__(self, model: Model, steadiness: Steadiness) -> None:
        super().__init__(model, steadiness)
        self._shop, self._params = _with_prices(model, model.derived(SupplyEncoding).shop, steadiness), SerialParams()
        self.goal, self.usual_cost = self._params.tasks, model.derived(scale_of).usual_cost
        moves = 1 + self._params.tasks_in_a_slice // len(model.derived(Backlog).tasks)
        self.slicing = Slicing(moves, slices_per_offer=3)

    def chain(self, rng: Rng) -> SerialChain:
        return SerialChain(self.model, rng, self._params, shop=self._shop)

    def as_in(self, operations: Sequence[Operation]) -> list[Found[staffed.StaffedPlan]]:
        chain, backlog = self.chain(new_rng(0)), self.model.derived(Backlog)
        supplies = self.model.derived(SupplyEncoding).supplies
        return [chain.decoded(as_in(backlog, supplies, operations, stays)) for stays in (True, False)]

    def turns(self, plan: staffed.StaffedPlan) -> Iterator[Turn]:
        return _turns(self.model, plan.times)

    def ends(self, plan: staffed.StaffedPlan) -> dict[str, int]:
        return _ends(self.model, plan.times)

    def operations(self, plan: staffed.StaffedPlan) -> list[Operation]:
        return staffed.to_operations(self.model, plan)
