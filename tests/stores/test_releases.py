import json
from datetime import datetime, timedelta

import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import transfer
from tests.stores.releases import STORES
from tests.support.service import ok
from tests.support.solves import QUICK


def as_of_then(now, then):
    """An answer without the fields that later releases have added."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_of_then(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_of_then, now, then))
    return now


def test_there_is_a_store_of_every_kind():
    assert {store.stem for store in STORES} == set(SHOPS)


@pytest.mark.parametrize("store", STORES, ids=lambda store: f"{store.parent.name}-{store.stem}")
def test_a_store_of_a_past_release_opens_whole_and_can_be_planned_on(service, store):
    """Restoring migrates a copy of the file, exactly as `serve` would migrate the file itself."""
    client, answers = service.client, json.loads(store.with_suffix(".json").read_text())
    with service.database() as database:
        transfer.restore(database, store, replace=True)

    for path, then in answers.items():
        assert as_of_then(ok(client.get(path)), then) == then, path
    solves = [then for then in answers.values() if "progress" in then]
    for solve in solves:
        assert client.get(f"/v1/solves/{solve['id']}/gantt.svg").status_code == 200
    later = datetime.fromisoformat(solves[-1]["start"]) + timedelta(hours=1)
    client.solve(previous=solves[-1]["id"], start=later.isoformat(), options=QUICK)
