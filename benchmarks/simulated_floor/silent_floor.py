"""A floor that keeps to the published plan to the second, and never scans. `progress: assumed` is made for it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from benchmarks.simulated_floor.orders import Order, Work
from benchmarks.simulated_floor.plan import Operation, Plan
from benchmarks.simulated_floor.stores import Stores

_ROUNDING_UNITS = 0.2  # planned times are whole seconds


@dataclass
class SilentFloor:
    now: int
    stores: Stores | None = None
    _operations: list[tuple[Order, Operation]] = field(default_factory=list)

    def follow(self, plan: Plan, orders: Iterable[Order]) -> None:
        by_id = {order.id: order for order in orders}
        self._operations = [(by_id[one.job], one) for one in plan.as_scheduled if one.job in by_id]

    def work_until(self, moment: int) -> None:
        for order, operation in self._operations:
            if operation.end > self.now and operation.start < moment:
                self._draw(order, operation)
                if not order.is_shared_out:
                    self._work_on_step(order, operation, moment)
                elif operation.end <= moment:
                    units = operation.units
                    share = Work(operation.name, units, "done", operation.machine, units, ended_at=operation.end)
                    order.shares.append(share)
        self.now = moment

    def _draw(self, order: Order, operation: Operation) -> None:
        if self.stores and operation.start >= self.now:
            work = Work(operation.name) if order.is_shared_out else order.work(operation.name)
            units = operation.units if order.is_shared_out else order.quantity
            self.stores.set_aside(order, work, units)
            self.stores.draw(work)

    def _work_on_step(self, order: Order, operation: Operation, moment: int) -> None:
        work, rates = order.work(operation.name), order.routing[operation.name].rates
        work.state, work.machine = "running", operation.machine
        if rates:
            made = rates[operation.machine or ""] * operation.hours_between(self.now, moment)
            work.good += min(made, order.rest(work))
        if operation.end <= moment and (not rates or order.rest(work) < _ROUNDING_UNITS):
            work.good += order.rest(work)
            work.state, work.ended_at = "done", operation.end
