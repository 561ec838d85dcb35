"""One sweep: anneal the loose plan, move the frontier through it at a steady heat, and cool the firm plan."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round
from plantsched.app.search.incumbent import Found
from plantsched.app.search.rng import Rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.lines.search.goals import Goals
from plantsched.app.solvers.lines.search.rolling.arrays import OpenWeek
from plantsched.app.solvers.lines.search.rolling.chain import Frontier, RollingChain, Stage
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot

# Lengths in the plan's order, in jobs for each line.
_RAMP = 7  # over which the firmness falls from 1 to 0; a longer one looks further ahead, but is less smooth
_BEHIND, _NEAR = 2, 7  # moves start this far behind the frontier, and most of them within this many jobs from there
_LEAST_OPEN = 4  # at the plan's end, where moves are made to the last
_MOST_RAMP_SHARE = 0.6  # of the jobs
_NEAR_MOVES = 2  # near the frontier, for each that is made anywhere ahead

_LOOSE_SHARE, _FIRM_SHARE = 0.1, 0.1  # of a sweep's time, before the frontier sets out and after it has arrived
_LOOSE_ROUNDS = 3  # after each, the loose cost corrects the temperature
_HASTE = 1.3  # the power of the time that gives the frontier's place; early jobs decide more, and so get longer

_HEAT = 0.32  # a sweep's temperature is this × `Goals.unit` × the root of (`Goals.load` × `OpenWeek.pace`)
# In multiples of that temperature. A warm start keeps more of the plan that it is given.
_HOT, _WARM, _COLD = 4.0, 1.3, 0.2
_MOVING_HEAT = (1.1, 0.9)
_ADAPTING_HEAT = (0.6, 0.1)


class Sweeper:
    """One thread's sweeps. Each plan that they come by goes to `keep`."""

    def __init__(
        self,
        encoding: Encoding,
        week: OpenWeek,
        goals: Goals,
        reader: PlanReader,
        run: Run[Operation],
        rng: Rng,
        keep: Callable[[Found[Snapshot]], object],
    ) -> None:
        self._run, self._goals, self._chain = run, goals, RollingChain(encoding, week, reader, rng)
        self._annealer = Annealer[Snapshot, Stage](run, self._chain, keep, self._chain.slicing)
        options, self._count = encoding.arrays.options, encoding.arrays.job_count
        self._lines = len(np.unique(options["machine"]))
        self._ramp = min(_RAMP * self._lines, _MOST_RAMP_SHARE * self._count)
        self.temperature, self._pace = goals.unit, week.pace

    def sweep(self, start: Found[Snapshot], until: float, is_warm: bool) -> Found[Snapshot]:
        """Sweep up to the share `until` of the run's budget, and return the plan that comes of it."""
        began, loose, firm = self._run.fraction, self._frontier(0, everywhere=True), self._frontier(1, everywhere=True)
        self._set_temperature(load := self._goals.load(start.cost[0] * HOUR))
        hot = (_WARM if is_warm else _HOT) * self.temperature
        for done in range(_LOOSE_ROUNDS):
            cold = hot * (_MOVING_HEAT[0] * self.temperature / hot) ** (1 / (_LOOSE_ROUNDS - done))
            share = _LOOSE_SHARE * (done + 1) / _LOOSE_ROUNDS
            start, hot = self._cool(start, lambda _: loose, (hot, cold), began + share * (until - began)), cold
            # A good plan costs more than the loose one, and less than the one that the sweep was given.
            self._set_temperature(math.sqrt(load * min(load, self._goals.load(self._chain.cost, with_frozen=False))))
        heat = _MOVING_HEAT[0] * self.temperature, _MOVING_HEAT[1] * self.temperature
        start = self._cool(start, partial(self._moving, heat), heat, until - _FIRM_SHARE * (until - began))
        return self._cool(start, lambda _: firm, (heat[1], _COLD * self.temperature), until)

    def adapt(self, start: Found[Snapshot], until: float) -> None:
        """Anneal a plan that is good already, firm throughout and too cool for it to lose its order."""
        firm = self._frontier(1, everywhere=True)
        self._set_temperature(self._goals.load(start.cost[0] * HOUR))
        hot, cold = (factor * self.temperature for factor in _ADAPTING_HEAT)
        self._cool(start, lambda _: firm, (hot, cold), until)

    def _set_temperature(self, load: float) -> None:
        self.temperature = _HEAT * self._goals.unit * math.sqrt(load * self._pace)

    def _cool(self, start: Found[Snapshot], stage: Stage, heat: Heat, until: float) -> Found[Snapshot]:
        """Run one round, and return the plan that it ends at, which need not be its best."""
        self._annealer.latest = None
        self._annealer.cool(start.plan, Round(stage, heat, until=until), lambda: self._run.proved)
        return self._annealer.latest or start

    def _moving(self, heat: Heat, temperature: float) -> Frontier:
        """The frontier goes through the plan as the temperature goes through `heat`."""
        return self._frontier(min(1.0, max(0.0, math.log(temperature / heat[0]) / math.log(heat[1] / heat[0]))))

    def _frontier(self, progress: float, everywhere: bool = False) -> Frontier:
        count, lines, positions = self._count, self._lines, np.arange(self._count)
        at = progress**_HASTE * (count + self._ramp) - self._ramp
        firmness = np.clip(1 - (positions - at) / self._ramp, 0, 1) ** 2
        if not everywhere:
            ahead = positions[max(0, int(min(at - _BEHIND * lines, count - _LEAST_OPEN * lines))) :]
            positions = np.concatenate([ahead, np.resize(ahead[: _NEAR * lines], _NEAR_MOVES * len(ahead))])
        return Frontier(firmness, positions, self._goals.loose)
