"""Bodies that are right but for one value reach much deeper than those generated from the schema."""

import copy
import json
import random

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.support.solves import QUICK

TRIES = 120
ODD_VALUES = [
    *(None, True, 0, -1, 0.5, 1e-300, 1e9, 10**400, float("nan"), float("inf")),
    *("", " ", "x", "\0", "\ud800", "2027-03-14T02:30", "0001-01-01", "9999-12-31T23:59:59-23:00"),
    *([], [None], [[]], {}, {"": {}}, {"id": []}),
]


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node[:2]):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def spoilt(body, draw):
    body = copy.deepcopy(body)
    node, key = draw.choice(list(places(body)))
    node[key] = draw.choice(ODD_VALUES)
    return json.dumps(body), (key, node[key])


@pytest.mark.parametrize("kind", SHOPS)
def test_one_odd_value_anywhere_is_accepted_or_refused_but_never_a_500(embedded, kind):
    client, problem, draw = embedded.client, SHOPS[kind].example(), random.Random(kind)
    plant = client.store_plant(problem)
    solve = client.solve(plant=plant, start=problem["start"], options=QUICK)["id"]
    schedule, week = client.schedule(solve), {"plant": plant, "start": problem["start"]}
    replan = {"previous": solve, "freeze_hours": 4, "extra_jobs": [problem["jobs"][0] | {"id": "trial"}]}
    requests = [
        ("/v1/solves?dry_run=true", {"problem": problem, "options": QUICK | {"method": "auto", "parameters": {}}}),
        ("/v1/solves?dry_run=true", week | replan | {"callback_url": None}),
        ("/v1/checks", week | {"operations": schedule["operations"], "setups": schedule["setups"]}),
        (f"/v1/plants/{plant}/jobs?dry_run=true", problem["jobs"]),
    ]

    for path, body in draw.choices(requests, k=TRIES):
        content, change = spoilt(body, draw)
        assert client.post(path, content=content).status_code in (200, 422), (path, change)
