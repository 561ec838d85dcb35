"""Installed outside the checkout, the command plans the example. Only its dependencies come from this environment."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from email import message_from_bytes
from functools import cache
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

from plantsched.app.engine.registry import SHOPS
from tests.support.processes import require
from tests.support.service import Service, ok

ROOT = Path(__file__).parents[2]
STRANGERS = ("app", "migrations", "workers")
PACKAGES = (*STRANGERS, "plantsched")
PROOF_SECONDS = 200
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")
EXAMPLE, LEAST_INVENTORY = SHOPS["paint"].example(), 1_634  # a kind that compiles in seconds


@pytest.fixture(autouse=True)
def away_from_the_checkout(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return tmp_path_factory.mktemp("install")


@pytest.fixture(scope="module")
def source(site):
    """What the Dockerfile copies."""
    folder = site / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore", *(found.name for found in ROOT.glob("LICENSE*"))):
        shutil.copy(ROOT / file, folder)
    return folder


@cache
def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", source.parent / "dist", source)
    return next((source.parent / "dist").glob("*.whl"))


def git_url(source):
    git = [require(shutil.which("git"), "git"), "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "--message", "Test"]):
        run(*git, *words, cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_claims_one_name_and_the_lock_is_within_its_ranges(source):
    with ZipFile(wheel(source)) as archive:
        names = archive.namelist()
        metadata = message_from_bytes(archive.read(next(name for name in names if name.endswith("/METADATA"))))
    locked = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    versions = {
        one.name: next(iter(one.specifier)).version for one in locked if not one.marker or one.marker.evaluate()
    }

    assert {name.partition("/")[0] for name in names} == {"plantsched", f"plantsched-{metadata['Version']}.dist-info"}
    assert {"plantsched/app/web/floor.html", "plantsched/migrations/versions/0001_first_release.py"} <= set(names)
    for needed in map(Requirement, metadata.get_all("Requires-Dist")):
        if not needed.marker or needed.marker.evaluate({"extra": ""}):
            assert "==" not in str(needed.specifier)
            assert versions[needed.name] in needed.specifier


def contents(wheel):
    with ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_from_a_git_url_pip_builds_the_same_wheel(source, tmp_path):
    expected = contents(wheel(source))
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, git_url(source), cwd=tmp_path)

    assert contents(next(tmp_path.glob("*.whl"))) == expected


def install(requirement, folder):
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for name in STRANGERS:
        (packages / name).mkdir()
        (packages / name / "__init__.py").write_text("OWNER = 'a stranger'")
    flags = [*OFFLINE, "--no-compile", "--ignore-installed"]
    run(folder / "bin" / "python", "-m", "pip", "install", *flags, requirement, cwd=folder)
    both = f"import plantsched, {', '.join(STRANGERS)}; assert app.OWNER == workers.OWNER == migrations.OWNER"
    run(folder / "bin" / "python", "-c", f"{both}; assert plantsched.__file__.startswith({str(folder)!r})", cwd=folder)
    return folder / "bin" / "plantsched"


def assert_a_damaged_cache_mends_itself(service, cache):
    for file in (min(cache.rglob(pattern), key=lambda file: file.stat().st_size) for pattern in ("*.nbi", "*.nbc")):
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    warmed = service.run("warm", "paint")
    assert (warmed.returncode, warmed.stderr) == (0, "")


def assert_the_cache_counts_only_on_its_own_processor(service, python):
    asking = "from plantsched.app.engine.compiling import is_compiled; assert is_compiled('paint') is {}"
    options = {"cwd": service.folder, "env": service.environment()}
    run(python, "-P", "-c", asking.format(True), **options)
    options["env"]["NUMBA_CPU_NAME"] = "generic"
    run(python, "-P", "-c", asking.format(False), **options)


def test_with_an_empty_cache_a_plan_is_served_at_once_and_serve_and_solve_find_the_best(source, site, tmp_path):
    """A new installation has to compile, so the cache of compiled kernels is tested here too."""
    command = install(wheel(source), site / "environment")
    for name in PACKAGES:  # a stranger's packages in the working folder must not be taken for ours
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "week.json").write_text(json.dumps(EXAMPLE))

    with Service(tmp_path, [command], cache_dir=site / "cache", workers=1, preload=True) as service:
        client = service.start().client
        solve = client.submit(problem=EXAMPLE, options={"time_limit_seconds": PROOF_SECONDS})
        state = client.await_solve(solve, lambda state: state["has_schedule"])
        first = client.schedule(solve)
        assert (state["progress"]["phase"], state["progress"]["elapsed_seconds"]) == ("compiling", 0)
        checked = ok(client.post("/v1/checks", json={"problem": EXAMPLE, "operations": first["operations"]}))
        assert checked["violations"] == []
        ended = client.await_end(solve)
        assert ended["status"] == "succeeded"
        assert ended["progress"]["best"] <= first["objective"]["value"]
        assert round(client.schedule(solve)["objective"]["value"], 2) == LEAST_INVENTORY
        assert [client.get(path).status_code for path in ("/", "/docs")] == [200, 200]

        assert_a_damaged_cache_mends_itself(service, site / "cache")
        assert_the_cache_counts_only_on_its_own_processor(service, command.with_name("python"))
        solved = service.run("solve", "week.json", "--time-limit", PROOF_SECONDS, "--output", "plan.json")
        assert solved.returncode == 0, solved.stderr
        assert round(json.loads((tmp_path / "plan.json").read_text())["objective"]["value"], 2) == LEAST_INVENTORY
