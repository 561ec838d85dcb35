"""Where each copy of a tool is, in every sample. It chooses among copies as `model/tool_copies.py` does."""

import numpy as np

from plantsched.app.engine.chances.calendars import Times
from plantsched.app.model.demands import Tool
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.schedule import Operation

_UNUSED = -1


class Copies:
    """The arrays have a row for each copy of one tool."""

    def __init__(self, model: Model, tool: Tool, numbers: dict[str, int], width: int) -> None:
        """`numbers` are those of the machines."""
        self._tool, self._machines, self._numbers = tool, model.machines, numbers
        self.free = np.repeat([[max(-NEVER, copy.free)] for copy in tool.copies], width, axis=1)
        self._place = np.repeat([[numbers.get(copy.place or "", _UNUSED)] for copy in tool.copies], width, axis=1)

    def _ready(self, machine: str) -> Times:
        is_elsewhere = (self._place != self._numbers[machine]) & (self._place != _UNUSED)
        ready: Times = self.free + is_elsewhere * self._machines[machine].move_seconds
        return ready

    def ready(self, machine: str, count: int) -> Times:
        """When a machine can have so many."""
        ready: Times = np.sort(self._ready(machine), axis=0)[min(count, len(self.free)) - 1]
        return ready

    def take(self, machine: str, start: Times, end: Times) -> None:
        if len(self.free) == 1:
            self.free[0], self._place[0] = end, self._numbers[machine]
            return
        ready, is_here = self._ready(machine), self._place == self._numbers[machine]
        best = np.lexsort([self.free, self._place == _UNUSED, is_here, -np.maximum(ready, start)], axis=0)[-1]
        samples = np.arange(len(start))
        self.free[best, samples], self._place[best, samples] = end, self._numbers[machine]

    def keep(self, op: Operation, end: Times) -> None:
        """A run that is under way has its copy already, until it really ends."""
        for row, copy in enumerate(self._tool.copies):
            if copy.place in op.machines and copy.free == op.ends:
                self.free[row] = end
