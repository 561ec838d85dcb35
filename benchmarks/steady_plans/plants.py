"""Twenty working days of a routing plant and of an extrusion plant. Moments are hours after the first morning."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from benchmarks.cases import extrusion
from benchmarks.cases.shifts import TWO_SHIFTS, Document

DAYS = 20
_FIRST_MORNING = datetime(2027, 1, 4, 6, tzinfo=UTC)
_BACKLOG_DAYS = 3  # of orders, that are there on the first morning
_NOISE = 0.2  # a run really takes up to this share more or less than planned
_BREAKDOWNS, _BREAKDOWN_HOURS = 5, (4, 16)

_CENTRES = {"Saw": 2, "Press": 3, "Lathe": 3, "Mill": 3, "Paint": 2, "Pack": 1}  # machines
_ROUTINGS_A_DAY, _LINE_ORDERS_A_DAY = 10, 14
_BUSY = 0.9  # of a machine's hours, without changeovers. At 0.8, `atc` at the machine leaves nothing late
_FAMILIES = {"Press": ([f"shape {n}" for n in range(6)], [30, 45, 60, 90]), "Paint": (list("RGBW"), [15, 30, 45])}


def morning(day: int) -> int:
    """Of a working day, counted from 0."""
    return 24 * (day + 2 * (day // 5))


def written(hours: float) -> str:
    return (_FIRST_MORNING + timedelta(seconds=round(3600 * hours))).isoformat()


@dataclass(frozen=True)
class Order:
    arrives: int
    planned: Document
    real: Document


@dataclass(frozen=True)
class Breakdown:
    machine: str
    start: float
    end: float


@dataclass(frozen=True)
class Month:
    plant: Document  # without orders
    orders: list[Order]
    breakdowns: list[Breakdown]

    def problem(self, start: int, jobs: list[Document], known_until: float) -> Document:
        """With the breakdowns that have begun by a moment. A fitter knows at once how long one will take."""

        def downtime(machine: str) -> list[Document]:
            known = (one for one in self.breakdowns if one.machine == machine and one.start < known_until)
            return [{"start": written(one.start), "end": written(one.end), "reported": True} for one in known]

        machines = [machine | {"downtime": downtime(machine["id"])} for machine in self.plant["machines"]]
        return self.plant | {"start": written(start), "progress": "reported", "machines": machines, "jobs": jobs}


def routing_plant(seed: int) -> Month:
    """14 machines on two shifts. Orders have six steps, and are due 3 to 8 working days after they come."""
    draw = random.Random(seed)
    table = {
        before: {after: draw.choice(minutes) for after in labels if after != before}
        for labels, minutes in _FAMILIES.values()
        for before in labels
    }
    machines = [{"id": f"{name} {n + 1}", "group": name} for name, count in _CENTRES.items() for n in range(count)]

    def step(number: int, centre: str, size: float) -> Document:
        hours = size * draw.uniform(0.5, 1.5) * _BUSY * 16 * _CENTRES[centre] / _ROUTINGS_A_DAY
        family = {"family": draw.choice(_FAMILIES[centre][0])} if centre in _FAMILIES else {}
        setup = {"setup_minutes": draw.choice([10, 20, 30])} if centre in ("Lathe", "Mill") else {}
        return {"id": str(10 * number), "hours": {centre: round(hours, 2)}, **family, **setup}

    def job(number: int) -> Document:
        centres, size = ["Saw", "Press", *draw.sample(["Lathe", "Mill"], 2), "Paint", "Pack"], draw.uniform(0.4, 1.6)
        steps = [step(at, centre, size) for at, centre in enumerate(centres, 1)]
        return {"id": f"WO{number}", "steps": steps, "priority": draw.choice([1, 1, 1, 2, 2, 5])}

    def really(job: Document) -> Document:
        steps = [
            one | {"hours": {centre: hours * _pace(draw) for centre, hours in one["hours"].items()}}
            for one in job["steps"]
        ]
        return job | {"steps": steps}

    plant = {"kind": "jobshop", "shifts": TWO_SHIFTS, "changeovers": {"by_family": table}, "machines": machines}
    jobs = [job(number) for number in range(_ROUTINGS_A_DAY * (DAYS + _BACKLOG_DAYS - 1))]
    return _month(draw, plant, jobs, really, lead_days=(3, 8))


def extrusion_plant(seed: int) -> Month:
    """The paper's 11 lines, 20 dies and orders, around the clock on weekdays. They are due in 2 to 6 working days."""
    draw = random.Random(seed)
    plant = extrusion.generate(_LINE_ORDERS_A_DAY * (DAYS + _BACKLOG_DAYS - 1), seed, machines=11)
    plant["shifts"] = [{"days": TWO_SHIFTS[0]["days"], "from": "06:00", "to": "06:00"}]

    def really(job: Document) -> Document:
        pace = _pace(draw)
        return job | {"rates": {line: rate / pace for line, rate in job["rates"].items()}}

    return _month(draw, plant, plant.pop("jobs"), really, lead_days=(2, 6))


PLANTS = {"extrusion": extrusion_plant, "routing": routing_plant}


def _pace(draw: random.Random) -> float:
    return draw.uniform(1 - _NOISE, 1 + _NOISE)


def _month(
    draw: random.Random,
    plant: Document,
    jobs: list[Document],
    really: Callable[[Document], Document],
    lead_days: tuple[int, int],
) -> Month:
    """Orders come each morning, and are due at 22:00."""
    orders, a_day = [], len(jobs) // (DAYS + _BACKLOG_DAYS - 1)
    for number, job in enumerate(jobs):
        day = max(0, number // a_day - _BACKLOG_DAYS + 1)
        due = morning(day + draw.randint(*lead_days) - 1) + 16
        planned = job | {"release": written(morning(day)), "due": written(due)}
        orders.append(Order(morning(day), planned, really(planned)))
    starts = [morning(day) + draw.uniform(0, 16) for day in draw.sample(range(DAYS - 1), _BREAKDOWNS)]
    machines = [machine["id"] for machine in plant["machines"]]
    breakdowns = [Breakdown(draw.choice(machines), at, at + draw.uniform(*_BREAKDOWN_HOURS)) for at in starts]
    return Month(plant, orders, breakdowns)
