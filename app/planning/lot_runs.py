"""A report names a job and a lot, so a job's further runs in lot `L1-2` are called `L1-2 (2)`, `L1-2 (3)` and so on."""

import re

from plantsched.app.planning.limits import MAX_TEXT

_RUN_NUMBER = re.compile(r"(?<=.) \([0-9]+\)$")


def lot_of(run: str) -> str:
    return _RUN_NUMBER.sub("", run)


def run_name(lot: str, number: int) -> str:
    name = f"{lot} ({number})"
    return name if len(name) <= MAX_TEXT else lot
