"""Plans a factory's week: in this process or, through a `Client`, on a service.

    import plantsched
    plan = plantsched.solve("week.json")
    plan.save("week.svg")

The names below are the whole public Python API. The subpackages `app`, `workers` and `migrations` are not part of it.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plantsched._advising import advise
    from plantsched._client import Client
    from plantsched._connection import ServiceError
    from plantsched._plan import Plan, load
    from plantsched._solving import check, example, solve
    from plantsched.app.engine.solving import Progress
    from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan, PlanningError

__all__ = [
    "Client",
    "Infeasible",
    "InvalidInput",
    "NoPlan",
    "Plan",
    "PlanningError",
    "Progress",
    "ServiceError",
    "advise",
    "check",
    "example",
    "load",
    "solve",
]
__version__ = version("plantsched")

# Each name is imported when it is first used, because every command and worker process passes through this module.
_NAMES_BY_MODULE = {
    "_advising": ("advise",),
    "_client": ("Client",),
    "_connection": ("ServiceError",),
    "_plan": ("Plan", "load"),
    "_solving": ("check", "example", "solve"),
    "app.engine.solving": ("Progress",),
    "app.planning.faults": ("Infeasible", "InvalidInput", "NoPlan", "PlanningError"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that this supplies

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"plantsched.{module}"), name)
        raise AttributeError(f"module 'plantsched' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
