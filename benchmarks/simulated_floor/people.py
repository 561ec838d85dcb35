"""The operators: their skills and hours, when they are really away, and what the office knows of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from random import Random

from benchmarks.simulated_floor.habits import Habits
from benchmarks.simulated_floor.opening_hours import HOUR, OpeningHours, Span, written
from benchmarks.simulated_floor.orders import Document
from benchmarks.simulated_floor.plants import Plant


@dataclass
class Person:
    id: str
    skills: list[str]  # machines
    hours: OpeningHours
    does: list[str]
    absences: list[Span] = field(default_factory=list)
    entered: list[Span] = field(default_factory=list)  # those that the service has been told

    def is_in(self, moment: int, absences: Sequence[Span]) -> bool:
        return self.hours.is_open(moment) and not any(since <= moment < until for since, until in absences)


class People:
    """Two on the early shift and one on the late, so that there are fewer of them than machines."""

    def __init__(self, plant: Plant, habits: Habits, draw: Random) -> None:
        self._plant, self._habits, self._draw = plant, habits, draw
        days, machines = plant.opening_hours.days, plant.machines
        does = ["run"] if plant.is_shared_out else draw.choice([["run"], ["setup", "run"]])
        self.everybody = [
            Person("Early 1", machines, OpeningHours(days, 6, 14), does),
            Person("Early 2", draw.sample(machines, 2), OpeningHours(days, 8, 16), does),
            Person("Late", machines, OpeningHours(days, 14, 22), does),
        ]
        self.do_setups = "setup" in does

    def fall_sick(self, now: int, *, is_known_ahead: bool) -> None:
        """An absence that the office does not know of in the morning is entered the morning after."""
        for person in self.everybody:
            person.entered = list(person.absences)
            if self._draw.random() < self._habits.absence:
                since = now + HOUR * self._draw.choice([0, 0, 2, 5, 20])
                person.absences.append((since, since + HOUR * self._draw.randint(3, 30)))
                if is_known_ahead or self._draw.random() < 0.5:
                    person.entered = list(person.absences)

    def records(self) -> list[Document]:
        return [
            {"id": one.id, "does": one.does, "machines": one.skills, **one.hours.as_fields()}
            | {"downtime": [{"start": written(since), "end": written(until)} for since, until in one.entered]}
            for one in self.everybody
        ]

    def manned(self, machines: Sequence[str], now: int) -> Iterator[bool]:
        """For each of these machines in turn, whether somebody is left to work at it."""
        free = sorted((one for one in self.everybody if one.is_in(now, one.absences)), key=lambda one: len(one.skills))
        for machine in machines:
            person = next((one for one in free if machine in one.skills), None)
            free = [one for one in free if one is not person]
            yield person is not None
