"""Reads a laid-out floor back as operations, and offers it to a run."""

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.arrays import NONE, Encoding, Records, frozen_setups
from plantsched.app.shops.extrusion.floor import Floor
from plantsched.app.shops.extrusion.rules import audit
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation


class Readout:
    def __init__(self, encoding: Encoding, run: Run[ExtrusionOperation]) -> None:
        self._encoding, self._run, week = encoding, run, encoding.week
        self._frozen = audit(week, week.frozen) if week.frozen else None
        self._earlier = len(week.inherited.earlier) if week.inherited else 0

    def cost(self, floor: Floor) -> tuple[float, ...] | None:
        """As `Plan.rank` has it, or None if a pin is missed."""
        plant, count = self._encoding.plant, len(self._encoding.free)
        if floor.timing["missed"].any():
            return None
        jobs, timing = plant.jobs[:count], floor.timing[:count]
        lateness, (setup, last_end) = (self._frozen.value, self._frozen.ties) if self._frozen else (0.0, (0.0, 0.0))
        last_end = max(last_end, int(timing["end"].max()) / HOUR)
        lateness += float((jobs["priority"] * np.maximum(0, timing["end"] - jobs["due"])).sum()) / HOUR
        stayed = (timing["start"] == jobs["old_start"]) & (floor.choices["option"][:count] == jobs["old_option"])
        value = last_end if self._encoding.week.problem.objective == "makespan" else lateness
        return round(value, 9), self._earlier - int(stayed.sum()), setup + int(timing["setup"].sum()) / HOUR, last_end

    def offer(self, floor: Floor) -> tuple[float, ...] | None:
        if (cost := self.cost(floor)) and cost < self._run.best:
            options, timing = floor.choices["option"].copy(), floor.timing[: len(self._encoding.free)].copy()
            self._run.offer(cost, lambda: self._operations(options, timing))
        return cost

    def _operations(self, options: Records, timing: Records) -> list[ExtrusionOperation]:
        encoding, names = self._encoding, self._encoding.machines
        numbers = encoding.plant.options[options[: len(timing)]][["machine", "co_machine"]].tolist()
        places = [tuple(names[machine] for machine in pair if machine != NONE) for pair in numbers]
        setups = self._late_setups(timing, places) if len(encoding.plant.crews) else {}
        return [
            ExtrusionOperation.at(
                start,
                end,
                job=encoding.free[job].id,
                machine=places[job][0],
                co_machine=places[job][1] if len(places[job]) > 1 else None,
                **setup_fields(setups.get(job)),
            )
            for job, (start, end) in enumerate(timing[["start", "end"]].tolist())
        ]

    def _late_setups(self, timing: Records, places: list[tuple[str, ...]]) -> dict[int, tuple[int, int]]:
        """Each changeover as late as its job and the crews allow.

        The search books crews as early as it can. But a line should keep its die until it needs the next one, and
        a replan can move only what has not begun.
        """
        week = self._encoding.week
        booked = [(*span, NONE) for span in frozen_setups(week)]
        early = timing[["setup_start", "setup_end"]].tolist()
        booked += [(early[job][0], early[job][1], job) for job in np.flatnonzero(timing["setup"]).tolist()]
        needed_at = [1 << 62] * (week.problem.changeover_crews or 0)  # by crew, working backwards
        spans = {}
        for start, end, job in sorted(booked, key=lambda booking: -booking[1]):
            # Any crew that is free for the early span will do; the one needed last lets it move furthest.
            crew = max(range(len(needed_at)), key=needed_at.__getitem__)
            if job != NONE:
                end = max(end, min(needed_at[crew], int(timing["start"][job])))
                machines, co_seconds = places[job], int(timing["co_setup"][job])
                co_start = week.calendar(*machines).latest_start(end, co_seconds)
                start = week.calendar(machines[0]).latest_start(co_start, int(timing["setup"][job]) - co_seconds)
                spans[int(job)] = start, end
            needed_at[crew] = start
        return spans
