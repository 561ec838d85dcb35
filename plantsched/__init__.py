"""Plans a factory's week, with no server.

    import plantsched
    plan = plantsched.solve("week.json")
    plan.save("week.svg")

The names below are the whole public Python API. The packages `app` and `workers` are not part of it.
"""

from importlib.metadata import version

from app.planning.faults import Infeasible, InvalidInput, NoPlan, PlanningError
from app.shops.solving import Progress
from plantsched._plan import Plan, load
from plantsched._solving import check, example, solve

__all__ = [
    "Infeasible",
    "InvalidInput",
    "NoPlan",
    "Plan",
    "PlanningError",
    "Progress",
    "check",
    "example",
    "load",
    "solve",
]
__version__ = version("plantsched")
