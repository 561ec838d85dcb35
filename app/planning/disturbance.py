"""How much a replan disturbs the floor.

A step has moved if it goes to another machine, or if a step that was behind it on its machine passes it. One that only
starts sooner or later has not, since the floor's own pace does that every day. Neither does new work move anything.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import fsum, inf
from typing import NamedTuple

from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Disturbance, Operation

Step = tuple[str, PartName]  # a job, and its step, lot or coat if it has several


class Turn(NamedTuple):
    """A step's place in a plan. A step that is shared out among loads or looms has one for each."""

    step: Step
    start: int
    machine: str


class _Compared(NamedTuple):
    ahead: int  # the seconds until it starts, in the plan that has it sooner
    has_moved: bool


def nearness(ahead: int) -> float:
    """What moving a step counts for, by the seconds until it starts: 1 now, a half in a day, and a ninth in two."""
    days = max(0, ahead) / DAY
    return 1 / (1 + days * days * days)


def turns_of(operations: Iterable[Operation]) -> Iterator[Turn]:
    """Of the work that is on a machine, and is not frozen."""
    for op in operations:
        if op.machines and not op.frozen:
            yield Turn((op.job, op.key[1] or op.stage), op.starts, op.machine)


class PreviousOrder:
    """The previous schedule's order of work on each machine. Get it with `week.derived(PreviousOrder)`."""

    def __init__(self, week: AnyWeek) -> None:
        self._turns = _by_step(turns_of(week.previous_work))
        self.opens = week.plant_open.next_open(0)  # a replan on Saturday has Monday as its next day

    def __bool__(self) -> bool:
        return bool(self._turns)

    def weight(self, turns: Iterable[Turn]) -> float:
        """The steps that a plan moves, each counted by its nearness."""
        return fsum(nearness(step.ahead) for step in self._compared(turns) if step.has_moved)

    def summary(self, operations: Iterable[Operation]) -> Disturbance:
        steps = list(self._compared(turns_of(operations)))
        next_day = [step for step in steps if step.ahead < DAY]
        return Disturbance(
            steps=len(steps),
            moved_steps=sum(step.has_moved for step in steps),
            next_day_steps=len(next_day),
            next_day_moved_steps=sum(step.has_moved for step in next_day),
        )

    def _compared(self, turns: Iterable[Turn]) -> Iterator[_Compared]:
        """One for each turn that both plans have."""
        queues = defaultdict[str, list[tuple[int, int]]](list)
        for step, own in _by_step(turns).items():
            for old, new in _paired(self._turns.get(step, []), own):
                if old.machine == new.machine:
                    queues[new.machine].append((new.start, old.start))
                else:
                    yield _Compared(min(old.start, new.start) - self.opens, True)
        for queue in queues.values():
            latest = -inf
            for start, old_start in sorted(queue):
                yield _Compared(min(old_start, start) - self.opens, old_start < latest)
                latest = max(latest, old_start)


def _by_step(turns: Iterable[Turn]) -> dict[Step, list[Turn]]:
    """Each step's turns, the first first. Its castings in one load have one turn."""
    found = defaultdict[Step, set[Turn]](set)
    for turn in turns:
        found[turn.step].add(turn)
    return {step: sorted(own) for step, own in found.items()}


def _paired(old: list[Turn], new: list[Turn]) -> Iterator[tuple[Turn, Turn]]:
    """A step's turns in two plans: those on the same machine in their order, and then the others."""
    if len(old) == len(new) == 1:
        yield old[0], new[0]
        return
    waiting, elsewhere = defaultdict[str, list[Turn]](list), list[Turn]()
    for turn in reversed(old):
        waiting[turn.machine].append(turn)
    for turn in new:
        if waiting[turn.machine]:
            yield waiting[turn.machine].pop(), turn
        else:
            elsewhere.append(turn)
    yield from zip(sorted(turn for own in waiting.values() for turn in own), elsewhere, strict=False)
