"""Requests that wait for a solve to end. They hold no thread and no connection: one query serves them all."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import Query
from starlette.concurrency import run_in_threadpool

from plantsched.app.store import solves
from plantsched.app.store.database import UNAVAILABLE, Database

_POLL_SECONDS = 0.05
_IDS_A_QUERY = 500
MAX_WAIT_SECONDS = 300

Wait = Annotated[
    float,
    Query(ge=0, description=f"Hold the answer until it ends, for this many seconds ({MAX_WAIT_SECONDS} at most)."),
]


class Waiting:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[asyncio.Future[None], str] = {}
        self._poller: asyncio.Task[None] | None = None
        self._closing = False

    async def until_ended(self, solve: str, seconds: float) -> None:
        """Return when the solve has ended, the time is up or the service is stopping."""
        waiter = asyncio.get_running_loop().create_future()
        self._waiters[waiter] = solve
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            await asyncio.wait([waiter], timeout=seconds)
        finally:
            self._waiters.pop(waiter, None)

    def close(self) -> None:
        self._closing = True

    async def _poll(self) -> None:
        while self._waiters:
            await asyncio.sleep(_POLL_SECONDS)
            ended = set() if self._closing else await run_in_threadpool(self._ended, list({*self._waiters.values()}))
            for waiter, solve in list(self._waiters.items()):
                if self._closing or solve in ended:
                    del self._waiters[waiter]
                    waiter.set_result(None)

    def _ended(self, ids: list[str]) -> set[str]:
        ended: set[str] = set()
        with suppress(*UNAVAILABLE), self._database.read() as connection:
            for first in range(0, len(ids), _IDS_A_QUERY):
                ended.update(solves.ended_among(connection, ids[first : first + _IDS_A_QUERY]))
        return ended
