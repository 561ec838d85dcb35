"""Solvers are compiled in processes of their own. Here the machine code is on disk already, but not marked so."""

import pytest

from plantsched.app.engine import compiling
from plantsched.app.engine.registry import SHOPS
from plantsched.app.search.cache import cache_root
from plantsched.app.solves import compiler
from tests.support.processes import eventually
from tests.support.service import Service
from tests.support.solves import example


@pytest.fixture
def cache(tmp_path):
    compiling.warm_up("extrusion")
    (folder := tmp_path / "cache").mkdir()
    for kernels in (entry for entry in cache_root().iterdir() if entry.is_dir()):
        (folder / kernels.name).symlink_to(kernels)
    return folder


def compiled_in(cache):
    return [marker.name.partition("-")[0] for marker in cache.glob("*.compiled")]


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_start_compiles_what_the_stored_plants_need_and_no_more(command, cache, tmp_path, request):
    broker = {"broker_url": request.getfixturevalue("redis").url[:-1] + "9"} if command == "worker" else {}
    with Service(tmp_path, cache_dir=cache, workers=1, **broker) as service:
        service.start_api().client.store_plant(example())
        service.api.kill()
        service.settings["preload"] = True
        process = service.spawn(command)

        eventually(lambda: process.assert_running() or "solver compiled" in process.output(), "the compiler")
        eventually(lambda: len(process.children()) == 1, "the compiler to end, and leave the worker")

    assert compiled_in(cache) == ["extrusion"]


def test_a_plant_needs_the_solver_that_its_rules_call_for_or_else_its_kinds():
    routings = SHOPS["jobshop"].example()
    staffed = routings | {"crews": [{"id": "All", "does": ["setup", "run"]}]}
    plants = [routings, staffed, staffed | {"jobs": []}, staffed | {"timezone": "nowhere"}]

    assert list(map(compiler.needed_by, plants)) == ["jobshop", "supplies", "jobshop", "jobshop"]


def test_a_solve_that_lacks_two_solvers_has_the_second_compiled_beside_it(cache, monkeypatch):
    for module in (compiler, compiling):
        monkeypatch.setattr(module, "cache_root", lambda: cache)

    with compiler.compiling_on_other_cores("paint+extrusion+oven", cores=2):
        assert eventually(lambda: compiled_in(cache)) == ["extrusion"]
