"""A command that cannot do its job says why in one line."""

import sys
from pathlib import Path

import psutil
import pytest

from plantsched.app.settings import PREFIX, Settings
from tests.support.processes import free_port
from tests.support.service import Service
from tests.support.solves import quick_solve


def complaint(service, *words):
    run = service.run(*words)
    assert (run.returncode, len(run.stderr.splitlines())) == (1, 1), run.stderr
    return run.stderr


@pytest.mark.parametrize(
    ("settings", "words", "way_out"),
    [
        ({}, ["worker"], "PLANTSCHED_BROKER_URL"),
        ({}, ["backup", "file"], "there is no store"),
        ({}, ["warm", "bakery"], "the kinds are extrusion"),
        ({"lease_seconds": "soon"}, ["serve"], "PLANTSCHED_LEASE_SECONDS"),
        ({"database_url": "mysql://plants"}, ["migrate"], "postgresql://"),
        ({"callback_hosts": "127.0.0.1"}, ["serve"], "PLANTSCHED_CALLBACK_SECRET"),
    ],
)
def test_a_command_names_the_way_out(tmp_path, settings, words, way_out):
    with Service(tmp_path, **settings) as service:
        assert way_out in complaint(service, *words)


def test_a_database_that_is_down_is_named_without_its_password(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    with Service(tmp_path, database_url=f"postgresql://planner:hunter2@{address}/plans") as service:
        said = complaint(service, "serve")

    assert address in said
    assert "hunter2" not in said


def test_a_port_that_is_taken_is_named(embedded):
    assert f"port {embedded.port}: Address already in use" in complaint(embedded, "serve")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's memory map")
def test_the_api_process_loads_no_solver(service):
    solve = service.client.solve(**quick_solve())["id"]
    for path in (f"/v1/solves/{solve}/gantt.svg", "/v1/kinds", "/openapi.json"):
        service.client.get(path).raise_for_status()

    loaded = " ".join(mapped.path for mapped in psutil.Process(service.api.pid).memory_maps())
    assert "pydantic_core" in loaded
    assert "ortools" not in loaded
    assert "llvmlite" not in loaded


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()

    assert [name for name in Settings.model_fields if f"{PREFIX}{name.upper()}" not in page] == []
