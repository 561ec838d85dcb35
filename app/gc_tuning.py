"""Python's cycle collector, set for processes that build many small objects at once."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 20_000  # between two collections; at the default of 700, large plans take a fifth longer to write out
_ALLOCATIONS_WHILE_LOADING = 100_000
_pausing = threading.Lock()
_modules_set_aside = 0


def prepare_for_loading() -> None:
    """Call it before the libraries are loaded. They make hardly any garbage, and looking for it slows each start."""
    gc.set_threshold(_ALLOCATIONS_WHILE_LOADING)


def collect_seldom() -> None:
    """Call it once the libraries are loaded. What exists by then is never scanned again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS)


def collect_between_tasks() -> None:
    """Free what a task has left in cycles. Libraries that it loaded are set aside, or each call would scan them all."""
    global _modules_set_aside
    gc.collect()
    if len(sys.modules) > _modules_set_aside:
        gc.freeze()
        _modules_set_aside = len(sys.modules)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that builds a whole plant's objects and then drops them. Scanning them meanwhile would free nothing.

    Only the first of several threads pauses it, and only for as long as its own work takes.
    """
    if not _pausing.acquire(blocking=False):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        _pausing.release()
