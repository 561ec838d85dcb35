"""An upload is judged before the store's write lock is taken, and what happens meanwhile is not lost."""

import pytest

from plantsched.app.api import uploads
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_xlsx
from plantsched.app.store import plants
from tests.shops.jobshop.plants import order, plant, step
from tests.support.service import ok, refused

MERGE = uploads.UploadOptions(merge=True)


def report(client, name, event):
    ok(client.post(f"/v1/plants/{name}/reports", json=[{"event": event, "job": "J", "step": "1", "machine": "A"}]))


@pytest.mark.parametrize(
    ("meanwhile", "holds"),
    [
        (lambda client, name: None, True),
        (lambda client, name: report(client, name, "start"), True),
        (lambda client, name: report(client, name, "finish"), False),
        (lambda client, name: ok(client.patch(f"/v1/plants/{name}/jobs/J", json={"priority": 5})), False),
        (lambda client, name: ok(client.put(f"/v1/plants/{name}/machines/Z", json={}), 201), False),
    ],
)
def test_a_prepared_upload_holds_until_something_changes_that_it_has_read(service, meanwhile, holds):
    name = service.client.store_plant(plant(order("J", step(1))))
    with service.database() as database:
        with database.snapshot() as connection:
            found = plants.find(connection, name)
            prepared = uploads.prepare(connection, found, "jobs", [{"id": "J", "quantity": 3}], None, MERGE)
            stored = uploads.stored_state(connection, found)
        meanwhile(service.client, name)
        with database.snapshot() as connection:
            assert prepared.still_holds(connection, plants.find(connection, name), stored) == holds


def test_a_dry_run_and_a_refusal_never_wait_for_the_lock(service):
    jobs = f"/v1/plants/{service.client.store_plant(plant(order('J', step(1))))}/jobs"
    with service.database() as database, database.write() as connection:
        plants.find(connection, jobs.split("/")[3], lock=True)
        assert ok(service.client.put(jobs, json=[order("K", step(1))], params={"dry_run": True}))["removed"] == 1
        assert service.client.put(jobs, json=[{"id": "K"}]).status_code == 422


def test_a_workbook_is_judged_without_the_lock(service):
    """Only judging the orders against the machines finds this fault."""
    name = service.client.store_plant(plant(order("J", step(1))))
    faulty = plant(order("J", step("1", split_into=3), quantity=2))
    del faulty["start"]
    with service.database() as database, database.write() as connection:
        plants.find(connection, name, lock=True)
        answer = service.client.put(f"/v1/plants/{name}/workbook", content=as_xlsx(workbook_sheets(faulty)))

    assert "is split into 3 lots" in refused(answer, 422, "invalid_input")["detail"]
