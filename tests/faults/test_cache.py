"""The cache of compiled kernels: empty, damaged, and filled on another processor."""

import sys

from plantsched.app.engine.registry import SHOPS
from tests.support.service import Service, ok

KIND = "paint"  # it compiles soonest


def test_with_an_empty_cache_a_plan_is_served_at_once_and_a_damaged_cache_mends_itself(tmp_path, monkeypatch):
    cache, problem = tmp_path / "cache", SHOPS[KIND].example()
    with Service(tmp_path, cache_dir=cache, workers=1) as service:
        client = service.start().client
        solve = client.submit(problem=problem, options={"time_limit_seconds": 1})
        state, first = client.await_solve(solve, lambda state: state["has_schedule"]), client.schedule(solve)
        assert (state["progress"]["phase"], state["progress"]["elapsed_seconds"]) == ("compiling", 0)
        assert (
            ok(client.post("/v1/checks", json={"problem": problem, "operations": first["operations"]}))["violations"]
            == []
        )
        assert client.await_end(solve)["progress"]["best"] <= first["objective"]["value"]

        for file in (min(cache.rglob(pattern), key=lambda file: file.stat().st_size) for pattern in ("*.nbi", "*.nbc")):
            file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
        run = service.run("warm", KIND)
        assert (run.returncode, run.stderr) == (0, "")

        service.command = [sys.executable, "-c"]
        asking = f"from plantsched.app.engine.compiling import is_compiled; print(is_compiled({KIND!r}))"
        assert service.run(asking).stdout == "True\n"
        monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
        assert service.run(asking).stdout == "False\n"
