"""Names what a model makes use of, so that a specialist can say which models it accepts.

A specialist lists the features that it knows. A new rule gets a feature here, and every specialist then leaves the
models that use it to the general search.
"""

from collections.abc import Iterator
from enum import Enum, auto

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.changeovers import FamilyRule, LabelRule
from plantsched.app.model.loads import Capacity
from plantsched.app.model.model import Machine, Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.limits import HORIZON


class Feature(Enum):
    """Calendars, releases, due dates, pinned machines and frozen work are none: every solver knows those."""

    # Of machines. Each has one of the first three, and one of the next three.
    ONE_AT_A_TIME = auto()
    CAPACITY_LOADS = auto()
    CHAMBERS = auto()
    NO_CHANGEOVERS = auto()
    FAMILY_CHANGEOVERS = auto()
    LABEL_CHANGEOVERS = auto()
    HEATING = auto()
    LOADS_WITHOUT_HEATING = auto()  # a load's changeover is work like any other, within the shifts
    SETTERS = auto()
    OPERATORS = auto()
    SHORT_HANDED = auto()  # some of a crew's members, or of a tool's copies, are away at times

    # Of tasks.
    ROUTINGS = auto()  # a task follows another, or an order has several, or had others in the previous schedule
    OUTSIDE_WORK = auto()
    OUTSIDE_DAYS = auto()  # outside work that keeps to the plant's days. It is OUTSIDE_WORK too
    BOOKING_POINTS = auto()  # tasks of no length. Being on no machine, they are OUTSIDE_WORK too
    TRANSFERS = auto()
    LOTS = auto()
    TASK_SETUPS = auto()
    MACHINE_SETUPS = auto()  # a task's setup depends on its machine. It is one of the TASK_SETUPS too
    SCARCE_TOOLS = auto()
    FIXTURES = auto()  # tools other than the dies that changeovers go by
    SCARCE_MATERIAL = auto()
    SECOND_MACHINES = auto()
    UNITS = auto()
    LONGEST_STAYS = auto()
    LOAD_TIMES_BY_MACHINE = auto()
    HARD_DATES = auto()  # pinned starts, deadlines and `max_early_hours`

    # Of the objective.
    LOST_WORTH = auto()
    HOURS_IN_THE_SHOP = auto()  # they break ties


_OF_RULES: dict[type, Feature] = {
    Capacity: Feature.CAPACITY_LOADS,
    Chamber: Feature.CHAMBERS,
    FamilyRule: Feature.FAMILY_CHANGEOVERS,
    LabelRule: Feature.LABEL_CHANGEOVERS,
}


def features_of(model: Model) -> frozenset[Feature]:
    """Get it with `model.derived(features_of)`."""
    found = {feature for machine in model.machines.values() for feature in _of_machine(machine)}
    found |= {feature for task in model.open_tasks for feature in _of_task(task)}
    if any(pool.short_handed for pool in model.pools.values()) or any(tool.at_hand for tool in model.tools.values()):
        found.add(Feature.SHORT_HANDED)
    week = model.week
    strays = (op for op in (*week.frozen, *week.earlier) if op.key not in model.tasks or not op.machines)
    used = {
        Feature.ROUTINGS: len(model.tasks) > len(model.orders) or any(op.job in model.orders for op in strays),
        Feature.LOST_WORTH: model.prices.lost_worth,
        Feature.HOURS_IN_THE_SHOP: "hours_in_the_shop" in model.ties,
        Feature.HARD_DATES: week.deadline or week.end_from,
        Feature.LOAD_TIMES_BY_MACHINE: Feature.HEATING in found and any(map(_has_unlike_times, model.open_tasks)),
    }
    return frozenset(found | {feature for feature, evidence in used.items() if evidence})


def _has_unlike_times(task: Task) -> bool:
    return len(set(task.seconds.values())) > 1


def _of_machine(machine: Machine) -> Iterator[Feature]:
    yield _OF_RULES[type(machine.loads)] if machine.loads else Feature.ONE_AT_A_TIME
    yield Feature.NO_CHANGEOVERS if machine.changeovers.is_trivial else _OF_RULES[type(machine.changeovers)]
    used = {Feature.HEATING: machine.heats_up, Feature.SETTERS: machine.setters, Feature.OPERATORS: machine.runners}
    used[Feature.LOADS_WITHOUT_HEATING] = bool(machine.loads) and not machine.heats_up
    yield from (feature for feature, evidence in used.items() if evidence)


def _of_task(task: Task) -> Iterator[Feature]:
    used = {
        Feature.ROUTINGS: task.follows,
        Feature.OUTSIDE_WORK: None in task.seconds,
        Feature.OUTSIDE_DAYS: task.outside_days is not None,
        Feature.BOOKING_POINTS: task.is_booking_point,
        Feature.TRANSFERS: any(link.transfer for link in task.follows),
        Feature.LOTS: task.lot is not None,
        Feature.TASK_SETUPS: task.setup or any(task.setups.values()),
        Feature.MACHINE_SETUPS: any(seconds != task.setup for seconds in task.setups.values()),
        Feature.SCARCE_TOOLS: any(demand.any_of[0].copies for demand in task.tools),
        Feature.FIXTURES: any(not one.on_second_machine and one.any_of[0].id != task.labels.die for one in task.tools),
        Feature.SCARCE_MATERIAL: any(need.stock.can_be_short for need in task.needs),
        Feature.SECOND_MACHINES: task.second_machines,
        Feature.UNITS: task.units > 1,
        Feature.LONGEST_STAYS: task.most_seconds < HORIZON,
        Feature.HARD_DATES: task.pin_start is not None,
    }
    return (feature for feature, evidence in used.items() if evidence)
