"""The container files, as far as they can be tried without a Docker engine."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.containers import COMPOSE, DOCKERFILE, ROOT, SERVICES, check_health, compose_settings
from tests.support.processes import require
from tests.support.servers import Redis
from tests.support.service import Client, Service, ok, refused
from tests.support.solves import example, quick_solve

MANUAL = (ROOT / "docs/reference/operating.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "command",
    [["hadolint", "Dockerfile"], ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]],
)
def test_the_linter_finds_nothing(command):
    program = require(shutil.which(command[0], path=Path(sys.executable).parent), command[0])
    run = subprocess.run([program, *command[1:]], cwd=ROOT, capture_output=True, text=True, check=False)

    assert run.returncode == 0, run.stdout + run.stderr


def test_the_image_does_not_run_as_root():
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[-1]) > 0


def test_compose_exposes_only_the_api_and_has_no_default_secret():
    variables = [item for service in SERVICES.values() for item in service.get("environment", {}).items()]
    secrets = [value for name, value in variables if re.search("PASSWORD|SECRET|KEY", name)]

    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert secrets
    assert all(re.fullmatch(r"\$\{\w+(:\?.+|:-)\}", value) for value in secrets)


def test_composes_commands_and_settings_plan_the_example_outside_containers(postgres, tmp_path):
    [entry] = json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.MULTILINE)[1])
    with Redis() as redis:
        settings = compose_settings(postgres, redis)
        with Service(tmp_path, [Path(sys.executable).with_name(entry)], **settings) as service:
            assert service.run(*SERVICES["migrate"]["command"]).returncode == 0
            key = service.run("keys", "create", "erp").stdout.strip()
            service.workers.append(service.spawn(*SERVICES["worker"]["command"]))
            service.api = service.spawn(*SERVICES["api"]["command"])
            service.await_route("/ready")

            subprocess.run([sys.executable, *check_health(service.port)[1:]], check=True)
            refused(service.client.get("/v1/plants"), 401, "key_required")
            with Client(service.url, key) as client:
                assert len(client.schedule(client.solve(**quick_solve())["id"])["jobs"]) == 8

                plant = f"/v1/plants/{client.store_plant(example())}"
                back_up, restore = recipe(volume := tmp_path / "volume")
                assert service.run(*back_up).returncode == 0
                client.delete(plant)
                assert service.run(*restore).returncode == 0
                assert len(ok(client.get(f"{plant}/jobs"))["items"]) == 8
                assert [file.name for file in volume.iterdir()] == ["monday.db"]


def recipe(volume):
    """The manual's commands to back up and restore, with a folder in place of the API's volume."""
    [(name, place)] = [entry.split(":") for entry in SERVICES["api"]["volumes"]]
    assert name in COMPOSE["volumes"]
    assert re.search(rf"install -d -o plantsched .*{place}", DOCKERFILE)
    volume.mkdir()
    commands = re.findall(r"^docker compose run --rm api ((?:backup|restore) .*)", MANUAL, re.MULTILINE)
    return [command.replace(place, str(volume)).split() for command in commands]
