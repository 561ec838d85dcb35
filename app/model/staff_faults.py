"""Refuses at submission the work that its operators could never run."""

from itertools import takewhile

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.attendance import heads
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON


def too_few_operators(model: Model, task: Task) -> str | None:
    """Why a task cannot be staffed on any of its machines, if that is so."""
    facts = list(takewhile(bool, (_lack(model, task, machine) for machine in task.machines)))
    if not facts or len(facts) < len(task.machines):
        return None
    return f"{task.name} needs {listing(filter(None, facts), most=3, last='or')}; lower its operators, or add people"


def _lack(model: Model, task: Task, machine: str | None) -> str | None:
    if machine is None or not (attention := model.attention(task, machine)):
        return None
    needed, week = heads(attention), model.week
    if needed == 1 or week.with_people(week.calendar(machine), machine, attention).open_between(0, HORIZON):
        return None
    able = sum(pool.size for pool in model.machines[machine].runners)
    fact = f"only {able} can run it" if able < needed else "so many are never in together while it is open"
    return f"{needed} people on {machine}, but {fact}"
