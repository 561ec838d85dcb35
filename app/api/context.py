"""What routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from plantsched.app.api.heavy_reads import HeavyReads
from plantsched.app.api.lookups import Lookups
from plantsched.app.api.waiting import Waiting
from plantsched.app.settings import Settings
from plantsched.app.solves.queue import Queue
from plantsched.app.store.database import Database


@dataclass(frozen=True)
class Parts:
    settings: Settings
    database: Database
    queue: Queue
    waiting: Waiting
    lookups: Lookups
    heavy_reads: HeavyReads


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Service = Annotated[Parts, Depends(_parts)]
