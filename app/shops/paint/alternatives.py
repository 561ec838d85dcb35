"""Which plans make up the front, and what each point is called (the paper's section 3.4)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from plantsched.app.planning.audit import Plan
from plantsched.app.shops.paint.problem import PaintPlant
from plantsched.app.shops.paint.schedule import Alternative, Label, PaintOperation, PaintWeek

PaintPlan = Plan[PaintOperation]


def figures(plant: PaintPlant, changes: int, inventory: float) -> dict[str, Any]:
    """What a plan with these changes and unit-hours of inventory comes to, as the fields of `Figures`."""

    def at(rate: float | None, amount: float) -> float | None:
        return None if rate is None else round(rate * amount, 6)

    changing, holding = at(plant.cost_per_change, changes), at(plant.cost_per_unit_hour, inventory)
    return {
        "color_changes": changes,
        "inventory": round(inventory, 6),
        "waste_kg": at(plant.waste_kg_per_change, changes),
        "change_cost": changing,
        "inventory_cost": holding,
        "cost": None if changing is None or holding is None else round(changing + holding, 6),
    }


def undominated(week: PaintWeek, plans: Sequence[PaintPlan]) -> list[PaintPlan]:
    """Of the least late plans, those that no other beats on both counts, fewest changes first."""

    def lateness(plan: PaintPlan) -> tuple[float, bool]:
        return round(plan.audit.ties[0], 6), any(week.lateness(op.job, op.ends) for op in plan.operations)

    def point(plan: PaintPlan) -> tuple[int, float, int]:
        return plan.audit.kpis["color_changes"], plan.audit.kpis["inventory"], plan.moved

    if week.problem.allow_late:
        late = [lateness(plan) for plan in plans]
        plans = [plan for plan, own in zip(plans, late, strict=True) if own == min(late)]
    front: list[PaintPlan] = []
    for plan in sorted(plans, key=point):
        if not front or point(plan)[1] < point(front[-1])[1]:
            front.append(plan)
    return front


def alternatives(week: PaintWeek, front: Sequence[PaintPlan]) -> list[Alternative]:
    """The figures and labels of each plan of a front, which is given with the fewest changes first."""
    base = front[-1].audit.kpis
    points = [
        Alternative(
            **plan.audit.kpis,
            labels=[],
            waste_saved_percent=_percent(
                base["color_changes"] - plan.audit.kpis["color_changes"], base["color_changes"]
            ),
            inventory_added_percent=_percent(plan.audit.kpis["inventory"] - base["inventory"], base["inventory"]),
            moved_jobs=plan.moved if week.inherited else None,
        )
        for plan in front
    ]
    for label, badness in _criteria(points[0], points[-1]).items():
        min(reversed(points), key=badness).labels.append(label)  # a tie goes to the point with less inventory
    return points


def default_of(points: Sequence[Alternative]) -> int:
    """The index of the point that is served unless the caller asks for another."""
    label = "percent" if points[0].cost is None else "cheapest"
    return next(index for index, point in enumerate(points) if label in point.labels)


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 6) if whole else None


def _criteria(fewest: Alternative, least: Alternative) -> dict[Label, Callable[[Alternative], float]]:
    def from_ideal(point: Alternative) -> float:
        changes = (point.color_changes - fewest.color_changes) / (least.color_changes - fewest.color_changes or 1)
        inventory = (point.inventory - least.inventory) / (fewest.inventory - least.inventory or 1)
        return math.hypot(changes, inventory)

    def added_less_saved(point: Alternative) -> float:
        if point.inventory_added_percent is None:  # against no inventory at all, any is infinitely more
            return point.inventory
        return point.inventory_added_percent - (point.waste_saved_percent or 0)

    criteria: dict[Label, Callable[[Alternative], float]] = {
        "fewest_changes": lambda point: point.color_changes,
        "least_inventory": lambda point: point.inventory,
        "trade_off": from_ideal,
        "percent": added_less_saved,
    }
    if least.cost is not None:
        criteria["cheapest"] = lambda point: point.cost or 0
    return criteria
