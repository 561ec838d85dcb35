"""What routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.api.lookups import Lookups
from app.api.waiting import Waiting
from app.settings import Settings
from app.solves.queue import Queue
from app.store.database import Database


@dataclass(frozen=True)
class Parts:
    settings: Settings
    database: Database
    queue: Queue
    waiting: Waiting
    lookups: Lookups


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Service = Annotated[Parts, Depends(_parts)]
