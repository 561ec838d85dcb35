"""Which published plan gives a lot's or load's name its meaning, since each plan may use it for other units."""

from sqlalchemy import Connection

from plantsched.app.floor.publishing import Published, published
from plantsched.app.store import plans
from plantsched.app.store.database import Database

_MOST_LOOKED_BACK = 8  # versions

InForce = tuple[int | None, Published | None]  # a plan, after its version


class PlansInForce:
    def __init__(self, connection: Connection, database: Database, plant: str) -> None:
        self._database, self._latest = database, plans.page(connection, plant, limit=_MOST_LOOKED_BACK)
        self.current: InForce = (None, None)
        if self._latest:
            self.current = self._latest[0].version, published(database, self._latest[0])

    def that_named(self, name: str | None, at: int) -> InForce:
        """The current plan, unless a report is from before it, and it does not have that lot or load as begun."""
        for stored in self._latest if name else ():
            plan = published(self._database, stored)
            came_later = at < stored.published_at.timestamp() - 1 and at < plan.week.clock.epoch
            is_current = stored is self._latest[0]
            if is_current and not came_later:
                break
            named = [op for op in plan.schedule.operations if name in (op.group, op.part)]
            if any(op.begun or not came_later for op in named):
                return stored.version, plan
            if not came_later:
                break
        return self.current
