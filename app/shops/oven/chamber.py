"""One load of an oven, filled in plain Python."""

from typing import Any

from plantsched.app.shops.oven.schedule import OvenOperation, OvenWeek, jobs_of, ovens_of


class OvenChamber:
    def __init__(self, week: OvenWeek, oven: str) -> None:
        self._jobs, self._room, self._taken = jobs_of(week), ovens_of(week)[oven].room, 0.0
        self._units: dict[str, int] = {}

    def take(self, job: str, units: int) -> int:
        size = self._jobs[job].size
        if taken := int(min(units, max(0, self._room - self._taken) / size)):
            self._units[job], self._taken = self._units.get(job, 0) + taken, self._taken + taken * size
        return taken

    def operations(self, starts: int, ends: int, **fields: Any) -> list[OvenOperation]:
        return [OvenOperation.at(starts, ends, job=job, quantity=units, **fields) for job, units in self._units.items()]
