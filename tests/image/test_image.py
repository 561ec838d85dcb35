"""Compose's commands, each in a container of the image, against a Postgres and a Redis on loopback."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from plantsched.app.engine.registry import SHOPS
from tests.image.building import IMAGE, Buildah, run
from tests.support.containers import SERVICES, check_health, compose_settings
from tests.support.service import Client, Service, ok, refused
from tests.support.solves import QUICK


class Containers(Service):
    """`buildah run` takes the image's user, folder and variables. The machine's network stands in for Compose's."""

    def __init__(self, folder, buildah, **settings):
        super().__init__(folder)
        self.settings = settings | {"host": "127.0.0.1", "port": self.port}
        self._buildah, self._entry = buildah, buildah.config()["Entrypoint"]
        self._containers = {name: buildah("from", "--pull-never", IMAGE) for name in ("migrate", "api", "worker")}

    def inside(self, name):
        variables = [f"--env=PLANTSCHED_{setting.upper()}={value}" for setting, value in self.settings.items()]
        return [*self._buildah.command, "run", "--isolation", "chroot", *variables, self._containers[name], "--"]

    def plantsched(self, name, *words):
        return run(*self.inside(name), *self._entry, *words)

    def up(self, name):
        self.command = [*self.inside(name), *self._entry]
        return self.spawn(*SERVICES[name]["command"])

    def files(self, name):
        return Path(self._buildah("mount", self._containers[name]))

    def __exit__(self, *_):
        running = [process for process in (self.api, *self.workers) if process and process.running()]
        for child in [child for process in running for child in process.children()]:  # in a session of their own
            with suppress(psutil.NoSuchProcess):
                child.kill()
        super().__exit__()


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buildah")
    try:
        buildah = Buildah(folder)
        print(f"\nThe image is built on {buildah.build(may_pull=os.environ.get('IMAGE_BASE') != 'debian')}.")
        yield buildah
    finally:
        shutil.rmtree(folder)


@pytest.fixture(scope="module")
def composed(buildah, postgres, redis, tmp_path_factory):
    with Containers(tmp_path_factory.mktemp("logs"), buildah, **compose_settings(postgres, redis)) as service:
        service.plantsched("migrate", *SERVICES["migrate"]["command"])
        service.key = service.plantsched("api", "keys", "create", "erp")
        service.compiled = machine_code(service)
        service.workers.append(service.up("worker"))
        service.api = service.up("api")
        service.await_route("/ready")
        yield service


def machine_code(service):
    return {file: file.stat().st_mtime_ns for file in (service.files("worker") / "cache").rglob("*.nb[ic]")}


def test_it_serves_as_its_own_user_and_asks_for_a_key(composed):
    processes = [child for process in (composed.api, *composed.workers) for child in process.children()]

    assert {process.uids().real for process in processes if process.name() == "plantsched"} == {10_001}
    run(*composed.inside("api"), *check_health(composed.port))
    refused(composed.client.get("/v1/plants"), 401, "key_required")
    assert composed.client.get("/").headers["content-type"].startswith("text/html")


@pytest.mark.parametrize(
    "problem",
    [
        *(pytest.param(shop.example(), id=kind) for kind, shop in SHOPS.items()),
        pytest.param(SHOPS["jobshop"].example() | {"crews": [{"id": "All", "does": ["setup", "run"]}]}, id="people"),
    ],
)
def test_no_solve_waits_for_the_compiler(composed, problem):
    phases = set()

    def has_ended(solve):
        phases.add((solve["progress"] or {}).get("phase"))
        return solve["finished_at"]

    with Client(composed.url, composed.key) as client:
        solve = client.await_solve(client.submit(problem=problem, options=QUICK), has_ended)

    assert solve["status"] == "succeeded"
    assert "compiling" not in phases
    assert machine_code(composed) == composed.compiled != {}


def test_its_user_can_back_up_and_restore(composed):
    with Client(composed.url, composed.key) as client:
        plant = f"/v1/plants/{client.store_plant(SHOPS['extrusion'].example())}"
        before = ok(client.get(f"{plant}/problem"))
        composed.plantsched("api", "backup", "/backups/monday.db")
        assert client.delete(plant).is_success
        composed.plantsched("api", "restore", "/backups/monday.db", "--replace")

        assert ok(client.get(f"{plant}/problem")) == before
