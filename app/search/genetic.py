"""Operators on whole populations, for the papers' genetic algorithms.

A population is one array with a row for each member. A row of random keys (Bean, 1994) stands for the order that sorts
it, so any mix of two rows is again an order. Operators return new arrays.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from plantsched.app.search.kernels import FloatArray, IntArray

Rows = TypeVar("Rows", bound=NDArray[Any])  # of keys, or of orders


def orders_of(keys: FloatArray) -> IntArray:
    """The jobs of each row, lowest key first."""
    return np.argsort(keys, axis=-1).astype(np.int64, copy=False)


def keys_of(rng: Generator, orders: IntArray) -> FloatArray:
    """Fresh random keys that stand for these orders."""
    keys = np.empty(orders.shape)
    np.put_along_axis(keys, orders, np.sort(rng.random(orders.shape), axis=-1), axis=-1)
    return keys


def random_pairs(rng: Generator, members: int, count: int) -> tuple[IntArray, IntArray]:
    """Pairs of indices that differ, unless there is only one member."""
    first = rng.integers(members, size=count)
    return first, (first + rng.integers(1, max(2, members), size=count)) % members


def by_rank(rng: Generator, costs: FloatArray, count: int) -> IntArray:
    """Draw members by roulette, with chances that fall in a line from the best to the worst (Reeves, 1995)."""
    weights = np.arange(len(costs), 0, -1)
    return np.argsort(costs, kind="stable")[rng.choice(len(costs), size=count, p=weights / weights.sum())]


def fittest(costs: FloatArray, count: int) -> IntArray:
    """The best members, best first."""
    return np.argsort(costs, kind="stable")[:count]


def one_point_crossover(rng: Generator, mothers: FloatArray, fathers: FloatArray) -> FloatArray:
    """Two children for each pair: one parent's keys up to a cut, and the other's from there on."""
    pairs, genes = mothers.shape
    before_cut = np.arange(genes) < rng.integers(1, max(2, genes), size=(pairs, 1))
    return np.concatenate([np.where(before_cut, mothers, fathers), np.where(before_cut, fathers, mothers)])


def uniform_crossover(rng: Generator, mothers: FloatArray, fathers: FloatArray, bias: float = 0.5) -> FloatArray:
    """One child for each pair, which takes each key from its mother with the chance `bias`."""
    return np.where(rng.random(mothers.shape) < bias, mothers, fathers)


def _two_places(rng: Generator, rows: NDArray[Any], chance: float) -> tuple[IntArray, IntArray, IntArray]:
    """Every place, and a column each of sources and targets. They are equal in the rows that stay as they are."""
    source, target = random_pairs(rng, rows.shape[1], len(rows))
    target = np.where(rng.random(len(rows)) < chance, target, source)
    return np.arange(rows.shape[1]), source[:, None], target[:, None]


def _rearranged(rows: Rows, places: IntArray) -> Rows:
    return np.take_along_axis(rows, places, axis=1)  # type: ignore[return-value]


def swapped(rng: Generator, rows: Rows, chance: float = 1.0) -> Rows:
    """With this chance, two genes of a row change places. For keys and for orders."""
    place, source, target = _two_places(rng, rows, chance)
    return _rearranged(rows, np.where(place == source, target, np.where(place == target, source, place)))


def reinserted(rng: Generator, orders: IntArray, chance: float = 1.0) -> IntArray:
    """With this chance, one job of an order moves to another place."""
    place, source, target = _two_places(rng, orders, chance)
    shifted = place + ((source <= place) & (place < target)) - ((target < place) & (place <= source))
    return _rearranged(orders, np.where(place == target, source, shifted))
