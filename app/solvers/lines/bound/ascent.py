"""Subgradient ascent with Adam's step sizes (Kingma and Ba, 2015), so that prices of any scale move alike."""

from collections.abc import Callable, Iterable

import numpy as np

from plantsched.app.search.kernels import FloatArray

_MOMENTUM, _MEMORY = 0.7, 0.95  # of the mean subgradient and of its square; more zigzags less, but turns later
_LEAST_SPREAD = 0.05  # of a subgradient; less lets a price whose resource is all but balanced move as fast as any

Dual = Callable[[FloatArray], tuple[float, FloatArray]]  # of the prices: its value and a subgradient


def ascend(
    dual: Dual, prices: FloatArray, limits: tuple[FloatArray, FloatArray], steps: Iterable[float]
) -> tuple[float, FloatArray]:
    """The highest value met, and its prices. In a step, no price moves much further than the step's length."""
    prices = np.clip(prices, *limits)
    value, excess = dual(prices)
    best, mean, square = (value, prices), np.zeros(len(prices)), np.zeros(len(prices))
    for number, length in enumerate(steps, 1):
        mean += (1 - _MOMENTUM) * (excess - mean)
        square += (1 - _MEMORY) * (excess**2 - square)
        spread = np.sqrt(square / (1 - _MEMORY**number)) + _LEAST_SPREAD
        prices = np.clip(prices + length * mean / (1 - _MOMENTUM**number) / spread, *limits)
        value, excess = dual(prices)
        best = (value, prices) if value > best[0] else best
    return best
