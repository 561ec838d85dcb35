"""Lays the model's changeover rules out in tables of numbers.

A table has a row and a column only for the values that the planner's table names. All others share the first, so that
twenty thousand dies make no table of twenty thousand rows.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plantsched.app.model.changeovers import EMPTY, ChangeoverRule, FamilyRule, LabelRule, State
from plantsched.app.model.tasks import NO_LABELS, Labels
from plantsched.app.planning.changeover_tables import labels_in, look_up
from plantsched.app.planning.clock import from_minutes
from plantsched.app.search.records import NONE, Table
from plantsched.app.solvers.decoding.arrays import LABELS, PRODUCT, Change, LabelTable, Machine
from plantsched.app.solvers.decoding.backlog import Backlog

_OTHER, _ANOTHER = "\0a", "\0b"  # two values that no table can name


class ChangeoverTables:
    """Machines with one rule share its tables."""

    def __init__(self, backlog: Backlog, nodes: int) -> None:
        self._backlog = backlog
        self.changes: list[Change] = []
        self.label_tables: list[LabelTable] = []
        self._first_change: dict[ChangeoverRule, int] = {}
        self._first_label_table: dict[ChangeoverRule, int] = {}
        self._family_labels: dict[ChangeoverRule, dict[int, int]] = {}
        rules = list(dict.fromkeys(machine.changeovers for machine in backlog.machines))
        by_labels = [rule for rule in rules if isinstance(rule, LabelRule)]
        self.labels = np.zeros((nodes if by_labels else 0, LABELS), np.int32)
        self._named = self._number_labels(by_labels) if by_labels else []
        for rule in rules:
            if isinstance(rule, LabelRule):
                self._add_label_tables(rule)
            elif isinstance(rule, FamilyRule) and not rule.is_trivial:
                self._add_family_table(rule)

    def label(self, machine: int, family: int) -> int:
        """A family's row and column in a machine's table."""
        rule = None if machine == NONE else self._backlog.machines[machine].changeovers
        return self._family_labels[rule].get(family, 0) if rule in self._family_labels else 0

    def describe(self, machines: Table[Machine]) -> None:
        """Fill in where each machine finds its changeovers."""
        for row, machine in zip(machines, self._backlog.machines, strict=False):
            rule = machine.changeovers
            row.has_changeovers, row.heats_up = not rule.is_trivial, machine.heats_up
            if isinstance(rule, LabelRule):
                row.first_label_table = self._first_label_table[rule]
                row.second_die_seconds = from_minutes(rule.minutes["co_die"])
            elif isinstance(rule, FamilyRule) and not rule.is_trivial:
                row.first_change, row.table_width = self._first_change[rule], len(self._family_labels[rule]) + 1
                row.changes_between_alike = rule.also_alike

    def _add_family_table(self, rule: FamilyRule) -> None:
        names, counts_money = {EMPTY, *labels_in(rule.table)}, self._backlog.model.prices.counts_money
        named = {family: name for family, name in enumerate(self._backlog.families) if name in names}
        self._first_change[rule] = len(self.changes)
        self._family_labels[rule] = {family: label for label, family in enumerate(named, 1)}
        for before in (_OTHER, *named.values()):
            changes = (rule.change(before, after) for after in (_ANOTHER, *named.values()))
            self.changes += [Change(seconds=one.seconds, price=one.cost * counts_money) for one in changes]

    def _number_labels(self, rules: Sequence[LabelRule]) -> list[list[State]]:
        """Fill in `labels`, and give for each label the values that some table names. They have the lowest numbers.

        A machine that has run nothing is taken to hold the product `EMPTY`, whose row has the first changeovers.
        """
        backlog, named = self._backlog, []
        states = [rules[0].state_after(task.source, task.is_second) for task in backlog.tasks] + backlog.held
        for label in range(LABELS):
            values: list[State] = [
                state[label] if isinstance(state, Labels) else EMPTY if label == PRODUCT else None for state in states
            ]
            names: set[State] = {name for rule in rules for name in labels_in(_table_of(rule, label))}
            if label == PRODUCT:
                names |= {EMPTY, *(name for rule in rules for name in rule.first_by_product)}
            named.append([value for value in dict.fromkeys(values) if value in names])
            numbers = {value: number for number, value in enumerate(dict.fromkeys([*named[-1], *values]), 1)}
            self.labels[: len(values), label] = [numbers[value] for value in values]
        return named

    def _add_label_tables(self, rule: LabelRule) -> None:
        self._first_label_table[rule] = len(self.label_tables)
        for label, named in enumerate(self._named):
            self.label_tables.append(LabelTable(first_change=len(self.changes), width=len(named) + 1))
            for before in (_OTHER, *named):
                self.changes += [Change(seconds=_seconds(rule, label, before, after)) for after in (_ANOTHER, *named)]


def _table_of(rule: LabelRule, label: int) -> Mapping[str, Mapping[str, float]]:
    tables = {"material": rule.by_material, "color": rule.by_color, "product": rule.by_product}
    return tables.get(Labels._fields[label], {})


def _seconds(rule: LabelRule, label: int, before: Any, after: Any) -> int:
    """Of a change in one label. For products that no table lists it is NONE, and the other labels decide."""
    if before is EMPTY:
        return rule.change(EMPTY, NO_LABELS._replace(product=after)).seconds
    if (listed := look_up(_table_of(rule, label), before, after)) is not None:
        return from_minutes(listed)
    if label == PRODUCT:
        return NONE
    return 0 if before == after else from_minutes(rule.minutes[Labels._fields[label]])
