"""A small seeded plant of each kind: its records, and how its products are really made."""

from abc import ABC, abstractmethod
from random import Random
from typing import ClassVar

from benchmarks.simulated_floor.opening_hours import ZONE, OpeningHours
from benchmarks.simulated_floor.orders import Document, Step

PRODUCTS = 4
CALENDARS = (OpeningHours(), OpeningHours(days=6, opens=6, closes=22), OpeningHours(days=5, opens=6, closes=22))


class Plant(ABC):
    kind: ClassVar[str]
    part_field: ClassVar[str | None] = None  # how a report names a step or share
    is_shared_out: ClassVar = False
    products_in: ClassVar = "products"
    routing_field: ClassVar[str | None] = None
    quantities: ClassVar[tuple[int, int]]
    orders_a_day: ClassVar[int]
    settings: ClassVar[Document] = {}
    takes_supplies: ClassVar = True  # operators and materials

    def __init__(self, draw: Random) -> None:
        self.draw = draw
        self.opening_hours = draw.choice(CALENDARS)
        self.records = self.equipment()
        self.machines: list[str] = [machine["id"] for machine in self.records["machines"]]
        self.products = {f"P{number}": {"id": f"P{number}", **self.product(number)} for number in range(PRODUCTS)}

    def document(self) -> Document:
        return {"kind": self.kind, "timezone": ZONE.key, **self.opening_hours.as_fields(), **self.settings}

    def runs_loads(self, machine: str) -> bool:
        return self.part_field == "batch"

    def further_step(self, routing: list[Document]) -> Document:
        """A step to add at the end of a routing, in a kind that has a `routing_field`."""
        raise NotImplementedError

    @abstractmethod
    def equipment(self) -> dict[str, list[Document]]:
        """Its collections but products and jobs, in the order in which they can be stored."""

    @abstractmethod
    def product(self, number: int) -> Document: ...

    @abstractmethod
    def steps(self, product: Document) -> list[Step]: ...

    @abstractmethod
    def speed_up(self, product: Document, factor: float) -> None:
        """Correct a product's standard times."""


def _scaled(rates: dict[str, float], factor: float) -> dict[str, float]:
    return {machine: round(rate * factor, 2) for machine, rate in rates.items()}


class Extrusion(Plant):
    kind, quantities, orders_a_day = "extrusion", (400, 1_600), 3

    def equipment(self) -> dict[str, list[Document]]:
        return {"dies": [{"id": f"D{die}"} for die in range(3)], "machines": [{"id": f"E{line}"} for line in range(3)]}

    def product(self, number: int) -> Document:
        rates = {line: self.draw.randint(80, 150) for line in self.draw.sample(self.machines, 2)}
        return {"rates": rates, "die": f"D{number % 3}", "material": f"M{number % 2}", "color": f"C{number}"}

    def steps(self, product: Document) -> list[Step]:
        return [Step(rates=product["rates"], tool=product["die"])]

    def speed_up(self, product: Document, factor: float) -> None:
        product["rates"] = _scaled(product["rates"], factor)


class Furnace(Plant):
    kind, part_field, is_shared_out, quantities, orders_a_day = "furnace", "batch", True, (1, 7), 3
    settings: ClassVar = {"objective": "weighted_tardiness"}
    CYCLE_HOURS: ClassVar = {"anneal": 9, "temper": 6}

    def equipment(self) -> dict[str, list[Document]]:
        chamber = {"length_mm": 2_000, "width_mm": 1_000, "height_mm": 1_000}
        return {
            "families": [{"id": family, "hours": hours} for family, hours in self.CYCLE_HOURS.items()],
            "machines": [{"id": f"HT{kg // 1_000}", "max_weight_kg": kg, **chamber} for kg in (1_200, 2_000)],
        }

    def product(self, number: int) -> Document:
        sides = {side: self.draw.randint(300, 500) for side in ("length_mm", "width_mm", "height_mm")}
        return {"family": list(self.CYCLE_HOURS)[number % 2], "weight_kg": self.draw.randint(250, 550), **sides}

    def steps(self, product: Document) -> list[Step]:
        return [Step(hours=self.CYCLE_HOURS[product["family"]])]

    def speed_up(self, product: Document, factor: float) -> None:
        product["family"] = "temper" if factor > 1 else "anneal"


class Oven(Plant):
    kind, part_field, is_shared_out, quantities, orders_a_day = "oven", "batch", True, (1, 7), 3
    settings: ClassVar = {"changeovers": {"by_family": {"hot": {"warm": 90}, "warm": {"hot": 30}}}}

    def equipment(self) -> dict[str, list[Document]]:
        return {"machines": [{"id": "OV1", "capacity": 10}, {"id": "OV2", "capacity": 14}]}

    def product(self, number: int) -> Document:
        return {
            "family": ("hot", "warm")[number % 2],
            "hours": self.draw.randint(4, 10),
            "size": self.draw.randint(2, 4),
        }

    def steps(self, product: Document) -> list[Step]:
        return [Step(hours=product["hours"])]

    def speed_up(self, product: Document, factor: float) -> None:
        product["hours"] = round(min(14, product["hours"] / factor), 2)


class Paint(Plant):
    kind, part_field, routing_field, quantities, orders_a_day = "paint", "coat", "coats", (20, 60), 2
    takes_supplies = False
    DRYING_HOURS = 3
    settings: ClassVar = {"drying_hours": DRYING_HOURS, "color_change_minutes": 20, "allow_late": True}

    def equipment(self) -> dict[str, list[Document]]:
        return {"machines": [{"id": "Booth", "mounted": "white"}]}

    def product(self, number: int) -> Document:
        return {"coats": [self.further_step([]) for _ in range(1 + number % 3)]}

    def further_step(self, routing: list[Document]) -> Document:
        return {"color": self.draw.choice(["white", "red", "blue"]), "rate": self.draw.randint(14, 25)}

    def steps(self, product: Document) -> list[Step]:
        return [
            Step(
                name=str(number),
                after=(str(number - 1),) if number > 1 else (),
                rates={"Booth": coat["rate"]},
                may_pause=False,
                wait_hours=self.DRYING_HOURS,
            )
            for number, coat in enumerate(product["coats"], 1)
        ]

    def speed_up(self, product: Document, factor: float) -> None:
        """Never so slow that a coat of the largest order would outlast a day's shifts."""
        product["coats"] = [coat | {"rate": round(max(13, coat["rate"] * factor), 2)} for coat in product["coats"]]


class Weaving(Plant):
    kind, part_field, is_shared_out, quantities, orders_a_day = "weaving", "lot", True, (5, 22), 2
    products_in, takes_supplies = "articles", False
    settings: ClassVar = {"setup_hours": {"new_lot": 1, "new_article": 3}}
    SPEEDS: ClassVar = {"L1": 1, "L2": 1.25, "L3": 0.8}

    def equipment(self) -> dict[str, list[Document]]:
        return {"machines": [{"id": loom, "width_cm": 220, "speed": speed} for loom, speed in self.SPEEDS.items()]}

    def product(self, number: int) -> Document:
        return {
            "width_cm": 180,
            "hours_per_piece": self.draw.choice([0.8, 1, 1.5]),
            "max_lot": self.draw.randint(8, 16),
        }

    def steps(self, product: Document) -> list[Step]:
        return [Step(rates={loom: speed / product["hours_per_piece"] for loom, speed in self.SPEEDS.items()})]

    def speed_up(self, product: Document, factor: float) -> None:
        product["hours_per_piece"] = round(product["hours_per_piece"] / factor, 2)


class Jobshop(Plant):
    kind, part_field, routing_field, quantities, orders_a_day = "jobshop", "step", "steps", (20, 70), 2
    GROUPS: ClassVar = {"Mills": ("M1", "M2")}

    def equipment(self) -> dict[str, list[Document]]:
        mills: list[Document] = [{"id": mill, "group": "Mills"} for mill in self.GROUPS["Mills"]]
        machines: list[Document] = [{"id": "Saw"}, *mills, {"id": "Kiln", "capacity": 3}, {"id": "Bench"}]
        return {"tools": [{"id": "Fixture"}], "machines": machines}

    def runs_loads(self, machine: str) -> bool:
        return machine == "Kiln"

    def product(self, number: int) -> Document:
        """A plain chain, two branches that join, a load and a subcontractor, and two branches that never join."""
        load = {"hours": {"Kiln": self.draw.randint(3, 7)}, "family": "anneal", "wait_hours": 1}
        routings = (
            [self._on("Saw"), self._on("Mills", tool="Fixture"), self._on("Bench")],
            [
                self._on("Saw"),
                self._on("Mills"),
                self._on("Bench", after=["10"]),
                self._on("Bench", after=["20", "30"]),
            ],
            [self._on("Mills"), load, {"outside_hours": self.draw.randint(6, 20)}, self._on("Bench")],
            [self._on("Saw"), load, self._on("Mills", tool="Fixture", after=["10"])],
        )
        return {"steps": [{"id": str(10 * place), **step} for place, step in enumerate(routings[number], 1)]}

    def _on(self, machines: str, **fields: object) -> Document:
        rate = self.draw.randint(7, 12) if machines in self.GROUPS else self.draw.randint(12, 24)
        return {"rates": {machines: rate}, "setup_minutes": self.draw.choice([0, 30, 60, 150]), **fields}

    def further_step(self, routing: list[Document]) -> Document:
        return {"id": str(int(routing[-1]["id"]) + 10), **self._on("Bench")}

    def steps(self, product: Document) -> list[Step]:
        names = [step["id"] for step in product["steps"]]
        return [
            Step(
                name=step["id"],
                after=tuple(step.get("after", names[:place][-1:])),
                rates={
                    machine: rate
                    for name, rate in step.get("rates", {}).items()
                    for machine in self.GROUPS.get(name, (name,))
                },
                hours=step.get("outside_hours") or step.get("hours", {}).get("Kiln", 0),
                is_outside="outside_hours" in step,
                wait_hours=step.get("wait_hours", 0),
                setup_hours=step.get("setup_minutes", 0) / 60,
                tool=step.get("tool"),
            )
            for place, step in enumerate(product["steps"])
        ]

    def speed_up(self, product: Document, factor: float) -> None:
        product["steps"] = [
            step | {"rates": _scaled(step["rates"], factor)} if "rates" in step else step for step in product["steps"]
        ]


PLANTS: dict[str, type[Plant]] = {plant.kind: plant for plant in (Extrusion, Furnace, Oven, Paint, Weaving, Jobshop)}
