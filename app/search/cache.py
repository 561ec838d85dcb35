"""Where compiled kernels are kept.

numba notices a change in a kernel's own file only, so each cache folder is named by a hash of all the source that the
kernel's module imports. A changed callee then means a new folder, never stale machine code.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

import platformdirs

_SOURCE_ROOT = Path(__file__).resolve().parents[2]  # the folder that holds `app`, in a checkout or installed
_IMPORT = re.compile(r"^\s*from plantsched\.(app[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def cache_root() -> Path:
    """PLANTSCHED_CACHE_DIR, else the user's cache folder, else a folder that lasts as long as the process."""
    folder = Path(os.environ.get("PLANTSCHED_CACHE_DIR") or platformdirs.user_cache_dir("plantsched"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="plantsched-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _source(module: str) -> str | None:
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return files[0].read_text(encoding="utf-8") if files else None


@cache
def fingerprint(*modules: str) -> str:
    """A hash of these modules, of every module of ours that they import, and of the compiler."""
    sources: dict[str, str] = {}
    waiting = [module.removeprefix("plantsched.") for module in modules]
    while waiting:
        module = waiting.pop()
        if module not in sources and (source := _source(module)) is not None:
            sources[module] = source
            for package, names in _IMPORT.findall(source):
                waiting += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    # numba keeps the machine code of each installation apart, so its path is part of the hash too.
    described = (sorted(sources.items()), version("numba"), sys.implementation.cache_tag, str(_SOURCE_ROOT))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:20]
