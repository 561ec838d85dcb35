"""Shares the people who are in at one moment out among runs, by augmenting paths as in bipartite matching."""

from collections import Counter
from collections.abc import Collection, Sequence

from plantsched.app.engine.crew_changes import CrewChanges
from plantsched.app.engine.restaffing.runs import Run, Team
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.rota import Rota
from plantsched.app.planning.attendance import PERSON


class Seating(Rota):
    """Call `begin` for each moment. `teams` then has the runs that have been given people."""

    def __init__(self, model: Model, model_then: Model, changes: CrewChanges) -> None:
        super().__init__(model, {})
        self._model_then = model_then
        self._skills = Rota(model_then, {})._skills | self._skills
        self._changes, self._at, self._taken = changes, 0, Counter[str]()
        self.teams: dict[Run, Team] = {}

    def begin(self, at: int, setters: Sequence[str]) -> None:
        """`setters` has a crew for each changeover that is under way."""
        self._at, self.teams, self._taken = at, {}, Counter[str]()
        for crew in setters:
            self._taken[crew] += PERSON

    def free(self, pool: Pool, at: int) -> int:
        return self._changes.present(str(pool.id), at) * PERSON - self._taken[str(pool.id)]

    def _give(self, run: Run, team: Team) -> None:
        self.teams[run] = team
        self._taken.update(team)

    def _release(self, run: Run) -> Team:
        self._taken.subtract(team := self.teams.pop(run))
        return team

    def _has_room_as_planned(self, crew: str, attention: int) -> bool:
        return self._taken[crew] + attention <= self._changes.still_there(crew, self._at) * PERSON

    def keep(self, run: Run) -> bool:
        """Give a run the people that the previous plan had for it now, or else those that it has."""
        at, needed, able = self._at, run.needs(self._at), self._able(run)
        planned = run.planned_team(at)
        if not needed:
            team = Team()
        elif sum(planned.values()) == needed and all(
            (at < 0 or crew in able) and self._has_room_as_planned(crew, given) for crew, given in planned.items()
        ):
            team = planned
        elif sum(run.team.values()) == needed and all(
            crew in able and self.free(able[crew], at) >= given for crew, given in run.team.items()
        ):
            team = run.team
        else:
            return False
        self._give(run, team)
        return True

    def _able(self, run: Run) -> dict[str, Pool]:
        """The crews that can run its machine. Until the new plan's start, they are the previous plan's."""
        if not run.op.machines:
            return {}
        then = self._model_then.machines.get(run.op.machine) if self._changes.is_as_before(self._at) else None
        pools = (then and then.runners) or self._model.machines[run.op.machine].runners
        return {str(pool.id): pool for pool in pools}

    def _holding(self, crews: Collection[str]) -> list[Run]:
        return [run for run, team in self.teams.items() if not team.keys().isdisjoint(crews)]

    def _take_the_free(self, run: Run) -> bool:
        pools = list(self._able(run).values())
        before = {pool: run.team[str(pool.id)] for pool in pools if pool.id in run.team}
        needed = run.needs(self._at)
        found = self.team(pools, needed, self._at, before if sum(before.values()) == needed else {})
        if found:
            self._give(run, {str(pool.id): given for pool, given in found.items()})
        return bool(found)

    def seat(self, run: Run, tried: set[Run] | None = None) -> bool:
        """Find a run people, handing other runs over where that frees some. None of those is left without."""
        if self._take_the_free(run):
            return True
        tried = tried or {run}
        for other in self._holding(self._able(run)):
            if other not in tried:
                tried.add(other)
                team = self._release(other)
                if self._take_the_free(run):
                    if self.seat(other, tried):
                        return True
                    self._release(run)
                self._give(other, team)
        return False

    def seat_by_force(self, run: Run) -> None:
        """The floor has shown where its people are, so runs of which it has said nothing as late go without."""
        others = (other for other in self._holding(self._able(run)) if other.shown_until < run.shown_until)
        released = {}
        for other in sorted(others, key=lambda other: (not other.may_pause, other.shown_until)):
            released[other] = self._release(other)
            if self._take_the_free(run):
                return
        for other, team in released.items():
            self._give(other, team)

    def seat_a_setter(self, crew: str, *, is_planned: bool) -> bool:
        """Take a member of a crew for a changeover, if one is free or can hand a run over."""

        def take() -> bool:
            pool = self._model.pools.get(crew)
            is_free = pool is not None and self.free(pool, self._at) >= PERSON
            if has_room := is_free or (is_planned and self._has_room_as_planned(crew, PERSON)):
                self._taken[crew] += PERSON
            return has_room

        if take():
            return True
        for other in self._holding([crew]):
            team = self._release(other)
            if take():
                if self.seat(other):
                    return True
                self._taken[crew] -= PERSON
            self._give(other, team)
        return False
