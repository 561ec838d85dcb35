"""A token bucket for each client."""

import time
from collections.abc import Callable

from plantsched.app.settings import PREFIX
from plantsched.app.solves.refusals import Refusal

_BURST_SECONDS = 2
_CLIENTS_REMEMBERED = 10_000


class Throttle:
    """Used from the event loop only, so it needs no lock."""

    def __init__(self, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second, self._clock = per_second, clock
        self._full_at: dict[str, float] = {}

    def admit(self, client: str) -> None:
        moment = self._clock()
        full_at = max(self._full_at.pop(client, moment), moment)
        refused = full_at - moment >= _BURST_SECONDS
        self._full_at[client] = full_at if refused else full_at + 1 / self._per_second
        if len(self._full_at) > _CLIENTS_REMEMBERED:
            del self._full_at[next(iter(self._full_at))]  # the one heard from longest ago
        if refused:
            limit = f"{self._per_second} requests a second ({PREFIX}MAX_REQUESTS_PER_SECOND)"
            raise Refusal("rate_limited", f"this client is over the limit of {limit}; poll with ?wait= instead")
