import itertools

import pytest

from plantsched.app.api.throttle import Throttle
from plantsched.app.settings import Settings
from plantsched.app.solves.refusals import Refusal


def test_by_default_a_client_can_keep_up_300_requests_a_second():
    ticks = itertools.count()
    throttle = Throttle(Settings.model_construct().max_requests_per_second, lambda: next(ticks) / 300)
    for _ in range(300 * 60):
        throttle.admit("erp")

    assert next(ticks) == 300 * 60


def test_a_client_past_its_burst_is_refused_alone_and_only_for_a_while():
    moment = 0
    throttle = Throttle(8, lambda: moment)
    for _ in range(16):
        throttle.admit("greedy")

    with pytest.raises(Refusal, match="8 requests a second"):
        throttle.admit("greedy")
    throttle.admit("modest")
    moment = 1
    throttle.admit("greedy")
