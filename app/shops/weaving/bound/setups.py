"""The setups that no plan avoids: each article needs its lots, and a change to it unless a loom holds it."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from plantsched.app.shops.weaving.timing.backlog import Backlog


def cheapest_change(backlog: Backlog) -> dict[str, int]:
    """The least setup that brings each ordered article onto a loom that holds something else."""
    setups = backlog.week.problem.setup_hours
    least = {order.article.id: setups.seconds(None, order.article.id) for order in backlog.orders}
    for before, row in setups.by_article.items():
        for after in row.keys() & least.keys() - {before}:
            least[after] = min(least[after], setups.seconds(before, after))
    return least


def _pieces_by_article(backlog: Backlog) -> Counter[str | None]:
    pieces = Counter[str | None]()
    for order in backlog.orders:
        pieces[order.article.id] += order.pieces
    return pieces


def least_setups(backlog: Backlog) -> int:
    """The seconds of setup that every plan has."""
    pieces, articles = _pieces_by_article(backlog), {order.article.id: order.article for order in backlog.orders}
    for state in backlog.states:
        pieces[state.article] -= state.room
    held, total = {state.article for state in backlog.states}, 0
    for name, change in cheapest_change(backlog).items():
        lots = max(0, -(-pieces[name] // articles[name].max_lot))
        again = min(change, backlog.week.problem.setup_hours.seconds(name, name))
        total += lots * again + (0 if name in held else change - again)
    return total


def setup_shares(backlog: Backlog, sorts: NDArray[np.int64]) -> NDArray[np.float64]:
    """By order and sort of loom: the least setup time a piece, however many of the article's pieces a loom weaves."""
    pieces, articles = _pieces_by_article(backlog), {order.article.id: order.article for order in backlog.orders}
    shares, again = {}, {}
    for name, change in cheapest_change(backlog).items():
        again[name] = min(change, backlog.week.problem.setup_hours.seconds(name, name))
        lot = min(pieces[name], articles[name].max_lot)
        counts = pieces[name], pieces[name] // lot * lot
        least = min((change + (count - 1) // lot * again[name]) / count for count in counts)
        shares[name] = np.full(sorts.max() + 1, least)
    for (_, held, room), sort in zip(backlog.states, sorts, strict=True):
        if held in shares:
            mounted = 0.0 if room else again[held] / min(pieces[held], articles[held].max_lot)
            shares[held][sort] = min(shares[held][sort], mounted)
    return np.array([shares[order.article.id] for order in backlog.orders])
