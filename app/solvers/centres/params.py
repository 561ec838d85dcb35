"""The tuned numbers of the whole plant's search."""

from typing import NamedTuple

from plantsched.app.solvers.serial.params import SerialParams, Stage

_SERIAL = SerialParams()


class CentreParams(NamedTuple):
    first_share: float = 0.05
    last_share: float = 0.3
    rounds: int = 3
    specialist_share: float = 0.5
    evaluations_in_one: int = 10
    hints: bool = True
    queues: tuple[tuple[float, float], ...] = ((0.5, 0.5),)
    first: Stage = _SERIAL.orders
    round: Stage = _SERIAL.tasks
    last: Stage = _SERIAL.tasks
