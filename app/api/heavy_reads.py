"""A cap on the reads that work a whole plant through, and may take many seconds and a gigabyte each."""

import asyncio
from collections.abc import Callable, Hashable
from contextlib import AsyncExitStack
from typing import TypeVar
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool

from plantsched.app.settings import PREFIX
from plantsched.app.solves.refusals import Refusal

T = TypeVar("T")

_LONGEST_WAIT_SECONDS = 60


class HeavyReads:
    """Those that wait do so in the event loop, so they hold no thread or connection that other requests need."""

    def __init__(self, at_once: int, longest_wait_seconds: float = _LONGEST_WAIT_SECONDS) -> None:
        self._at_once, self._longest_wait_seconds = at_once, longest_wait_seconds
        self._places = asyncio.Semaphore(at_once)
        self._turns = WeakValueDictionary[Hashable, asyncio.Lock]()

    async def run(self, subject: Hashable, read: Callable[[], T]) -> T:
        """Reads of one subject, such as one plant's promises, take turns, so that they leave places for the others."""
        turn = self._turns.setdefault(subject, asyncio.Lock())
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(self._longest_wait_seconds):
                    await held.enter_async_context(turn)
                    await held.enter_async_context(self._places)
            except TimeoutError:
                fact = f"this request has waited {self._longest_wait_seconds:g} s behind other large ones"
                limit = f"{self._at_once} run at once ({PREFIX}MAX_HEAVY_READS), and one of a sort for each plant"
                raise Refusal("rate_limited", f"{fact}; {limit}, so send fewer at a time") from None
            return await run_in_threadpool(read)
