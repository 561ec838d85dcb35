"""Plans a factory's week: in this process or, through a `Client`, on a service.

    import plantsched
    plan = plantsched.solve("week.json")
    plan.save("week.svg")

The names below are the whole public Python API. The subpackages `app`, `workers` and `migrations` are not part of it.
"""

from importlib.metadata import version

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
