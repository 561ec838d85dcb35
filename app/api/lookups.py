"""Status requests that arrive together share one query, so that polling gets cheaper as it gets heavier."""

import asyncio

from starlette.concurrency import run_in_threadpool

from plantsched.app.store import solves
from plantsched.app.store.database import Database
from plantsched.app.store.solves import StoredSolve

_IDS_A_QUERY = 500


class Lookups:
    """Nothing is cached: each request is answered by a query that began after it arrived."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._asked: list[tuple[str, asyncio.Future[StoredSolve | None]]] = []
        self._reader: asyncio.Task[None] | None = None

    async def find(self, solve: str) -> StoredSolve | None:
        answer: asyncio.Future[StoredSolve | None] = asyncio.get_running_loop().create_future()
        self._asked.append((solve, answer))
        if self._reader is None or self._reader.done():
            self._reader = asyncio.create_task(self._answer_all())
        return await answer

    async def _answer_all(self) -> None:
        while self._asked:
            batch, self._asked = self._asked[:_IDS_A_QUERY], self._asked[_IDS_A_QUERY:]
            try:
                found = await run_in_threadpool(self._read, list({solve for solve, _ in batch}))
            except Exception as error:
                for _, answer in batch:
                    if not answer.cancelled():
                        answer.set_exception(error)
                continue
            for solve, answer in batch:
                if not answer.cancelled():
                    answer.set_result(found.get(solve))

    def _read(self, ids: list[str]) -> dict[str, StoredSolve]:
        with self._database.read() as connection:
            return {solve.id: solve for solve in solves.find_all(connection, ids)}
