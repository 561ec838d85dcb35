"""Keeps the names of loads that have run from other loads. A ticket may be scanned again, or its count corrected."""

from collections.abc import Sequence
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.facts import Facts
from plantsched.app.model.naming import last_number
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation


def with_fresh_names(
    previous: Previous | None, facts: Facts, frozen: Sequence[Operation], earlier: Sequence[Operation]
) -> dict[str, Any]:
    """The `earlier` and `last_load` of an `Inheritance`. What is left of a finished load gets a new name."""
    reported = [step.run for progress in facts.progress.values() for step in progress.runs if step.run]
    reported += [fact.report for fact in facts.every]
    before = previous.week.inherited.last_load if previous and previous.week.inherited else 0
    last = max(before, last_number([*(run.batch for run in reported), *(op.group for op in frozen if op.begun)]))
    finished = {run.batch for run in reported if run.batch and run.end is not None}
    again = dict.fromkeys((op.machine, str(op.group)) for op in earlier if op.group in finished)
    highest = max(last, last_number(op.group for op in (*frozen, *earlier))) if again else last
    names = {load: f"B{number}" for number, load in enumerate(again, highest + 1)}
    renamed = [
        op.model_copy(update={"batch": name}) if (name := names.get((op.machine, str(op.group)))) else op
        for op in earlier
    ]
    return {"earlier": renamed, "last_load": last}


def numbered(week: AnyWeek, retimed: Sequence[Operation]) -> list[Operation]:
    """Loads that were added or split in timing a plan again go into the next plan under numbers of their own."""
    known = {op.group for op in week.earlier}
    added = dict.fromkeys((op.machine, op.starts) for op in retimed if op.group and op.group not in known)
    last = max(
        last_number([*known, *(op.group for op in week.frozen)]), week.inherited.last_load if week.inherited else 0
    )
    names = {load: f"B{number}" for number, load in enumerate(added, last + 1)}
    return [
        op.model_copy(update={"batch": name}) if (name := names.get((op.machine, op.starts))) else op for op in retimed
    ]
