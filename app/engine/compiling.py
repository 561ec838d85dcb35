"""Compiling a kind's kernels, or loading them from the cache on disk."""

import os
import pickletools
from functools import cache
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.planning.limits import MAX_TIME_LIMIT_SECONDS
from plantsched.app.planning.options import Options
from plantsched.app.search.cache import cache_root, fingerprint
from plantsched.app.shops.shop import Document
from plantsched.app.shops.solvers import SOLVERS
from plantsched.app.solvers.catalogue import SUPPLIES

COMPILED_APART = (*SHOPS, SUPPLIES)  # what the functions below take as a `kind`, or any number joined by `+`


@cache
def _processor() -> str:
    """What numba compiles for. It keeps each processor's machine code apart, in files of one folder."""
    from llvmlite import binding

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and name != "generic":
        features = binding.get_host_cpu_features().flatten()
    return sha256(f"{name or binding.get_host_cpu_name()} {features}".encode()).hexdigest()[:8]


def _marker(kind: str) -> Path:
    modules = [one.path for one in SOLVERS if one.compiled_with == kind]
    modules = modules if kind == SUPPLIES else sorted(SHOPS[kind].solver_modules())
    return cache_root() / f"{kind}-{fingerprint(*modules)}-{_processor()}.compiled"


def is_compiled(kind: str) -> bool:
    """Whether `warm_up` will only have to load machine code."""
    return all(_marker(one).exists() for one in kind.split("+") if one)


def warm_up(kind: str) -> None:
    """Compile or load all of a kind's kernels, so that no solve in this process waits for them."""
    for one in filter(None, kind.split("+")):
        _warm_up(one)


@cache
def _warm_up(kind: str) -> None:
    marker = _marker(kind)
    with FileLock(marker.with_suffix(".lock")):  # the others wait, and then load what the first has compiled
        try:
            _call_every_kernel(kind)
        except Exception:  # unpickling a file that a crash or a full disk has cut off can raise anything
            if not discard_damaged_files():
                raise
            _call_every_kernel(kind)
        marker.touch()


def _call_every_kernel(kind: str) -> None:
    for document, options in [_case_with_people()] if kind == SUPPLIES else SHOPS[kind].warm_up_cases():
        solve(read_problem(document), Options(time_limit_seconds=MAX_TIME_LIMIT_SECONDS, **options))


def _case_with_people() -> tuple[Document, Document]:
    shop = SHOPS[SOLVERS[-1].compiled_with]
    return shop.example() | {"crews": [{"id": "All", "does": ["setup", "run"]}]}, {"threads": 1, "max_evaluations": 50}


def discard_damaged_files() -> bool:
    """Delete the cache's files that are not whole, so that their kernels compile again. Returns whether any was."""
    damaged = [file for file in cache_root().rglob("*.nb[ic]") if not _is_whole(file)]
    for file in damaged:
        file.unlink(missing_ok=True)
    return bool(damaged)


def _is_whole(file: Path) -> bool:
    """An index is two pickles, and machine code is one. They are walked, not loaded."""
    try:
        with file.open("rb") as content:
            return all(list(pickletools.genops(content)) for _ in range(2 if file.suffix == ".nbi" else 1))
    except (OSError, ValueError):
        return False
