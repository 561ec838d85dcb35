"""The changeovers between loads as arrays, from the machines' `FamilyRule`s.

A programme is a setup class: families that have the same changeovers because no table tells them apart. Each family
that a table names has a programme of its own, and all others share programme 0.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.changeovers import EMPTY, FamilyRule, State
from plantsched.app.model.model import Model
from plantsched.app.planning.changeover_tables import ANY, PricedChange, labels_in
from plantsched.app.planning.clock import from_minutes

CHANGE = np.dtype([("seconds", "i8"), ("cost", "f8")], align=True)


class Changeovers:
    """Get them with `model.derived(Changeovers)`."""

    def __init__(self, model: Model) -> None:
        own = {name: machine.changeovers for name, machine in model.machines.items()}
        number = {rule: index for index, rule in enumerate(dict.fromkeys(own.values()))}
        tables = [rule.table if isinstance(rule, FamilyRule) else {} for rule in number]
        held, families = model.states_after_frozen, {task.family for task in model.tasks.values()}
        listed = {name for table in tables if any(table.values()) for name in labels_in(table)} - {ANY}
        named = sorted(listed & {*families, *held.values()})
        self._programme: dict[State, int] = {family: index for index, family in enumerate(named, start=1)}
        self.nothing = len(named) + 1  # what a machine holds before its first load
        # By machine: what it holds once its frozen work is done, and the number of its table.
        self.holds = {name: self.nothing if held[name] == EMPTY else self.programme(held[name]) for name in own}
        self.table_of = {name: number[rule] for name, rule in own.items()}
        self.changes = np.array(list(map(self._filled, tables)))  # by table, the programme before, and the one after
        self.take_time = bool(self.changes["seconds"].any())
        self.in_use = sorted(set(map(self.programme, families))) or [0]  # the programmes of the model's tasks

    def programme(self, family: State) -> int:
        return self._programme.get(family, 0)

    def _filled(self, table: Mapping[str, Mapping[str, PricedChange]]) -> NDArray[np.void]:
        """Entries are written from the least specific to the most, so that the one that wins is written last."""
        changes, every = np.zeros((self.nothing + 1, self.nothing), dtype=CHANGE), slice(self.nothing)
        places: dict[State, int | slice] = {**self._programme, ANY: every}
        pairs = [(row, column) for row in table if row in places for column in table[row] if column in places]
        for row, column in sorted(pairs, key=lambda pair: (pair[0] != ANY, pair[1] != ANY)):
            changes[places[row], places[column]] = from_minutes(table[row][column].minutes), table[row][column].cost
        return changes
