"""The tabu search and the smoothed search, on routings that branch and join, with twin machines and others."""

import math
import random
from functools import cache

import numpy as np
import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.jobshop.shop import SHOP
from plantsched.app.shops.solvers import solver_for
from plantsched.app.solvers.annealing import search
from plantsched.app.solvers.annealing.chain import AnnealingChain
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.decoding.construction import by_rule
from plantsched.app.solvers.decoding.plan import TaskList
from plantsched.app.solvers.smoothing.chain import SmoothedChain
from plantsched.app.solvers.smoothing.params import SmoothingParams
from plantsched.app.solvers.smoothing.sweeps import anneal
from plantsched.app.solvers.tabu import search as tabu
from plantsched.app.solvers.tabu.encoding import PlainShop, new_graph
from plantsched.app.solvers.tabu.walk import walk
from tests.shops.jobshop.plants import solved

MACHINES = [*({"id": f"Mill {number}", "group": "Mill"} for number in range(3)), *({"id": name} for name in "ABC")]


def branching_shop(seed, orders):
    rng = random.Random(seed)

    def random_step(number):
        after = {
            "id": str(number),
            "after": [str(one) for one in rng.sample(range(number), min(number, rng.randint(0, 2)))],
        }
        if rng.random() < 0.1:
            return after | {"outside_hours": 3}
        hours = {name: rng.randint(1, 9) for name in rng.sample(["Mill", "A", "B", "C"], rng.choice([1, 1, 2]))}
        return after | {"hours": hours, "wait_hours": rng.choice([0, 0, 2]), "release": rng.choice([0, 0, 0, 9])}

    jobs = [
        {"id": f"J{number}", "steps": [random_step(one) for one in range(5)], "release": rng.randint(0, 4)}
        for number in range(orders)
    ]
    jobs[-1]["steps"][2]["after_jobs"] = ["J0"]
    return {"kind": "jobshop", "objective": "makespan", "machines": MACHINES, "jobs": jobs}


def first_plan(problem):
    model = SHOP.model(read_problem(problem))
    timer = AnnealingChain(model, new_rng(0), AnnealingParams())
    return model.derived(PlainShop), timer.timed, timer.timed(by_rule(model, "most_work")).plan


def weight_of_all_paths(shop, network, blur):
    """By recursion over the plan as the network has it."""
    count = len(shop.release)

    @cache
    def up_to(node):
        if node >= count:
            return math.exp(shop.free[node - count] / blur)
        arcs = np.flatnonzero(shop.arcs[1] == node)
        own = math.exp(shop.release[node] / blur) if shop.release[node] or not len(arcs) else 0
        own += sum(up_to(shop.arcs[0][arc]) * math.exp(shop.lag[arc] / blur) for arc in arcs)
        seconds = network.options[network.nodes[node].option].seconds
        return (own + up_to(int(network.forward[node].before))) * math.exp(seconds / blur)

    last_on_machines = network.forward["before"][count:].tolist()
    return sum(map(up_to, [*(set(range(count)) - set(shop.arcs[0])), *last_on_machines]))


@pytest.mark.parametrize("seed", range(6))
def test_auto_finds_the_makespan_that_exact_proves(seed, monkeypatch):
    problem = branching_shop(seed, orders=4)
    proved = solved(problem, "exact", evaluations=10**6)
    monkeypatch.setattr(search, "_PARAMS", AnnealingParams(few_tasks=0))

    assert solver_for(SHOP.model(proved.week)).name == "tabu"
    assert proved.schedule.objective.optimal
    assert solved(problem, evaluations=40_000).value == proved.value


@pytest.mark.parametrize("seed", range(10))
def test_each_search_knows_the_length_of_its_best_plan(seed):
    shop, timed, first = first_plan(branching_shop(seed, orders=12))
    graph, chain = new_graph(shop), SmoothedChain(shop, new_rng(seed), SmoothingParams(), timed)
    graph.best_order[:], graph.best_mode[:] = first.order, first.mode
    walk(graph, new_rng(seed), 0.5, 2_000, 2_000, True)
    chain.begin(first, None)
    chain.advance(2_000, chain.heat)
    walked = timed(TaskList(graph.best_order.astype(np.int64), graph.best_mode.astype(np.int64), first.load))

    assert shop.in_steps(int(walked.plan.end.max())) == graph.tally[0].best
    assert shop.in_steps(int(chain.best().plan.end.max())) == chain.network.tally[0].best


@pytest.mark.parametrize("seed", range(10))
def test_sweeps_price_their_moves_exactly(seed):
    """So with no heat, the weight of all paths never rises."""
    shop, timed, first = first_plan(branching_shop(seed, orders=12))
    chain, rng, blur = SmoothedChain(shop, new_rng(seed), SmoothingParams(), timed), new_rng(seed), 3.0
    chain.begin(first, None)
    weights = [weight_of_all_paths(shop, chain.network, blur)]
    for rounds in [1] * 10 + [2] * 10:
        anneal(chain.network, rng, rounds, blur, 0.0, 0.0)
        weights.append(weight_of_all_paths(shop, chain.network, blur))

        assert chain.network.tally[0].paths == pytest.approx(weights[-1])
        assert weights[-1] <= weights[-2] * (1 + 1e-9)
    assert weights[-1] < weights[0]


def test_a_flow_shop_goes_to_the_smoothed_search_and_gains_by_it(monkeypatch):
    rng = random.Random(0)
    machines = [{"id": f"{centre}{number}", "group": centre} for centre in "ABCDE" for number in range(4)]
    routings = [[{"id": centre, "hours": {centre: rng.randint(1, 99)}} for centre in "ABCDE"] for _ in range(60)]
    jobs = [{"id": number, "steps": steps} for number, steps in enumerate(routings)]
    problem = {"kind": "jobshop", "objective": "makespan", "machines": machines, "jobs": jobs}
    with_smoothing = solved(problem, evaluations=100_000).value
    monkeypatch.setattr(tabu._TabuThread, "_smooth", lambda self, start, *budget: start)

    assert with_smoothing < 0.99 * solved(problem, evaluations=100_000).value


def test_a_plan_of_thousands_of_blurs_keeps_its_weights_within_a_float():
    rng = random.Random(0)
    steps = [[{"id": name, "hours": {name: rng.randint(1, 9)}} for name in rng.sample("ABC", 3)] for _ in range(600)]
    jobs = [{"id": number, "steps": own} for number, own in enumerate(steps)]
    shop, timed, first = first_plan({"kind": "jobshop", "objective": "makespan", "machines": MACHINES, "jobs": jobs})
    chain = SmoothedChain(shop, new_rng(0), SmoothingParams(), timed)
    chain.begin(first, None)
    for heat in chain.heat:
        chain.advance(2_000, (heat, heat))

        assert 0 < chain.network.tally[0].paths < math.inf
    assert chain.best().plan.end.max() <= first.end.max()
