from dataclasses import dataclass

from plantsched.app.solves.refusals import Refusal


@dataclass(frozen=True, slots=True)
class Rights:
    """What a caller may touch. The default is everything, as on a service that has no keys."""

    key_id: str = ""
    read_only: bool = False
    plants: frozenset[str] | None = None
    operator: bool = False  # it may read the published plan and post reports, and nothing else

    def covers(self, plant: str | None) -> bool:
        """`None` stands for what belongs to no plant, such as an inline problem."""
        return self.plants is None or plant in self.plants

    def require_plant(self, plant: str | None) -> None:
        if not self.covers(plant):
            wanted = "what belongs to no stored plant" if plant is None else f"plant {plant}"
            allowed = ", ".join(sorted(self.plants or ()))
            raise Refusal("plant_not_allowed", f"this key is limited to {allowed}, so it cannot reach {wanted}")
