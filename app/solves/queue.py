"""How workers hear of a solve. The `solves` table is the truth, so a nudge may be lost or repeated."""

from typing import Protocol


class Queue(Protocol):
    def nudge(self, solve: str) -> None:
        """Have some worker take the solve whose turn it is, be it this one or not. Never blocks and never fails."""

    def backlog(self) -> int | None:
        """How many nudges wait for a worker, or None if the broker does not answer."""

    def slots(self) -> int:
        """How many solves the living workers can run at once."""

    def start(self) -> None: ...

    def close(self) -> None: ...
