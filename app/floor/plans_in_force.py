"""Which published plan a report goes by. Each plan may move work, and use a lot's or load's name for other units."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from plantsched.app.floor.publishing import Published, published
from plantsched.app.store import plans
from plantsched.app.store.database import Database
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.plant_clock import rehearsal_start
from plantsched.app.store.plants import StoredPlant

_MOST_READ = 8  # versions, in one search through their contents

InForce = tuple[int | None, Published | None]  # a plan, after its version


class PlansInForce:
    def __init__(self, connection: Connection, database: Database, plant: StoredPlant) -> None:
        self._connection, self._database, self._plant = connection, database, plant.id
        self._latest = plans.page(connection, plant.id, limit=_MOST_READ)  # newest first
        self._pages: dict[int, list[StoredPlan]] = {0: self._latest}  # by the version that they begin with
        self._is_rehearsal = rehearsal_start(plant) is not None
        self._opened: dict[int, Published] = {}  # by version
        self.current: InForce = (None, None)
        if self._latest:
            self.current = self._latest[0].version, self._open(self._latest[0])

    def _open(self, stored: StoredPlan) -> Published:
        if stored.version not in self._opened:
            self._opened[stored.version] = published(self._database, stored)
        return self._opened[stored.version]

    def version_at(self, at: int) -> int:
        """Of the plan that was published then, or 0.

        In a rehearsal, and for a time before anything was published, a plan counts from its start.
        """
        if not self._is_rehearsal and (found := self._published_by(at + 1)):
            return found.version
        begun = (one for one in self._latest if self._open(one).week.clock.epoch <= at)
        return next((one.version for one in begun), 0)

    def _published_by(self, at: int) -> StoredPlan | None:
        """Most reports are of the last few plans, and the store is asked only for the others."""
        found = next((one for one in self._latest if one.published_at.timestamp() <= at), None)
        if found or len(self._latest) < _MOST_READ:
            return found
        return plans.published_by(self._connection, self._plant, datetime.fromtimestamp(at, UTC))

    def _since(self, version: int) -> list[StoredPlan]:
        """That plan and the few that followed it, newest first. With no such plan, the latest few."""
        if version not in self._pages:
            page = plans.page(self._connection, self._plant, before=version + _MOST_READ, limit=_MOST_READ)
            self._pages[version] = [one for one in page if one.version >= version]
        return self._pages[version]

    def that_placed(self, job: str, at: int) -> InForce:
        """The plan that was published then or, if that lacks the job, the first one after it that has it."""
        for stored in reversed(self._since(self.version_at(at))):
            if job in (plan := self._open(stored)).work_of_job:
                return stored.version, plan
        return self.current

    def that_named(self, name: str, at: int) -> InForce:
        """The plan that was published then, unless a later one has that lot or load as begun."""
        if (then := self.version_at(at)) == self.current[0]:
            return self.current
        for stored in self._since(then):
            plan = self._open(stored)
            named = [op for op in plan.schedule.operations if name in (op.group, op.part)]
            if any(op.begun or stored.version == then for op in named):
                return stored.version, plan
        return self.current
