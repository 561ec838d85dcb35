"""Shares the time for advice out among its rounds of solves, so that it ends on time at any size and under any load."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_TRIAL_SECONDS, _TRIAL_SECONDS_PER_OPERATION = 0.5, 1 / 800  # the least in which a solve tells levers apart
_PROVING_SECONDS = 0.2  # the same, in a plant whose plan has been proved optimal
_SHORTEST_SEARCH_SECONDS = 0.05
_READINGS_PER_SOLVE = 7  # even the shortest solve checks and writes plans for this long, on one thread at a time
_CLOSING_OVERHEADS = 2  # the time that is kept for checking and wording the items, in a solve's overheads


class Budget:
    """A round is given by its share of the whole. One that ends early, or late, leaves the difference to the others."""

    def __init__(self, seconds: float, threads: int, operations: int) -> None:
        self._ends_at, self._share_left, self._threads = time.monotonic() + seconds, 1.0, threads
        self._least = _TRIAL_SECONDS + _TRIAL_SECONDS_PER_OPERATION * operations
        self._overhead = 0.0  # what each solve takes besides its time limit: reading, storing, checking, writing out
        self._round_ended = time.monotonic()
        self.reading_seconds = 0.0  # what reading the plant takes, which tells how large it is and how busy the server

    def _seconds(self, share: float) -> float:
        left = self._ends_at - time.monotonic() - _CLOSING_OVERHEADS * self._overhead
        return left * share / max(share, self._share_left)

    def room(self, share: float, is_proved: bool = False) -> int:
        """How many solves fit into the next round."""
        each = (_PROVING_SECONDS if is_proved else self._least) / self._threads + self._overhead
        return math.floor(self._seconds(share) / max(each, _READINGS_PER_SOLVE * self.reading_seconds))

    @contextmanager
    def round(self, share: float, solves: int, is_measured: bool) -> Iterator[float]:
        """Gives each solve's time limit. If it `is_measured`, later rounds allow for what this one takes besides."""
        turns = max(1, math.ceil(solves / self._threads))
        limit = max(_SHORTEST_SEARCH_SECONDS, (self._seconds(share) - solves * self._overhead) / turns)
        self._share_left -= share
        yield limit
        began, self._round_ended = self._round_ended, time.monotonic()
        if solves and is_measured:
            self._overhead = max(self._overhead / 2, (self._round_ended - began - turns * limit) / solves)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Compiling counts toward no time limit."""
        began = time.monotonic()
        yield
        self._ends_at += (took := time.monotonic() - began)
        self._round_ended += took
