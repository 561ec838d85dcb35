"""The plain timer against the checker, under the rules on people and material."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import first_result
from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from tests.supplies.plants import KINDS, supplied_plant


@pytest.mark.parametrize("kind", KINDS)
def test_every_dispatch_rule_keeps_every_rule(kind):
    for seed in range(25):
        week = read_problem(supplied_plant(seed, kind))
        model = SHOPS[kind].model(week)
        for rule in ("fifo", "edd", "atc"):
            assert check(model, map(model.write, dispatch(model, rule))).audit.violations == [], (seed, rule)
        schedule = first_result(week).schedule
        assert not schedule.unplanned
        assert all(change.stock >= 0 for row in schedule.stocks for change in row.changes), seed
