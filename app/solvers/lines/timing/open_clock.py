"""The plant's *open clock*, which stands still while every line is closed."""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import union
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray


class OpenClock:
    """Get it with `model.derived(OpenClock)`. Times before the plan's start or beyond the horizon stay as they are."""

    def __init__(self, model: Model) -> None:
        self.calendar = union(map(model.week.calendar, model.machines))
        opens, closes = np.asarray(self.calendar.opens, np.int64), np.asarray(self.calendar.closes, np.int64)
        # The stretches from the plan's start on, after an empty one at that start.
        self._opens, self._closes = (np.maximum(0, np.append(0, edges[closes > 0])) for edges in (opens, closes))
        self._worked = np.append(0, np.cumsum(self._closes - self._opens))[:-1]

    @property
    def skipped(self) -> IntArray:
        """The closed seconds before each stretch."""
        return np.asarray(self._opens - self._worked)[1:]

    def of(self, times: IntArray) -> IntArray:
        """The open seconds before each moment."""
        stretch = np.maximum(0, np.searchsorted(self._opens, times, side="right") - 1)
        worked = self._worked[stretch] + np.minimum(times, self._closes[stretch]) - self._opens[stretch]
        return np.where((times < 0) | (times > HORIZON), times, worked)

    def first_at(self, seconds: IntArray) -> IntArray:
        """The first moment by which there have been so many open seconds."""
        stretch = np.maximum(0, np.searchsorted(self._worked, seconds) - 1)
        return np.asarray(self._opens[stretch] + seconds - self._worked[stretch])
