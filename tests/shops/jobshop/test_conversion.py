"""An extrusion, oven or furnace plant, said as a routing plant, is the same problem."""

import random
from dataclasses import asdict, fields

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.intake import read_problem, restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.changeovers import FamilyRule
from plantsched.app.model.loads import Capacity
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.shops.jobshop.converting import KEPT_IN_META, Conversion, as_routing_plant
from plantsched.app.shops.jobshop.converting_plans import operations_with_step, week_with_step
from plantsched.app.shops.jobshop.schedule import StepOperation
from plantsched.app.shops.solvers import solver_for
from tests.shops.extrusion.random_weeks import random_week, some_hours_later, with_plant_rules
from tests.shops.furnace.foundries import random_foundry
from tests.shops.loads import plants as loads
from tests.shops.oven import plants as ovens
from tests.supplies.plants import supplied_plant
from tests.support.extrusion import planned


def lines(seed):
    rng = random.Random(seed)
    problem = with_plant_rules(rng, random_week(rng, 6))
    problem["jobs"][0]["split_into"] = rng.randint(1, 3)
    return problem


DRAWS = {
    "lines": lines,
    "ovens": lambda seed: ovens.random_plant(seed, 6),
    "foundries": lambda seed: random_foundry(seed, 6),
    **{f"{kind} loads": lambda seed, kind=kind: loads.random_plant(kind, seed, 6) for kind in loads.KINDS},
    **{f"{kind} supplies": lambda seed, kind=kind: supplied_plant(seed, kind) for kind in ("extrusion", *loads.KINDS)},
}


def demands(owner):
    return [demand._replace(any_of=[getattr(one, "id", one) for one in demand.any_of]) for demand in owner.demands]


def plain(thing, **instead):
    return {field.name: getattr(thing, field.name) for field in fields(thing)} | instead


def essence(week):
    """All of a model but the steps' names, as values that compare."""
    model = SHOPS[week.kind].model(week)
    machines = [
        plain(
            one,
            changeovers=[*plain(one.changeovers).values()][: 2 if isinstance(one.changeovers, FamilyRule) else None],
            loads=one.loads and (asdict(one.loads) if isinstance(one.loads, Capacity) else one.loads.interior),
            demands=demands(one),
            last_lot_of=one.last_lot_of and one.last_lot_of[0],
        )
        for one in model.machines.values()
    ]
    tasks = [
        plain(
            task,
            step=None,
            seconds=dict(task.seconds),
            demands=demands(task),
            needs=[(stock.id, pytest.approx(amount, abs=2)) for stock, amount in task.needs],
            allowed=task.allowed and set(task.allowed),
            frozen=[op.span for op in task.frozen],
        )
        for task in model.tasks.values()
    ]
    resources = [asdict(one) for held in (model.tools, model.pools, model.stocks) for one in held.values()]
    orders = [plain(order, tasks=None) for order in model.orders.values()]
    return machines, tasks, orders, resources, model.objective, model.ties, model.names, solver_for(model).name


def verdict(week, operations):
    """A step has no hours in an oven that it does not name, while an oven job has the same in any."""
    audit = audit_plan(week, operations).audit
    rules = {found.rule for found in audit.violations}
    return rules - {"duration"} if "machine" in rules else rules, audit.value, audit.ties


def spoilt(rng, week, operations):
    """One operation is moved in time, put on another machine, or left out."""
    op, others = operations[index := rng.randrange(len(operations))], operations[:index] + operations[index + 1 :]
    hours = rng.choice([-2, -0.25, 1])
    moved = {"start_hours": op.start_hours + hours, "end_hours": op.end_hours + hours}
    change = rng.choice([moved, {"machine": rng.choice(list(week.machine))}, None])
    return others + ([op.model_copy(update=change)] if change else [])


def assert_alike(rng, week, routed):
    assert essence(routed) == essence(week)
    plan = [*week.frozen, *(SHOPS[week.kind].first_plan(week) or ())]
    for operations in [plan, *(spoilt(rng, week, plan) for _ in range(4) if plan)]:
        steps = operations_with_step([op.model_dump() for op in operations])
        assert verdict(routed, map(StepOperation.model_validate, steps)) == verdict(week, operations)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", DRAWS)
def test_it_has_the_same_model_and_a_plan_gets_the_same_verdict(name, seed):
    problem = DRAWS[name](seed)
    try:
        week = read_problem(problem)
    except InvalidInput:
        with pytest.raises(InvalidInput):
            read_problem(as_routing_plant(problem))
    else:
        assert_alike(random.Random(seed), week, read_problem(as_routing_plant(problem)))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["extrusion", *loads.KINDS])
def test_so_has_the_stored_week_of_a_replan(kind, seed):
    rng = random.Random(seed)
    if kind == "extrusion":
        before = planned(problem := random_week(rng, 6), "edd")
        week = planned(some_hours_later(rng, problem, before.schedule), previous=before, max_evaluations=1).week
    else:
        week = loads.random_replan(kind, seed, 5)
    assert_alike(rng, week, restore_week(week_with_step(week.dump())))


def test_an_order_keeps_its_products_step_unless_it_differs_from_it():
    products = [{"id": "Pipe", "rates": {"A": 10}, "color": "grey"}, {"id": "Tube", "color": "red"}]
    own = [{"product": "Pipe"}, {"product": "Pipe", "hours": {"A": 1}}, {"product": "Tube", "hours": {"A": 2}}]
    jobs = [{"id": number, "quantity": 5, **more} for number, more in enumerate(own)]
    conversion = Conversion({"kind": "extrusion", "machines": [{"id": "A"}], "products": products, "jobs": jobs})
    document = conversion.document()

    assert [job.get("steps") for job in document["jobs"]] == [
        None,
        [{"id": "10", "hours": {"A": 1}, "color": "grey"}],
        [{"id": "10", "hours": {"A": 2}, "color": "red"}],
    ]
    assert document["products"] == [
        {"id": "Pipe", "steps": [{"id": "10", "rates": {"A": 10}, "color": "grey"}]},
        {"id": "Tube", "meta": {KEPT_IN_META: {"color": "red"}}},
    ]
    assert [text.rpartition(": ")[2] for text in conversion.warnings()] == ["Tube", "1"]
