"""Lots and loads run as planned under `assumed`, while only some are reported, some pause, and quantities change."""

import random

import pytest

from tests.floor.test_random_shares import after
from tests.support.extrusion import planned

FIVE_MINUTES = 1 / 12


def records(shape, rng):
    """The kind, the machines and an order but for its quantity. A lot makes 10 an hour, and a load takes 3 hours."""
    lines, oven = [{"id": name} for name in "AB"], [{"id": "O", "capacity": 40}]
    in_lots = {"rates": {"A": 10, "B": 10}, "split_into": rng.choice([2, 2, 3])}
    return {
        "lots of a job": ("extrusion", lines, in_lots),
        "lots of a step": ("jobshop", lines, {"steps": [{"id": "1", "setup_minutes": 30, **in_lots}]}),
        "loads of a job": ("oven", oven, {"size": 1, "hours": 3}),
        "loads of a step": ("jobshop", oven, {"steps": [{"id": "1", "hours": {"O": 3}, "size_each": 1}]}),
    }[shape]


class Order:
    """What has truly been made of one order, and the `actuals` that say some of it."""

    def __init__(self, shape, rng):
        self.rng, (self.kind, self.machines, self.record) = rng, records(shape, rng)
        self.is_in_lots, self.quantity = shape.startswith("lots"), rng.randint(90, 200)
        self.made = self.counted_before = rng.choice([0, 0, 20]) if self.is_in_lots else 0
        self.runs, self.unreported, self.now, self.plan = {}, set(), 0, None
        self.replan(0)

    def replan(self, hours):
        self.now += hours
        job = {"id": "J", "quantity": self.quantity, "quantity_done": self.counted_before, "due": after(1)}
        job |= {"actuals": {"operations": list(self.runs.values())}} if self.runs else {}
        problem = {"kind": self.kind, "start": after(self.now), "machines": self.machines, "progress": "assumed"}
        method = "auto" if self.kind == "extrusion" else "edd"  # its rules of thumb split no job
        self.plan = planned(problem | {"jobs": [job | self.record]}, method, self.plan, max_evaluations=20)

    def to_come(self):
        return [op for op in self.plan.schedule.operations if op.ends > 0]

    def left(self):
        """The planned units by lot. Loads may be filled anew, so they count as one."""
        if self.is_in_lots:
            return {op.lot: op.quantity for op in self.to_come()}
        return {None: sum(op.quantity for op in self.to_come())}

    def work_for(self, hours):
        """Gives the units of each run that is still under way then. A paused lot has to be reported to go on."""
        under_way = {}
        for op in (op for op in self.to_come() if op.start_hours < hours):
            name = op.lot if self.is_in_lots else op.batch
            is_paused = self.is_in_lots and name in self.runs
            if op.end_hours <= hours:
                self.made += op.quantity
                if is_paused or self.is_reported(op):
                    self.report(op, name, op.quantity, end=after(self.now + op.end_hours))
            elif is_paused or self.is_reported(op):
                good = int((hours - op.start_hours) * 10) if self.is_in_lots else 0
                self.made += good
                self.report(op, name, good, paused_at=after(self.now + hours))
            else:
                under_way[op.run_name] = op.quantity
        return under_way

    def is_reported(self, op):
        """A lot's count is of all its runs, so one that has had a run with no report gets no later count here."""
        if op.run_name in self.unreported or self.rng.random() < 0.6:
            self.unreported |= {op.run_name} if self.is_in_lots else set()
            return False
        return True

    def report(self, op, name, good, **stop):
        run = {"machine": op.machine, "start": after(self.now + op.start_hours), **stop}
        run |= {"step": "1"} if self.kind == "jobshop" else {}
        if self.is_in_lots:
            run |= {"lot": name, "quantity_done": good + self.runs.get(name, {}).get("quantity_done", 0)}
            run |= {"made_apart": self.counted_before} if name == next(iter(self.runs), name) else {}
        else:
            run |= {"batch": name, "quantity": int(op.quantity), **({"quantity_done": good} if good else {})}
        self.runs[name] = run


@pytest.mark.parametrize("seed", [*range(5), 29, 38])
@pytest.mark.parametrize("shape", ["lots of a job", "lots of a step", "loads of a job", "loads of a step"])
def test_each_replan_has_just_what_is_left(shape, seed):
    rng = random.Random(seed)
    order = Order(shape, rng)
    for _ in range(4):
        hours = rng.choice([1.27, 2.27, 4.27, 7.27])
        under_way = order.work_for(hours)
        changed = order.quantity + rng.choice([0, 0, rng.randint(1, 80), -rng.randint(1, 30)])
        order.quantity = round(max(changed, order.made + sum(under_way.values()) + 10))
        order.replan(hours)
        ended = (op for op in order.plan.schedule.operations if op.ends <= 0)
        order.made += sum(op.quantity for op in ended if op.run_name in under_way)  # a cut has ended it by now
        left = order.left()
        assert sum(left.values()) == pytest.approx(order.quantity - order.made)
        for op in order.to_come() if order.is_in_lots else ():
            assert op.end_hours - op.start_hours == pytest.approx(op.quantity / 10, abs=0.01)
        for _ in range(2):
            if all(op.end_hours > FIVE_MINUTES for op in order.to_come()):
                order.replan(FIVE_MINUTES)
                assert order.left() == pytest.approx(left)
