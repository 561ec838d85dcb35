"""A plant's "now". It is the server's clock, which no report and no plan moves, unless the plant is a rehearsal."""

import json
import time
from contextlib import suppress

from sqlalchemy import Connection

from plantsched.app.engine.records import zone_of
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.store import documents, plans, reports
from plantsched.app.store.plants import StoredPlant


def rehearsal_start(plant: StoredPlant) -> int | None:
    """The instant in `meta.plan_start`, which makes a plant a rehearsal."""
    if isinstance(moment := plant.body.get("meta", {}).get("plan_start"), str):
        with suppress(ValueError, OverflowError):
            return epoch_seconds(moment, zone_of(plant.body))
    return None


def plant_now(connection: Connection, plant: StoredPlant, plan_start: int | None = None) -> int:
    """A rehearsal's clock stands at its published plan's start, or else its own, until a later report moves it on.

    A caller that has read that plan gives its `plan_start`.
    """
    if (start := rehearsal_start(plant)) is None:
        return int(time.time())
    if plan_start is None and (plan := plans.current(connection, plant.id)):
        schedule = json.loads(documents.schedule_json(connection, plan.solve, plan.alternative) or "{}")
        plan_start = epoch_seconds(schedule["start"], zone_of(plant.body)) if schedule else None
    return max(start if plan_start is None else plan_start, reports.latest_instant(connection, plant.id) or 0)
