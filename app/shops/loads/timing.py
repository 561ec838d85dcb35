"""When a load can run, in plain Python: for faults, reasons and models. Kernels use `calendars`."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.loads.units import pinned_starts


class PinnedLoad(NamedTuple):
    """The jobs that are pinned to one machine and start, and so to one load. It has a unit of each; more may join."""

    machine: str
    starts: int
    ends: int  # with these jobs alone
    jobs: list[str]


def pinned_loads(week: AnyWeek, seconds: Callable[[str], int]) -> list[PinnedLoad]:
    """List the loads that pinned starts make, in order of their start and without frozen work."""
    together = defaultdict(list)
    for job, start in week.derived(pinned_starts).items():
        together[start, week.pin_machine[job]].append(job)
    return [
        PinnedLoad(machine, start, start + max(map(seconds, jobs)), jobs)
        for (start, machine), jobs in sorted(together.items())
    ]


def first_start(week: AnyWeek, machine: str, ready: int, seconds: int, setup: int = 0) -> int:
    """The first start from `ready` on in a shift, with the load and its changeover after frozen work and not down."""
    shifts, uptime = week.calendar(machine), week.uptime(machine)
    start = max(ready, week.free_from(machine) + setup)
    while (start := shifts.next_open(start)) < NEVER:
        clear = uptime.first_fit(start - setup, setup + seconds) + setup
        if clear == start:
            return start
        start = clear
    return NEVER


def start_windows(week: AnyWeek, machine: str, seconds: int, until: int, setup: int = 0) -> list[tuple[int, int]]:
    """Every start up to `until` that `first_start` allows, as first and last moments, both included."""
    shifts, windows = week.calendar(machine), []
    for up, down in week.uptime(machine).segments(week.free_from(machine), until + seconds):
        windows += [(opens, closes - 1) for opens, closes in shifts.segments(up + setup, down - seconds + 1)]
    return windows
