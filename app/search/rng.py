"""Random numbers for kernels (SplitMix64, by Steele, Lea and Flood). The state is passed, so threads share none."""

import math

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import inline

Rng = NDArray[np.uint64]

# Quantiles of the exponential distribution, which spare most moves a logarithm. The first, its tail, is not looked up.
_QUANTILES = 512
_EXPONENTIAL = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


def new_rng(seed: int, stream: int = 0) -> Rng:
    """Only the first word is used; the rest keeps two threads' states out of one cache line."""
    return np.random.SeedSequence([seed, stream]).generate_state(16, np.uint64).astype(np.uint64)


@inline
def _bits(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed: np.uint64 = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inline
def uniform(rng: Rng) -> float:
    """From 0 up to, but never, 1."""
    return float(np.int64(_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """From 0 to `count - 1`."""
    return max(0, int(np.int64(_bits(rng) >> np.uint64(33)) * count >> 31))  # `max` spares look-ups a test of the sign


@inline
def tolerance(rng: Rng, temperature: float) -> float:
    """How much worse a move may be under the Metropolis rule. Drawn first, it lets pricing stop early."""
    quantile = below(rng, _QUANTILES)
    drawn: float = _EXPONENTIAL[quantile] if quantile else -math.log((1.0 - uniform(rng)) / _QUANTILES)
    return temperature * drawn
